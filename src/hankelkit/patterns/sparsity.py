"""Telling intermittent demand from a season that reaches zero."""

from collections.abc import Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.rows import counts, means

IDLE_SHARE = 0.24
"""With this share of zeros the mean interval between demands is 1.32, Syntetos and Boylan's cut-off."""

PATTERN_GAIN = 0.7
"""A pattern leaves less than this share of the variance. Without one, more than all of it is left."""

PATTERN_CHANCE = 0.01
"""Demands must fall where the pattern calls them more often than they would with this chance."""

PATTERN_CYCLES = 6
"""How many earlier cycles predict a value."""

MIN_ZEROS = 2
"""One zero is no habit, however short the series."""


def is_intermittent(data: Array) -> bool:
    """For data measured from its floor, with NaN in the gaps."""
    return bool(_is_often_zero(data))


def has_pattern(data: Array, periods: Sequence[float]) -> bool:
    """Whether the value before, or the mean at the same phase of earlier cycles, predicts far better than a
    constant does.
    """
    return bool(_is_predictable(data, periods))


def are_sparse(rows: Array, periods: Sequence[float]) -> Array:
    """Whether each row is intermittent and has no pattern."""
    found = _is_often_zero(rows)
    if found.any():
        found[found] = ~_is_predictable(rows[found], periods)
    return found


def _is_often_zero(data: Array) -> Array:
    return np.asarray((data == 0).sum(axis=-1) >= np.maximum(IDLE_SHARE * counts(data), MIN_ZEROS))


def _is_predictable(data: Array, periods: Sequence[float]) -> Array:
    found = _predicts(data, 1, 1)
    for period in periods:
        found = found | _predicts(data, period, PATTERN_CYCLES)
    return found


def _predicts(data: Array, lag: float, cycles: int) -> Array:
    """Whether the mean of the values 1 to `cycles` lags back is a good prediction, and not by chance."""
    times = np.arange(data.shape[-1])
    back = np.rint(times[:, None] - lag * np.arange(1, cycles + 1)).astype(int)
    is_inside = (back >= 0) & (times[:, None] >= round(lag))
    predicted = means(np.where(is_inside, data.take(np.maximum(back, 0), axis=-1), np.nan))
    usable = ~np.isnan(data + predicted)
    actual, predicted = np.where(usable, data, np.nan), np.where(usable, predicted, np.nan)

    varies = np.fmax.reduce(predicted, axis=-1) > np.fmin.reduce(predicted, axis=-1)
    predicted_high = predicted > means(predicted)[..., None]
    deviations = actual - means(actual)[..., None]
    hits = (predicted_high & (deviations > 0)).sum(axis=-1)
    chance = (predicted_high.sum(axis=-1) / np.maximum(usable.sum(axis=-1), 1)) ** hits
    is_good = means((actual - predicted) ** 2) < PATTERN_GAIN * means(deviations**2)
    return np.asarray(varies & (chance < PATTERN_CHANCE) & is_good)
