"""Filling each gap from a recurrence that is fitted to the stretch around it.

This is the autoregressive interpolation of Janssen, Veldhuis and Vries (1986): the recurrence and the gaps
are each fitted to the other in turn. It departs from theirs in four ways. The fit is tapered, so that near
values count most. The first fit skips the gaps, so that a few rounds do. The gaps keep to bounds. And the
fills at neighbouring orders, each from a stretch in proportion, are blended gap by gap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.bounds import Bounds
from hankelkit.engines.problem import Solution, Status
from hankelkit.linalg.vectors import energy, interpolated
from hankelkit.restoring.filling.recurrence import forecast_doubt, likeliest, tapered_burg
from hankelkit.restoring.filling.tuning import LOCAL
from hankelkit.ssa.imputation import gap_runs


@dataclass(frozen=True)
class LocalRecurrences:
    """For a series whose cycles come and go, as those of sound do."""

    orders: tuple[int, ...]
    reaches: tuple[int, ...]
    """How far a stretch goes on to each side, in orders. Every order is fitted at every reach."""
    bounds: Bounds = field(compare=False)
    """Of the series that it is to fill."""
    method: ClassVar[str] = "recurrences fitted around each gap (autoregressive interpolation)"
    uses_window: ClassVar[bool] = False

    @property
    def rank(self) -> int:
        return self.orders[len(self.orders) // 2]

    @property
    def window(self) -> int:
        return self.rank + 1

    def fill(self, values: Array, observed: Array) -> Solution:
        estimates = [
            fill_locally(values, observed, ~observed, self.bounds, order, reach)
            for order in self.orders
            for reach in self.reaches
        ]
        filled = np.where(observed, values, self.bounds.clip(blended(estimates)))
        return Solution(filled, Status.CONVERGED, len(estimates))


class Estimate(NamedTuple):
    values: Array
    doubt: Array
    """The error variance that each value's recurrence expects of itself, over the stretch's variance."""


def blended(estimates: Sequence[Estimate]) -> Array:
    """The inverse-variance mean. An order that is too low for the note at one gap counts little there."""
    total = sum(one.values / one.doubt for one in estimates)
    return np.asarray(total / sum(1 / one.doubt for one in estimates))


def fill_locally(
    values: Array, observed: Array, wanted: Array, bounds: Bounds, order: int, reach: int
) -> Estimate:
    """The series with the `wanted` gaps filled at one order and reach, and straight lines in the others."""
    start = bounds.clip(interpolated(values, observed))
    filled = start.copy()
    doubt = np.ones(len(values))
    side = reach * max(order, LOCAL.least_unit)
    for starts, stops in _groups(wanted, max(LOCAL.core_in_orders * order, LOCAL.least_core)):
        first, stop = starts[0], stops[-1]
        stretch = slice(max(first - side, 0), min(stop + side, len(values)))
        distance = np.arange(stretch.start, stretch.stop) - (first + stop - 1) / 2
        taper = np.cos(np.pi * distance / (stop - first + 2 * side)) ** 2
        restored, recurrence = _fill_stretch(start[stretch], observed[stretch], taper, order, bounds[stretch])

        places = first + np.flatnonzero(wanted[first:stop])
        filled[places] = restored[places - stretch.start]
        sizes = stops - starts
        to_middle = (sizes + 1) // 2
        doubt[places] = np.repeat(forecast_doubt(restored, taper, recurrence, to_middle), sizes)
    return Estimate(filled, doubt)


def _groups(wanted: Array, size: int) -> Iterator[tuple[Array, Array]]:
    """The starts and stops of each group of gaps that fits in `size` values. A longer gap stands alone."""
    starts, stops = gap_runs(~wanted)
    first = 0
    while first < len(starts):
        after = max(int(np.searchsorted(stops, starts[first] + size, "right")), first + 1)
        yield starts[first:after], stops[first:after]
        first = after


def _fill_stretch(
    values: Array, observed: Array, taper: Array, order: int, bounds: Bounds
) -> tuple[Array, Array]:
    """The stretch with its gaps filled, and the recurrence that it obeys about its mean."""
    level = np.average(values, weights=taper)
    values = values - level
    bounds = Bounds(bounds.low - level.real, bounds.high - level.real)
    gaps = np.flatnonzero(~observed)
    # A clipped value counts from the start, at its bound. To skip it would leave only the quiet parts.
    is_clipped = ~observed & ((values.real <= bounds.low) | (values.real >= bounds.high))
    known = observed | is_clipped
    for done in range(LOCAL.clipped_rounds if is_clipped.any() else LOCAL.rounds):
        recurrence = tapered_burg(values, known, taper, order)
        before, values = values, likeliest(values, gaps, recurrence, bounds)
        moved = energy(taper * (values - before))
        if done and moved <= LOCAL.settled**2 * energy((taper * values)[gaps]):
            break
        known = np.ones_like(observed)
    return values + level, recurrence
