"""The choice of the start, the order and the dead times."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread_from, spread_lazily
from hankelkit.systems.identification.delays import proposals
from hankelkit.systems.identification.noise import (
    balanced_taps,
    correlation_time,
    noise_of,
    plain_taps,
    whitening_taps,
)
from hankelkit.systems.identification.record import Record, mean_of
from hankelkit.systems.identification.refinement import Descent, Estimate
from hankelkit.systems.identification.responses import radius, stabilized
from hankelkit.systems.identification.subspace import Subspaces
from hankelkit.systems.identification.tuning import TUNING

VALUES_PER_PARAMETER = 3
"""An order is considered only if the record has so many outputs for each of its parameters."""


class Candidate(NamedTuple):
    descent: Descent
    delays: Array

    @property
    def order(self) -> int:
        return len(self.descent.estimate.a)


def screened(record: Record, subspaces: Subspaces, order: int, stable: bool | None, tries: int) -> Descent:
    """The best of so many subspace starts after a few steps. It is unstable only as `stable` allows."""
    taps, starts = plain_taps(record), list(subspaces.starts(order))
    best = _best_of([Descent(Estimate(record, taps, stabilized(a), c), True) for a, c in starts], tries)
    wild = [] if stable else [(a, c) for a, c in starts if radius(a) > 1]
    if wild:
        leaders = sorted((Descent(Estimate(record, taps, a, c), False) for a, c in wild), key=_cost)[:tries]
        free = min((_challenger(leader, best, stable) for leader in leaders), key=_cost)
        if free.estimate.cost < best.estimate.cost and (stable is False or _shows_instability(best, free)):
            best = free
    best = replace(best, starts=tuple((stabilized(a) if best.stable else a, c) for a, c in starts))
    return replace(best, stable=False, converged=False) if stable is False else best


def _best_of(descents: list[Descent], tries: int) -> Descent:
    leaders = sorted(descents, key=_cost)[:tries]
    return min((descent.continued(TUNING.screening_steps) for descent in leaders), key=_cost)


def _challenger(free: Descent, stable_fit: Descent, stable: bool | None) -> Descent:
    """An unstable start after a few steps. It stops where they could not show instability at their pace."""
    for left in reversed(range(TUNING.screening_steps)):
        before, free = _cost(free), free.continued(1)
        hoped = _cost(free) * (_cost(free) / (before or 1.0)) ** left
        is_behind = _cost(free) > _cost(stable_fit) and TUNING.unstable_gain**2 * hoped > _cost(stable_fit)
        if stable is None and is_behind:
            break
    return free


def _cost(descent: Descent) -> float:
    return descent.estimate.cost


def _shows_instability(stable: Descent, free: Descent) -> bool:
    stable_error, free_error = error_of(stable.estimate), error_of(free.estimate)
    gain = TUNING.unstable_gain if stable_error > TUNING.sound_error else TUNING.decisive_gain
    return stable_error > gain * free_error


def error_of(estimate: Estimate) -> float:
    """The root mean square error, in standard deviations of the outputs."""
    return math.sqrt(float(np.mean(_variances(estimate))))


def _variances(estimate: Estimate) -> Array:
    """Of each output's errors, allowing for the initial states."""
    record = estimate.record
    squares = np.abs(estimate.errors) ** 2
    if record.weights is not None:
        squares = squares * record.weights
    return np.asarray(mean_of(squares) * record.known.sum() / max(estimate.freedom, 1) + TUNING.negligible)


def scores(estimates: list[Estimate], extras: list[int]) -> list[float]:
    """Schwarz's criterion on the simulation errors, counted in independent values; the least is best.

    `extras` are further parameters. The count comes from the errors of the closest fit.
    """
    misfits = [float(np.mean(np.log(_variances(estimate)))) for estimate in estimates]
    closest = estimates[int(np.argmin(misfits))]
    count = max(closest.freedom / correlation_time(closest.errors), math.e**2)
    return [
        count * misfit + math.log(count) * (estimate.parameters + extra)
        for estimate, misfit, extra in zip(estimates, misfits, extras, strict=True)
    ]


