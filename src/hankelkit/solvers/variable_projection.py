"""Local optimisation of the recurrence, with the series eliminated."""

from dataclasses import dataclass

from hankelkit.solvers.base import Solver
from hankelkit.solvers.loop import Deadline
from hankelkit.solvers.problem import Feature, Problem, Solution
from hankelkit.solvers.varpro.finish import finish, objective_of
from hankelkit.solvers.varpro.starts import esprit, subspace, whole_series


@dataclass(frozen=True, kw_only=True)
class VariableProjection(Solver):
    """Variable projection (Golub & Pereyra, 1973; Usevich & Markovsky, 2014) from one ESPRIT start.

    It finds the local optimum nearest that start, in any norm. The published form factors `R W⁻¹ Rᵀ` for
    the recurrence's coefficients, which breaks down for roots near the unit circle and for zero weights.
    This one minimises the same function, but keeps the recurrence factored, projects on a basis of its
    solutions, and takes damped Newton steps with the exact Hessian, at O(N r²) each.

    `tol` bounds the relative fall in cost that one more step would bring.
    """

    max_iter: int = 500

    supports = frozenset(Feature)

    def _solve(self, problem: Problem, deadline: Deadline) -> Solution:
        values = whole_series(objective_of(problem).channels[0], problem.rank)
        triplets = subspace(values, problem.rank, problem.structure.shape[0])
        start = esprit(triplets, problem.rank, problem.constraint)
        return finish(problem, start, self.tol, self.max_iter, deadline)
