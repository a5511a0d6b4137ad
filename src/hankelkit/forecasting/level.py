"""The trend of the pinned-root model: a root fixed at 1, twice, under exponential weights."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.rows import dots, parts
from hankelkit.linalg.vectors import discounted_sums, discounted_table


class Drift(NamedTuple):
    """A candidate for the slope of the trend."""

    log_prior: float
    is_full: bool
    """Whether it takes a slope at its full size. Those are trusted more as the series gets longer."""
    damping: float
    """Its e-foldings over a horizon as long as the series."""


@dataclass(frozen=True)
class TrendTuning:
    """Tuned by benchmarks/tune.py, one set for all frequencies."""

    gains: tuple[float, ...] = (1.0, 0.85, 0.7, 0.55, 0.4, 0.28, 0.18, 0.1, 0.04)
    """One minus the discount per sample, for each candidate level."""
    long_series: int = 500
    slow_forgetting: float = 5
    """A long series gets one more level, whose weights fall by so many e-foldings over its length."""
    gain_penalty: float = 0.65
    """The log prior of a level falls by this times its gain."""

    drifts: tuple[Drift, ...] = (
        Drift(0.0, is_full=False, damping=0),  # none
        Drift(1.3, is_full=False, damping=0),  # half the overall slope, as in the Theta method
        Drift(0.0, is_full=True, damping=0),  # all of it
        Drift(-1.7, is_full=True, damping=3),  # the slower local slope
        Drift(-2.2, is_full=True, damping=3),  # the faster one
        Drift(-0.3, is_full=False, damping=3),  # half the faster one
    )
    slope_forgetting: tuple[float, float] = (3.0, 9.0)
    """The e-foldings of the local slopes' weights over the length of the series."""
    neutral_length: int = 60
    trusted_length: int = 400
    """The prior odds of a full drift are scaled by length / neutral_length, up to this length."""
    fading: float = 2.0
    """The e-foldings of any drift in each length of the series, after the first such length ahead."""

    error_forgetting: float = 1.0
    """The e-foldings of the one-step errors' weights over the length of the series."""
    sharpness: float = 2.8
    sharpness_power: float = 0.6
    """A candidate's weight falls with its mean error to the power sharpness × length^sharpness_power."""


TUNING = TrendTuning()
_LOG_PRIORS, _IS_FULL, _DAMPINGS = np.array(TUNING.drifts, float).T
GAP_WEIGHT = 1e-12
"""The weight of an error at a filled value: nothing, unless there is no other."""
LEAST_MISFIT = 1e-150
"""Keeps the ratios finite if a candidate makes no error."""


class Trend(NamedTuple):
    """Each field has a leading axis for the series."""

    future: Array
    fitted: Array
    """One-step predictions."""
    variance: Array
    """Of the one-step errors, recent ones counting more."""
    gain: Array
    """The mean square share of an error that stays in the level."""
    drift: Array
    """The mean square of the candidates' drift at each step ahead."""
    spread: Array
    """The variance between the candidates at each step ahead."""


def fit_trend(rows: Array, observed: Array, horizon: int, damping: Array) -> Trend:
    """Average the candidates (each level with each drift) by their recent one-step errors.

    A row's `damping` is added to that of every drift.
    """
    entries = len(TUNING.gains) * len(TUNING.drifts) * rows.shape[1]
    trends = [_fit(rows[part], observed[part], horizon, damping[part]) for part in parts(len(rows), entries)]
    return trends[0] if len(trends) == 1 else Trend(*map(np.concatenate, zip(*trends, strict=True)))


