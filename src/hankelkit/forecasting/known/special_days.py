"""Which rules of the calendar explain a daily series, and by how much.

Each day is compared with the same weekday of the weeks around it. Rules are then taken greedily, as long as
the likelihood that one gains on those residuals exceeds the price of having searched for it.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hankelkit._types import Array
from hankelkit.forecasting.known.given import WEEK, YEAR
from hankelkit.forecasting.known.rules import Family
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import medians
from hankelkit.linalg.vectors import interpolated
from hankelkit.patterns.scales import MAD_TO_SIGMA, TINY


@dataclass(frozen=True)
class DayTuning:
    weeks: int = 3
    """A day's usual value is the median of its weekday over so many weeks on each side."""
    bend: int = 25
    """A smooth season stands off its usual values where it bends. A median of so many days removes that."""
    freedom: float = 4.0
    """Of the Student's t distribution that residuals are taken to have."""
    scale_weeks: int = 13
    """The residuals' scale is local to so many weeks, so that a turbulent time is no evidence."""
    margin: float = 3.0
    """The log odds against a family's holding any effect. Noise then passes in about 1 series in 100."""
    given_margin: float = -1.0
    """The same for the user's holidays, which are likely to matter."""
    half_life: float = 3 * YEAR
    """In days. Habits drift, so an occurrence counts half as much towards a size for each such age."""
    reweightings: int = 3
    """Steps from the median to the most likely size."""
    sweeps: int = 2
    """Over the chosen rules, to share out the days that they have in common."""
    least_presence: float = 0.25
    """A day that is less of a working day than this says little of an effect on working days."""
    closed: float = 0.05
    """Added to ratios before their logarithm, which keeps that of a closed day finite."""
    reach: int = 35
    """The order of the recurrence that monthly rules must improve on: a month and a little."""


TUNING = DayTuning()


class Term(NamedTuple):
    """A rule that was taken."""

    name: str
    kind: str
    days: Array
    presence: Array
    """How fully it acts on each of its days: 1, or how much of a working day that is."""
    size: float


class Found(NamedTuple):
    terms: list[Term]
    effect: Array
    """On every past and future day."""
    errors: Array
    """What is left of each past day beside its usual value, in the units of the series."""


def as_factor(effect: Array) -> Array:
    """For an effect that was found on ratios."""
    return np.asarray(np.maximum(1 + (1 + TUNING.closed) * np.expm1(effect), 0))


def usual_values(daily: Array) -> Array:
    """The median of each day's weekday in the weeks around it, without the day itself."""
    reach = WEEK * TUNING.weeks
    windows = sliding_window_view(np.pad(daily, reach, constant_values=np.nan), 2 * reach + 1)
    return medians(np.delete(windows[:, ::WEEK], TUNING.weeks, axis=1))


def find(daily: Array, families: Sequence[Family], working: Array, multiplies: bool) -> Found:
    """`working` says how much of a working day each past and future day is."""
    found = _search(daily, families, working, multiplies)
    monthly = [term for term in found.terms if term.kind == "monthly"]
    if monthly:
        others = [term for term in found.terms if term.kind != "monthly"]
        without_others = _without(daily, _total(others, len(working)), multiplies)
        gain = _recurrence_gain(without_others, _without(daily, found.effect, multiplies))
        if gain < len(monthly):  # it is a cycle of about a month, and not the calendar
            return _search(daily, [one for one in families if one.kind != "monthly"], working, multiplies)
    return found


def _search(daily: Array, families: Sequence[Family], working: Array, multiplies: bool) -> Found:
    """In two passes, since the special days at first distort the usual values."""
    usual = usual_values(daily)
    terms: list[Term] = []
    effect = np.zeros(len(working))
    for _ in range(2):
        terms = _selected(_residuals(daily, usual, multiplies), families, working, terms)
        effect = _total(terms, len(working))
        if not terms:
            break
        usual = usual_values(_without(daily, effect, multiplies))
    past = effect[: len(daily)]
    return Found(terms, effect, daily - (usual * as_factor(past) if multiplies else usual + past))


