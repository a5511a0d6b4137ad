"""Matrix structures: how parameters fill a matrix, and how a matrix is projected back to parameters."""

from hankelkit.structures.affine import Affine, Sylvester
from hankelkit.structures.base import Structure
from hankelkit.structures.hankel import Hankel
from hankelkit.structures.mosaic import BlockHankel, Mosaic
from hankelkit.structures.multilevel import Multilevel
from hankelkit.structures.toeplitz import Toeplitz

__all__ = ["Affine", "BlockHankel", "Hankel", "Mosaic", "Multilevel", "Structure", "Sylvester", "Toeplitz"]
