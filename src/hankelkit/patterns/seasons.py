"""Finding the seasons of a series: several at once, and of any real length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.guard import ROUNDING
from hankelkit.linalg.vectors import interpolated
from hankelkit.norms.burg import first_reflections
from hankelkit.patterns.scales import TINY
from hankelkit.ssa.stacked import in_chunks


@dataclass(frozen=True)
class SearchTuning:
    """Tuned on M3 and on simulated series.

    Evidence is in log odds. A bin is one cycle over the length of the series, and power is relative to the
    background.
    """

    min_cycles: float = 2.5
    """A season that is searched for must be seen so many times."""
    least_block: int = 12
    """The background is the median of blocks of at least so many bins."""
    block_divisor: int = 3
    """A block is this many times narrower than its frequency, since a red background flattens out."""

    weak_power: float = 4
    strong_power: float = 50
    """A harmonic's mean power is 1 (it is absent) or one of these, all equally likely."""
    whole_price: float = 1
    whole_price_per_log_period: float = 1.5
    """What the search costs a whole period in evidence."""
    real_price: float = 3
    real_price_per_log_length: float = 1.3
    """And any other period, of which a longer series tells more apart."""
    least_evidence: float = 2
    further_evidence: float = 4
    """Each season needs this much more than the one before."""
    calendar_evidence: float = 0.5
    few_cycles: float = 6
    """What a season that the calendar suggests needs in so many cycles. In more it needs more, since one that
    barely shows in hundreds is too faint to help."""

    longest_whole: int = 1500
    whole_candidates: int = 4
    """All whole periods up to `longest_whole` are screened, and so many are scored exactly."""
    peaks: int = 3
    peak_power: float = 4
    peak_harmonics: int = 7
    """The strongest peaks above `peak_power` are each taken for any of the first harmonics of a season."""
    scan_bins: float = 0.25
    scan_points: int = 41
    """The grid that is screened on both sides of each such guess."""
    real_candidates: int = 2
    """So many of the guesses are refined and scored exactly."""
    refining_bins: float = 0.04
    max_refining_steps: int = 3
    """The spacing of the points of the refining parabola, and how many spacings its vertex may be away."""

    lobe_bins: float = 3
    lobe_share: float = 0.04
    """A side lobe is within so many bins of a harmonic, or this share of the spacing of the harmonics."""
    longer_factor: float = 1.5
    """A period above this many times a known one is no side lobe of it, and may be a multiple."""
    multiple_bins: float = 0.3
    """A period this near a multiple of a known one is taken to be that multiple."""


TUNING = SearchTuning()
MAX_SEASONS = 3
MAX_HARMONICS = 24
MAX_EXPECTED_HARMONICS = 200
MIN_VALUES = 10
LONGEST = 40_000
"""Only this many of the latest values are searched."""
PADDING = 8
"""The spectrum is tabulated at so many points a bin."""
ENTRIES_PER_VALUE = 32
"""Roughly the size of a search's arrays, for each value of a series."""
LAST_DIGITS = 1e-13
"""The share of a value's size that arithmetic on it may lose."""


def find_seasons(data: Array, expected: Sequence[float] = ()) -> list[float]:
    """The periods that the data supports: of those `expected` from the calendar first, then any others.

    A period's evidence is summed over its harmonics, so that a season is found whole, not as its overtones.
    """
    return _search(data[None, -LONGEST:].real, expected)[0]


def find_seasons_of_rows(rows: Array, expected: Sequence[float] = ()) -> list[list[float]]:
    """`find_seasons` of each row, a stack at a time."""
    rows = rows[:, -LONGEST:].real
    found: list[list[float]] = [[] for _ in rows]

    def work(part: slice) -> None:
        found[part] = _search(rows[part], expected)

    in_chunks(work, len(rows), ENTRIES_PER_VALUE * rows.shape[1])
    return found


