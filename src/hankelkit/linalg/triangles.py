"""The triangular factor of a tall block."""

from collections.abc import Callable
from functools import lru_cache
from typing import cast

import numpy as np
from scipy.linalg import get_lapack_funcs

from hankelkit._types import Array

BLOCKED_FROM = 4096
"""From so many entries, LAPACK's blocked QR is used. The crossover is empirical."""

PANEL_WIDTH = 8
"""The columns in each block of that QR."""


def upper_triangle(block: Array) -> Array:
    """The square R of the QR factorisation of the rows of `block`, which is overwritten."""
    count, length = block.shape
    if not count:
        return block[:, :0]
    if length < count:
        block = np.pad(block, ((0, 0), (0, count - length)))
    if length * count < BLOCKED_FROM:
        geqrf = cast("Callable[..., tuple[Array, ...]]", get_lapack_funcs("geqrf", (block,)))
        packed = geqrf(block.T, overwrite_a=True)[0]
    else:
        geqrt = cast("Callable[..., tuple[Array, ...]]", get_lapack_funcs("geqrt", (block,)))
        packed = geqrt(min(count, PANEL_WIDTH), block.T, overwrite_a=True)[0]
    return np.asarray(packed[:count] * upper_mask(count))


@lru_cache(maxsize=32)
def upper_mask(count: int) -> Array:
    """Picks R out of the packed result of LAPACK's QR."""
    return np.tri(count).T
