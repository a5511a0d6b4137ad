"""The global search: a beam of local optima at each rank, linked by adding and dropping roots.

Dropping a section and then adding the residual's best candidate is an exchange; so is adding first and
dropping after. Keeping the best few optima at the neighbouring ranks tries both, shares the work between
them, and leaves the cost-against-rank front behind.

This file decides what to try next and when to stop. The moves are in `exchanges` and `starts`, the memory
is in `beam`, and the numbers are in `tuning`.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np

from hankelkit.algebra.roots import Roots
from hankelkit.engines.loop import Deadline, Steps, run
from hankelkit.engines.varpro import exchanges, starts
from hankelkit.engines.varpro.beam import Beam, Optimum
from hankelkit.engines.varpro.descent import descend
from hankelkit.engines.varpro.objective import Objective, Point
from hankelkit.engines.varpro.scan import Candidate, scan
from hankelkit.engines.varpro.tuning import TUNING
from hankelkit.linalg.triplets import Triplets


class Search:
    """Remembers the optima found so far, so that asking for one rank after another is cheap.

    `plain`, `quick` and `thorough` each give a fit of a rank, for ever more work.
    """

    def __init__(self, objective: Objective, constraint: Roots, seed: int, deadline: Deadline) -> None:
        self.objective = objective
        self.constraint = constraint
        """The roots known in advance, and the region for the others."""
        observed = [int(metric.observed.sum()) for _, metric in objective.channels]
        self.max_rank = highest_rank(objective.lengths, observed, constraint.rank)
        self.long = objective.evaluation_work(2) > TUNING.long_work
        """Whether the series are so long that every stage tries fewer moves."""
        self.descents = 0
        self.steps = 0
        """The steps of all those descents together."""
        self._deadline = deadline
        self._length = max(objective.lengths)
        self._rng = np.random.default_rng(seed)
        self._tol = max(TUNING.tol / objective.observations, TUNING.min_tol)
        same_cost = TUNING.same_cost * self._tol
        self._beams: dict[int, Beam] = defaultdict(lambda: Beam(objective, same_cost))
        self._work_limit = math.inf
        self._subspace: Triplets | None = None
        self.add(constraint)

    def best(self, rank: int) -> Point:
        """The best fit of this rank so far. There must be one."""
        return self._optima(rank)[0].point

    def add(self, roots: Roots, max_iter: int = TUNING.steps) -> None:
        """Descend from these roots, and keep the optimum if it is new and among the best of its rank.

        A quick descent, or one on long series, is given up as soon as it cannot become the best.
        """
        beam = self._beams[roots.rank]
        if beam.optima and self._spent:
            return
        to_beat = beam.score_to_beat(1 if self.long or max_iter <= TUNING.quick_steps else TUNING.beam)
        steps = descend(self.objective, self.objective(roots), self._tol, to_beat)
        if self.long:
            steps = self._while_it_pays(steps)
        point, _, taken = run(steps, max_iter, self._deadline)
        self.descents += 1
        self.steps += taken
        beam.offer(point)

    def include(self, roots: Roots) -> None:
        """Descend in full from a start that the user chose, whatever work has been spent."""
        self._work_limit = math.inf
        self.add(roots, TUNING.full_steps)

    def refined(self, rank: int) -> Point:
        """The best fit, descended to full accuracy."""
        best = self._optima(rank)[0]
        steps = descend(self.objective, best.point, TUNING.refined_tol)
        best.point, _, _ = run(steps, TUNING.full_steps, self._deadline)
        return best.point

    def borrow(self, other: "Search") -> None:
        """Reuse the subspace of a search on the same data in another norm."""
        self._subspace = other._subspace

    def adopt(self, triplets: Triplets) -> None:
        """Take these for the leading triplets of the data."""
        self._subspace = triplets

    @property
    def out_of_time(self) -> bool:
        """Whether the deadline has passed."""
        return self._deadline.passed

    def subspace(self, rank: int) -> Triplets:
        """At least `rank` leading singular triplets of the data."""
        known = 0 if self._subspace is None else len(self._subspace.values)
        if self._subspace is None or known < rank:
            count = max(rank, known + known // 2)  # growing by half keeps a sweep over ranks to a few SVDs
            filling_rank = min(count, TUNING.filling_rank + count // TUNING.filling_divisor)
            values = starts.whole_series(self.objective, filling_rank)
            self._subspace = starts.subspace(values, self.objective.lengths, count)
        return self._subspace

    def plain(self, rank: int, max_iter: int = TUNING.steps) -> Point:
        """The fit from the subspace start alone."""
        self._work_limit = math.inf
        if rank > self.constraint.rank:
            self.add(starts.esprit(self.subspace(rank), rank, self.constraint), max_iter)
        return self.best(rank)

    def quick(self, rank: int) -> Point:
        """A good fit for little work: from the subspace, and by growing the best fits of lower rank."""
        self.plain(rank, TUNING.quick_steps)
        if rank > self.constraint.rank:
            for lower in (rank - 2, rank - 1):
                if self._optima(lower) and not self._is_exact(rank):
                    self._grow(self._optima(lower)[0], {rank}, 1, TUNING.quick_steps)
        return self.best(rank)

    def carried(self, other: "Search", rank: int) -> Point:
        """For least work: from the best fit of a search on the same data in a like norm, if it has one."""
        if rank == self.constraint.rank or not other._optima(rank):
            return self.quick(rank)
        self.add(other.best(rank).roots, TUNING.quick_steps)
        return self.best(rank)

    def thorough(self, rank: int, effort: float) -> Point:
        """The best fit that the effort allows. Stops early when no exchange could pay."""
        objective = self.objective
        self.plain(rank, TUNING.full_steps)
        if rank <= self.constraint.rank:
            return self.best(rank)

        allowance = effort * max(TUNING.work, TUNING.min_evaluations * objective.evaluation_work(rank))
        self._work_limit = objective.work + allowance
        highest_limit = self._work_limit + TUNING.max_earned_work * allowance
        last_cost = self.best(rank).cost

        for _ in self._moves(rank, effort):
            if self._is_costly(rank) and self._is_progress(self.best(rank).cost, last_cost):
                earned_limit = objective.work + TUNING.earned_work * allowance
                self._work_limit = min(max(self._work_limit, earned_limit), highest_limit)
                last_cost = self.best(rank).cost
            if self._spent or self._is_exact(rank) or self._is_settled(rank):
                break
        return self.best(rank)

    # What to try. These generators yield after each move, so that `thorough` can stop between any two.

    def _moves(self, rank: int, effort: float) -> Iterator[None]:
        """Every move, the most promising first: swaps, an ever wider beam, and last random starts."""
        yield  # the first fit may be settled already
        lowest = max(rank - 2, self.constraint.rank)  # a section changes the rank by at most 2
        highest = min(rank + 2, self.max_rank)
        ranks = set(range(lowest, highest + 1)) | {rank}
        if self._is_costly(rank):
            yield from self._swaps(rank)
            if self._is_settled_from_above(rank):
                return

        # On long series the other starts are costly, so the exchanges of the best fit go before them.
        width_of_other_starts = 2 if self.long else 1
        for width in range(1, TUNING.beam + 1):
            if width == width_of_other_starts:
                for roots in self._other_starts(rank):
                    self.add(roots)
                    yield
            yield from self._exchanges(rank, ranks, width)

        for _ in range(math.ceil(effort * TUNING.random_starts)):
            self.add(starts.random_roots(self.constraint, rank, self._length, self._rng))
            yield from self._exchanges(rank, ranks, 1)

    def _swaps(self, rank: int) -> Iterator[None]:
        """Put the residual's best roots in place of those that matter least, for as long as that pays."""
        lower = {other for other in (rank - 1, rank - 2) if other >= self.constraint.rank}
        while True:
            best = self._optima(rank)[0]
            self._shrink(best, lower - best.shrunk_to)
            if self._optima(rank - 1):  # two real roots may have to go to make room for a pair
                smaller = self._optima(rank - 1)[0]
                self._shrink(smaller, lower - {rank - 1} - smaller.shrunk_to)
            yield
            self._swap_in(best, rank)
            yield
            if best is self._optima(rank)[0]:
                return

    def _swap_in(self, best: Optimum, rank: int) -> None:
        """Add the candidates of `best` to the best fits of lower rank, until one of them beats it."""
        for gain, root in self._candidates(best):
            if best is not self._optima(rank)[0]:
                return
            smaller = self._optima(rank - exchanges.order_of(root, self.constraint.real))
            if smaller and smaller[0].point.cost - TUNING.swap_optimism * gain < best.point.cost:
                self.add(exchanges.with_root(smaller[0].point.roots, root))

    def _exchanges(self, rank: int, ranks: set[int], width: int) -> Iterator[None]:
        """Expand the `width` best optima of each rank, nearest rank first, until nothing new appears."""
        while self._expand_one(rank, ranks, width):
            yield

    def _expand_one(self, rank: int, ranks: set[int], width: int) -> bool:
        """Make the untried moves of the first optimum that has any; False if none has.

        Optima below `rank` only grow, those above it only shrink, and those at it do both.
        """
        for own in sorted(ranks, key=lambda other: (abs(other - rank), -other)):
            above = {own + 1, own + 2} & ranks if own <= rank else set()
            below = {own - 1, own - 2} & ranks if own >= rank else set()
            for optimum in self._optima(own)[:width]:
                higher = above - optimum.grown_to
                lower = below - optimum.shrunk_to
                if higher or lower:
                    optimum.grown_to |= higher
                    self._grow(optimum, higher, 1 if self.long else TUNING.additions)
                    self._shrink(optimum, lower)
                    return True
        return False

    def _other_starts(self, rank: int) -> Iterator[Roots]:
        """A polynomial if there is a trend; ESPRIT at shorter windows, and after some Cadzow steps."""
        objective = self.objective
        free = rank - self.constraint.rank
        has_trend = exchanges.in_trend(self.best(rank).roots, self._length).any()
        if has_trend and free <= TUNING.max_polynomial_order:
            yield self.constraint.with_free(np.ones(free))

        values = starts.filled_by(objective, self.best(rank).model)
        shortest = min(objective.lengths)
        windows = {max(shortest // divisor, rank + 1) for divisor in TUNING.window_divisors}
        for window in sorted(windows, reverse=True):
            objective.work += TUNING.esprit_work * objective.evaluation_work(rank)
            triplets = starts.subspace(values, objective.lengths, rank, window)
            yield starts.esprit(triplets, rank, self.constraint)
        if not self.long:
            triplets = starts.cadzow_subspace(values, objective.lengths, rank, TUNING.cadzow_steps)
            yield starts.esprit(triplets, rank, self.constraint)

    def _grow(self, optimum: Optimum, ranks: set[int], count: int, max_iter: int = TUNING.steps) -> None:
        """Descend at each of these higher ranks, with up to `count` of the residual's candidates in turn."""
        if self._spent:
            return
        roots = optimum.point.roots
        for rank in ranks:
            for start in exchanges.additions(roots, rank, self._candidates(optimum), count, self._length):
                self.add(start, max_iter)

    def _shrink(self, optimum: Optimum, ranks: set[int]) -> None:
        """Descend at each of these lower ranks, from the few removals that cost least."""
        optimum.shrunk_to |= ranks
        if not ranks or self._spent:
            return
        removals = list(exchanges.removals(optimum.point.roots, self._length))
        count = TUNING.long_removals if self.long else TUNING.removals
        for rank in ranks:
            fitting = [roots for roots in removals if roots.rank == rank]
            if len(fitting) > count:
                fitting.sort(key=lambda roots: self.objective(roots).cost)
            for start in fitting[:count]:
                self.add(start)

    def _optima(self, rank: int) -> list[Optimum]:
        return self._beams[rank].optima

    def _candidates(self, optimum: Optimum) -> list[Candidate]:
        if optimum.candidates is None:
            optimum.candidates = scan(self.objective, optimum.point, TUNING.additions)
        return optimum.candidates

    # When to stop.

    @property
    def _spent(self) -> bool:
        return self.objective.work > self._work_limit or self._deadline.passed

    def _while_it_pays(self, steps: Steps[Point]) -> Steps[Point]:
        """Until the work is spent or the descent only creeps, as it does with roots that fit noise."""
        costs: deque[float] = deque(maxlen=TUNING.creep_steps + 1)
        for point, done in steps:
            yield point, done
            costs.append(point.cost)
            least = TUNING.creep_gain * point.cost / self.objective.observations
            if self._spent or (len(costs) == costs.maxlen and costs[0] - point.cost < least):
                return

    def _is_costly(self, rank: int) -> bool:
        """Whether the work allowed buys too few evaluations to try every exchange."""
        return self.long or self.objective.evaluation_work(rank) > TUNING.costly_work

    def _is_progress(self, cost: float, earlier: float) -> bool:
        """Whether the fall is far more than noise gives, whose variance is about the cost of one value."""
        return cost < (1 - TUNING.progress / self.objective.observations) * earlier

    def _is_settled_from_above(self, rank: int) -> bool:
        """Whether one more section explains the data, and every way down from there has been tried.

        So it is where the rank is a little too low: the only choice is which section to leave out.
        """
        best = self._optima(rank)[0]
        for gain, root in self._candidates(best)[:1]:
            higher = rank + exchanges.order_of(root, self.constraint.real)
            if higher > self.max_rank or not self._is_progress(best.point.cost - gain, best.point.cost):
                break
            self.add(exchanges.with_root(best.point.roots, root))
            if self._optima(higher) and self._is_settled(higher):
                self._shrink(self._optima(higher)[0], {rank})
                return best is self._optima(rank)[0]
        return False

    def _is_exact(self, rank: int) -> bool:
        return self.best(rank).cost <= self.objective.exact

    def _is_settled(self, rank: int) -> bool:
        """Whether every section in the best fit is worth far more than anything left in the residual."""
        best = self._optima(rank)[0]
        if self.objective.effective_observations < TUNING.settled_observations * rank or best.erupts:
            return False
        gain = max((candidate.gain for candidate in self._candidates(best)), default=0.0)
        costs_below = [self.best(lower).cost for lower in (rank - 1, rank - 2) if self._optima(lower)]
        if costs_below and best.shrunk_to:  # the loss has been measured, so needs no estimate
            loss = min(costs_below) - best.point.cost
        else:
            loss = exchanges.least_loss(best.point)
        return loss > TUNING.settled_margin * gain


def highest_rank(lengths: Sequence[int], observed: Sequence[int], known: int) -> int:
    """Each series needs an observation per unit of rank, and the free roots need one more between them."""
    count = len(lengths)
    by_observations = min((sum(observed) + known) // (count + 1), min(observed))
    by_matrix_shape = min((sum(lengths) - 1) // (count + 1), min(lengths) - 1)
    return min(by_observations, by_matrix_shape)
