"""Forecasting several series that may share their recurrence."""

from dataclasses import replace

import numpy as np

from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.bounds import Bounds, SoftScale
from hankelkit.engines.problem import Problem
from hankelkit.forecasting import auto, by_ssa, free_roots, history
from hankelkit.forecasting.known import layer
from hankelkit.forecasting.known.given import Known
from hankelkit.forecasting.prediction import Settings, SharedRoots, Task


def forecast(
    series: list[Array], task: Task, settings: Settings, bounds: list[Bounds], known: list[Known]
) -> list[auto.Outcome]:
    """SSA runs on the mosaic. Free roots are fitted to all the series at once, and offered to each.

    Under "auto" each series then weighs those shared roots against its own pinned ones. The effects of what
    is `known` are each series' own.
    """
    if len(series) > 1 and settings.method == "nuclear":
        raise InputError("method 'nuclear' takes one series; for several at once use hk.complete")
    rests = layer.adjusted(series, settings, bounds, known)
    series = [rest.data for rest in rests]
    if len(series) > 1 and settings.method in ("recurrent", "vector"):
        outcomes = _by_ssa(series, task, settings, [rest.bounds for rest in rests])
        return [rest.restored(outcome, task) for rest, outcome in zip(rests, outcomes, strict=True)]
    if len(series) > 1 and settings.method != "pinned":
        settings = replace(settings, shared=_shared_roots(series, settings))
    return layer.forecast_each(rests, task, settings)


def _shared_roots(series: list[Array], settings: Settings) -> SharedRoots:
    recent = [one[-free_roots.HISTORY :] for one in series]
    problem = Problem.plain(np.concatenate(recent), 0, lengths=tuple(map(len, recent)))
    point = free_roots.best_point(replace(problem, seed=settings.seed), settings.rank)
    return SharedRoots(point.roots, len(series))


def _by_ssa(series: list[Array], task: Task, settings: Settings, bounds: list[Bounds]) -> list[auto.Outcome]:
    periods = history.seasons_of(max(series, key=len), settings.periods, settings.expected)
    scales = list(map(SoftScale, series, bounds))
    scaled = [scale.forward(one) for scale, one in zip(scales, series, strict=True)]
    vector = settings.method == "vector"
    predictions, notes = by_ssa.forecast(scaled, periods, task, vector, settings.window, settings.rank)
    notes = {"model": f"{settings.method} SSA of all the series", **notes}
    outcomes = []
    for prediction, scale, one, own_bounds in zip(predictions, scales, series, bounds, strict=True):
        outcome = auto.Outcome(prediction.from_scale(scale), periods, np.zeros(0, int), notes)
        outcomes += auto.finished([outcome], one[None], task, [own_bounds])
    return outcomes