def _residuals(daily: Array, usual: Array, multiplies: bool) -> Array:
    if multiplies:
        ratios = daily / np.where(usual > 0, usual, np.nan)
        residuals = np.log1p((ratios - 1) / (1 + TUNING.closed))
    else:
        residuals = daily - usual
    residuals = np.where(np.abs(daily - usual) <= ROUNDING * np.abs(usual), 0 * residuals, residuals)
    around = np.pad(residuals, TUNING.bend // 2, constant_values=np.nan)
    return np.asarray(residuals - medians(sliding_window_view(around, TUNING.bend)))


def _without(daily: Array, effect: Array, multiplies: bool) -> Array:
    if not multiplies:
        return np.asarray(daily - effect[: len(daily)])
    factor = as_factor(effect[: len(daily)])
    return np.asarray(daily / np.where(factor > TUNING.closed, factor, np.nan))


def _total(terms: Sequence[Term], count: int) -> Array:
    effect = np.zeros(count)
    for term in terms:
        effect[term.days] += term.size * term.presence
    return effect


def _recurrence_gain(before: Array, after: Array) -> float:
    """The log likelihood that a long autoregression gains on the second series over the first."""
    seen = ~np.isnan(before + after)
    variances = []
    for series in (before, after):
        rows = sliding_window_view(interpolated(series, seen) - series[seen].mean(), TUNING.reach + 1)
        gram = rows.T @ rows
        coefficients = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=None)[0]
        variances.append(np.mean((rows[:, -1] - rows[:, :-1] @ coefficients) ** 2) + TINY)
    return float(seen.sum() / 2 * np.log(variances[0] / variances[1]))


