"""Choosing and weighing the forecasts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting import free_roots, members
from hankelkit.forecasting.outliers import find_outliers
from hankelkit.forecasting.pinned import Pinned, pinned
from hankelkit.forecasting.prediction import Prediction, Task, mixture
from hankelkit.forecasting.seasonal import usable_periods
from hankelkit.forecasting.seasons import find_seasons

METHODS = ("auto", "pinned", "lowrank", "recurrent", "vector", "nuclear")
FREE_HISTORY = 50_000
"""Free roots are fitted to this many of the latest values."""


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    periods: Sequence[float] | None = None
    """The seasons; None to find them."""
    expected: Sequence[float] = ()
    """The seasons that the calendar suggests."""
    window: int | None = None
    rank: int | None = None
    seed: int = 0
    shared: free_roots.SharedRoots | None = None


@dataclass(frozen=True)
class Outcome:
    prediction: Prediction
    periods: list[float]
    outliers: Array
    notes: dict[str, object]


def forecast(data: Array, task: Task, settings: Settings) -> Outcome:
    """Forecast a series with NaN in its gaps."""
    known = np.flatnonzero(~np.isnan(data))
    core, skipped = data[known[0] : known[-1] + 1], len(data) - 1 - known[-1]
    periods: list[float]
    if settings.method in ("auto", "lowrank") and (exact := _exact(core, task, skipped, settings.rank)):
        prediction, periods, outliers, notes = exact[0], [], np.zeros(0, int), exact[1]
    else:
        periods, outliers = _seasons_and_outliers(core, settings)
        if len(outliers):
            cleaned = data.copy()
            cleaned[known[0] + outliers] = np.nan
            outliers, known = known[0] + outliers, np.flatnonzero(~np.isnan(cleaned))
            core, skipped = cleaned[known[0] : known[-1] + 1], len(data) - 1 - known[-1]
        prediction, notes = _by_method(core, periods, Task(task.horizon + skipped, task.levels), settings)
    mean, lower, upper, fitted = prediction
    fitted = np.concatenate([np.full(known[0], np.nan), fitted, mean[:skipped]])
    return Outcome(
        Prediction(mean[skipped:], lower[:, skipped:], upper[:, skipped:], fitted), periods, outliers, notes
    )


def _exact(
    data: Array, task: Task, skipped: int, rank: int | None
) -> tuple[Prediction, dict[str, object]] | None:
    """The continuation of a series that has finite rank, unless that rank is owed to a spike at its end."""
    model = free_roots.exact_fit(data[-FREE_HISTORY:], rank)
    if model is None or np.abs(model.roots.values).max(initial=0) > 50:
        return None
    mean = model.continuation(task.horizon + skipped)
    fitted = np.append(data[:-FREE_HISTORY], model.values())
    why = f"the series has rank {model.roots.rank} to within rounding, so its recurrence continues it"
    return Prediction.symmetric(mean, np.zeros((len(task.levels), len(mean))), fitted), {
        "model": "exact",
        "why": why,
    }


def seasons_of(data: Array, settings: Settings) -> list[float]:
    """The given or detected seasons of which the data holds two whole cycles."""
    periods = find_seasons(data, settings.expected) if settings.periods is None else settings.periods
    return sorted({period for period in periods if usable_periods([period], len(data))})


def _seasons_and_outliers(data: Array, settings: Settings) -> tuple[list[float], Array]:
    periods = seasons_of(data, settings)
    if settings.method not in ("auto", "pinned"):
        return periods, np.zeros(0, int)
    outliers = find_outliers(data, periods)
    if len(outliers) and settings.periods is None:  # a large one drowns the spectrum
        cleaned = data.copy()
        cleaned[outliers] = np.nan
        if (again := seasons_of(cleaned, settings)) != periods:
            return again, find_outliers(data, again)
    return periods, outliers


def _by_method(
    data: Array, periods: list[float], task: Task, settings: Settings
) -> tuple[Prediction, dict[str, object]]:
    method, window, rank = settings.method, settings.window, settings.rank
    if method in ("recurrent", "vector"):
        (prediction,), notes = members.ssa([data], periods, task, method == "vector", window, rank)
        return prediction, {"model": f"{method} SSA", **notes}
    if method == "nuclear":
        prediction, notes = members.nuclear(data, periods, task, window, rank)
        return prediction, {"model": "nuclear-norm completion", **notes}
    if method == "lowrank":
        fit = free_roots.fit_free(data[-FREE_HISTORY:], task.horizon, settings.seed, rank, settings.shared)
        return _free_prediction(fit, data, task), {"model": _named(fit)}
    steady = pinned(data, periods, task)
    name = "pinned roots" + (f" ({steady.log_share:.0%} in logs)" if steady.log_share >= 0.005 else "")
    if method == "pinned":
        return steady.prediction, {"model": name}
    if np.isnan(data).any() and (exact := _exact(data, task, 0, None)):  # once the outliers are gone
        return exact
    share, free, why = _free_share(data, periods, steady, task.horizon, settings)
    if free is None or share < 0.02:
        return steady.prediction, {"model": name, "why": why}
    prediction, other = _free_prediction(free, data, task), _named(free)
    if share > 0.98:
        return prediction, {"model": other, "why": why}
    both = mixture([steady.prediction, prediction], [1 - share, share])
    return both, {"model": f"{1 - share:.0%} {name}, {share:.0%} {other}", "why": why}


def _named(fit: free_roots.FreeFit) -> str:
    return f"free roots{' shared by the series' * (fit.sharers > 1)}, rank {fit.rank}"


def _free_prediction(fit: free_roots.FreeFit, data: Array, task: Task) -> Prediction:
    prediction = free_roots.predict_free(fit, task)
    return prediction._replace(
        fitted=np.append(np.full(len(data) - len(prediction.fitted), np.nan), prediction.fitted)
    )


def _free_share(
    data: Array, periods: list[float], steady: Pinned, horizon: int, settings: Settings
) -> tuple[float, free_roots.FreeFit | None, str]:
    """The weight that damped sinusoids earn: by explaining the past better, and by forecasting its end."""
    data = data[-FREE_HISTORY:]
    count = int(np.count_nonzero(~np.isnan(data)))
    # A one-step error already pays for the level; each seasonal parameter pays as in AIC.
    # A season that was searched for pays as much as a free sinusoid, and its parameters pay in full.
    searched = len(set(periods) - set(settings.expected)) if settings.periods is None else 0
    rival = free_roots.information(steady.variance, 2 + 6 * searched, count) + (
        math.log(count) if searched else 2.5
    ) * (steady.freedom - 2)
    worse = "free roots explain the past less well"
    if count < 20:
        return 0.0, None, "the series is too short for free roots"
    if not settings.shared and not free_roots.could_score(
        data, steady.prediction.fitted[-len(data) :], steady.variance, rival
    ):
        return 0.0, None, worse
    fit = free_roots.fit_free(data, horizon, settings.seed, None, settings.shared)
    lead = rival - fit.score
    if lead < 0 or free_roots.runs_away(fit.point.model.continuation(horizon), data):
        return 0.0, None, worse if lead < 0 else "free roots would run away"

    reach = max(min(horizon, len(data) // 6), 2)
    errors, white = np.zeros(2), not len(free_roots.memory(fit)[0])
    for cut in (len(data) - reach, len(data) - 2 * reach):
        cut = int(np.flatnonzero(~np.isnan(data[:cut]))[-1:].sum()) + 1
        if np.count_nonzero(~np.isnan(data[:cut])) > max(2 * fit.rank, 8):
            past, actual, task = data[:cut], data[cut : cut + reach], Task(reach)
            means = (
                pinned(past, periods, task).prediction.mean,
                free_roots.predict_free(free_roots.refit(fit, past), task).mean,
            )
            errors += [
                np.sum(
                    np.nan_to_num(np.abs(mean - actual), nan=1e6, posinf=1e6).clip(max=1e6)[~np.isnan(actual)]
                    ** 2
                )
                for mean in means
            ]
    ratio = (errors[1] + 1e-300) / (errors[0] + 1e-300)
    # A fit that leaves white noise is believed on its score; one that does not must win on the held-out end.
    odds = (min(0.25 * lead, 12) if white else min(0.25 * lead, 0)) - 3 * math.log(ratio)
    why = (
        f"free roots explain the past better, and forecast its end with {math.sqrt(ratio):.2g} times "
        "the error of pinned ones"
    )
    return 1 / (1 + math.exp(min(-odds, 50))), fit, why
