"""Choosing the rank: by an information criterion, an error bound or a penalty."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Feature, Problem
from hankelkit.engines.rank import adequacy, leftovers
from hankelkit.engines.rank.adequacy import residuals_of as residuals_of
from hankelkit.engines.rank.leftovers import sum_of_squares
from hankelkit.engines.varpro.finish import search_of
from hankelkit.engines.varpro.objective import Point
from hankelkit.engines.varpro.search import Search
from hankelkit.linalg.svd import truncated_svd
from hankelkit.norms import AR
from hankelkit.norms.burg import burg
from hankelkit.ssa.imputation import first_guess
from hankelkit.ssa.parts import signal_rank


@dataclass(frozen=True)
class SelectionTuning:
    """Where no source or reason is given, a value was set by trial."""

    # The sweep over ranks.
    patience: int = 4
    """A sweep ends after this many ranks that bring no improvement."""
    singular_values: int = 51
    long_singular_values: int = 16
    """So many are searched for a gap: in general, and on long series."""
    gap_ratio: float = 2.0
    """A gap follows a singular value that is so many times the next."""
    gap_floor: float = 1e-11
    """Below this share of the largest, singular values are rounding error."""
    max_gap_share: float = 0.4
    """A gap counts up to this share of the observations. The last few values of noise fall steeply too."""
    nearly_exact: float = 1e-12
    """A fit that leaves this share of the data's energy is refined, to see if it is exact."""

    # The criterion.
    root_price: float = 1.5
    """For each free root, in units of `log n`. So a sinusoid costs 5, with its amplitude and phase."""
    min_count: int = 20
    """A shorter series is charged the `log n` of this length."""
    offset_price: float = 1e9
    """Added where a fit leaves the level to the noise. Any fit that keeps it then wins."""
    whitened_sweeps: int = 2
    """How often the sweep is repeated with a new estimate of the noise."""
    one_sided: float = 0.9
    """The sum over the sum of magnitudes: 1 for counts, and this for a level of 1.1 times the noise."""

    # Keeping a cycle.
    kept: float = 0.8
    """The rank rises until the fit has this share of what was predictable in the residuals."""
    worth_keeping: float = 0.4
    """If the highest rank gains less than this share, the low rank stays: no rank suits such data."""
    stride_divisor: int = 8
    """It rises by one pair of roots for each so many of the rank, and by at least one."""

    # A given penalty.
    penalty_patience: int = 8
    effort_divisor: int = 3
    """The ranks around the best are each searched at the effort over this."""

    # Structures without roots.
    components_tol: float = 1e-3
    """The accuracy of an SVD that only serves to count components."""


TUNING = SelectionTuning()


class Choice(NamedTuple):
    """The best fit of a sweep over ranks, with its score."""

    point: Point
    score: float
    highest: int
    """The highest rank that was tried."""

    @property
    def rank(self) -> int:
        """The rank that was chosen."""
        return self.point.chart.rank


def sweep(
    search: Search,
    max_rank: int,
    score: Callable[[Point], float],
    patience: int = TUNING.patience,
    fit: Callable[[int], Point] | None = None,
) -> Choice:
    """The rank with the lowest score. A gap in the singular values keeps the sweep going up to it."""
    fit = fit or search.quick
    lowest = search.constraint.rank
    max_rank = min(max_rank, search.max_rank)
    point = search.quick(lowest)
    choice = Choice(point, score(point), lowest)
    if point.cost <= search.objective.exact:
        return choice
    count = TUNING.long_singular_values if search.long else TUNING.singular_values
    gap = last_gap(search, min(max_rank + 1, count))
    for rank in range(lowest + 1, max_rank + 1):
        if rank > max(choice.rank + patience, gap) or search.out_of_time:
            break
        point = refined_if_nearly_exact(search, fit(rank))
        value = score(point)
        choice = Choice(point, value, rank) if value < choice.score else choice._replace(highest=rank)
        if point.cost <= search.objective.exact:
            break
    return choice


