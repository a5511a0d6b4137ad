"""Recognising a series that has finite rank to within rounding.

Low rank alone proves little. Any values at the end of a run of zeros have it, through roots near infinity,
and so has any smooth curve, to eleven digits. The recurrence must also predict values it has not seen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from hankelkit._types import Array
from hankelkit.algebra.model import Model
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Problem
from hankelkit.engines.varpro.finish import search_of
from hankelkit.linalg.rows import parts
from hankelkit.ssa.imputation import gap_runs

MAX_RANK = 120
"""The side of the largest matrix from which the rank is read."""
RANK_TOLERANCE = 1e-11
"""Singular values below this share of the largest are rounding."""
CLEARLY_FULL = 1e-12
"""A least eigenvalue of the Gram matrix above this share of its trace is beyond that matrix's rounding, and
puts the least singular value far above RANK_TOLERANCE."""
MAX_BLIND_RANK = 16
"""The highest rank to try where no stretch without gaps is long enough to show the rank."""
SURE_RANK = 16
"""A fit of higher rank is slow, so the singular values must first show that it can be exact."""
CLIFF = 30.0
"""They do so by falling by this factor at once. Those of a smooth curve sink into rounding gradually."""
HELD_BACK = 2
"""How many informative values the recurrence must predict. Small whole numbers match one by chance."""
LEAST_CHANGE = 1e-6
"""A value that differs from the one before by less than this share of the range is no news."""
NUDGE = 0.02
"""In e-foldings over the series: far more than AGREEMENT, and well inside the optimum's basin."""
AGREEMENT = 1e-4
"""The fits with and without the held-back values must agree to this share of their range."""
HIDDEN_RANKS = 3
"""How much higher the rank may be than a part of the data shows, which can miss a weak or brief component."""
NEARLY_EXACT = 1e-6
"""A quick fit that leaves less than this share of the energy is worth refining."""
STALL_RANKS = 4
STALL_RATIO = 0.6
"""The search ends once STALL_RANKS further ranks leave more than this share of the cost."""
REFIT_EFFORT = 0.1
"""The share of the global search's usual work that a refit may spend."""


class Exact(NamedTuple):
    model: Model | None
    why: str
    """The evidence for it, or what is lacking."""


FULL_RANK = Exact(None, "the rank is full")


def clearly_full(rows: Array) -> Array:
    """Whether noise plainly gives each row full rank, which spares it `exact_fit`. False for one with gaps.

    It does if the Gram matrix, less a margin, has a Cholesky factor. That costs a fraction of an SVD.
    """
    found = np.zeros(len(rows), bool)
    if rows.shape[1] < 3 or np.iscomplexobj(rows):
        return found
    places = _hankel_places(rows.shape[1], MAX_RANK)
    whole = np.flatnonzero(~np.isnan(rows).any(axis=1))
    for part in parts(len(whole), places.size):
        matrices = rows[whole[part]].take(places, axis=1)
        grams = matrices @ matrices.swapaxes(1, 2)
        diagonals = np.einsum("sii->si", grams)
        diagonals -= CLEARLY_FULL * diagonals.sum(axis=1, keepdims=True)
        # NumPy's stacked factorisation does not say which matrix failed.
        found[whole[part]] = [lapack.dpotrf(gram.T, lower=1, overwrite_a=1)[1] == 0 for gram in grams]
    return found


def exact_fit(data: Array, horizon: int = 0, rank: int | None = None) -> Exact:
    """The closed form, if the data determines one in its gaps (NaN) and for `horizon` further steps."""
    known = data[~np.isnan(data)]
    if (known == known[0]).all():
        return Exact(_fit(data, [int(known[0] != 0)]), "every value is the same")
    ranks = _plausible_ranks(data)
    if ranks is None:
        return FULL_RANK
    if rank is not None:
        ranks = range(rank, rank + 1)
    cut = _held_back_from(data)
    # Each unit of rank fits two values of any series.
    highest = int(np.count_nonzero(~np.isnan(data[:cut]))) // 2
    ranks = range(ranks.start, min(ranks.stop, highest + 1))
    model = _fit(data, ranks) if ranks else None
    if model is None:
        return Exact(None, "no recurrence could be tested on informative values")
    # Beyond twice the length, rounding alone can part the two continuations of a polynomial.
    ahead = min(horizon, 2 * len(data))
    trial = _refit(model, np.append(data[:cut], np.nan))  # a blank sample lets 2r values carry rank r
    predicted = np.append(trial.values(), trial.continuation(len(data) - cut - 1 + ahead))
    whole = np.append(model.values(), model.continuation(ahead))
    if not (_agree(data, predicted[: len(data)]) and _agree(whole, predicted)):
        return Exact(None, "a recurrence fits, but the earlier values do not determine it")
    held_back = np.count_nonzero(~np.isnan(data[cut:]))
    return Exact(
        model,
        f"the series has rank {model.roots.rank} to within rounding, and its recurrence predicts the last "
        f"{held_back:,} values from the others",
    )


