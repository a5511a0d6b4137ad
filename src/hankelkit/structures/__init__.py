"""Matrix structures: how parameters fill a matrix, and how a matrix is projected back to parameters."""

from hankelkit.structures.base import Structure
from hankelkit.structures.hankel import Hankel
from hankelkit.structures.toeplitz import Toeplitz

__all__ = ["Hankel", "Structure", "Toeplitz"]
