"""Forecasts from damped sinusoids whose roots are fitted to the data."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hankelkit._types import Array
from hankelkit.engines.loop import Deadline, run
from hankelkit.engines.problem import Problem
from hankelkit.engines.rank import selection
from hankelkit.engines.varpro.descent import descend
from hankelkit.engines.varpro.finish import objective_of, search_of
from hankelkit.engines.varpro.objective import Point
from hankelkit.forecasting.prediction import Prediction, SharedRoots, Task
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import counts, dots, means
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.vectors import energy, row_lengths
from hankelkit.norms.burg import burg
from hankelkit.patterns.scales import TINY
from hankelkit.ssa.continuation import extend
from hankelkit.structures import Hankel

MAX_RANK = 24
HISTORY = 50_000
"""Free roots are fitted to this many of the latest values."""
GLANCE = 1000
"""The screen looks first at so many of the latest values."""
MAX_DENSE = 400
"""Up to this length the screen takes a full SVD; beyond it, a partial one to SCREEN_TOLERANCE."""
SCREEN_TOLERANCE = 1e-2
REFIT_TOLERANCE = 1e-6
RCOND = 1e-12
"""Combinations of parameters that the data determines less well than this add nothing to the band."""
MAX_VARIANCE = 1e12
"""The data is scaled to about 1, so this stands for no knowledge, and cannot overflow."""


@dataclass(frozen=True)
class FreeTuning:
    """Tuned on M3 and on simulated series. A score is an information criterion; lower is better."""

    root_parameters: float = 1.5
    """A root counts as so many parameters, since it is searched for. Its amplitude is one more."""
    least_count: int = 20
    """A parameter costs the logarithm of the number of values, or of this if that is more."""
    wander_price: float = 1600.0
    """Slow roots can trace any short smooth wander, and say little about where it goes next. Such a fit
    pays this, divided by the number of observations."""
    slow_cycles: int = 2
    """A root is slow if it turns fewer times over the series."""
    wander_share: float = 0.3
    """Data wanders if a parabola explains this share of its variance."""

    values_per_rank: int = 4
    screen_values_per_rank: int = 5
    """The fit and the screen try ranks up to the number of values over these."""
    screen_slack: float = 0.02
    """The screen's one fit may miss its target score by this much for each value."""
    screen_variance_share: float = 0.5
    """It also passes if it leaves less than this share of the other model's variance."""

    hopeless_ratio: float = 1.3
    """It fails at once if the latest values alone leave this many times the other model's variance."""

    screen_steps: int = 8
    sweep_steps: int = 6
    refit_steps: int = 20
    """Iterations for the screen, for each rank that is tried, and for a refit to part of the data."""
    effort: float = 0.03
    """The share of the global search's usual work that the chosen rank gets."""

    reach: float = 4
    reach_per_length: float = 12
    """A forecast has run away at `reach` times the data's greatest distance from its mean, and this much
    more for each length of the series ahead."""


TUNING = FreeTuning()


class FreeFit(NamedTuple):
    problem: Problem
    point: Point
    series: int = 1
    """How many series share the roots, and so their price."""

    @property
    def rank(self) -> int:
        return self.point.chart.rank

    @property
    def score(self) -> float:
        """The information criterion, with the price of a wander."""
        data = self.problem.data
        observed = self.problem.metric.observed
        count = int(observed.sum())
        score = information(self.point.cost / count, _parameters(self.rank, self.series), count)
        roots = self.point.roots
        is_slow = np.abs(np.angle(roots.values)) * len(data) < TUNING.slow_cycles * 2 * np.pi
        # One slow root is only a level.
        if roots.orders[is_slow].sum() > 1 or wanders(np.where(observed, data, np.nan)):
            score += TUNING.wander_price / count
        return score


def _parameters(rank: int, series: int = 1) -> float:
    return (1 + TUNING.root_parameters / series) * rank


def wanders(data: Array) -> Array:
    """Whether a parabola explains a good part of the variance; along the last axis."""
    observed = ~np.isnan(data)
    values = np.where(observed, data - means(data)[..., None], 0)
    powers = np.vander(np.arange(data.shape[-1]) / data.shape[-1], 3)
    basis = np.linalg.qr(powers if observed.all() else powers * observed[..., None])[0]
    explained = (np.abs(values[..., None, :] @ basis) ** 2).sum(axis=(-2, -1))
    return np.asarray(explained >= TUNING.wander_share * dots(values.conj(), values).real)