def _preferred(candidates: list[Candidate]) -> Candidate:
    """The first of equals."""
    estimates = [candidate.descent.estimate for candidate in candidates]
    extras = [TUNING.delay_price * int(np.count_nonzero(candidate.delays)) for candidate in candidates]
    return candidates[int(np.argmin(scores(estimates, extras)))]


def _gain(candidate: Candidate, over: Candidate) -> float:
    return error_of(over.descent.estimate) / error_of(candidate.descent.estimate)


def _whitened_score(candidate: Candidate) -> float:
    """Schwarz's criterion on the innovations, once the system has been refitted under its noise model."""
    estimate = candidate.descent.estimate
    record = estimate.record
    taps = whitening_taps(record, noise_of(record, estimate.errors))
    estimate = candidate.descent.restarted(record, taps).continued(TUNING.screening_steps).estimate
    noise, count = noise_of(record, estimate.errors), max(estimate.freedom, 1)
    misfit = float(np.mean([np.log(one.variances[-1] / count) for one in noise]))
    parameters = estimate.parameters + sum(len(one.variances) for one in noise)
    parameters += TUNING.delay_price * int(np.count_nonzero(candidate.delays))
    return int(record.known.sum()) * misfit + math.log(count) * parameters


def _without_fitted_noise(best: Candidate, candidates: list[Candidate]) -> Candidate:
    """A lower order, if a noise model does as well as the further states. Slow noise draws slow poles."""
    rivals = [one for one in candidates if one.order < best.order and _gain(best, one) < TUNING.noise_gain]
    if not rivals or best.descent.estimate.record.weights is not None:
        return best
    rivals.append(best)
    size = _work(best.descent.estimate.record)
    return rivals[int(np.argmin(spread_from(_whitened_score, rivals, size, TUNING.threads_from)))]


def _work(record: Record) -> int:
    """The entries of a Jacobian, for each state."""
    return int(record.y.size * record.y.shape[1])


def highest_order(record: Record, most: int) -> int:
    """That the search considers."""
    per_state = record.u.shape[1] + record.y.shape[1] + len(record.experiments)
    affordable = int(record.known.sum()) // (VALUES_PER_PARAMETER * per_state)
    return max(min(most, TUNING.max_order, affordable), 1)


def searched(
    record: Record, order: int | None, delays: Array | None, stable: bool | None, most: int
) -> Candidate:
    """The best model over whichever of the order and the dead times are None."""
    highest = highest_order(record, most)
    if delays is None and (guesses := proposals(record)):
        # All dead times are judged on the outputs that the longest can explain.
        longest = np.max(guesses, axis=0) + TUNING.delay_reach
        common = replace(record, y=np.where(record.age[:, None] < longest.max(), np.nan, record.y))
        if common.known.any(axis=0).all():
            late = _Search(common, order, stable).delayed(guesses, longest, highest)
            if late is not None:
                return late
    none = np.zeros(record.u.shape[1], int)
    tries = 1 if order is None else TUNING.screened_starts
    return _Search(record, order, stable, tries).with_delays(none if delays is None else delays, highest)


