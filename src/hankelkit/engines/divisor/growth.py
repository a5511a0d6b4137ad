"""The search for a divisor: it grows by one real factor at a time, and is refined after each."""

import math
from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.engines.divisor.form import DivisorForm
from hankelkit.engines.divisor.scan import shared_factors
from hankelkit.engines.kernel import KernelPoint
from hankelkit.engines.kernel_search import TUNING as SCREENING
from hankelkit.engines.loop import Deadline, run
from hankelkit.engines.problem import Problem, Solution
from hankelkit.linalg.vectors import length, split
from hankelkit.structures import Sylvester


@dataclass(frozen=True)
class GrowthTuning:
    """Set by trial against the search in the Sylvester matrix's kernel."""

    least_degree: int = 24
    degrees_per_root: int = 4
    """The polynomials must have this degree, and so many times the divisor's. Under that, the search in the
    kernel is about as quick."""
    factors: int = 3
    """At effort 1, so many factors of each degree are tried on each divisor."""


TUNING = GrowthTuning()


def suits(problem: Problem) -> bool:
    """Whether it asks for a short divisor of long polynomials, with no gaps and few fixed coefficients."""
    structure = problem.structure
    if not isinstance(structure, Sylvester) or problem.rank != structure.shape[1] - 1:
        return False
    least, fixed = min(structure.degrees), problem.metric.fixed
    is_long = least >= max(TUNING.least_degree, TUNING.degrees_per_root * structure.common)
    return bool(is_long and (fixed | (problem.weights > 0)).all() and 2 * fixed.sum() <= least)


def search(problem: Problem, effort: float, tol: float, max_iter: int, deadline: Deadline) -> Solution:
    """The best divisor of each degree in turn grows by the factors that its cofactors nearly share."""
    structure = problem.structure
    assert isinstance(structure, Sylvester)
    form = DivisorForm(problem, [degree + 1 for degree in structure.degrees])
    best = {0: form.at(np.ones((1, 1), problem.data.dtype))}
    iterations = 0
    for degree in range(structure.common):
        for divisor in _grown(form, best[degree], max(math.ceil(effort * TUNING.factors), 1)):
            if (higher := len(divisor) - 1) <= structure.common:
                steps = form.descend(divisor[None], SCREENING.screening_tol)
                point, _, taken = run(steps, min(max_iter, SCREENING.screening_steps), deadline)
                iterations += taken
                if higher not in best or point.cost < best[higher].cost:
                    best[higher] = point

    point, status, taken = run(form.descend(best[structure.common].kernel, tol), max_iter, deadline)
    first, *others = form.cofactors(point)
    kernel = np.concatenate([-first, *others])
    details: dict[str, object] = {"kernel": kernel[None] / length(kernel), "divisor": point.kernel[0]}
    return Solution(point.values, status, iterations + taken, details=details)


def _grown(form: DivisorForm, point: KernelPoint, count: int) -> list[Array]:
    """The point's divisor times each promising factor."""
    divisor = point.kernel[0]
    variances = [
        np.convolve(one, np.abs(divisor) ** 2, "valid") for one in split(form.variances, form.lengths)
    ]
    return [
        np.convolve(divisor, factor) for factor in shared_factors(form.cofactors(point), variances, count)
    ]
