"""The part of a series that its future can be learned from."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.rows import by_length, by_seasons, completed, picked
from hankelkit.patterns import breaks, sparsity
from hankelkit.patterns.outliers import find_outliers
from hankelkit.patterns.seasonal import usable_periods
from hankelkit.patterns.seasons import find_seasons_of_rows

MAX_SURPRISE = 8.0
"""A jump counts towards the band as an error of at most this many standard deviations, which is about the
largest that would have stayed in the data. On M3, 6 to 12 do about equally well."""

DROWNING_SHARE = 0.05
MIN_INNER = 5
ALWAYS_IN_REACH = 2500
HORIZONS_IN_REACH = 30
"""A week of five-minute steps always counts. A year of hours counts from twelve days ahead."""


@dataclass(frozen=True)
class History:
    """A series made ready for a model, and what was done to it."""

    values: Array
    """As long as the series. What is set aside is NaN, and earlier levels are moved to the latest one."""
    periods: list[float]
    offsets: Array | float = 0.0
    """How far each value was moved."""
    outliers: Array = field(default_factory=lambda: np.zeros(0, int))
    shifts: Array = field(default_factory=lambda: np.zeros(0, int))
    """Where each new level begins."""
    start: int = 0
    """Where the series leaves a flat start."""
    is_sparse: bool = False
    """Whether it is often at its floor, with no pattern in when."""

    @property
    def is_altered(self) -> bool:
        return bool(self.start or len(self.outliers) or len(self.shifts))

    def widening(self, data: Array, fitted: Array) -> float:
        """The factor on the band that allows for more shifts of level.

        The jumps go back among the errors, winsorised so that a gross one cannot swamp the rest. Outliers do
        not: the band is for the ordinary values. `data` is the series as it came, and `fitted` is the
        model's account of it.
        """
        if not len(self.shifts):
            return 1.0
        errors = np.abs(data - fitted)
        ordinary = errors[~np.isnan(self.values - fitted)]
        spread = math.sqrt(np.mean(ordinary**2))
        if not spread:
            return 1.0
        jumps = np.abs(np.ediff1d(self.offsets, to_begin=0)[self.shifts])
        surprises = np.minimum(jumps / spread, MAX_SURPRISE)
        count = np.count_nonzero(~np.isnan(data[self.start :]))
        return math.sqrt(1 + np.sum(surprises**2) / count)


def span(data: Array) -> slice:
    """From the first observed value to the last."""
    if not (cmath.isnan(data[0]) or cmath.isnan(data[-1])):
        return slice(0, len(data))
    known = np.flatnonzero(~np.isnan(data))
    return slice(int(known[0]), int(known[-1]) + 1)


def in_reach(periods: Sequence[float], horizon: int) -> list[float]:
    """The calendar's seasons, without one that moves too little within the horizon to be worth its cost.

    Nor is an hour of two samples a season beside the day.
    """
    most = max(ALWAYS_IN_REACH, HORIZONS_IN_REACH * horizon)
    return [period for period in periods if period <= most and (period >= MIN_INNER or len(periods) == 1)]


def seasons_of(data: Array, given: Sequence[float] | None, expected: Sequence[float]) -> list[float]:
    """The given or detected seasons of which the data holds two whole cycles."""
    return seasons_of_rows(data[None], given, expected)[0]


def seasons_of_rows(
    rows: Array, given: Sequence[float] | None, expected: Sequence[float]
) -> list[list[float]]:
    """`seasons_of` each row."""

    def of_one_length(inner: Array) -> list[list[float]]:
        found = find_seasons_of_rows(inner, expected) if given is None else [given] * len(inner)
        return [_usable(periods, inner.shape[1]) for periods in found]

    return by_length(of_one_length, [row[span(row)] for row in rows])


def _usable(periods: Sequence[float], length: int) -> list[float]:
    return sorted({period for period in periods if usable_periods([period], length)})


def cleaned(
    rows: Array, given: Sequence[float] | None, expected: Sequence[float], floors: Array
) -> list[History]:
    """Each row without a flat start, shifts of level and isolated outliers. These can drown the seasons.

    If a series is intermittent above its floor, the spikes are the data and they stay. NaN is no floor.
    """
    starts = breaks.flat_starts(rows)
    values = np.where(np.arange(rows.shape[1]) < starts[:, None], np.nan, rows)
    periods = seasons_of_rows(values, given, expected)
    is_sparse = by_seasons(sparsity.are_sparse, values - floors[:, None], periods)
    sparse = {
        k: _sparse(row, values[k], floors[k], int(starts[k])) for k, row in enumerate(rows) if is_sparse[k]
    }

    def of_the_rest(rest: list[int]) -> list[History]:
        return _steadied(values[rest], picked(periods, rest), starts[rest], given, expected)

    return completed(sparse, len(rows), of_the_rest)


def _sparse(data: Array, launched: Array, floor: float, start: int) -> History:
    """`launched` is the data without its flat start."""
    if np.count_nonzero(launched > floor) < breaks.MIN_AFTER:  # too few demands to call it a launch
        return History(data, [], is_sparse=True)
    return History(launched, [], start=start, is_sparse=True)


def _steadied(
    rows: Array,
    periods: list[list[float]],
    starts: Array,
    given: Sequence[float] | None,
    expected: Sequence[float],
) -> list[History]:
    """Without shifts of level, and then without outliers. After each, the seasons are searched again."""
    jumps = np.array(by_seasons(breaks.level_shifts, rows, periods))
    offsets = jumps.sum(axis=1, keepdims=True) - np.cumsum(jumps, axis=1)
    rows = rows + offsets
    shifted = np.flatnonzero(jumps.any(axis=1)).tolist()
    for k, again in zip(shifted, seasons_of_rows(rows[shifted], given, expected), strict=True):
        periods[k] = again

    outliers = _outliers(rows, periods)
    searched = range(len(rows)) if given is None else ()
    drowned = [k for k in searched if len(outliers[k]) and _could_drown(rows[k], outliers[k])]
    calm = np.array([_without(rows[k], outliers[k]) for k in drowned])
    for k, again in zip(drowned, seasons_of_rows(calm, given, expected), strict=True):
        if again != periods[k]:
            periods[k] = again
            (outliers[k],) = _outliers(rows[[k]], [again])

    values = map(_without, rows, outliers)
    shifts = (own.nonzero()[0] for own in jumps)
    return list(map(History, values, periods, offsets, outliers, shifts, starts.tolist()))


def _could_drown(data: Array, outliers: Array) -> bool:
    """Whether the outliers hold enough of the changes' power to be worth a second search for seasons."""
    with_them, without = (np.nansum(np.abs(np.diff(one)) ** 2) for one in (data, _without(data, outliers)))
    return bool(without < (1 - DROWNING_SHARE) * with_them)


def _outliers(rows: Array, periods: Sequence[Sequence[float]]) -> list[Array]:
    spans = list(map(span, rows))
    found = by_seasons(find_outliers, [row[inner] for row, inner in zip(rows, spans, strict=True)], periods)
    return [inner.start + own for inner, own in zip(spans, found, strict=True)]


def _without(data: Array, positions: Array) -> Array:
    data = data.copy()
    data[positions] = np.nan
    return data