class _Search:
    """Fits each pair of an order and dead times at most once."""

    def __init__(self, record: Record, order: int | None, stable: bool | None, tries: int = 1) -> None:
        self._record, self._order, self._stable, self._tries = record, order, stable, tries
        self._prepared: dict[tuple[int, ...], tuple[Record, Subspaces]] = {}
        self._tried: dict[tuple[int, ...], Candidate] = {}

    def delayed(self, guesses: list[Array], longest: Array, highest: int) -> Candidate | None:
        """The best near these first lags; None if a model without dead time does as well."""
        pilot = self._order or min(TUNING.pilot_order, highest)
        pilots = self._candidates([(pilot, np.maximum(lags - 1, 0)) for lags in (0 * longest, *guesses)])
        delays = min(pilots, key=lambda one: error_of(one.descent.estimate)).delays
        if not delays.any():
            return None
        late = self.with_delays(delays, highest)
        prompt = self.with_delays(0 * longest, min(late.order + TUNING.patience, highest))
        if _gain(late, prompt) < TUNING.noise_gain and _whitened_score(prompt) <= _whitened_score(late):
            return None
        for _ in range(longest.sum()):
            previous, late = late, _preferred([late, *self._neighbours(late, longest)])
            if late is previous:
                break
        if late.delays.max() <= (self._order or 0) and _gain(late, prompt) < TUNING.delay_gain:
            return None
        return late if late.delays.any() and _preferred([prompt, late]) is late else None

    def with_delays(self, delays: Array, highest: int) -> Candidate:
        if self._order is not None:
            return self._candidate(self._order, delays)
        candidates = []
        for candidate in self._candidates([(order, delays) for order in range(1, highest + 1)]):
            candidates.append(candidate)
            best = _preferred(candidates)
            is_exact = error_of(best.descent.estimate) ** 2 < 2 * TUNING.negligible
            if is_exact or candidate.order >= best.order + TUNING.patience:
                break
        return _without_fitted_noise(best, candidates)

    def _neighbours(self, candidate: Candidate, longest: Array) -> Iterator[Candidate]:
        """A step more or less of one dead time; and a step more in place of a state."""
        for step in np.eye(len(longest), dtype=int):
            shorter, longer = candidate.delays - step, candidate.delays + step
            if shorter.min() >= 0:
                yield self._shifted(candidate, shorter)
            if (longer <= longest).all():
                yield self._shifted(candidate, longer)
                if self._order is None and candidate.order > 1:
                    yield self._candidate(candidate.order - 1, longer)

    def _shifted(self, candidate: Candidate, delays: Array) -> Candidate:
        """Nearby dead times change the poles little, so this starts from the candidate's."""
        if (candidate.order, *delays) not in self._tried:
            record = self._record.delayed(delays)
            descent = candidate.descent.restarted(record, self._taps(record, candidate.descent))
            self._tried[candidate.order, *delays] = Candidate(
                descent.continued(TUNING.screening_steps), delays
            )
        return self._tried[candidate.order, *delays]

    def _is_balanced(self) -> bool:
        """The order's criterion takes each output by ratio, so a noisy one must not spoil a clean one."""
        return self._order is None and self._record.y.shape[1] > 1 and self._record.weights is None

    def _taps(self, record: Record, near: Descent) -> Array:
        return balanced_taps(record, near.estimate.errors) if self._is_balanced() else plain_taps(record)

    def _candidate(self, order: int, delays: Array) -> Candidate:
        return next(self._candidates([(order, delays)]))

    def _candidates(self, settings: list[tuple[int, Array]]) -> Iterator[Candidate]:
        """Of each order and dead times. What threads fit ahead is remembered only once it is asked for."""

        def fitted(setting: tuple[int, Array]) -> Candidate:
            order, delays = setting
            return self._tried.get((order, *delays)) or Candidate(self._descent(order, delays), delays)

        found = spread_lazily(fitted, settings, _work(self._record), TUNING.threads_from)
        for (order, delays), candidate in zip(settings, found, strict=True):
            yield self._tried.setdefault((order, *delays), candidate)

    def _descent(self, order: int, delays: Array) -> Descent:
        if tuple(delays) not in self._prepared:
            record = self._record.delayed(delays)
            self._prepared[tuple(delays)] = record, Subspaces(record)
        record, subspaces = self._prepared[tuple(delays)]
        descent = screened(record, subspaces, order, self._stable, self._tries)
        if self._is_balanced():
            descent = descent.restarted(record, self._taps(record, descent)).continued(TUNING.balancing_steps)
        return descent
