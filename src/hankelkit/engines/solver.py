"""What every solver provides."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.engines.loop import Deadline, Steps, run
from hankelkit.engines.optimality import shortfall
from hankelkit.engines.problem import Feature, Problem, Solution, Status
from hankelkit.linalg.svd import truncated_svd
from hankelkit.structures import Hankel, Structure

ELEMENTWISE = frozenset({Feature.COMPLEX, Feature.GAPS, Feature.WEIGHTS})
"""What a method supports if it can weigh each value on its own."""
MAX_DENSE_BYTES = 4_000_000_000
"""A solver refuses a problem that needs more, rather than risk exhausting the machine's memory."""
BYTES_PER_ENTRY = 8
DENSE_COPIES = 10
"""About so many whole matrices are alive in one step of a dense method, counting the SVD's workspace."""
DIVERGED = 1e100
"""The data is scaled to about 1, so an iterate this large is lost, and its squares may soon overflow."""
BREAKDOWNS = (np.linalg.LinAlgError, RuntimeError, ValueError)
"""How a numerical failure shows. SuperLU and SciPy's input checks raise the last two."""
RANK_TOLERANCE = 1e-8
"""A matrix has rank r when `σ(r+1) / σ(1)` is at most this."""


@dataclass(frozen=True, kw_only=True)
class Solver(ABC):
    """A method with its settings, to pass as `approximate(..., solver=...)`.

    This is the base class of every solver. Before any work, a solver refuses a problem that it cannot
    take, and names one that would do.

    Parameters
    ----------
    max_iter : int, default 1000
        The most steps to take.
    tol : float, default 1e-12
        The bound of the method's own stopping test.
    time_limit : float, optional
        The most seconds to spend. It is checked between steps.

    Attributes
    ----------
    supports : frozenset
        What the method can take beyond a whole real series in equal weights, such as gaps.
    structures : tuple of type
        The structures that it can take.

    Examples
    --------
    >>> import hankelkit as hk
    >>> solver = hk.solvers.BY_NAME["cadzow"](max_iter=200, time_limit=60)
    >>> isinstance(solver, hk.solvers.Solver)
    True
    >>> hk.approximate([1.0, 2.1, 3.9, 8.0, 16.1], 1, solver=solver).converged
    True
    """

    max_iter: int = 1000
    tol: float = 1e-12
    time_limit: float | None = None

    supports: ClassVar[frozenset[Feature]]
    structures: ClassVar[tuple[type[Structure], ...]] = (Structure,)
    _seeks_optimum: ClassVar[bool] = False
    """Whether the method is meant to end at a local optimum of the problem's cost."""

    def __post_init__(self) -> None:
        _checks.integer("max_iter", self.max_iter, 1)
        _checks.number("tol", self.tol, 0)
        if self.time_limit is not None:
            _checks.number("time_limit", self.time_limit, 0, strict=True)

    @abstractmethod
    def _solve(self, problem: Problem, deadline: Deadline) -> Solution:
        """Run the method."""

    def _check(self, problem: Problem) -> None:
        """Refuse, before any work, a problem that the method cannot take."""
        name = type(self).__name__
        structure = problem.structure
        supported = isinstance(structure, self.structures)
        if not supported:
            raise InputError(
                f"{name} does not support the {type(structure).__name__} structure; the default solver "
                "and Cadzow do"
            )
        if Feature.ROOTS in problem.features and structure.lengths is None:
            raise InputError(
                f"{type(structure).__name__} has no roots to constrain; leave out roots and known_roots"
            )
        lacking = sorted(feature.value for feature in problem.features - self.supports)
        if lacking:
            raise InputError(
                f"{name} does not support {' or '.join(lacking)}; for series, the default solver does"
            )

    def _claims_optimum(self, solution: Solution) -> bool:
        """Whether convergence means a local optimum, with these settings and for this result."""
        return self._seeks_optimum

    def _for_rank_choice(self, problem: Problem) -> Problem:
        """The problem on which an automatic rank is chosen."""
        return problem


@dataclass(frozen=True, kw_only=True)
class SeriesSolver(Solver):
    """A method that is nothing but its steps. Unless it says otherwise, it takes one series."""

    structures: ClassVar[tuple[type[Structure], ...]] = (Hankel,)

    @abstractmethod
    def _steps(self, problem: Problem) -> Steps[Array]:
        """The start and each iterate, with whether the stopping test is met."""

    def _solve(self, problem: Problem, deadline: Deadline) -> Solution:
        if not problem.data.any() and has_rank(problem, problem.data):  # an offset can deny it that
            return Solution(problem.data.copy(), Status.CONVERGED, 0)
        steps = _while_finite(self._steps(problem), problem.data)
        return Solution(*run(steps, self.max_iter, deadline))


def _while_finite(steps: Steps[Array], fallback: Array) -> Steps[Array]:
    """A method that breaks down numerically stalls at its last sound point."""
    started = False
    while True:
        try:
            with np.errstate(all="ignore"):
                state = next(steps, None)
        except BREAKDOWNS:
            state = None
        if state is None or not np.abs(state[0]).max() < DIVERGED:  # true of NaN too
            if not started:
                yield fallback.copy(), False
            return
        started = True
        yield state


@dataclass(frozen=True, kw_only=True)
class DenseSolver(SeriesSolver):
    """A method that holds whole matrices."""

    def _entries(self, problem: Problem) -> int:
        """How many numbers it keeps in memory."""
        return DENSE_COPIES * math.prod(problem.structure.shape)

    def _check(self, problem: Problem) -> None:
        super()._check(problem)
        parts = 2 if np.iscomplexobj(problem.data) else 1
        require_memory(self, parts * self._entries(problem))


def require_memory(solver: Solver, entries: int) -> None:
    """Refuse to hold so many real numbers if they would take too much memory."""
    needed = BYTES_PER_ENTRY * entries
    if needed > MAX_DENSE_BYTES:
        raise InputError(
            f"{type(solver).__name__} needs dense matrices, about {needed / 1e9:,.1f} GB here, and takes "
            f"at most {MAX_DENSE_BYTES / 1e9:g} GB; use the default solver (GlobalSearch), "
            "VariableProjection or Cadzow"
        )


def solve(solver: Solver, problem: Problem, deadline: Deadline | None = None) -> Solution:
    """Check the problem and run the solver.

    It may say that it converged only if the result has the rank and, where it claims one, is a local optimum.
    """
    solver._check(problem)
    solution = solver._solve(problem, deadline or Deadline(solver.time_limit))
    if solution.status is not Status.CONVERGED:
        return solution
    if solution.divisor is not None:  # it has the rank, and its descent has made the test for an optimum
        return solution
    # A model has the rank by construction.
    if solution.model is None and not has_rank(problem, solution.values):
        return replace(solution, status=Status.RANK_NOT_REACHED)
    if solver._claims_optimum(solution):
        share = shortfall(problem, solution, solver.tol, RANK_TOLERANCE)
        if share:
            evidence = {"not an optimum": f"a fit nearby costs {100 * share:.2g}% less"}
            return replace(solution, status=Status.STALLED, details=solution.details | evidence)
    return solution


def has_rank(problem: Problem, values: Array) -> bool:
    """Whether the structured matrix of these values has at most the problem's rank."""
    matrix = problem.structure.operator(values)
    singular = truncated_svd(matrix, problem.rank + 1, tol=1e-2).values  # the ratio needs few digits
    return not singular[0] or bool(singular[problem.rank] / singular[0] <= RANK_TOLERANCE)