def _search(rows: Array, expected: Sequence[float]) -> list[list[float]]:
    """In rounds, each of which takes one season out of the rows that are still searched."""
    length, observed = rows.shape[1], ~np.isnan(rows)
    expected = [period for period in expected if 2 * period <= length]
    is_long = observed.sum(axis=1) >= MIN_VALUES
    found = [[] if enough else list(expected) for enough in is_long]
    if not is_long.any():
        return found
    values = np.where(observed, rows, 0)
    for k in np.flatnonzero(is_long & ~observed.all(axis=1)):
        values[k] = interpolated(rows[k], observed[k])
    rounding = ROUNDING * np.std(values, axis=1) + LAST_DIGITS * np.abs(values).max(axis=1)

    def varying(members: Array) -> Array:
        return np.asarray(members[np.std(np.diff(values[members]), axis=1) > rounding[members]])

    def take_out(k: int, period: float) -> None:
        found[k].append(period)
        values[k] = interpolated(_without(values[k], period), observed[k])

    members, spectra = varying(np.flatnonzero(is_long)), None
    for period in sorted(expected):
        if not len(members):
            break
        spectra = spectra or _Spectra(values[members])
        surplus = max(length / period / TUNING.few_cycles, 1)
        is_shown = spectra.for_expected(period) >= TUNING.calendar_evidence + math.log(surplus)
        for k in members[is_shown].tolist():
            take_out(k, period)
        if is_shown.any():
            members, spectra = varying(members), None
    for _ in range(MAX_SEASONS):
        if not len(members):
            break
        evidence, periods = _best_periods(spectra or _Spectra(values[members]))
        needed = TUNING.least_evidence + TUNING.further_evidence * np.array([len(found[k]) for k in members])
        going_on = []
        for k, period in zip(members[evidence >= needed], periods[evidence >= needed].tolist(), strict=True):
            if not any(_is_side_lobe(period, known, length) for known in found[k]):
                take_out(k, _snapped(period, found[k], length))
                going_on.append(k)
        members, spectra = varying(np.array(going_on, int)), None
    return [sorted(own) if enough else own for own, enough in zip(found, is_long, strict=True)]


def _is_side_lobe(period: float, known: float, count: int) -> bool:
    """A pattern that changes over time leaves side lobes beside the harmonics of its own season."""
    from_harmonic = abs(1 / period - round(known / period) / known)
    is_near = from_harmonic < max(TUNING.lobe_bins / count, TUNING.lobe_share / known)
    return is_near and period <= TUNING.longer_factor * known


def _snapped(period: float, found: Sequence[float], count: int) -> float:
    """The multiple of a known period that the data cannot tell from this one; or else this one."""
    for known in found:
        if period > TUNING.longer_factor * known:
            multiple = round(period / known) * known
            if abs(1 / multiple - 1 / period) * count < TUNING.multiple_bins:
                return multiple
    return period