def _held_back_from(data: Array) -> int:
    """Where the values to hold back begin; 0 if there are too few informative ones.

    A value is informative unless it repeats the one before, or is the value at which the series rests.
    """
    times = np.flatnonzero(~np.isnan(data))
    values = data[times]
    tolerance = LEAST_CHANGE * np.abs(values - values[0]).max()
    repeats = np.abs(np.diff(values)) <= tolerance
    informative = ~repeats
    if repeats.any():
        rests = values[1:][repeats]
        resting_value = np.sort(rests)[len(rests) // 2]
        informative &= np.abs(values[1:] - resting_value) > tolerance
    latest = times[1:][informative][-HELD_BACK:]
    return int(latest[0]) if len(latest) == HELD_BACK else 0


def _refit(model: Model, data: Array) -> Model:
    """From roots that are moved aside, so that they come back only if this data determines them."""
    search = search_of(Problem.plain(data, 0), Deadline())
    roots = model.roots
    search.add(roots.with_free(roots.free * (1 - NUDGE / len(data))))
    if search.refined(roots.rank).cost > search.objective.exact:
        search.thorough(roots.rank, REFIT_EFFORT)
    return search.refined(roots.rank).model


def _agree(values: Array, predicted: Array) -> bool:
    """To a small share of the range, wherever `values` is not NaN."""
    known = ~np.isnan(values)
    values, predicted = values[known], predicted[known]
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(values - values[0])
        finite = np.isfinite(sizes)  # an overflow is reported when the continuation is asked for
        return bool((np.abs(predicted - values) <= AGREEMENT * sizes[finite].max())[finite].all())


def _plausible_ranks(data: Array) -> range | None:
    """Read from the longest stretch without gaps; None if that shows no finite rank."""
    observed = ~np.isnan(data)
    starts, stops = gap_runs(~observed)
    longest = int(np.argmax(stops - starts))
    stretch = data[starts[longest] : stops[longest]]
    rank = _numerical_rank(stretch)
    if rank is not None:
        if rank > SURE_RANK and not _is_confirmed(stretch, rank):
            return None
        saw_all = observed.all() and len(data) < 2 * MAX_RANK
        return range(rank, rank + 1 + (0 if saw_all else HIDDEN_RANKS))
    if len(stretch) >= min(2 * MAX_BLIND_RANK + 2, observed.sum()):
        return None
    return range(max(len(stretch) // 2, 1), MAX_BLIND_RANK + 1)


def _fit(data: Array, ranks: Sequence[int]) -> Model | None:
    """The fit at the first of these ranks that leaves only rounding, while the cost falls steeply."""
    search = search_of(Problem.plain(data, 0), Deadline())
    energy = search.objective.energy
    rounding = max(search.objective.exact, RANK_TOLERANCE**2 * energy)
    costs = [energy] * STALL_RANKS
    for rank in ranks:
        if rank > search.max_rank:
            break
        costs.append(search.quick(rank).cost)
        if costs[-1] <= NEARLY_EXACT * energy:
            point = search.refined(rank)
            if point.cost <= rounding:
                return point.model
        if rank >= STALL_RANKS and costs[-1] > STALL_RATIO * costs[-1 - STALL_RANKS]:
            break
    return None


def _numerical_rank(values: Array) -> int | None:
    """The rank, if it is below full."""
    if len(values) < 3:
        return None
    singular = _singular_values(values, MAX_RANK)
    rank = int(np.count_nonzero(singular > RANK_TOLERANCE * singular[0]))
    return rank if rank < len(singular) else None


def _is_confirmed(values: Array, rank: int) -> bool:
    """Whether twice the rows and columns show about the same rank, and end it with a cliff.

    The rank of sparse values, or of noise whose size spans many decades, grows with the matrix.
    """
    near = _singular_values(values, 2 * MAX_RANK)[rank - 1 - HIDDEN_RANKS : rank + 1 + HIDDEN_RANKS]
    return bool((near[:-1] > CLIFF * near[1:]).any())


def _singular_values(values: Array, side: int) -> Array:
    return np.asarray(np.linalg.svd(values[_hankel_places(len(values), side)], compute_uv=False))


def _hankel_places(length: int, side: int) -> Array:
    """The times in the Hankel matrix. That of a long series is thinned to so many of its rows and columns."""
    window = (length + 1) // 2
    if window <= side:
        return np.arange(window)[:, None] + np.arange(length - window + 1)
    rng = np.random.default_rng(0)
    rows, columns = (rng.choice(window, side, replace=False) for _ in range(2))
    return np.asarray(rows[:, None] + columns)
