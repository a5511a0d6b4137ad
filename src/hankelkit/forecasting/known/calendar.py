"""The effect of special days on a series whose step is a day or less: on a day's level, and on its shape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting.known import rules, special_days
from hankelkit.forecasting.known.effect import Effect, in_words
from hankelkit.forecasting.known.given import DAY, WEEK, Known, Times, weekdays
from hankelkit.forecasting.known.special_days import Found, Term, as_factor
from hankelkit.linalg.rows import medians
from hankelkit.patterns.scales import TINY


@dataclass(frozen=True)
class CalendarTuning:
    least_days: int = 28
    """Fewer leave too few weeks to say what is usual."""
    least_days_unaided: int = 85
    """Without holidays nothing is looked for until a monthly rule can have come three times."""
    most_days: int = 7305
    """Twenty years. Older habits say little of today's."""
    most_slots: int = 96
    """A day's shape is kept to the quarter of an hour."""
    whole_day: float = 0.75
    """A day counts if it has this share of the values that days usually have."""
    profile_weeks: int = 104
    """The usual week is that of so many of the latest."""
    amounts_gain: float = 0.8
    """Effects add only if that cuts the special days' error to this share. Factors keep up with growth."""
    most_spread: float = 3.0
    """The most by which the band is wider on a special day, or narrower."""
    listed: int = 8
    """Effects that the summary names."""


TUNING = CalendarTuning()


