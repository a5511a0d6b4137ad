"""The exact continuation of series that have finite rank."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.bounds import Bounds, SoftScale
from hankelkit.forecasting.free_roots import HISTORY
from hankelkit.forecasting.history import span
from hankelkit.forecasting.prediction import Prediction, Task
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import by_length
from hankelkit.patterns.exact import FULL_RANK, clearly_full, exact_fit


class Continuation(NamedTuple):
    prediction: Prediction | None
    why: str
    """The evidence for it, or why there is none."""


def continuations(
    series: Sequence[Array], task: Task, rank: int | None, bounds: Sequence[Bounds]
) -> list[Continuation]:
    """Most series have noise, which a screen of them all shows. Only the rest are fitted."""
    is_full = by_length(clearly_full, [one[_latest_span(one)] for one in series])
    none = Continuation(None, FULL_RANK.why)
    return [none if is_full[k] else _fitted(one, task, rank, bounds[k]) for k, one in enumerate(series)]


def rounding(data: Array) -> Array:
    """How far rounding alone may take a forecast across a bound; along the last axis."""
    return np.asarray(ROUNDING * np.fmax.reduce(np.abs(data), axis=-1))


def _latest_span(data: Array) -> slice:
    inner = span(data)
    return slice(max(inner.start, inner.stop - HISTORY), inner.stop)


def _fitted(data: Array, task: Task, rank: int | None, bounds: Bounds) -> Continuation:
    inner = _latest_span(data)
    skipped = len(data) - inner.stop
    model, why = exact_fit(data[inner], skipped + task.horizon, rank)
    if model is None:
        return Continuation(None, why)
    future = model.continuation(skipped + task.horizon)
    if SoftScale(data, bounds) and bounds[inner.stop :].excess(future) > rounding(data):
        return Continuation(None, "its recurrence would cross the bounds")
    fitted = np.concatenate([data[: inner.start], model.values(), future[:skipped]])
    no_band = np.zeros((len(task.levels), task.horizon))
    return Continuation(Prediction.symmetric(future[skipped:], no_band, fitted), why)