def last_gap(search: Search, count: int) -> int:
    """The highest rank after which the first `count` or more singular values drop sharply, or 0."""
    singular = search.subspace(count).values
    drops = singular[:-1] > TUNING.gap_ratio * singular[1:]
    above_rounding = singular[:-1] > TUNING.gap_floor * singular[0]
    ranks = 1 + np.flatnonzero(drops & above_rounding)
    return int(ranks[ranks <= TUNING.max_gap_share * search.objective.observations].max(initial=0))


def refined_if_nearly_exact(search: Search, point: Point) -> Point:
    if point.cost <= TUNING.nearly_exact * search.objective.energy:
        return search.refined(point.chart.rank)
    return point


def information(problem: Problem, search: Search, point: Point) -> tuple[float, Array]:
    """The criterion's value for a fit, and the AR coefficients of the noise that it assumes.

    It is −2 log likelihood under AR noise, so that red noise is not taken for signal, plus `log n` for an
    amplitude, a phase or an AR coefficient and `3 log n` for a sinusoid's frequency and damping together
    (after Djurić, 1996: a frequency is resolved far more finely than an amplitude). A small-sample
    factor, as in AICc, keeps a short series from being interpolated.
    """
    count = search.objective.observations
    amplitudes = len(point.lengths) * point.roots.rank
    free_roots = point.roots.rank - search.constraint.rank
    if point.cost <= search.objective.exact and count > amplitudes + free_roots:
        return -math.inf, np.zeros(0)
    residuals = residuals_of(problem, point.model.values())
    coefficients, log_share = burg(residuals, None)  # the share of the variance that AR noise leaves
    value = criterion(count, sum_of_squares(residuals), amplitudes, free_roots, len(coefficients), log_share)
    return float(value), coefficients


def criterion(
    count: int | Array,
    cost: float | Array,
    amplitudes: int,
    free_roots: int,
    order: int | Array,
    log_share: float | Array,
) -> Array:
    """The formula of `information`, for one fit or for arrays of them. `order` is that of the noise."""
    spare = count - (amplitudes + free_roots + order) - 1
    deviance = count * (np.log(cost + 1e-300) + log_share) - log_share
    prices = amplitudes + TUNING.root_price * free_roots + order
    penalty = prices * np.log(np.maximum(count, TUNING.min_count))
    return np.where(
        (spare <= 0) & (free_roots > 0), np.inf, deviance + penalty * count / np.maximum(spare, 1)
    )


def signal_score(problem: Problem, search: Search, point: Point) -> float:
    """The criterion, for a fit that stands alone. AR noise near a random walk could mimic any level."""
    value, _ = information(problem, search, point)
    if any(map(leftovers.has_offset, adequacy.by_series(problem, point.model.values()))):
        return value + TUNING.offset_price
    return value


def by_information(problem: Problem, search: Search, max_rank: int, deadline: Deadline) -> Choice:
    """The rank that the information criterion prefers.

    In red noise, least squares spends its roots on slow swings of the noise before it finds a weak fast
    signal. So if the residuals are red, the sweep is repeated in the norm that whitens them.
    """

    def score(point: Point) -> float:
        return signal_score(problem, search, point)

    choice = sweep(search, max_rank, score)
    own_norm = problem.features & {Feature.WEIGHTS, Feature.CORRELATED, Feature.FIXED}
    if own_norm or len(search.objective.lengths) != 1:
        return choice
    earlier: Search | None = None
    for _ in range(TUNING.whitened_sweeps):
        _, coefficients = information(problem, search, choice.point)
        if not len(coefficients):
            break
        whitened = search_of(with_noise(problem, AR(coefficients)), deadline)
        whitened.borrow(search)
        other = sweep(whitened, max_rank, score, fit=partial(_refit, whitened, earlier, choice.rank))
        earlier = whitened
        choice = choice._replace(highest=max(choice.highest, other.highest))
        if other.score >= choice.score:
            break
        same_rank = other.rank == choice.rank
        choice = other._replace(highest=choice.highest)
        search.add(choice.point.roots)
        if same_rank:
            break
    return choice


def _refit(search: Search, earlier: Search | None, chosen: int, rank: int) -> Point:
    """A new estimate of the noise moves the roots little, so only those beyond the choice are sought anew."""
    return search.quick(rank) if earlier is None or rank > chosen else search.carried(earlier, rank)


