"""Matrix structures: how parameters fill a matrix, and how a matrix is projected back to parameters."""

from hankelkit.structures.base import Structure
from hankelkit.structures.hankel import Hankel

__all__ = ["Hankel", "Structure"]
