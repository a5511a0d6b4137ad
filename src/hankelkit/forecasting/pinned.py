"""The pinned-root forecast: a finite-rank model with its roots fixed at 1 and at the seasonal harmonics.

Fitted under exponential weights, it is a close relative of exponential smoothing and the Theta method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting.level import Trend, fit_trend
from hankelkit.forecasting.prediction import Prediction, Task, mixture
from hankelkit.linalg.rows import by_key, means, picked, stack_of
from hankelkit.patterns.scales import TINY
from hankelkit.patterns.seasonal import Season, fit_seasons


@dataclass(frozen=True)
class PinnedTuning:
    """Tuned on M3 and on simulated series, together with the trend."""

    history: int = 1500
    history_cycles: int = 12
    history_observations: int = 50
    """The fit goes back by the longest of these three. Older values are discounted to nothing."""

    log_prior: float = 1.55
    """The odds on the forecast in logs, when it fits as well as the plain one and nothing grows."""
    decisive_length: int = 80
    max_sharpness: float = 4
    """The odds follow the ratio of the variances to the power (length / decisive_length)², up to this."""
    log_damping: float = 0.3
    """Further e-foldings of a drift in logs, over a horizon as long as the series."""
    max_log_range: float = 1.5
    log_margin: float = 0.5
    """Growth compounds above the data for its range in logs (at most `max_log_range`) and this much more."""

    small_sample: int = 6
    """The band's variance is raised as if the trend had so many parameters."""
    level_wander: float = 0.85
    """The factor on the random walk of the level."""
    slope_doubt: float = 1.4
    least_gain: float = 0.04
    """The factor on the variance of an estimated slope, which even a level of no gain has."""
    disagreement: float = 2.4
    """The factor on the variance between the candidate drifts."""
    drift_doubt: float = 0.2
    drift_doubt_per_gain: float = 20
    """The share of the squared drift that counts as variance; less where the level hardly moves."""
    max_freedom: int = 8
    core: float = 0.945
    """The most degrees of freedom of the band's t law, and the factor on its scale: real errors have heavy
    tails and a narrow middle."""


TUNING = PinnedTuning()
TREND_FREEDOM = 2
"""A level and a drift."""


class Pinned(NamedTuple):
    prediction: Prediction
    variance: float
    """Of the one-step errors."""
    freedom: float
    """The effective number of parameters."""
    log_share: float
    """The weight of the forecast that was made in logs."""


def pinned(
    rows: Array, periods: Sequence[float], task: Task, log_shares: Array | None = None
) -> list[Pinned]:
    """Forecast each row. Its first and last values are observed.

    With `log_shares`, only the scale that a row's share favours is fitted.
    """
    if np.iscomplexobj(rows):
        real, imaginary = (np.where(np.isnan(rows), np.nan, part) for part in (rows.real, rows.imag))
        return list(map(_joined, pinned(real, periods, task), pinned(imaginary, periods, task)))
    if rows.shape[1] <= TUNING.history:
        return _on_both_scales(rows, periods, task, log_shares, rows.shape[1])
    recent = [_recent(row, periods) for row in rows]

    def of_one_length(alike: list[int]) -> list[Pinned]:
        shares = None if log_shares is None else log_shares[alike]
        return _on_both_scales(stack_of(picked(recent, alike)), periods, task, shares, rows.shape[1])

    return by_key(of_one_length, map(len, recent))


def _joined(real: Pinned, imaginary: Pinned) -> Pinned:
    both = mixture([real.prediction, imaginary.prediction], [1, 1j])
    return Pinned(both, real.variance + imaginary.variance, (real.freedom + imaginary.freedom) / 2, 0.0)


def _recent(data: Array, periods: Sequence[float]) -> Array:
    """The part that is worth fitting. It begins with an observed value."""
    length = int(max(TUNING.history, TUNING.history_cycles * max(periods, default=0)))
    known = np.flatnonzero(~np.isnan(data))
    too_old = int(np.searchsorted(known, len(data) - length))
    can_spare = max(len(known) - TUNING.history_observations, 0)
    return data[known[min(too_old, can_spare)] :]


