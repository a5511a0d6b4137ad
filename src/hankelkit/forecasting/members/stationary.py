"""A mean, the seasons, and red noise about them: a series that comes back to where it usually is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting.free_roots import wanders
from hankelkit.forecasting.members.base import Case, Entry, Offer, StackedReplay
from hankelkit.forecasting.members.pinned_roots import score_of
from hankelkit.forecasting.members.red_noise import RedNoise
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.prediction import Prediction
from hankelkit.linalg.rows import counts, means, picked, stack_of
from hankelkit.patterns.seasonal import fit_seasons

NAME = "a return to the mean"


@dataclass(frozen=True)
class StationaryTuning:
    min_values: int = 20
    history_values: int = 3000
    history_cycles: int = 12
    most_order: int = 32
    folds: int = 6
    log_prior: float = -3.0
    odds_per_score: float = 0.25
    max_score_odds: float = 6.0
    """The log odds gain so much for each unit by which its score is better than pinned roots', up to the
    most."""
    wandering_odds: float = 2.0
    wandering_ratio: float = 2.5
    blocks: int = 10
    simple_order: int = 2
    """The most, if the means of so many blocks vary this many times more than the red noise would have them;
    or if the noise needs a higher order than this, with which it can mimic a wander."""
    least_log_prior: float = -3.0
    """With less, the replays are not worth their cost."""
    least_returns: float = 5.0
    """The series must be so many times as long as its memory. With less it cannot be told from a random
    walk."""
    max_freedom: int = 12


TUNING = StationaryTuning()


class _Model(NamedTuple):
    pattern: Array
    """The mean and the seasons, past and future."""
    seasonal_freedom: float
    seasonal_wander: float
    noise: RedNoise


def _models(rows: Array, periods: Sequence[float], steps: int) -> list[_Model]:
    length = rows.shape[1]
    season = fit_seasons(rows, periods, steps)[1]
    patterns = season.values + means(rows - season.values[:, :length])[:, None]
    noises = [RedNoise.of(residuals, TUNING.most_order) for residuals in rows - patterns[:, :length]]
    return list(map(_Model, patterns, season.freedom.tolist(), season.wander.tolist(), noises))


def _history(case: Case) -> int:
    return int(max(TUNING.history_values, TUNING.history_cycles * max(case.fast_periods, default=0)))


def fit(cases: Sequence[Case], rivals: Sequence[Sequence[Entry]]) -> list[Offer]:
    first = cases[0]
    rows = stack_of([case.values for case in cases])[:, -_history(first) :]
    offers: list[Offer] = [f"not fitted, since it needs {TUNING.min_values} real values"] * len(cases)
    tried = np.flatnonzero((counts(rows) >= TUNING.min_values) & np.isrealobj(rows))
    if len(tried) and not first.is_long:
        has_trend = wanders(rows[tried])
        for k in tried[has_trend]:
            offers[k] = "not fitted, since the series has a trend"
        tried = tried[~has_trend]
    if not len(tried):
        return offers

    def replays(chosen: list[int], origins: Origins) -> list[Array]:
        return _replays(picked(cases, chosen), origins)

    models = _models(rows[tried], first.fast_periods, first.task.horizon)
    for k, model in zip(tried.tolist(), models, strict=True):
        offers[k] = _offer(cases[k], rows[k], model, rivals[k], StackedReplay(replays, k))
    return offers


def _offer(case: Case, values: Array, model: _Model, rivals: Sequence[Entry], replay: StackedReplay) -> Offer:
    pattern, seasonal_freedom, seasonal_wander, noise = model
    horizon, count = case.task.horizon, int(counts(values))
    residuals = values - pattern[: len(values)]
    doubt = noise.long_run_variance / count  # about the mean
    if TUNING.least_returns * doubt >= means(residuals**2):
        return "fitted, but the series has not come back to its mean often enough"

    order = len(noise.recurrence)
    freedom = max(count - seasonal_freedom - order - 1, 2)
    wander = seasonal_wander * np.arange(1, horizon + 1)
    variances = noise.variances(horizon) * count / freedom + doubt + wander
    prediction = Prediction.symmetric(
        pattern[len(values) :] + noise.forecast(residuals, horizon),
        case.task.quantiles(min(freedom, TUNING.max_freedom)) * np.sqrt(variances),
        pattern[: len(values)] + noise.fitted(residuals),
    )
    prediction = case.restored_prediction(prediction.padded(len(case.data)))

    variance = float(means((case.data - prediction.fitted)[-len(values) + 1 :] ** 2))
    score = score_of(case, variance, order + 1, seasonal_freedom)
    odds = min(TUNING.odds_per_score * (min(rival.score for rival in rivals) - score), TUNING.max_score_odds)
    if odds > TUNING.wandering_odds and (order > TUNING.simple_order or _drifts(residuals, noise)):
        odds = TUNING.wandering_odds
    if TUNING.log_prior + odds < TUNING.least_log_prior:
        return "fitted, but it explains the past less well than pinned roots"
    return [Entry(NAME, prediction, replay, TUNING.log_prior + odds, score)]


def _replays(cases: Sequence[Case], origins: Origins) -> list[Array]:
    """The models are refitted once for each fold of the origins."""
    seen = stack_of([case.filled if case.is_long else case.values for case in cases])
    forecasts: list[list[Array]] = [[] for _ in cases]
    for starts in origins.folds(TUNING.folds):
        first = max(starts[0] - _history(cases[0]), 0)
        ahead = starts[-1] - starts[0] + origins.steps
        models = _models(seen[:, first : starts[0]], cases[0].fast_periods, ahead)
        for case, model, rows in zip(cases, models, forecasts, strict=True):
            for start in starts:
                past, future = model.pattern[: start - first], model.pattern[start - first :][: origins.steps]
                rows.append(future + model.noise.forecast(case.values[first:start] - past, origins.steps))
    return [
        case.restored_replay(np.array(rows), origins) for case, rows in zip(cases, forecasts, strict=True)
    ]


def _drifts(residuals: Array, noise: RedNoise) -> bool:
    """Its better one-step errors may then say nothing of where the series goes in the long run."""
    blocks = np.array_split(residuals[~np.isnan(residuals)], TUNING.blocks)
    variance = np.var([block.mean() for block in blocks], ddof=1)
    return bool(variance > TUNING.wandering_ratio * noise.long_run_variance / len(blocks[-1]))