class _Noise:
    """The residuals' distribution: Student's t on a local scale, and a spike at zero if they have one."""

    def __init__(self, residuals: Array) -> None:
        sizes = np.where(residuals == 0, np.nan, np.abs(residuals))
        width = WEEK * TUNING.scale_weeks
        overall = np.nanmedian(sizes)
        padded = np.pad(sizes, (width // 2, width), constant_values=np.nan)
        local = medians(sliding_window_view(padded, width)[: len(sizes) : WEEK])
        self.scale = MAD_TO_SIGMA * np.repeat(np.fmax(local, overall), WEEK)[: len(sizes)]
        odds = np.count_nonzero(residuals == 0) / np.count_nonzero(~np.isnan(sizes))
        self._surprise = np.log(max(odds, 1))
        self._bounded = np.clip(np.nan_to_num(residuals / self.scale), -3, 3)

    def loss(self, standard: Array) -> Array:
        """Minus the log likelihood of residuals in units of the scale."""
        student = (TUNING.freedom + 1) / 2 * np.log1p(standard**2 / TUNING.freedom)
        return np.asarray(student + self._surprise * (np.abs(standard) > ROUNDING))

    def redundancy(self, run: int) -> float:
        """How many of `run` days in a row are worth one independent day."""
        sums = np.convolve(self._bounded, np.ones(run), "valid")
        return max(float(np.mean(sums**2) / (run * np.mean(self._bounded**2))), 1.0)


class _Rules:
    """The rules of one family, acting plainly or on working days, and their worth on some residuals."""

    def __init__(self, family: Family, presence: Array, noise: _Noise, seen: Array, odds: float) -> None:
        self.family = family
        self.presence = presence
        self._noise = noise
        usable = seen[family.days] & (presence[family.days] >= TUNING.least_presence)
        order = np.argsort(family.keys[usable], kind="stable")
        self._keys, self._days = family.keys[usable][order], family.days[usable][order]
        self._edges = np.append(0, np.cumsum(np.bincount(self._keys)))
        margin = TUNING.given_margin if family.kind == "given" else TUNING.margin
        self._price = margin + np.log(family.rarity * np.count_nonzero(np.bincount(family.keys)) / odds)
        self._redundancy = noise.redundancy(family.run) if family.run > 1 else 1.0

    def profits(self, residuals: Array) -> Array:
        """By key: the log likelihood that each rule gains, less its price."""
        return self._fit(residuals, self._keys, self._days)[1] if len(self._keys) else np.zeros(0)

    def fit(self, residuals: Array, key: int, recent: bool = False) -> tuple[float, float]:
        """One rule's size and profit."""
        days = self._days[self._edges[key] : self._edges[key + 1]]
        weights = 0.5 ** ((days.max() - days) / TUNING.half_life) if recent else 1.0
        sizes, profits = self._fit(residuals, np.zeros(len(days), int), days, weights)
        return float(sizes[0]), float(profits[0])

    def _fit(
        self, residuals: Array, keys: Array, days: Array, weights: Array | float = 1.0
    ) -> tuple[Array, Array]:
        scale = self._noise.scale[days]
        standard = residuals[days] / scale
        slope = self.presence[days] / scale
        counts = np.bincount(keys)
        sizes = _medians_by(standard / slope, counts)
        for _ in range(TUNING.reweightings):
            pull = weights * slope / (TUNING.freedom + (standard - sizes[keys] * slope) ** 2)
            sizes = np.bincount(keys, pull * standard) / (np.bincount(keys, pull * slope) + TINY)

        saved = self._noise.loss(standard) - self._noise.loss(standard - sizes[keys] * slope)
        # A size costs the logarithm of how many standard errors it has to be told to.
        precision = np.log1p(sizes**2 * np.bincount(keys, slope**2) / self._redundancy) / 2
        profits = np.bincount(keys, saved) / self._redundancy - precision - self._price
        has_recurred = counts > (0 if self.family.kind == "given" else self.family.run)
        return sizes, np.where(has_recurred, profits, -np.inf)


def _medians_by(values: Array, counts: Array) -> Array:
    """Of consecutive groups with these numbers of values; 0 for an empty one."""
    table = np.full((len(counts), counts.max()), np.nan)
    table[np.arange(table.shape[1]) < counts[:, None]] = values
    return np.where(counts, medians(table), 0)


def _selected(
    residuals: Array, families: Sequence[Family], working: Array, earlier: list[Term]
) -> list[Term]:
    """The more rules of a kind an `earlier` pass has found, the likelier are others of that kind."""
    if not np.nan_to_num(residuals).any():
        return []
    noise = _Noise(residuals)
    left = np.pad(residuals, (0, len(working) - len(residuals)), constant_values=np.nan)
    presences = [np.ones(len(working)), working] if np.ptp(working) else [working]
    found = Counter(term.kind for term in earlier if term.kind != "given")
    searches = [
        _Rules(family, presence, noise, ~np.isnan(left), max(found[family.kind], 1))
        for presence in presences
        for family in families
    ]
    taken = _greedy(searches, left)
    # A holiday that does nothing stands out only once the effect of all holidays has been put on it.
    if taken:
        taken += _greedy([rules for rules in searches if rules.family.kind == "given"], left)
    return _refitted(taken, left)


def _greedy(searches: list[_Rules], left: Array) -> list[tuple[_Rules, int, Term]]:
    """Takes rules out of the residuals `left`. A profit is found again only when it comes to the top."""
    queue = []
    for number, rules in enumerate(searches):
        profits = rules.profits(left)
        queue += [(-profits[key], number, int(key)) for key in np.flatnonzero(profits > 0)]
    heapq.heapify(queue)

    taken = []
    while queue:
        _, number, key = heapq.heappop(queue)
        rules = searches[number]
        size, profit = rules.fit(left, key)
        if profit <= 0:
            continue
        if queue and profit < -queue[0][0]:
            heapq.heappush(queue, (-profit, number, key))
            continue
        days = np.unique(rules.family.days[rules.family.keys == key])
        term = Term(rules.family.name(key), rules.family.kind, days, rules.presence[days], size)
        left[days] -= size * term.presence
        taken.append((rules, key, term))
    return taken


def _refitted(taken: list[tuple[_Rules, int, Term]], left: Array) -> list[Term]:
    """Each size again, now that the others are known, and with more weight on the recent years."""
    terms = [term for _, _, term in taken]
    for _ in range(TUNING.sweeps):
        for k, (rules, key, term) in enumerate(taken):
            left[term.days] += terms[k].size * term.presence
            size, _ = rules.fit(left, key, recent=True)
            left[term.days] -= size * term.presence
            terms[k] = term._replace(size=size)
    return terms
