"""Forecasting several series that may share their recurrence."""

from dataclasses import replace

import numpy as np

from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.forecasting import auto, free_roots, members
from hankelkit.forecasting.prediction import Prediction, Task
from hankelkit.solvers.problem import Problem


def forecast(series: list[Array], task: Task, settings: auto.Settings) -> list[auto.Outcome]:
    """SSA runs on the mosaic. Free roots are fitted to all the series at once, and offered to each.

    Under "auto" each series then weighs those shared roots against its own pinned ones.
    """
    if len(series) == 1 or settings.method == "pinned":
        return [auto.forecast(one, task, settings) for one in series]
    if settings.method == "nuclear":
        raise InputError("method 'nuclear' takes one series; for several at once use hk.complete")
    if settings.method in ("recurrent", "vector"):
        periods = auto.seasons_of(max(series, key=len), settings)
        predictions: list[Prediction]
        predictions, notes = members.ssa(
            series, periods, task, settings.method == "vector", settings.window, settings.rank
        )
        notes = {"model": f"{settings.method} SSA of all the series", **notes}
        return [auto.Outcome(prediction, periods, np.zeros(0, int), notes) for prediction in predictions]
    recent = [one[-auto.FREE_HISTORY :] for one in series]
    problem = replace(
        Problem.plain(np.concatenate(recent), 0, lengths=tuple(map(len, recent))), seed=settings.seed
    )
    shared = free_roots.SharedRoots(free_roots.best_point(problem, settings.rank).roots, len(series))
    return [auto.forecast(one, task, replace(settings, shared=shared)) for one in series]
