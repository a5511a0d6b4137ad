"""The default solver."""

from dataclasses import dataclass, replace

from hankelkit import _checks
from hankelkit.engines import divisor
from hankelkit.engines.kernel_search import kernel_starts, solve_kernel
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Problem, Solution, Status
from hankelkit.engines.varpro.finish import Unreachable, finish, search_of
from hankelkit.engines.varpro.search import Search
from hankelkit.solvers.variable_projection import VariableProjection

RETRY_STIFFNESS = 1e9
"""The weight of the fixed values in a second search, if the first one's fit cannot meet them."""


@dataclass(frozen=True, kw_only=True)
class GlobalSearch(VariableProjection):
    """`VariableProjection` from many starts: several subspaces, root exchanges, and a few random ones.

    This is the default solver. The search ends early when every root in the fit is worth far more than
    anything left in the residual. It gives no proof of global optimality. For a structure without roots,
    the starts are the data, a Cadzow iterate and random perturbations of the data. A short divisor of long
    polynomials is sought in its own coefficients, from the roots that they come nearest to sharing.

    Parameters
    ----------
    max_iter : int, default 500
        The most steps of the final descent.
    tol : float, default 1e-12
        Bounds the relative fall in cost that one more step of that descent would bring.
    time_limit : float, optional
        The most seconds to spend. It is checked between steps.
    start : {"data", "esprit"}, array_like or Fit, default "esprit"
        A start to try beside the search's own, of which ESPRIT's is always one.
    effort : float, default 1.0
        Scales the work allowed: 1 is about a second on a short series, and 0 keeps the first local
        optimum. Work is counted, not timed, so results repeat.

    References
    ----------
    The search over starts is ours. For the descent from each of them:

    Usevich & Markovsky (2014). Variable projection for affinely structured low-rank approximation in
    weighted 2-norms. Journal of Computational and Applied Mathematics 272.

    Usevich & Markovsky (2017). Variable projection methods for approximate (greatest) common divisor
    computations. Theoretical Computer Science 681.

    Examples
    --------
    >>> import hankelkit as hk
    >>> x = [0.1, 0.9, 1.0, 0.1, -0.8, -1.0, -0.2, 0.7, 1.1, 0.3]
    >>> fit = hk.approximate(x, 2, solver=hk.solvers.GlobalSearch(effort=2))
    >>> fit.converged, round(fit.cost, 4)
    (True, 0.0198)
    """

    effort: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.number("effort", self.effort, 0)

    def _solve(self, problem: Problem, deadline: Deadline) -> Solution:
        if problem.structure.lengths is None:
            given = [] if isinstance(self.start, str) else [self._start(problem).values]
            if not given and divisor.suits(problem):
                return divisor.search(problem, self.effort, self.tol, self.max_iter, deadline)
            starts = [*given, *kernel_starts(problem, self.effort)]
            return solve_kernel(problem, starts, self.tol, self.max_iter, deadline)
        try:
            return self._conclude(problem, search_of(problem, deadline), deadline)
        except Unreachable:  # a softer penalty can prefer a basin in which the fixed values cannot be met
            return self._conclude(problem, search_of(problem, deadline, RETRY_STIFFNESS), deadline)

    def _conclude(self, problem: Problem, search: Search, deadline: Deadline) -> Solution:
        """Search at the problem's rank and finish the best fit. The search may have served other ranks."""
        if problem.rank > problem.constraint.rank and not self._starts_at("esprit"):
            search.include(self._start(problem).roots)
        roots = search.thorough(problem.rank, self.effort).roots
        cut_short = deadline.passed
        solution = finish(problem, roots, self.tol, self.max_iter, deadline)
        status = Status.TIME_LIMIT if cut_short else solution.status
        details: dict[str, object] = {"local descents": search.descents}
        iterations = solution.iterations + search.steps
        return replace(solution, status=status, iterations=iterations, details=details)
