"""The plain forecasts that any other has to stand beside, and the check against them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hankelkit import guard
from hankelkit._types import Array
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.prediction import Prediction, Task
from hankelkit.linalg.rows import latest_observed, means

MAX_WINDOWS = 3
"""A model fails the check only over so many held-back windows, if the series has room for them."""
SMALL_ERROR = 0.5
"""An error below this share of the typical step is no failure."""
HISTORY = 50_000
"""A replayed baseline looks back over so many values."""
NORMAL_FREEDOM = 1e9
"""Degrees of freedom at which Student's law is the normal one."""


def _last_season(rows: Array, lag: int) -> tuple[Array, Array]:
    """Each row's last observed value of each phase, and how many seasons before the last one it lies."""
    if rows.shape[1] >= lag and not np.isnan(rows[:, -lag:]).any():
        return rows[:, -lag:], np.zeros((len(rows), lag), int)
    padding = np.full((len(rows), -rows.shape[1] % lag), np.nan)
    newest_first = np.concatenate([padding, rows], axis=1).reshape(len(rows), -1, lag)[:, ::-1]
    ages = np.argmax(~np.isnan(newest_first), axis=1)
    last = np.take_along_axis(newest_first, ages[:, None], 1)[:, 0]
    of_any_phase = np.take_along_axis(rows, latest_observed(rows)[:, -1:], 1)
    return np.where(np.isnan(last), of_any_phase, last), ages


def naive(past: Array, lag: int, task: Task) -> Prediction:
    """Repeat the last observed value of each phase, with the intervals of a random walk at this lag."""
    (last,), (ages,) = _last_season(past[None], lag)
    steps = np.arange(task.horizon)
    spread = _typical_changes(past[None], lag) * np.sqrt(1 + steps // lag + ages[steps % lag])
    fitted = np.append(np.full(lag, np.nan), past)[: len(past)]
    return Prediction.symmetric(last[steps % lag], task.quantiles(NORMAL_FREEDOM) * spread, fitted)


def _typical_changes(rows: Array, lag: int) -> Array:
    """The root mean square change over `lag` steps; between neighbouring observations if gaps hide all."""
    squares = means(np.abs(rows[:, lag:] - rows[:, :-lag]) ** 2)
    for k in np.flatnonzero(np.isnan(squares)):
        squares[k] = np.mean(np.abs(np.diff(rows[k][~np.isnan(rows[k])])) ** 2)
    return np.sqrt(squares)


def average(past: Array, task: Task) -> Prediction:
    """The mean, with the intervals of white noise."""
    known = past[~np.isnan(past)]
    half_widths = task.quantiles(len(known) - 1) * np.std(known, ddof=1) * math.sqrt(1 + 1 / len(known))
    level = known.mean()
    return Prediction.symmetric(
        np.full(task.horizon, level), half_widths * np.ones(task.horizon), np.full(len(past), level)
    )


def plain_forecasts(past: Array, periods: list[float], task: Task) -> dict[str, Prediction]:
    """Each baseline, by its name in the summary."""
    forecasts = {"the last value": naive(past, 1, task), "the mean": average(past, task)}
    for lag in _lags(periods, len(past)):
        forecasts[f"the last season of {lag}"] = naive(past, lag, task)
    return forecasts


def check(
    rows: Array, periods: list[float], windows: Sequence[Origins], replay: Callable[[Origins, Array], Array]
) -> list[guard.Verdict | None]:
    """Compare each row's replays with the baselines'. None if the series is too short for that.

    One window can be a turn that no model could foresee, so a failure must hold for each set of `windows`.
    `replay` is asked only for the rows that have not passed yet.
    """
    verdicts: list[guard.Verdict | None] = [None] * len(rows)
    small = SMALL_ERROR * _typical_changes(rows, 1)
    has_passed = np.zeros(len(rows), bool)
    for origins in windows:
        actual = rows.take(origins.times.ravel(), axis=1)
        tried = np.flatnonzero(~has_passed & ~np.isnan(actual).all(axis=1))
        if not len(tried):
            continue
        pasts = (rows[tried, max(start - HISTORY, 0) : start] for start in origins.starts)
        by_origin = [_plain_means(past, periods, origins.steps) for past in pasts]
        plain = {name: np.concatenate([one[name] for one in by_origin], axis=1) for name in by_origin[0]}
        answers = replay(origins, tried).reshape(len(tried), -1)
        for k, verdict in zip(
            tried, guard.compare_rows(actual[tried], answers, plain, small[tried]), strict=True
        ):
            verdicts[k] = verdict
            has_passed[k] = not verdict.far_worse
    return verdicts


def _plain_means(pasts: Array, periods: list[float], steps: int) -> dict[str, Array]:
    found = {
        "the last value": pasts[:, -1:].repeat(steps, axis=1),
        "the mean": means(pasts)[:, None].repeat(steps, axis=1),
    }
    for lag in _lags(periods, pasts.shape[1]):
        found[f"the last season of {lag}"] = _last_season(pasts, lag)[0][:, np.arange(steps) % lag]
    return found


def _lags(periods: list[float], count: int) -> list[int]:
    return sorted({round(period) for period in periods if period < count})
