"""Filters and order statistics for each row of a stack of series. No row's result depends on the others."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from hankelkit._types import Array


def convolved(rows: Array, taps: Array) -> Array:
    """The "valid" convolution of each row with its own row of taps, or of all with the same."""
    windows = sliding_window_view(rows, taps.shape[-1], axis=-1)
    return np.asarray(np.einsum("...tk,...k->...t", windows, taps[..., ::-1].copy()))


def quantile(rows: Array, share: float) -> Array:
    """As a column, for real rows without NaN. `np.quantile` partitions at several places, which is slower."""
    below, part = divmod(share * (rows.shape[-1] - 1), 1)
    split = int(below) + 1
    ordered = np.partition(rows, split - 1, axis=-1)
    lower = ordered[..., split - 1 : split]
    if not part:
        return lower
    return np.asarray((1 - part) * lower + part * ordered[..., split:].min(axis=-1, keepdims=True))


def median(rows: Array) -> Array:
    """As a column, for real rows without NaN."""
    return quantile(rows, 0.5)


def mirrored(rows: Array, width: int, mode: Literal["reflect", "symmetric"] = "reflect") -> Array:
    """With so many more values at each end of each row, as by `np.pad`."""
    return np.pad(rows, [(0, 0), (width, width)], mode)


def running_median(rows: Array, size: int, mode: Literal["reflect", "symmetric"]) -> Array:
    """The median of so many values around each. SciPy is fast in one dimension only, so rows are joined."""
    margin = size // 2
    padded = mirrored(rows, margin, mode)
    medians = median_filter(padded.ravel(), size).reshape(padded.shape)
    return np.asarray(medians[:, margin : margin + rows.shape[1]])
