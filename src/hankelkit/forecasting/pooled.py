"""One recurrence for many series: the kernel of their stacked Hankel matrices, fitted in the 1-norm."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hankelkit._types import Array
from hankelkit.linalg.vectors import interpolated
from hankelkit.ssa.continuation import extend

MAX_ORDER = 60
ROWS_PER_SERIES = 60


def order_for(periods: Sequence[float] | None) -> int:
    """Two seasons and a little more, if they fit."""
    return min(max(2 * round(max(periods or [12])) + 2, 6), MAX_ORDER)


def _differences(data: Array, order: int) -> tuple[Array, float]:
    """The steps, with zeros before the first, and the last level."""
    values = interpolated(data, ~np.isnan(data))
    return np.append(np.zeros(order), np.diff(values)), values[-1]


def lagged_rows(data: Array, order: int) -> Array:
    """The latest lagged vectors of the differenced series, scaled so that every series counts alike."""
    steps = _differences(data, order)[0]
    rows = sliding_window_view(steps, order + 1)[min(order // 2, len(data) // 2) :][-ROWS_PER_SERIES:]
    return np.asarray(rows / (np.abs(steps[order:]).mean() or 1.0))


def fit(rows: Array) -> Array:
    """Least absolute deviations, by reweighting. Roots outside the unit circle are pulled on to it."""
    lags, target, weights = rows[:, :-1], rows[:, -1], np.ones(len(rows))
    for _ in range(20):
        weighted = lags.T * weights
        coefficients = np.linalg.solve(weighted @ lags + np.eye(lags.shape[1]), weighted @ target)
        weights = 1 / np.maximum(np.abs(target - lags @ coefficients), 0.05)
    radius = np.abs(np.roots(np.append(1, -coefficients[::-1]))).max(initial=1.0)
    return np.asarray(coefficients / radius ** np.arange(len(coefficients), 0, -1))


def forecast(data: Array, coefficients: Array, horizon: int) -> Array:
    steps, level = _differences(data, len(coefficients))
    return np.asarray(level + np.cumsum(extend(steps, coefficients, horizon)))
