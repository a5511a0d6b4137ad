"""A season with closed times: solar output at night, or a shop's sales on Sundays.

A level that adds to such a season would leak into the closed times. So the totals of whole cycles are
forecast, and shared out over the phases as they lately were.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from hankelkit._types import Array
from hankelkit.forecasting.baselines import average
from hankelkit.forecasting.pinned import pinned
from hankelkit.forecasting.prediction import Prediction, Task, mixture
from hankelkit.linalg.vectors import discounted_sums, interpolated
from hankelkit.patterns.scales import TINY
from hankelkit.patterns.seasons import find_seasons

MIN_CYCLES = 3
"""A phase must be seen so many times to be called closed."""
MAX_CYCLES = 1500
"""As many totals as the pinned-root model looks back over."""
RECENT_CYCLES = 14
"""Whether a phase is closed is read from this many cycles, since nights lengthen and opening hours change."""
NEAR_ZERO = 0.01
"""A closed phase stays below this share of the peak: a sensor at night reads not quite zero."""
NEARLY_ALL = 0.9
"""A longer period, seen fewer times, closes a few more phases by chance."""
DISCOUNTS = np.array([1.0, 0.9, 0.7, 0.4])
"""The candidates for how much less each older cycle counts towards the shape."""


def closed_period(data: Array, periods: Sequence[float]) -> int | None:
    """The shortest period that accounts for the closed times, for data measured from its floor.

    Divisors are tried too, since cycles of changing size can make a multiple look like the season.
    """
    sizes = np.abs(data)
    if np.fmin.reduce(sizes) >= NEAR_ZERO * np.fmax.reduce(sizes):
        return None
    whole = [int(period) for period in periods if period % 1 == 0]
    options = sorted({part for one in whole for part in range(2, one + 1) if not one % part})
    shares = np.array([closed_phases(data, period).mean() for period in options])
    if not shares.any():
        return None
    closes_enough = shares >= NEARLY_ALL * shares.max()
    # Half the period of a yearly sale keeps nearly all the closed months, but opens twice as many.
    opens_few = NEARLY_ALL * (1 - shares) <= 1 - shares.max()
    return options[np.argmax(closes_enough & opens_few)]


def closed_phases(data: Array, period: int, cycles: int = RECENT_CYCLES) -> Array:
    """Whether each of the next `period` steps has been near zero in each of the last `cycles`."""
    sizes = np.abs(_cycles(data, period)[-cycles:])
    is_seen = np.count_nonzero(~np.isnan(sizes), axis=0) >= MIN_CYCLES
    if not is_seen.any():
        return np.asarray(is_seen)
    typical_peak = np.median(sizes[sizes >= min(np.nanmean(sizes), np.nanmax(sizes))])
    return np.asarray(is_seen & (np.fmax.reduce(sizes, axis=0) < NEAR_ZERO * typical_peak))


def _cycles(data: Array, period: int) -> Array:
    """A row for each whole cycle, counted from the end."""
    return data[len(data) % period :].reshape(-1, period)[-MAX_CYCLES:]


def longer_seasons(data: Array, period: int, likely: Sequence[float]) -> list[float]:
    """Those of the totals, in cycles. The `likely` ones, in samples, are tried first."""
    totals = _filled(_cycles(data, period)).sum(axis=1)
    return find_seasons(totals, [other / period for other in likely if other >= 2 * period])


def forecast(data: Array, period: int, longer: list[float], task: Task) -> Prediction:
    """For data measured from its floor, whose totals have the `longer` seasons."""
    cycles = _cycles(data, period)
    observed = ~np.isnan(cycles)
    filled = _filled(cycles)
    totals = filled.sum(axis=1)
    total = _totals_forecast(totals, longer, Task(math.ceil(task.horizon / period), task.levels))
    shapes = _shapes(filled, totals)

    fitted = total.fitted[1:, None] * shapes[:-1]  # the first cycle only teaches the shape
    errors = np.where(observed[1:], filled[1:] - fitted, 0)
    mean = np.outer(np.maximum(total.mean, 0), shapes[-1]).ravel()[: task.horizon]
    half_widths = _half_widths(errors, (totals - total.fitted)[1:], total, task)
    return Prediction.symmetric(mean, half_widths, fitted.ravel()).padded(len(data))


def _filled(cycles: Array) -> Array:
    """Each gap bridged from the same phase of other cycles. A phase that was never seen gets the mean."""
    phases = [
        interpolated(phase, seen) if seen.any() else np.full(len(phase), np.nanmean(cycles))
        for phase, seen in zip(cycles.T, ~np.isnan(cycles.T), strict=True)
    ]
    return np.column_stack(phases)


def _half_widths(errors: Array, total_errors: Array, total: Prediction, task: Task) -> Array:
    """A phase's band is that of the total, in the ratio of their recent errors, and covers its own."""
    recency = (1 - 1 / RECENT_CYCLES) ** np.arange(len(errors))[::-1]
    spread = np.sqrt(recency @ errors**2 / recency.sum())
    spread = np.maximum(spread, NEAR_ZERO * spread.max())
    total_spread = np.sqrt(recency @ total_errors**2 / recency.sum())
    total_half_widths = (total.upper - total.lower) / 2
    multiples = total_half_widths / np.maximum(total_spread, spread.max() + TINY)
    multiples = np.maximum(multiples, task.quantiles(len(errors)))
    return np.kron(multiples, spread)[:, : task.horizon]


def _totals_forecast(totals: Array, periods: list[float], task: Task) -> Prediction:
    """A moving level, or the mean if each total is news, as with clouds; weighed by their BIC."""
    count = len(totals)
    (moving,) = pinned(totals[None], periods, task)
    gain = count * math.log((np.var(totals) + TINY) / (moving.variance + TINY))
    share = expit((gain - (moving.freedom - 1) * math.log(count)) / 2)
    return mixture([moving.prediction, average(totals, task)], [share, 1 - share])


def _shapes(cycles: Array, totals: Array) -> Array:
    """Each phase's share of the total as known after each cycle, at the discount that predicts it best."""
    sums = discounted_sums(cycles.T, DISCOUNTS[:, None, None]).transpose(0, 2, 1)
    sizes = sums.sum(axis=2, keepdims=True)
    shapes = np.divide(sums, sizes, out=np.zeros_like(sums), where=sizes != 0)
    misfit = np.sum((cycles[1:] - totals[1:, None] * shapes[:, :-1]) ** 2, axis=(1, 2))
    return np.asarray(shapes[np.argmin(misfit)])
