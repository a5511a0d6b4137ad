"""Fitting signal and autoregressive noise together."""

from dataclasses import replace

import numpy as np

from hankelkit.norms import AR
from hankelkit.norms.correlated import burg
from hankelkit.solvers.base import Solver, solve
from hankelkit.solvers.loop import Deadline
from hankelkit.solvers.problem import Problem, Solution
from hankelkit.solvers.selection import with_noise
from hankelkit.solvers.varpro.finish import finish


def solve_with_noise(
    solver: Solver, problem: Problem, white: Solution, order: int | None, deadline: Deadline
) -> tuple[Problem, Solution]:
    """Alternate between Burg's estimate from the residuals and a fit in the norm of that estimate.

    Starts from the `white`-noise solution. Returns the problem in the final norm, and its solution.
    """
    solution, coefficients, searched = white, np.zeros(0), False
    matched = with_noise(problem, AR(coefficients))
    for _ in range(12):
        residuals = np.where(problem.metric.observed, problem.data - solution.values, np.nan)
        exact = np.nanmax(np.abs(residuals)) <= 1e-11
        estimate = np.zeros(order or 0) if exact else burg(residuals, order)[0]
        if len(estimate) == len(coefficients) and np.abs(estimate - coefficients).max(initial=0) < 1e-3:
            break
        coefficients, matched = estimate, with_noise(problem, AR(estimate))
        options = [] if searched and solution.model else [solve(solver, matched, deadline)]
        if solution.model is not None:
            options.append(finish(matched, solution.model.roots, solver.tol, solver.max_iter, deadline))
        costs = [matched.cost(option.values) for option in options]
        best = options[int(np.argmin(costs))]
        solution, searched = replace(best, iterations=solution.iterations + best.iterations), True
    return matched, solution
