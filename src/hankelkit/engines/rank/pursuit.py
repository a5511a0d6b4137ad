"""All the roots that stand above the noise around them, in a few rounds.

A round adds every clear peak of the residuals at once, moves all the roots together, and drops those that no
longer pay. Where the singular values have a gap, ESPRIT at that rank is a second start: it parts modes that
overlap. The search is then repeated on the data filtered so that the noise is white.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.algebra.roots import roots_of_subspace
from hankelkit.engines.loop import Deadline
from hankelkit.engines.rank.leftovers import has_offset
from hankelkit.engines.rank.peaks import peaks
from hankelkit.engines.rank.sums import Record, Sum, descended
from hankelkit.engines.varpro.starts import subspace
from hankelkit.linalg.vectors import energy, interpolated
from hankelkit.norms.burg import burg


@dataclass(frozen=True)
class PursuitTuning:
    """Gains and prices are in units of the noise's level. The efforts were set on simulated mixtures."""

    root_price: float = 2.5
    """In units of `log n`, as in the information criterion: 1 for the amplitude and 1.5 for the root."""
    series_price: float = 2.0
    """For the amplitude in each further series, as in Akaike's criterion."""
    rounding: float = 1e-16
    """The noise's level is at least this share of the data's mean square."""
    rounds: int = 12
    least_added: int = 12
    """A round may double the rank, or add this much."""
    steps: int = 6
    tol: float = 1.0
    """For a descent within the search."""
    final_steps: int = 25
    final_tol: float = 0.01
    refusals: int = 2
    """Pruning ends when so many removals have proved to cost more than they save."""
    apart: float = 4.0
    """Roots within so many resolutions may stand in for each other, so one pruning drops only one of them."""
    gap_ratio: float = 2.0
    """A gap follows a singular value that is so many times the next."""
    spare_values: int = 16
    """The search for a gap goes this far beyond the rank of the first start."""
    max_window: int = 4000
    max_length: int = 40_000
    """A larger Hankel matrix would be slow, and a start does not need it."""
    weighings: int = 2
    whitenings: int = 2
    """So often the series are weighed by their residuals, and then filtered too."""
    least_kept: float = 0.6
    """A filter widens the gaps. Its order is lowered until this share of the observations is left."""
    max_order: int = 4
    least_noise: float = 1e-6
    """In weighing the series, none counts as having less noise than this share of its spread."""


TUNING = PursuitTuning()


class Noise(NamedTuple):
    """That of one series: autoregressive, with innovations of this standard deviation."""

    coefficients: Array
    deviation: float

    def whiten(self, rows: Array) -> Array:
        """The errors of prediction, in which an exponential keeps its root. NaN where a lag is missing."""
        errors = rows.copy()
        for lag, coefficient in enumerate(self.coefficients, 1):
            errors[..., lag:] -= coefficient * rows[..., :-lag]
        errors[..., : len(self.coefficients)] = np.nan
        return errors / self.deviation


class Found(NamedTuple):
    """The outcome of a pursuit."""

    logs: Array
    rank: int
    noise: list[Noise]
    crowded: bool
    """Whether more roots stood out than there was room for."""


def pursue(record: Record, most: int, deadline: Deadline, gives_up: bool = False) -> Found:
    """The roots of a rank up to `most`, at a local optimum for the noise that they leave.

    If it `gives_up`, it ends at once when that rank is too low.
    """
    search = Pursuit(record, most, deadline)
    fit = search.completed(Sum(record, np.zeros(0, complex)))
    noise = [Noise(np.zeros(0), 1.0)] * len(record.values)
    if search.crowded and gives_up:
        return Found(fit.logs, fit.rank, noise, True)
    fit = search.or_from_subspace(fit)
    for _ in range(TUNING.weighings if len(noise) > 1 and not search.is_exact(fit) else 0):
        # Noisy series have pulled the roots off a clean one. A filter would take that misfit for its noise.
        noise = list(map(partial(_noise_of, most=0), record.values, Sum(record, fit.logs).values))
        fit = Pursuit(whitened(record, noise), most, deadline).refined(fit.logs)
    for _ in range(TUNING.whitenings):
        if search.is_exact(fit) or deadline.passed:
            break
        noise = list(map(_noise_of, record.values, Sum(record, fit.logs).values))
        if len(noise) == 1 and not len(noise[0].coefficients) and fit.record is record:
            break
        search = Pursuit(whitened(record, noise), most, deadline)
        fit = search.completed(search.pruned(search.refined(fit.logs)))
    fit = descended(fit, TUNING.final_steps, TUNING.final_tol, deadline)
    has_room = fit.rank < most and not search.is_exact(fit)
    if has_room and any(map(has_offset, record.values - Sum(record, fit.logs).values)):
        fit = Sum(record, np.append(fit.logs, 0))  # noise near a random walk could mimic any level
    return Found(fit.logs, fit.rank, noise, search.crowded)


