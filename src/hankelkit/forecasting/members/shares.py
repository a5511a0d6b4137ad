"""A level times a shape: the totals of whole cycles are forecast, and shared out over the phases."""

from collections.abc import Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting import closed
from hankelkit.forecasting.members.base import Case, Entry, by_refitting
from hankelkit.forecasting.prediction import Task

NAME = "a season with closed times"
LOG_PRIOR = 1.0
"""It has a shape for the closed times built in, which the learned recurrences must learn."""


def fit(case: Case, rivals: Sequence[Entry]) -> list[Entry] | str:
    floor = case.floor
    period = None if floor is None else closed.closed_period(case.data - floor, case.periods)
    if floor is None or period is None:
        return "not fitted, since the series is never closed"
    longer = closed.longer_seasons(case.data - floor, period, case.settings.periods or case.periods)

    def from_past(past: Array, steps: int) -> Array:
        return closed.forecast(past - floor, period, longer, Task(steps)).mean + floor

    prediction = closed.forecast(case.data - floor, period, longer, case.task).shifted(floor)
    periods = [float(period), *(period * other for other in longer)]
    return [Entry(NAME, prediction, by_refitting(case.data, from_past), LOG_PRIOR, periods=periods)]


def closed_times(case: Case, entry: Entry, steps: int) -> Array:
    """True wherever this entry takes the series to be closed, over the past and so many steps ahead."""
    if entry.name != NAME or not entry.periods or case.floor is None:
        return np.zeros(len(case.data) + steps, bool)
    ahead = np.arange(-len(case.data), steps)
    period = int(entry.periods[0])
    lately, always = (
        closed.closed_phases(case.data - case.floor, period, cycles)[ahead % period]
        for cycles in (closed.RECENT_CYCLES, closed.MAX_CYCLES)
    )
    return np.where(np.abs(ahead) < closed.RECENT_CYCLES * period, lately, always)  # nights grow and shrink