class _Table:
    """The samples by day and time of day."""

    def __init__(self, data: Array, times: Times) -> None:
        days = times.days
        self.first = int(max(days[0], days[len(data) - 1] - TUNING.most_days))
        self.is_inside = days >= self.first
        self.rows = np.maximum(days - self.first, 0)
        self.weekdays = weekdays(self.first + np.arange(self.rows.max() + 1))
        width = min(max(int(DAY // times.step), 1), TUNING.most_slots)
        self.slots = times.wall % DAY * width // DAY

        seen = np.flatnonzero(~np.isnan(data) & self.is_inside[: len(data)])
        cells = self.rows[seen] * width + self.slots[seen]
        size = (self.rows[len(data) - 1] + 1) * width
        counts = np.bincount(cells, minlength=size)
        values = np.bincount(cells, data[seen], size) / np.where(counts, counts, np.nan)
        self.values = values.reshape(-1, width)
        filled = np.count_nonzero(~np.isnan(self.values), axis=1)
        self.values[filled < TUNING.whole_day * np.median(filled[filled > 0])] = np.nan


class _Week:
    """The usual week, and each past day as a level and a shape."""

    def __init__(self, table: _Table, multiplies: bool) -> None:
        days = table.weekdays[: len(table.values)]
        recent = slice(-WEEK * TUNING.profile_weeks, None)
        usual = np.array([medians(table.values[recent][days[recent] == day].T) for day in range(WEEK)])
        self.multiplies = multiplies
        self.working = _working(usual)[table.weekdays]

        # A missing value is taken to be as far from its usual one as the rest of its day.
        expected = np.where(np.isnan(table.values), np.nan, usual[days])
        usual_levels = _means(usual)
        if table.values.shape[1] == 1:
            self.levels = table.values[:, 0]
        elif multiplies:
            self.levels = _means(table.values) * (usual_levels[days] + TINY) / (_means(expected) + TINY)
        else:
            self.levels = _means(table.values) + usual_levels[days] - _means(expected)
        self.usual_shapes = np.nan_to_num(self._shapes(usual, usual_levels))[table.weekdays]
        self.deviations = self._shapes(table.values, self.levels) - self.usual_shapes[: len(days)]
        working = self.working[:WEEK]
        ordinary = np.argsort(working)[WEEK // 2]
        self.to_rest = (self.usual_shapes[working.argmin()] - self.usual_shapes[ordinary]) * (
            np.ptp(working) > 0
        )
        """The change of shape from an ordinary day to a day of rest; zero if there is none, or no shape."""
        if table.values.shape[1] == 1:
            self.to_rest[:] = 0

    def _shapes(self, values: Array, levels: Array) -> Array:
        if self.multiplies:
            return np.asarray(values / np.where(levels > 0, levels, np.nan)[:, None])
        return np.asarray(values - levels[:, None])


def _means(table: Array) -> Array:
    counts = np.count_nonzero(~np.isnan(table), axis=1)
    return np.asarray(np.nansum(table, axis=1) / np.where(counts, counts, np.nan))


def _working(usual: Array) -> Array:
    """For each weekday, 1 if it is like most, and 0 if it is like the weekend's least ordinary day.

    Where no day of the weekend (Friday to Sunday) stands out from the others, all are working days.
    """
    apart = np.nan_to_num(usual - medians(usual.T))
    distances = np.sum(apart**2, axis=1)
    friday = rules.WEEKDAYS.index("Friday")
    is_lower = apart.sum(axis=1) < 0
    weekend = [day for day in range(friday, WEEK) if is_lower[day]] or [WEEK - 1]
    rest = max(weekend, key=distances.__getitem__)
    if distances[rest] <= distances[:friday].max():
        return np.ones(WEEK)
    return np.asarray(np.clip(1 - apart @ apart[rest] / distances[rest], 0, 2))


def effect_of_days(data: Array, known: Known) -> Effect | None:
    """None if no day is special."""
    times = known.times
    assert times is not None
    least = TUNING.least_days if known.holidays else TUNING.least_days_unaided
    if times.wall[len(data) - 1] - times.wall[0] < least * DAY:
        return None
    if np.isnan(data[times.wall[: len(data)] > times.wall[len(data) - 1] - TUNING.most_days * DAY]).all():
        return None
    table = _Table(data, times)
    families = rules.families(table.first, len(table.weekdays), known.holidays)
    week, level, rest = _searched(table, families)
    if not level.terms and not rest.terms:
        return None

    shape = _change_of_shape(week, level, rest)
    if week.multiplies:
        usual = np.where(week.usual_shapes > 0, week.usual_shapes, np.inf)
        change = as_factor(level.effect)[:, None] * np.maximum(1 + shape / usual, 0)
    else:
        change = level.effect[:, None] + shape
    values = np.where(table.is_inside, change[table.rows, table.slots], float(week.multiplies))
    notes: dict[str, object] = {}
    if level.terms:
        notes["calendar"] = _listed(_described(level.terms, week.multiplies, known.unit))
    if rest.terms:
        notes["days of another shape"] = _listed(list(dict.fromkeys(term.name for term in rest.terms)))
    unknown = None
    if not week.multiplies and np.nanmin(data) > 0:  # a value below the amount cannot have held it
        unknown = np.flatnonzero(data < values[: len(data)])
    return Effect(values, week.multiplies, notes, unknown, _spread(level, week.multiplies)[table.rows])


def _searched(table: _Table, families: list[rules.Family]) -> tuple[_Week, Found, Found]:
    """The effects on the days' levels and shapes: as factors, unless amounts do far better."""
    can_multiply = np.nanmin(table.values) >= 0 and np.nanmedian(_means(table.values)) > 0
    week = _Week(table, bool(can_multiply))
    rest = _restfulness(week, families)
    families = [*families, *_restful_days(rest)]
    level = special_days.find(week.levels, families, week.working, week.multiplies)
    # No factor can open a day that is usually closed.
    if not (can_multiply and (level.terms or (week.levels == 0).any())):
        return week, level, rest

    other_week = _Week(table, False)
    other = special_days.find(other_week.levels, families, other_week.working, False)
    is_special = (level.effect != 0)[: len(level.errors)] | (other.effect != 0)[: len(level.errors)]
    judged = is_special & ~np.isnan(level.errors + other.errors)
    if np.abs(other.errors[judged]).sum() < TUNING.amounts_gain * np.abs(level.errors[judged]).sum():
        return other_week, other, _restfulness(other_week, families)
    return week, level, rest


def _restfulness(week: _Week, families: list[rules.Family]) -> Found:
    """How far each day takes on the shape of a day of rest."""
    if not week.to_rest.any():
        return Found([], np.zeros(len(week.working)), np.zeros(0))
    daily = _means(week.deviations * week.to_rest) / np.mean(week.to_rest**2)
    return special_days.find(daily, families, week.working, False)


def _restful_days(rest: Found) -> Iterator[rules.Family]:
    """Days that are shaped like days of rest, and so may have their level too, which the weather can hide."""
    restful = [term for term in rest.terms if term.size > 0]
    if single := [term.days for term in restful if term.kind in ("yearly", "monthly")]:
        yield rules.of_sets({"a day that is shaped like one of rest": np.unique(np.concatenate(single))})


def _change_of_shape(week: _Week, level: Found, rest: Found) -> Array:
    """By day and time of day: the part of a day of rest, and what else the days of each rule share."""
    change = rest.effect[:, None] * week.to_rest
    count, width = week.deviations.shape
    for term in (*rest.terms, *level.terms) if width > 1 else ():
        is_past = term.days < count
        days = term.days[is_past]
        common = _common_shape(week.deviations[days] - change[days], term.presence[is_past])
        change[term.days] += term.presence[:, None] * common
    return np.asarray(change)


def _common_shape(deviations: Array, presence: Array) -> Array:
    """What some days' shapes share, shrunk by James and Stein's rule towards nothing."""
    kept = ~np.isnan(deviations).all(axis=1) & (presence > 0)
    rows, presence = np.nan_to_num(deviations[kept]), presence[kept]
    if len(rows) < 2:
        return np.zeros(deviations.shape[1])
    common = presence @ rows / (presence @ presence)
    variance = np.sum((rows - np.outer(presence, common)) ** 2) / (len(rows) - 1) / (presence @ presence)
    return np.asarray(common * max(1 - variance / (common @ common + TINY), 0))


def _spread(level: Found, multiplies: bool) -> Array:
    """For each day, the factor on its band: special days have errors of their own size."""
    spread = np.ones(len(level.effect))
    is_special = level.effect != 0
    errors = np.abs(level.errors)
    if multiplies:
        errors = errors / np.maximum(as_factor(level.effect[: len(errors)]), special_days.TUNING.closed)
    special, ordinary = (errors[~np.isnan(errors) & (is_special[: len(errors)] == flag)] for flag in (1, 0))
    terms = len(level.terms)
    if len(special) > terms and ordinary.any():
        unseen = np.sqrt((len(special) + terms) / (len(special) - terms))  # the sizes were fitted to them
        ratio = unseen * special.mean() / ordinary.mean()
        spread[is_special] = np.clip(ratio, 1 / TUNING.most_spread, TUNING.most_spread)
    return spread


def _described(terms: list[Term], multiplies: bool, unit: float) -> list[str]:
    """Each rule with the whole effect on a usual one of its working days, the largest first."""
    on_working_days = np.zeros(max(term.days.max() for term in terms) + 1)
    for term in terms:
        on_working_days[term.days] += term.size
    sizes = {term.name: float(np.median(on_working_days[term.days])) for term in terms}
    return [
        f"{name} {in_words(float(as_factor(np.array(size))) if multiplies else size, multiplies, unit)}"
        for name, size in sorted(sizes.items(), key=lambda item: -abs(item[1]))
    ]


def _listed(items: list[str]) -> str:
    more = len(items) - TUNING.listed
    return ", ".join(items[: TUNING.listed]) + (f" and {more} more" if more > 0 else "")