def whitened(record: Record, noise: list[Noise]) -> Record:
    """The record with the same roots, and white noise of one level in all its series."""
    values = np.array([own.whiten(row) for own, row in zip(noise, record.values, strict=True)])
    return Record(values, record.region, record.floor / min(own.deviation for own in noise) ** 2)


class Pursuit:
    """The moves of the search on one record."""

    def __init__(self, record: Record, most: int, deadline: Deadline) -> None:
        self.record = record
        self.most = most
        self.crowded = False
        self._deadline = deadline
        self._counts = record.observed.sum(axis=1)
        self._rounding = TUNING.rounding * energy(record.filled) / self._counts.sum() + 1e-200
        further = len(record.values) - 1
        self._price = TUNING.root_price * math.log(record.length) + TUNING.series_price * further

    def refined(self, logs: Array) -> Sum:
        """Near a local optimum."""
        return descended(Sum(self.record, logs), TUNING.steps, TUNING.tol, self._deadline)

    def is_exact(self, fit: Sum) -> bool:
        """Whether the residuals are rounding error, or too small to hold a root above the floor."""
        return bool(fit.cost <= self._rounding * self._counts.sum() + self._price * self.record.floor)

    def completed(self, fit: Sum) -> Sum:
        """With every further root that pays."""
        for _ in range(TUNING.rounds):
            if (fit.rank and self._deadline.passed) or self.is_exact(fit):
                break
            room = min(max(fit.rank, TUNING.least_added), self.most - fit.rank)
            offered = peaks(fit, self._level(fit), self._price)
            new, is_cut = self._first(offered, room)
            self.crowded = is_cut and fit.rank + room == self.most
            if not len(new):
                break
            larger = self.pruned(self.refined(np.append(fit.logs, new)))
            if not self._is_better(larger, fit):
                break
            fit = larger
        return fit

    def raised(self, fit: Sum, rank: int, lowest: float = -math.pi, highest: float = math.pi) -> Sum:
        """With the strongest further roots between these angles up to this rank, however weak they are."""
        while fit.rank < rank and not self._deadline.passed:
            offered = peaks(fit, np.ones(fit.residuals.shape), 0)
            new, _ = self._first((log for log in offered if lowest <= log.imag <= highest), rank - fit.rank)
            if not len(new):
                break
            fit = self.refined(np.append(fit.logs, new))
        return fit

    def _first(self, offered: Iterable[complex], room: int) -> tuple[Array, bool]:
        """As many of the first roots as this rank has room for, and whether any are left."""
        taken: list[complex] = []
        for log in offered:
            if self.record.orders(np.array([*taken, log])).sum() > room:
                return np.array(taken, complex), True
            taken.append(log)
        return np.array(taken, complex), False

    def pruned(self, fit: Sum) -> Sum:
        """Without the roots that do not pay. A first-order estimate proposes them, and a refit decides."""
        refusals = 0
        while fit.rank and refusals < TUNING.refusals and not self._deadline.passed:
            weak = self._weak(fit)
            if refusals:  # one at a time
                weak = weak[:1]
            if not weak:
                break
            smaller = self.refined(self._without(fit, weak))
            if self._is_better(smaller, fit):
                fit = smaller
            else:
                refusals += 1 if len(weak) > 1 else TUNING.refusals
        return fit

    def _weak(self, fit: Sum) -> list[int]:
        """The roots that seem not to pay, the weakest first, and none near another."""
        bins = np.rint(fit.logs.imag * self.record.length / (2 * math.pi)).astype(int)
        worth = (fit.losses() / self._level(fit)[:, bins]).sum(axis=0)
        widths = self.record.resolution(fit.logs)
        weak: list[int] = []
        for k in np.argsort(worth)[: np.count_nonzero(worth < self._price)]:
            reach = TUNING.apart * np.minimum(widths[weak], widths[k])
            if not (np.abs(fit.logs[weak] - fit.logs[k]) < reach).any():
                weak.append(int(k))
        return weak

    def _without(self, fit: Sum, weak: list[int]) -> Array:
        """A pair that is nearly real leaves one real root behind."""
        logs = fit.logs[weak]
        axis = math.pi * np.rint(logs.imag / math.pi)
        merges = (fit.orders[weak] == 2) & (np.abs(logs.imag - axis) < self.record.resolution(logs))
        return np.append(np.delete(fit.logs, weak), (logs.real + 1j * axis)[merges])

    def or_from_subspace(self, fit: Sum) -> Sum:
        """The better of this fit and ESPRIT's at the last gap in the singular values."""
        record = self.record
        if self._deadline.passed:
            return fit
        bridged = fit.values + list(map(interpolated, fit.residuals, record.observed))
        bridged = bridged[:, : TUNING.max_length]
        window = min((record.length + 1) // 2, TUNING.max_window)
        count = min(fit.rank + TUNING.spare_values, self.most + 1, window // 2)
        triplets = subspace(bridged.ravel(), tuple(map(len, bridged)), count, window)
        singular = np.maximum(triplets.values, math.sqrt(TUNING.rounding) * triplets.values[0])
        rank = 1 + np.flatnonzero(singular[:-1] > TUNING.gap_ratio * singular[1:]).max(initial=-1)
        is_early = 2 * rank < fit.rank - TUNING.spare_values  # such a gap only follows the strongest modes
        if not rank or is_early or (rank == fit.rank and record.length > TUNING.max_length):
            return fit
        roots = roots_of_subspace(triplets.left[:rank])
        logs = np.log(roots[roots.imag >= 0] + 1e-300 if record.real else roots + 1e-300)
        crowded = self.crowded
        other = self.completed(self.pruned(self.refined(record.allowed(logs))))
        if self._is_better(other, fit):
            return other
        self.crowded = crowded
        return fit

    def _level(self, fit: Sum) -> Array:
        return np.asarray(fit.level + self._rounding + self.record.floor)

    def _is_better(self, one: Sum, other: Sum) -> bool:
        """By Whittle's likelihood and the price of the roots, at the noise that the closer fit leaves."""
        level = self._level(min(one, other, key=lambda fit: fit.cost))
        shares = self._counts[:, None] / self.record.length
        change = one.power - other.power
        return bool((shares * change / level).sum() < self._price * (other.rank - one.rank))


def _noise_of(values: Array, fitted: Array, most: int = TUNING.max_order) -> Noise:
    """With as many coefficients as the gaps allow. A constant series tells nothing, and gets no say."""
    residuals = values - fitted
    known = np.count_nonzero(~np.isnan(values))
    spread = float(np.nanstd(values)) if known else 0.0
    if spread**2 <= TUNING.rounding * np.nansum(np.abs(values) ** 2) / max(known, 1):
        return Noise(np.zeros(0), 1.0)
    for order in range(most, -1, -1):
        kept = np.count_nonzero(~np.isnan(Noise(np.ones(order), 1).whiten(values)))
        if kept >= TUNING.least_kept * known:
            break
    coefficients = burg(residuals, None, order)[0]
    deviation = math.sqrt(np.nanmean(np.abs(Noise(coefficients, 1).whiten(residuals)) ** 2))
    return Noise(coefficients, max(deviation, TUNING.least_noise * spread))
