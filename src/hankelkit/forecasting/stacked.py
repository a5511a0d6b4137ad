"""The SSA forecasts of many series of one length at once, each as `auto.forecast` makes it alone."""

from collections.abc import Iterator

import numpy as np

from hankelkit._types import Array
from hankelkit.bounds import Bounds
from hankelkit.forecasting import by_ssa, held_out, history
from hankelkit.forecasting.prediction import Prediction, Settings, Task

METHODS = ("recurrent", "vector")


def forecast(rows: Array, task: Task, settings: Settings) -> Iterator[tuple[Array, Prediction]]:
    """Some rows' positions and their predictions, in turn. The rows are real, with no gaps and no bounds."""
    length = rows.shape[1]
    for periods, members in _by_windows(rows, task, settings):
        data = rows[members]
        prediction = by_ssa.forecast_stack(data, periods, task, settings.method == "vector")
        shape = (len(data), length + task.horizon)
        floors = np.where(data.min(axis=1, keepdims=True) >= 0, 0, -np.inf)  # as `Bounds.of` assumes
        bounds = Bounds(np.broadcast_to(floors, shape), np.broadcast_to(np.inf, shape))
        yield members, prediction.in_proportion(data, task).within(bounds)


def _by_windows(rows: Array, task: Task, settings: Settings) -> Iterator[tuple[list[float], Array]]:
    """Seasons matter only through the windows that they give, so those with the same windows go together."""
    if settings.periods is not None and len(rows):
        yield history.seasons_of(rows[0], settings.periods, ()), np.arange(len(rows))
        return
    length = rows.shape[1]
    lengths = [length, *held_out.origins(length, task.horizon, by_ssa.TUNING.origins)[0]]
    groups: dict[tuple[int, ...], tuple[list[float], list[int]]] = {}
    for k, periods in enumerate(history.seasons_of_rows(rows, None, settings.expected)):
        windows = tuple(held_out.default_window(count, periods) for count in lengths)
        groups.setdefault(windows, (periods, []))[1].append(k)
    for periods, members in groups.values():
        yield periods, np.array(members)