def information(variance: float, parameters: float, count: int) -> float:
    """The Bayesian information criterion, with a small-sample factor."""
    return count * math.log(variance + TINY) + _penalty(parameters, count)


def _penalty(parameters: float, count: int) -> float:
    return parameters * math.log(max(count, TUNING.least_count)) * count / max(count - parameters, 1)


def highest_rank(count: int) -> int:
    """The highest that `could_score` considers."""
    return min(MAX_RANK, count // TUNING.screen_values_per_rank)


def could_score(rows: Array, stand_ins: Array, targets: Array) -> Array:
    """Whether free roots have any chance of a score below each row's target. Far cheaper than finding out.

    The singular values (with another model's `stand_ins` in the gaps) give an optimistic score for each rank.
    If one passes, a single fit at that rank must come close too, or leave far less than the other model.
    """
    variances = means(np.abs(rows - stand_ins)[:, 1:] ** 2)
    stand_ins = np.where(np.isnan(stand_ins), means(rows)[:, None], stand_ins)
    values = np.where(np.isnan(rows), stand_ins, rows)
    seen = counts(rows)
    found = np.ones(len(rows), bool)
    if rows.shape[1] > 2 * GLANCE:
        found = ~_hopeless(values[:, -GLANCE:], stand_ins[:, -GLANCE:])
    for count in set(seen[found].tolist()):
        alike = np.flatnonzero(found & (seen == count))
        scores = _optimistic_scores(values[alike], count)
        passes = scores.min(axis=1) + TUNING.wander_price / count * wanders(rows[alike]) <= targets[alike]
        found[alike] = passes
        for k, rank in zip(alike[passes], scores[passes].argmin(axis=1).tolist(), strict=True):
            found[k] = _one_fit_passes(rows[k], rank, targets[k], variances[k])
    return found


def _one_fit_passes(data: Array, rank: int, target: float, variance: float) -> bool:
    count = int(counts(data))
    problem = Problem.plain(data, 0)
    point = search_of(problem, Deadline()).plain(rank, TUNING.screen_steps)
    slack = TUNING.screen_slack * count * (rank > 1)  # a search has little to add to one root
    comes_close = FreeFit(problem, point).score <= target + slack
    return comes_close or point.cost < TUNING.screen_variance_share * count * variance


def _hopeless(rows: Array, others: Array) -> Array:
    """Whether no rank fits a part of each series nearly as well as the other model. Then none fits the
    whole."""
    least = _least_variances(rows, MAX_RANK)[:, -1]
    return np.asarray(least > TUNING.hopeless_ratio * means(np.abs(rows - others) ** 2))


def _optimistic_scores(rows: Array, count: int) -> Array:
    """By row and by rank from 0, the score of the truncated SVD, which need not be a Hankel matrix."""
    variances = np.maximum(_least_variances(rows, highest_rank(count)), 0)
    ranks = np.arange(variances.shape[1])
    penalties = [_penalty(_parameters(rank), count) for rank in ranks.tolist()]
    return np.asarray(count * np.log(variances * (1 + ranks / count) + TINY) + penalties)


def _least_variances(rows: Array, most: int) -> Array:
    """What the truncated SVD leaves of each row at each rank from 0."""
    structure = Hankel(rows.shape[1])
    if rows.shape[1] <= MAX_DENSE:
        matrices = sliding_window_view(rows, structure.shape[1], axis=1)
        singular = np.linalg.svd(matrices, compute_uv=False)[:, :most]
    else:
        rough = partial(truncated_svd, tol=SCREEN_TOLERANCE, max_steps=2 * most + 10)
        singular = np.array([rough(structure.operator(row), most).values for row in rows])
    energies = dots(rows.conj(), structure.weights * rows).real[:, None]
    left = np.concatenate([energies, energies - np.cumsum(singular**2, axis=1)], axis=1)
    return np.asarray(left / math.prod(structure.shape))


def best_point(problem: Problem, rank: int | None) -> Point:
    """The least-squares fit at the given rank, or at the one that the information criterion prefers."""
    search = search_of(problem, Deadline())
    if rank is None:
        most = min(MAX_RANK, max(search.objective.observations // TUNING.values_per_rank, 1))
        rank = selection.sweep(
            search,
            most,
            lambda point: selection.information(problem, search, point)[0],
            fit=lambda k: search.plain(k, TUNING.sweep_steps),
        ).rank
    return search.thorough(rank, TUNING.effort)


def fit_free(
    data: Array, horizon: int, seed: int, rank: int | None = None, shared: SharedRoots | None = None
) -> FreeFit:
    """A fit to forecast from: on the shared roots if any, and without growth if that would run away."""
    problem = replace(Problem.plain(data, 0), seed=seed)
    point = best_point(problem, rank) if shared is None else objective_of(problem)(shared.roots)
    rank = point.chart.rank
    if runs_away(point.model.continuation(horizon), data):
        stable = replace(point.roots, region="inside").with_free(point.roots.free)
        problem = replace(problem, constraint=replace(problem.constraint, region="inside"))
        search = search_of(problem, Deadline())
        search.add(stable)
        point = search.thorough(rank, TUNING.effort) if rank <= search.max_rank else search.best(rank)
    return FreeFit(problem, point, shared.series if shared else 1)


def residual_autoregression(fit: FreeFit) -> tuple[Array, float]:
    """The AR coefficients of the residuals, and the log of the share of variance in their innovations."""
    return burg(selection.residuals_of(fit.problem, fit.point.model.values()), None)


def refit(fit: FreeFit, data: Array) -> FreeFit:
    """The nearest local optimum for other data."""
    problem = replace(Problem.plain(data, fit.rank), constraint=fit.problem.constraint)
    objective = objective_of(problem)
    steps = descend(objective, objective(fit.point.roots), REFIT_TOLERANCE)
    return FreeFit(problem, run(steps, TUNING.refit_steps, Deadline())[0])


def runs_away(future: Array, data: Array) -> Array:
    """Whether a forecast leaves the data by far more than a steady trend would; along the last axis."""
    centre = np.nanmean(data, axis=-1, keepdims=True)
    factor = TUNING.reach + TUNING.reach_per_length * future.shape[-1] / data.shape[-1]
    reach = np.nanmax(np.abs(data - centre), axis=-1, keepdims=True) * factor
    return np.asarray(~(np.abs(future - centre) <= reach + ROUNDING * np.abs(centre)).all(axis=-1))


def predict_free(fit: FreeFit, task: Task) -> Prediction:
    """The continuation, plus that of any AR structure in the residuals.

    The intervals add the noise to the uncertainty of amplitudes and roots, carried forward to first order.
    """
    observed = fit.problem.metric.observed
    fitted = fit.point.model.values()
    residuals = np.nan_to_num(np.where(observed, fit.problem.data - fitted, np.nan))
    mean = fit.point.model.continuation(task.horizon)

    # Both parts of the variance are in units of the residuals' own.
    noise = np.ones(task.horizon)
    coefficients, log_innovation_share = residual_autoregression(fit)
    if len(coefficients):
        recurrence = coefficients[::-1]
        mean = mean + extend(residuals, recurrence, task.horizon)
        impulse = np.eye(len(recurrence))[-1]
        response = np.append(1, extend(impulse, recurrence, task.horizon - 1))
        noise = np.cumsum(np.abs(response) ** 2) * math.exp(log_innovation_share)
    # Correlated residuals hold less information, so the parameters are less sure.
    estimation = _leverage(fit, task.horizon) * math.exp(-log_innovation_share)

    freedom = max(int(observed.sum()) - 2 * fit.rank, 1)
    variance = np.minimum(energy(residuals) / freedom * (noise + estimation), MAX_VARIANCE)
    return Prediction.symmetric(mean, task.quantiles(freedom) * np.sqrt(variance), fitted)


def _leverage(fit: FreeFit, horizon: int) -> Array:
    """The variance that the fitted amplitudes and roots give each step ahead, under white noise of 1."""
    if not fit.rank:
        return np.zeros(horizon)
    length = len(fit.problem.data)
    triangle = fit.point.projections[0].triangle[:-1, :-1]  # R of the Jacobian's QR
    sizes = row_lengths(triangle.T) + 1e-100  # a column may be zero
    with np.errstate(all="ignore"):
        gradients = fit.point.model.chart.basis(length, horizon, length, 2).reshape(2 * fit.rank, -1)
        leverage = row_lengths((gradients.T / sizes) @ np.linalg.pinv(triangle / sizes, RCOND)) ** 2
    return np.asarray(np.nan_to_num(leverage, posinf=1e100))