def keeping_cycles(
    problem: Problem, search: Search, choice: Point, max_rank: int, fit: Callable[[int], Array]
) -> tuple[int, int]:
    """The rank of `choice`, or a higher one if that leaves a cycle over; and the highest rank tried.

    A cycle whose phase wanders is, to the criterion, resonant AR noise. It takes several damped sinusoids
    to follow, none of which pays for itself alone. So they are judged together, by what they explain.
    `fit` gives the values at a higher rank.
    """
    rank = choice.chart.rank
    values = choice.model.values()
    parameters_per_rank = len(choice.lengths) + 1
    affordable = search.objective.observations // (2 * parameters_per_rank)  # two values a parameter
    most = min(max_rank, search.max_rank, affordable)
    if rank >= most or adequacy.is_close(problem, values):
        return rank, rank
    residuals = adequacy.by_series(problem, values)
    if not leftovers.has_cycle(residuals, np.angle(choice.roots.values)):
        return rank, rank
    left = sum(map(sum_of_squares, residuals))
    predictable = left - sum(map(adequacy.unpredictable_energy, residuals))
    if predictable < leftovers.CYCLE_SHARE * left:
        return rank, rank

    goal = left - TUNING.kept * predictable
    higher = rank
    while higher < most and not search.out_of_time:
        pairs = max(higher // TUNING.stride_divisor, 1)
        higher = min(higher + 2 * pairs, most)
        values = fit(higher)
        cost = sum_of_squares(residuals_of(problem, values))
        if cost <= goal and (search.long or adequacy.passes(problem, values)):  # long fits are costly
            break
        # The strongest sinusoids come first, so the rest gain no more each than these did.
        gain_per_rank = (left - cost) / (higher - rank)
        if gain_per_rank * (most - rank) < TUNING.worth_keeping * predictable:
            return rank, higher
    return higher, higher


def is_one_sided(problem: Problem) -> bool:
    """Whether a series keeps to one side of zero, as sparse counts do and noise does not."""
    pieces = adequacy.data_by_series(problem)
    return any(abs(np.nansum(piece)) > TUNING.one_sided * np.nansum(np.abs(piece)) for piece in pieces)


def by_error(search: Search, max_rank: int, max_cost: float, effort: float) -> int:
    """The least rank whose cost is within the bound, or `max_rank + 1` if there is none."""

    def within(point: Point) -> bool:
        point = refined_if_nearly_exact(search, point)
        return point.cost * search.objective.scale <= max_cost or point.cost <= search.objective.exact

    lowest = search.constraint.rank
    max_rank = min(max_rank, search.max_rank)
    # Upwards by quick fits, then downwards for as long as a thorough one is still within the bound.
    rank = next((k for k in range(lowest, max_rank + 1) if within(search.quick(k))), max_rank + 1)
    while rank > lowest and within(search.thorough(rank - 1, effort)):
        rank -= 1
    return rank


def by_penalty(search: Search, max_rank: int, penalty: float, effort: float) -> int:
    """The rank that minimises `cost + penalty · rank`."""

    def score(point: Point) -> float:
        return point.cost * search.objective.scale + penalty * point.chart.rank

    rank = sweep(search, max_rank, score, patience=TUNING.penalty_patience).rank
    near = range(max(rank - 2, search.constraint.rank), min(rank + 2, max_rank, search.max_rank) + 1)
    for other in near:
        search.thorough(other, effort / TUNING.effort_divisor)
    return min(near, key=lambda other: score(search.best(other)))


def with_noise(problem: Problem, noise: AR) -> Problem:
    """The same problem in the norm of this noise."""
    metric = noise._metric(len(problem.data)).without(~problem.metric.observed)
    return replace(problem, metric=metric, norm=noise)


def by_components(problem: Problem, max_rank: int) -> int:
    """For a structure without roots: how many SSA components stand out, and at least one."""
    structure = problem.structure
    observed = problem.metric.observed
    count = max(min(max_rank, min(structure.shape) - 1), 1)
    matrix = structure.operator(first_guess(problem.data, observed))
    triplets = truncated_svd(matrix, count, tol=TUNING.components_tol, max_steps=4 * count + 20)
    return max(signal_rank(structure, triplets, np.where(observed, problem.data, np.nan)), 1)
