"""Roots pinned at 1 and at the seasons. It is always fitted, and the other members' priors are odds against
it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting.free_roots import HISTORY, information
from hankelkit.forecasting.members.base import Case, Entry, StackedReplay
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.pinned import TREND_FREEDOM, Pinned, pinned
from hankelkit.forecasting.prediction import Task
from hankelkit.linalg.rows import means, picked, stack_of

NAME = "pinned roots"


@dataclass(frozen=True)
class ScoreTuning:
    log_prior_of_shorter: float = -0.5
    seasonal_price: float = 2.5
    """What each parameter of a known season adds to the score; a little more than in AIC."""
    search_parameters: int = 6
    """A season that was searched for counts as so many more parameters."""


TUNING = ScoreTuning()


def fit(cases: Sequence[Case], rivals: Sequence[Sequence[Entry]]) -> list[list[Entry]]:
    """A week that holds its days is learned from a seventh as many cycles, so the day alone is offered
    too."""
    case = cases[0]
    offers = [[entry] for entry in entries_with(cases, case.periods, NAME)]
    day = min(case.periods, default=0)
    weeks = [period for period in case.fast_periods if period > day and not period % day]
    if weeks and case.is_long:
        shorter = [period for period in case.periods if period not in weeks]
        entries = entries_with(cases, shorter, f"{NAME} without {weeks[-1]:g}")
        for offer, entry in zip(offers, entries, strict=True):
            offer.append(replace(entry, log_prior=TUNING.log_prior_of_shorter))
    return offers


def entries_with(cases: Sequence[Case], periods: list[float], name: str) -> list[Entry]:
    """For cases of one kind."""
    all_in_logs = np.ones(len(cases)) if cases[0].multiplies else None
    models = pinned(stack_of([case.scaled for case in cases]), periods, cases[0].task, all_in_logs)
    log_shares = np.array([model.log_share for model in models])
    fast_periods = [period for period in periods if period in cases[0].fast_periods]

    def replays(chosen: list[int], origins: Origins) -> list[Array]:
        own = picked(cases, chosen)
        rows = stack_of([case.filled if case.is_long else case.values for case in own])
        forecasts = []
        for start in origins.starts:
            refits = pinned(rows[:, :start], fast_periods, Task(origins.steps), log_shares[chosen])
            forecasts.append(np.array([model.prediction.mean for model in refits]))
        by_series = np.stack(forecasts, axis=1)
        return [case.restored_replay(one, origins) for case, one in zip(own, by_series, strict=True)]

    return [_entry(case, models[k], name, StackedReplay(replays, k)) for k, case in enumerate(cases)]


def _entry(case: Case, model: Pinned, name: str, replay: StackedReplay) -> Entry:
    prediction = model.prediction.from_scale(case.scale)
    variance = float(means((case.data - prediction.fitted) ** 2)) if case.scale else model.variance
    in_logs = f"{model.log_share:.0%}"
    name = name if in_logs == "0%" else f"{name} ({in_logs} in logs)"
    score = score_of(case, variance, TREND_FREEDOM, model.freedom - TREND_FREEDOM)
    return Entry(name, prediction, replay, score=score)


def score_of(case: Case, variance: float, parameters: float, seasonal_freedom: float) -> float:
    """The information criterion of a model with the case's seasons, on the scale of the free roots' own.

    A one-step error already pays for the level; each seasonal parameter pays as in AIC. A season that was
    searched for pays as much as a free sinusoid, and its parameters pay in full.
    """
    count = int(np.count_nonzero(~np.isnan(case.data[-HISTORY:])))
    settings = case.settings
    searched = len(set(case.periods) - set(settings.expected)) if settings.periods is None else 0
    score = information(variance, parameters + TUNING.search_parameters * searched, count)
    return score + seasonal_freedom * (math.log(count) if searched else TUNING.seasonal_price)
