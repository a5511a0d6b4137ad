"""Fitting signal and autoregressive noise together."""

from dataclasses import replace

import numpy as np

from hankelkit._types import Array
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Problem, Solution
from hankelkit.engines.rank import adequacy, leftovers
from hankelkit.engines.rank.selection import with_noise
from hankelkit.engines.solver import Solver, solve
from hankelkit.engines.varpro.finish import finish
from hankelkit.norms import AR
from hankelkit.norms.burg import burg

MAX_ROUNDS = 12
LOCAL_ROUNDS = 2
SETTLED = 1e-3
"""AR coefficients that move by less than this are far inside their own standard errors."""
ROUNDING = 1e-11
"""Residuals this small, on data of size 1, hold no noise to estimate."""
TOLERATED = 1.1
"""Weighing by the noise moves a sound fit a little. Its sum of squares rises by less than this factor."""


def solve_with_noise(
    solver: Solver, problem: Problem, white: Solution, order: int | None, deadline: Deadline, local: bool
) -> tuple[Problem, Solution]:
    """Alternate between Burg's estimate from the residuals and a fit in the norm of that estimate.

    Starts from the `white`-noise solution. Returns the problem in the final norm, and its solution. If
    `local`, it only descends from there, and for few rounds.

    The noise can mimic a level or a wandering cycle, and its norm then sees no point in fitting them. Unless
    the user has set the `order`, a fit that gives them up is refused. The last fit stays, with its own
    residuals' noise model for the standard errors.
    """
    solution, coefficients, searched = white, np.zeros(0), local
    matched = with_noise(problem, AR(coefficients))
    for _ in range(LOCAL_ROUNDS if local else MAX_ROUNDS):
        residuals = np.where(problem.metric.observed, problem.data - solution.values, np.nan)
        exact = np.nanmax(np.abs(residuals)) <= ROUNDING
        estimate = np.zeros(order or 0) if exact else burg(residuals, order)[0]
        if len(estimate) == len(coefficients) and np.abs(estimate - coefficients).max(initial=0) < SETTLED:
            break
        coefficients, matched = estimate, with_noise(problem, AR(estimate))
        options = [] if searched and solution.model else [solve(solver, matched, deadline)]
        if solution.model is not None:
            options.append(finish(matched, solution.model.roots, solver.tol, solver.max_iter, deadline))
        if order is None:
            options = [option for option in options if not _erases(problem, white.values, option.values)]
        if not options:
            break
        costs = [matched.cost(option.values) for option in options]
        best = options[int(np.argmin(costs))]
        solution, searched = replace(best, iterations=solution.iterations + best.iterations), True
    return matched, solution


def _erases(problem: Problem, white: Array, values: Array) -> bool:
    """Whether `values` loses a level or a cycle that the `white`-noise fit has, or is less sound."""
    before, after = (adequacy.residuals_of(problem, fit) for fit in (white, values))
    if leftovers.has_offset(after) and not leftovers.has_offset(before):
        return True
    if adequacy.erupts(problem, values) and not adequacy.erupts(problem, white):
        return True
    if not adequacy.passes(problem, values) and adequacy.passes(problem, white):
        return True
    least, left = (float(np.nansum(np.abs(residuals) ** 2)) for residuals in (before, after))
    return left > TOLERATED * least and leftovers.has_cycle([after])