def _fit(rows: Array, observed: Array, horizon: int, damping: Array) -> Trend:
    """The arrays' axes are series, gain, drift and time."""
    count = rows.shape[1]
    gains, _ = _level_weights(count)
    slopes = _slopes(rows)
    last_levels, errors = _levels_and_errors(rows, slopes)

    ages = np.arange(count - 1)[::-1]
    recency = (1 - TUNING.error_forgetting / count) ** ages * (observed[:, 1:] + GAP_WEIGHT)
    recency /= recency.sum(axis=1, keepdims=True)
    misfit = (np.abs(errors) @ recency[:, None, :, None])[..., 0] + LEAST_MISFIT
    weights = _candidate_weights(misfit, gains, count)
    error = (weights[:, :, None] @ errors).sum(axis=(1, 2))

    def over_drifts(values: Array) -> Array:
        return np.asarray((weights.sum(axis=1, keepdims=True) @ values)[:, 0])

    lengths_ahead = np.arange(1, horizon + 1) / count
    decay = np.exp(-(_DAMPINGS + damping[:, None])[..., None] * lengths_ahead)
    moves = slopes[..., -1:] * decay
    paths = np.cumsum(moves, axis=2)
    # A drift is believed for as long as it has been seen, and then fades. The doubt about it does not.
    fading = np.exp(-TUNING.fading * np.maximum(lengths_ahead - 1, 0))
    path = np.cumsum(over_drifts(moves) * fading, axis=1)
    return Trend(
        future=(weights * last_levels).sum(axis=(1, 2))[:, None] + path,
        fitted=np.concatenate([rows[:, :1], rows[:, 1:] - error], axis=1),
        variance=dots(error**2, recency),
        gain=dots(weights.sum(axis=2), gains**2),
        drift=over_drifts(paths**2),
        spread=over_drifts((paths - path[:, None]) ** 2),
    )


def _levels_and_errors(rows: Array, slopes: Array) -> tuple[Array, Array]:
    """Each candidate's last level, and its one-step errors. Both are made in place, in one large table."""
    count = rows.shape[1]
    gains, total_weights = _level_weights(count)
    climb = np.cumsum(slopes, axis=2) - slopes
    table = discounted_table((rows[:, None] - climb).reshape(-1, count), 1 - gains)
    table /= total_weights
    table = table.reshape(len(gains), *slopes.shape)
    table += climb
    last_levels = table[..., -1].swapaxes(0, 1).copy()
    table += slopes
    errors = np.subtract(rows[:, None, 1:], table[..., :-1], out=table[..., :-1])
    return last_levels, errors.swapaxes(0, 1)


@lru_cache(maxsize=8)  # a series is fitted again at each rolling origin
def _level_weights(count: int) -> tuple[Array, Array]:
    """The candidate gains, and for each the sum of the weights up to each time."""
    gains = np.array(TUNING.gains)
    if count >= TUNING.long_series:
        gains = np.append(gains, TUNING.slow_forgetting / count)
    return gains, discounted_table(np.ones((1, count)), 1 - gains)


def _slopes(rows: Array) -> Array:
    """For each row and each of the tuning's drifts, the slope as known at each time."""
    count = rows.shape[1]
    times = np.arange(count) - (count - 1) / 2
    overall = dots(rows, times)[:, None] / (times @ times)
    end_to_end = (rows[:, -1:] - rows[:, :1]) / (count - 1)

    discounts = count / (count + np.array(TUNING.slope_forgetting)[:, None, None])
    surprises = np.zeros(rows.shape)
    surprises[:, 1:] = np.diff(rows) - overall
    slower, faster = overall + (1 - discounts) * discounted_sums(surprises, discounts)

    slopes = np.empty((len(rows), len(TUNING.drifts), count))
    for drift, slope in enumerate([0, overall / 2, (overall + end_to_end) / 2, slower, faster, faster / 2]):
        slopes[:, drift] = slope
    return slopes


def _candidate_weights(misfit: Array, gains: Array, count: int) -> Array:
    """From each candidate's mean absolute error and its prior. A series' weights sum to 1."""
    misfit, candidates = np.ascontiguousarray(misfit), (1, 2)
    sharpness = TUNING.sharpness * count**TUNING.sharpness_power
    logits = -sharpness * np.log(misfit / misfit.min(candidates, keepdims=True))
    logits -= TUNING.gain_penalty * gains[:, None]
    logits += _LOG_PRIORS + _IS_FULL * math.log(min(count, TUNING.trusted_length) / TUNING.neutral_length)
    weights = np.exp(logits - logits.max(candidates, keepdims=True))
    return np.asarray(weights / weights.sum(candidates, keepdims=True))