class _Spectra:
    """For each row, the periodogram of the prewhitened series, over a smooth estimate of its background.

    Where a method takes `owners`, they are the row of each of its periods.
    """

    def __init__(self, rows: Array) -> None:
        rows = _detrended(rows)
        self.series = rows[:, 1:] - first_reflections(rows)[:, None] * rows[:, :-1]
        self.series -= self.series.mean(axis=1, keepdims=True)
        self.count = self.series.shape[1]
        self._size = 2 * fft.next_fast_len(PADDING * self.count // 2)
        power = np.abs(fft.rfft(self.series, self._size)) ** 2
        self._background = background(power)
        self._ratio = power / self._background
        self._table: Array | None = None

    def _places(self, frequencies: Array) -> Array:
        return np.asarray(np.minimum(np.rint(frequencies * self._size).astype(int), self._size // 2))

    def _tabulated(self, owners: Array, frequencies: Array) -> Array:
        """The evidence at the nearest points of the table, which is filled if most of it is asked for."""
        places = owners * self._ratio.shape[1] + self._places(frequencies)
        if self._table is None and places.size > self._ratio.size:
            self._table = _evidence(self._ratio)
        return _evidence(self._ratio.take(places)) if self._table is None else self._table.take(places)

    def peaks(self) -> Array:
        """The periods of each row's strongest lines, and infinity in place of those that it lacks."""
        ratio, inner = self._ratio, self._ratio[:, 1:]
        is_peak = (inner >= ratio[:, :-1]) & (inner > TUNING.peak_power)
        is_peak[:, :-1] &= inner[:, :-1] >= ratio[:, 2:]
        strongest = np.argpartition(np.where(is_peak, -inner, 0), TUNING.peaks, axis=1)[:, : TUNING.peaks]
        return np.where(np.take_along_axis(is_peak, strongest, 1), self._size / (1 + strongest), np.inf)

    def for_whole(self, periods: Array) -> Array:
        """For each row, the evidence for each of the same periods, from the tabulated spectrum."""
        which, numbers, firsts = _numbered(_harmonics(periods))
        evidence = self._tabulated(np.arange(len(self.series))[:, None], numbers / periods[which])
        return np.asarray(np.add.reduceat(evidence, firsts, axis=1))

    def rough(self, owners: Array, periods: Array, harmonics: Array) -> Array:
        """The same for a row of periods for each owner, with so many harmonics."""
        which, numbers, firsts = _numbered(harmonics)
        frequencies = numbers[:, None] / periods[which]
        evidence = self._tabulated(owners[which, None], frequencies) * (frequencies <= 0.5)
        return np.asarray(np.add.reduceat(evidence, firsts))

    def for_expected(self, period: float) -> Array:
        """The evidence for a period that was not searched for, from as many harmonics as serve it best."""
        frequencies = np.arange(1, min(int(period // 2), MAX_EXPECTED_HARMONICS) + 1) / period
        return np.asarray(np.cumsum(_evidence(self._ratio[:, self._places(frequencies)]), axis=1).max(axis=1))

    def exact(self, owners: Array, periods: Array) -> Array:
        """The evidence at exactly these periods, less the price of having searched for them."""
        is_whole = periods == np.rint(periods)
        counts = np.where(is_whole, periods // 2, _harmonics(periods)).astype(int)
        which, numbers, firsts = _numbered(counts)
        sums = np.empty(len(which), complex)
        for period in np.unique(periods[is_whole]).astype(int).tolist():
            alike = np.flatnonzero(periods == period)
            padded = np.zeros((len(alike), self.count + -self.count % period))
            padded[:, : self.count] = self.series[owners[alike]]
            folded = padded.reshape(len(alike), -1, period).sum(axis=1)
            sums[firsts[alike, None] + np.arange(period // 2)] = fft.rfft(folded)[:, 1:]

        real = np.flatnonzero(~is_whole)
        real = real[np.argsort(-counts[real])]  # so that those with a further harmonic come first
        turns = np.exp(2j * np.pi / periods[real, None] * np.arange(self.count))
        terms = self.series[owners[real]].astype(complex)
        for k, left in enumerate((counts[real, None] > np.arange(counts[real].max(initial=0))).sum(axis=0)):
            terms[:left] *= turns[:left]
            sums[firsts[real[:left]] + k] = terms[:left].sum(axis=1)

        background = self._background[owners[which], self._places(numbers / periods[which])]
        whole_price = TUNING.whole_price + TUNING.whole_price_per_log_period * np.log(periods)
        real_price = TUNING.real_price + TUNING.real_price_per_log_length * math.log(self.count)
        evidence = np.bincount(which, _evidence(np.abs(sums) ** 2 / background), len(periods))
        return np.asarray(evidence - np.where(is_whole, whole_price, real_price))


def _numbered(counts: Array) -> tuple[Array, Array, Array]:
    """For runs of these lengths end to end: each entry's run, its number from 1, and where the runs start."""
    which, firsts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    return which, np.arange(1, len(which) + 1) - firsts[which], firsts


def background(power: Array) -> Array:
    """The mean power of the noise, from the medians of blocks, interpolated in logs; along the last axis."""
    size, edges = power.shape[-1], [0]
    while True:
        width = PADDING * max(TUNING.least_block, edges[-1] // (TUNING.block_divisor * PADDING))
        if size - edges[-1] <= 1.5 * width:  # the last block takes in a remnant of up to half a block
            break
        edges.append(edges[-1] + width)
    blocks = list(zip(edges, [*edges[1:], size], strict=True))
    medians = np.stack([np.median(power[..., first:last], axis=-1) for first, last in blocks], axis=-1)
    # The power of noise is exponential, so its median is log 2 times its mean.
    logs = np.log(medians / math.log(2) + ROUNDING * power.max(axis=-1, keepdims=True) + TINY)
    places = np.interp(np.arange(size), np.mean(blocks, axis=1), np.arange(len(blocks)))
    before = places.astype(int)
    rises = np.diff(logs, append=logs[..., -1:])
    return np.asarray(np.exp(logs.take(before, -1) + (places - before) * rises.take(before, -1)))


def _harmonics(periods: Array | float) -> Array:
    return np.asarray(np.minimum(np.maximum(periods // 2, 1), MAX_HARMONICS)).astype(int)


def _evidence(ratio: Array) -> Array:
    """The log odds that a harmonic carries power, weak or strong, rather than none.

    Each term is the likelihood ratio of two exponential laws, times a prior of a third.
    """
    weak, strong = (
        (1 - 1 / power) * ratio - math.log(3 * power) for power in (TUNING.weak_power, TUNING.strong_power)
    )
    return np.asarray(np.logaddexp(np.logaddexp(weak, strong), -math.log(3)))


def _best_periods(spectra: _Spectra) -> tuple[Array, Array]:
    """For each row, the greatest evidence and its period."""
    total, longest = len(spectra.series), spectra.count / TUNING.min_cycles
    whole = np.arange(2.0, math.floor(min(longest, TUNING.longest_whole)) + 1)
    screened = whole[np.argsort(-spectra.for_whole(whole), axis=1)[:, : TUNING.whole_candidates]]
    options = [(np.repeat(np.arange(total), screened.shape[1]), screened.ravel())]

    multiples = (spectra.peaks()[..., None] * np.arange(1, TUNING.peak_harmonics + 1)).reshape(total, -1)
    owners, guesses = np.nonzero(multiples <= longest)[0], multiples[multiples <= longest]
    if len(guesses):
        evidence, scanned = _scanned(spectra, owners, guesses)
        best = _leading(owners, evidence, scanned, TUNING.real_candidates)
        refined = _refined(spectra, owners[best], scanned[best])
        options += [
            (owners, np.rint(guesses)),
            (owners[best], np.rint(scanned[best])),
            (owners[best], refined),
        ]

    owners, periods = map(np.concatenate, zip(*options, strict=True))
    _, distinct = np.unique(owners + 1j * periods, return_index=True)
    kept = distinct[(periods[distinct] >= 2) & (periods[distinct] <= longest + 1)]
    owners, periods = owners[kept], periods[kept]
    evidence = spectra.exact(owners, periods)
    best = _leading(owners, evidence, periods, 1)
    return evidence[best], periods[best]


def _leading(owners: Array, evidence: Array, periods: Array, count: int) -> Array:
    """Where each owner's best periods are, owner by owner. A tie goes to the longer period."""
    order = np.lexsort((-periods, -evidence, owners))
    ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    return np.asarray(order[ranks < count])


def _scanned(spectra: _Spectra, owners: Array, guesses: Array) -> tuple[Array, Array]:
    """The greatest rough evidence near each guess, and the middle of the periods that share it."""
    offsets = np.linspace(-TUNING.scan_bins, TUNING.scan_bins, TUNING.scan_points) / spectra.count
    periods = 1 / (1 / guesses[:, None] + offsets)
    evidence = spectra.rough(owners, periods, _harmonics(guesses))
    greatest = evidence.max(axis=1)
    is_level = evidence >= greatest[:, None] - ROUNDING
    return greatest, (periods * is_level).sum(axis=1) / is_level.sum(axis=1)


def _refined(spectra: _Spectra, owners: Array, periods: Array) -> Array:
    """At the vertex of a parabola through the exact evidence at three frequencies."""
    step = TUNING.refining_bins / spectra.count / np.sqrt(_harmonics(periods))
    around = 1 / (1 / periods + np.array([[-1], [0], [1]]) * step)
    low, middle, high = spectra.exact(np.tile(owners, 3), around.ravel()).reshape(3, -1)
    bend = 2 * middle - low - high
    vertex = np.divide(high - low, 2 * bend, out=np.zeros_like(bend), where=bend > 0)
    steps = np.clip(vertex, -TUNING.max_refining_steps, TUNING.max_refining_steps)
    return np.asarray(1 / (1 / periods + step * steps))


def _detrended(values: Array) -> Array:
    """Along the last axis."""
    times = np.arange(values.shape[-1]) - (values.shape[-1] - 1) / 2
    slopes = (values * times).sum(axis=-1, keepdims=True) / (times @ times)
    return np.asarray(values - values.mean(axis=-1, keepdims=True) - times * slopes)


def _without(values: Array, period: float) -> Array:
    """The series less its straight line, and its mean pattern at this period."""
    times = np.arange(len(values))
    values = _detrended(values)
    if period == int(period):
        phases = times % int(period)
        pattern = np.bincount(phases, values) / np.bincount(phases)
        return np.asarray(values - pattern[phases])
    waves = np.exp(2j * np.pi / period * np.outer(times, np.arange(1, int(_harmonics(period)) + 1))).view(
        float
    )
    amplitudes = np.linalg.lstsq(waves.T @ waves, values @ waves, rcond=1e-8)[0]
    return np.asarray(values - waves @ amplitudes)
