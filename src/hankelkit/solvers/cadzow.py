"""Alternating projections between low-rank and structured matrices."""

from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.triplets import Triplets
from hankelkit.linalg.vectors import energy, length
from hankelkit.norms import QR
from hankelkit.solvers.base import Solver
from hankelkit.solvers.loop import Deadline, Steps, run
from hankelkit.solvers.problem import Feature, Problem, Solution
from hankelkit.ssa.follower import Follower
from hankelkit.ssa.imputation import first_guess, refill, settle


@dataclass(frozen=True, kw_only=True)
class Cadzow(Solver):
    """Cadzow's iteration (1988): truncate the SVD, average the anti-diagonals, repeat.

    One step is basic SSA. The limit has the rank but is not the nearest such series. The projections are
    in the Frobenius norm whatever the weights, unless the problem's norm is a `norms.QR`. Gaps, which the
    method does not know, are first filled by iterated SSA at the same rank.

    `tol` bounds the relative change in one step. `correction` rescales the result by the real factor
    that minimises the problem's cost (Gillard & Zhigljavsky, 2015).
    """

    correction: bool = False

    supports = frozenset(Feature) - {Feature.FIXED, Feature.ROOTS}

    def _solve(self, problem: Problem, deadline: Deadline) -> Solution:
        values, status, iterations = run(self._steps(problem), self.max_iter, deadline)
        return Solution(corrected(problem, values) if self.correction else values, status, iterations)

    def _steps(self, problem: Problem) -> Steps[Array]:
        project, values = Projector(problem), completed_data(problem)
        yield values, False
        while True:
            previous, values = values, project(values)
            yield values, length(values - previous) <= self.tol * length(values)


class Projector:
    """One Cadzow step. Each SVD starts from the subspace of the one before."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._plain = Follower(problem.structure, problem.rank)
        self._triplets: Triplets | None = None

    def __call__(self, values: Array) -> Array:
        problem = self._problem
        if not isinstance(problem.norm, QR):
            return self._plain(values)
        self._triplets = problem.norm._svd(problem.structure.operator(values), problem.rank, self._triplets)
        return problem.norm._project_whitened(self._triplets)


def completed_data(problem: Problem, max_iter: int = 500) -> Array:
    """The data with its gaps filled by iterated SSA, for methods that need a whole series to start from."""
    observed = problem.metric.observed
    values = first_guess(problem.data, observed)
    if observed.all():
        return values
    return settle(refill(problem.structure, values, observed, problem.rank), 1e-11, max_iter).values


def corrected(problem: Problem, values: Array) -> Array:
    """The real multiple of `values` that is nearest to the data."""
    white, data = problem.metric.whiten(np.array([values, problem.data]))
    size = energy(white)
    return np.asarray(values * (np.vdot(white, data).real / size)) if size else values
