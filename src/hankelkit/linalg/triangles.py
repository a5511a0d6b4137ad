"""The triangular factor of a tall block."""

from functools import lru_cache

import numpy as np
from scipy.linalg import get_lapack_funcs

from hankelkit._types import Array


def upper_triangle(block: Array) -> Array:
    """The square R of the QR factorisation of the rows of `block`, which is overwritten."""
    count, length = block.shape
    if not count:
        return block[:, :0]
    if length < count:
        block = np.pad(block, ((0, 0), (0, count - length)))
    if length * count < 4096:
        packed = get_lapack_funcs("geqrf", (block,))(block.T, overwrite_a=True)[0]
    else:
        packed = get_lapack_funcs("geqrt", (block,))(min(count, 8), block.T, overwrite_a=True)[0]
    return np.asarray(packed[:count] * _upper_mask(count))


@lru_cache(maxsize=32)
def _upper_mask(count: int) -> Array:
    return np.tri(count).T