def _on_both_scales(
    rows: Array, periods: Sequence[float], task: Task, log_shares: Array | None, length: int
) -> list[Pinned]:
    """For the latest of `length` values. A row that is fitted both plain and in logs is stacked twice."""
    in_logs = np.fmin.reduce(rows, axis=1) > 0
    is_plain = np.ones(len(rows), bool)
    if log_shares is not None:
        in_logs &= log_shares > 1 / 2
        is_plain = ~in_logs
    twice = is_plain & in_logs
    again = np.flatnonzero(twice)
    are_logs = np.concatenate([~is_plain, twice[again]])
    prediction, seasonal_freedom = _fit(np.concatenate([rows, rows[again]]), periods, task, are_logs)

    count = len(rows)
    shares = in_logs.astype(float)
    if len(again):
        plain, logs = ([part[..., which, :] for part in prediction] for which in (again, slice(count, None)))
        weights = _plain_and_log_weights(rows[again], plain[-1], logs[-1])
        mixed = mixture([Prediction(*plain), Prediction(*logs)], list(weights[..., None]))
        for whole, part in zip(prediction, mixed, strict=True):
            whole[..., again, :] = part
        shares[again] = weights[1]
    prediction = Prediction(*(part[..., :count, :] for part in prediction))
    variances = means((rows - prediction.fitted)[:, 1:] ** 2)
    freedom = TREND_FREEDOM + seasonal_freedom[:count]
    predictions = prediction.padded(length).rows()
    return list(map(Pinned, predictions, variances.tolist(), freedom.tolist(), shares.tolist()))


def _plain_and_log_weights(rows: Array, plain: Array, logs: Array) -> Array:
    """By scale and series, from the fitted values on each scale."""
    growth = np.abs(np.log(rows[:, -1]) - np.log(rows[:, 0]))  # fast growth seldom goes on compounding
    variances = means((rows - np.array([plain, logs])) ** 2) + TINY
    sharpness = min((rows.shape[1] / TUNING.decisive_length) ** 2, TUNING.max_sharpness)
    weights = (variances.min(axis=0) / variances) ** sharpness
    weights[1] *= TUNING.log_prior / (1 + growth)
    return np.asarray(weights / weights.sum(axis=0))


def _fit(rows: Array, periods: Sequence[float], task: Task, in_logs: Array) -> tuple[Prediction, Array]:
    """The forecasts from seasons and a trend, and the seasons' effective number of parameters."""
    observed = ~np.isnan(rows)
    scaled = np.log(rows, out=rows.copy(), where=in_logs[:, None])
    values, season = fit_seasons(scaled, periods, task.horizon)
    past_season = season.values[:, : rows.shape[1]]
    future_season = season.values[:, rows.shape[1] :]
    trend = fit_trend(values - past_season, observed, task.horizon, TUNING.log_damping * in_logs)
    half_widths = _half_widths(trend, season, observed.sum(axis=1), task)
    prediction = Prediction.symmetric(trend.future + future_season, half_widths, trend.fitted + past_season)
    if in_logs.any():
        ceilings = _ceilings(values[in_logs])
        for part in prediction:
            part[..., in_logs, :] = _from_logs(part[..., in_logs, :], ceilings)
    return prediction, season.freedom


def _ceilings(logs: Array) -> Array:
    """Up to where growth compounds, as a column."""
    top, bottom = logs.max(axis=1, keepdims=True), logs.min(axis=1, keepdims=True)
    return np.asarray(top + np.minimum(top - bottom, TUNING.max_log_range) + TUNING.log_margin)


def _from_logs(logs: Array, ceilings: Array) -> Array:
    """The exponential; but far beyond the range of the data, its tangent, so growth goes on as a line."""
    return np.asarray(np.exp(np.minimum(logs, ceilings)) * (1 + np.maximum(logs - ceilings, 0)))


def _half_widths(trend: Trend, season: Season, counts: Array, task: Task) -> Array:
    """From the noise, the wander of level and season, and doubt about the drift."""
    if not task.levels:
        return np.zeros((0, *trend.future.shape))
    steps = np.arange(1, task.horizon + 1)
    gain = trend.gain[:, None]
    residual_freedom = np.maximum(counts - season.freedom, 2)
    noise = trend.variance * (counts + season.freedom + TUNING.small_sample) / residual_freedom
    level_wander = TUNING.level_wander * gain * (steps - 1)
    slope_doubt = TUNING.slope_doubt * (gain + TUNING.least_gain) * steps**2 / counts[:, None]
    variance = (
        noise[:, None] * (1 + level_wander + slope_doubt)
        + TUNING.disagreement * trend.spread
        + TUNING.drift_doubt * trend.drift * np.minimum(1, TUNING.drift_doubt_per_gain * gain)
        + season.wander[:, None] * steps
    )
    quantiles = task.quantiles(np.minimum(residual_freedom - 1, TUNING.max_freedom))
    return np.asarray(quantiles * TUNING.core * np.sqrt(variance))
