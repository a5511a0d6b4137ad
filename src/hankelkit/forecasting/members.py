"""The textbook forecasts, by SSA and by the nuclear norm, with their choices made on held-out data."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.forecasting import filling
from hankelkit.forecasting.free_roots import runs_away
from hankelkit.forecasting.prediction import Prediction, Task
from hankelkit.linalg.svd import ROUNDING, Triplets, truncated_svd
from hankelkit.norms.metric import Diagonal
from hankelkit.solvers.loop import Deadline
from hankelkit.solvers.nuclear.admm import Completion, ssa_error
from hankelkit.solvers.nuclear.forms import BoundedError
from hankelkit.ssa import continuation
from hankelkit.structures import Hankel

NUCLEAR_HISTORY = 240
"""The nuclear-norm forecast uses this many of the latest values, or five cycles if that is more."""


def _whole(data: Array) -> Array:
    return filling.fill(data, "auto", None, None)[0].values if np.isnan(data).any() else data


def _origins(count: int, horizon: int, most: int) -> tuple[list[int], int]:
    """Cut points in the last third of the series, latest first, and the horizon that fits after them."""
    reach = max(min(horizon, count // 4), 1)
    cuts = {count - reach - k * max(reach // 2, 1) for k in range(most)}
    return sorted((cut for cut in cuts if cut >= max(2 * count // 3, 3)), reverse=True), reach


def _window(count: int, periods: list[float]) -> int:
    """Half the length, rounded down to whole cycles, which separates a season best."""
    half = (count + 1) // 2
    cycles = [round(half // period * period) for period in sorted(periods, reverse=True) if period <= half]
    return max(cycles[0] if cycles else half, 2)


def _with_intervals(values: Array, mean: Array, fitted: Array, errors: list[Array], task: Task) -> Prediction:
    """Intervals from held-out errors, taken to grow half way between noise and a random walk."""
    reach = len(errors[0]) if errors else 1
    level = np.mean(np.abs(errors) ** 2) if errors else np.mean(np.abs(np.diff(values)) ** 2)
    variance = 1.3 * level * (0.5 + np.arange(1, task.horizon + 1) / (reach + 1))
    return Prediction.symmetric(
        mean, task.quantiles(2 + min(reach * len(errors) / 2, 10)) * np.sqrt(variance), fitted
    )


def _ssa_forecasts(
    values: Array, window: int, ranks: list[int], horizon: int, vector: bool
) -> Iterator[tuple[Array, Callable[[], Array]]]:
    """For each rank, its forecast (NaN if it has none) and a way to get its reconstruction."""
    structure = Hankel(len(values), window)
    triplets = truncated_svd(structure.operator(values), min(max(ranks), *structure.shape), tol=1e-6)
    for rank in ranks:
        group = triplets.take(np.flatnonzero(triplets.values[:rank] > ROUNDING * triplets.values[0]))

        def reconstruct(group: Triplets = group) -> Array:
            return structure.project(group)

        try:
            with np.errstate(over="ignore", invalid="ignore"):
                if vector:
                    future = continuation.vector_forecast(group, horizon)
                else:
                    future = continuation.extend(reconstruct(), continuation.recurrence(group.left), horizon)
        except InputError:
            future = np.full(horizon, np.nan)
        yield future, reconstruct


def ssa(
    data: Array, periods: list[float], task: Task, vector: bool, window: int | None, rank: int | None
) -> tuple[Prediction, dict[str, object]]:
    """The recurrent or vector forecast, at the rank that did best from earlier origins."""
    values = _whole(data)
    cuts, reach = _origins(len(values), task.horizon, 4)
    size = window or _window(len(values), periods)
    ranks = [rank] if rank else list(range(1, max(min(size - 1, len(values) // 4, 20), 1) + 1))
    errors = np.zeros((len(cuts), len(ranks), reach), values.dtype)
    for row, cut in zip(errors, cuts, strict=True):
        earlier = min(window, cut - 1) if window else _window(cut, periods)
        for k, (future, _) in enumerate(_ssa_forecasts(values[:cut], earlier, ranks, reach, vector)):
            row[k] = np.nan_to_num(np.where(np.abs(future) < 1e6, future, 1e6) - values[cut : cut + reach])
    scores = np.sum(np.abs(errors) ** 2 + 1e-24, axis=(0, 2)) * (1 + 0.02 * np.array(ranks))
    finals = list(_ssa_forecasts(values, size, ranks, task.horizon, vector))
    usable = [k for k in np.argsort(scores, kind="stable") if np.isfinite(finals[k][0]).all()]
    if not usable and not rank:  # as when the series ends in a spike
        level = np.full(len(values) + task.horizon, values.mean())
        flat = _with_intervals(values, level[len(values) :], level[: len(values)], [], task)
        return flat, {"window": size, "rank": "none gives a recurrence, so this is the mean"}
    if not usable:
        raise InputError("the SSA components give no recurrence here; use a longer window, or method='auto'")
    best = next((k for k in usable if not runs_away(finals[k][0], values)), usable[0])
    notes: dict[str, object] = {
        "window": size,
        "rank": ranks[best] if rank else f"{ranks[best]} (best from earlier origins)",
    }
    return _with_intervals(values, finals[best][0], finals[best][1](), list(errors[:, best]), task), notes


def nuclear(
    data: Array, periods: list[float], task: Task, window: int | None, rank: int | None
) -> tuple[Prediction, dict[str, object]]:
    """Completion within the error of SSA, under exponential weights.

    The relaxation shrinks towards zero, so it is applied to the deviations from the latest level.
    """
    keep = max(NUCLEAR_HISTORY, math.ceil(5 * max(periods, default=0)), 3 * (window or 0))
    values = _whole(data)[-keep:]

    def complete(past: Array, horizon: int, ssa_rank: int) -> Array:
        count, level = len(past), past[-math.ceil(max(periods, default=len(past) / 4)) :].mean()
        metric = Diagonal(np.append(np.exp(np.linspace(-1, 0, count)), np.zeros(horizon)))
        centred = np.append(past - level, np.zeros(horizon))
        structure = Hankel(count + horizon, min(window or _window(count, periods), count))
        radius = ssa_error(
            centred,
            metric,
            structure.shape[0],
            min(ssa_rank, (count + 1) // 2, structure.shape[0], count - structure.shape[0] + 1),
        )
        solution, _ = Completion(centred, metric, structure).solve(
            BoundedError(radius), 1e-4, 2000, Deadline()
        )
        return np.asarray(solution.values + level)

    cuts, reach = _origins(len(values), task.horizon, 2)
    ranks = [rank] if rank else [k for k in (2, 6, 14) if k <= max(len(values) // 4, 2)]
    errors = {
        k: [complete(values[:cut], reach, k)[cut:] - values[cut : cut + reach] for cut in cuts] for k in ranks
    }
    best = min(ranks, key=lambda k: np.sum(np.abs(errors[k]) ** 2))
    whole = complete(values, task.horizon, best)
    fitted = np.append(np.full(len(data) - len(values), np.nan), whole[: len(values)])
    notes: dict[str, object] = {"error bound": f"that of SSA at rank {best}", "history used": len(values)}
    return _with_intervals(values, whole[len(values) :], fitted, errors[best], task), notes
