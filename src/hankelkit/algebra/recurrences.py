"""Rank and recurrences of an exact series. A recurrence `q` means `Σ q[j] x[t + j] = 0` for every `t`.

In each function a singular value counts as zero if it is at most `tol` times the largest.
"""

import numpy as np
import scipy.linalg

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.algebra.chart import Chart
from hankelkit.algebra.model import Model
from hankelkit.algebra.roots import Roots, roots_of_subspace
from hankelkit.linalg.svd import prefers_dense, truncated_svd
from hankelkit.linalg.triplets import Triplets
from hankelkit.linalg.vectors import binary_scale
from hankelkit.structures import Hankel

MAX_RANK_OF_LONG_SERIES = 256


def checked_series(x: Data) -> Array:
    return _checks.finite("x", x)


def signal_subspace(values: Array, count: int) -> Triplets:
    """Leading triplets of the squarest Hankel matrix that is not wider than tall."""
    structure = Hankel(len(values), len(values) // 2 + 1)
    return truncated_svd(structure.operator(values), min(count, *structure.shape))


def rank(x: Data, window: int | None = None, tol: float = 1e-10) -> int:
    """The rank of the series, or of its Hankel matrix with `window` rows."""
    values = checked_series(x)
    structure = Hankel(len(values), window)
    operator, most = structure.operator(values / binary_scale(values)), min(structure.shape)
    tol, count = _checks.number("tol", tol, 0), most if most <= 500 else 16
    while True:
        singular = truncated_svd(operator, count, tol=1e-3).values
        found = int(np.count_nonzero(singular > tol * singular[0]))
        if found < count or count == most:
            return found
        if count >= MAX_RANK_OF_LONG_SERIES and most > 3000:
            raise InputError(
                f"the rank of x is at least {count}, which is too high to determine at this length; "
                "if x is noisy, raise tol or use hk.approximate"
            )
        count = most if prefers_dense(structure.shape, 4 * count) else 4 * count


def rank_profile(x: Data, tol: float = 1e-10) -> Array:
    """The rank of the Hankel matrix for each window `L = 1 .. N`: always `min(L, N − L + 1, rank(x))`."""
    windows = np.arange(1, len(checked_series(x)) + 1)
    return np.asarray(np.minimum(np.minimum(windows, windows[::-1]), rank(x, tol=tol)))


def finite_rank(values: Array, tol: float) -> int:
    """The rank, if it is low enough for the series to determine its recurrence."""
    found = rank(values, tol=tol)
    if 2 * found > len(values):
        raise InputError(
            f"x has the full rank {found} for its {len(values)} values, so no recurrence or extension of "
            f"least rank is unique; that needs at least {2 * found} values, or hk.approximate if x is noisy"
        )
    return found


def _model(x: Data, tol: float) -> Model:
    values = checked_series(x)
    scale = binary_scale(values)
    order = finite_rank(values / scale, tol)
    free = Roots.given(np.zeros(0), np.isrealobj(values))
    if order:
        free = free.with_all_free(roots_of_subspace(signal_subspace(values / scale, order).left))
    chart = Chart(free, len(values))
    basis = chart.basis(0, len(values), len(values))[0]
    sizes = np.linalg.norm(basis, axis=1)
    coefficients = np.linalg.lstsq(basis.T / sizes, values / scale, rcond=None)[0] / sizes
    return Model(chart, scale * coefficients[None], (len(values),))


def minimal_recurrence(x: Data, tol: float = 1e-10) -> Array:
    """The shortest recurrence, with `rank + 1` coefficients, scaled so that the last nonzero one is 1.

    Zeros at its start and end stand for transients at the start and end of the series.
    """
    kernel = _model(x, tol).roots.kernel()
    kernel[np.abs(kernel) <= max(tol, 1e-14)] = 0
    return np.asarray(kernel / kernel[np.flatnonzero(kernel)[-1]])


def multiplication_matrix(q: Data, degree: int) -> Array:
    """The matrix that multiplies a polynomial of this `degree` by `q` (ascending powers)."""
    columns = _checks.integer("degree", degree, 0) + 1
    return np.asarray(scipy.linalg.convolution_matrix(_checks.finite("q", q), columns))


def all_recurrences(x: Data, order: int, tol: float = 1e-10) -> Array:
    """Columns that span every recurrence with `order + 1` coefficients: the minimal one's multiples."""
    minimal = minimal_recurrence(x, tol)
    least, count = len(minimal) - 1, len(checked_series(x))
    why = f" for a series of rank {least} and length {count}"
    return multiplication_matrix(
        minimal, _checks.integer("order", order, least, count - max(least, 1), why) - least
    )


def tangent_space(x: Data, tol: float = 1e-10) -> Array:
    """Orthonormal columns that span the tangent space, at `x`, of the series of the same rank.

    These are the `2 · rank` solutions of the recurrence `q²`.
    """
    model = _model(x, tol)
    (count,) = model.lengths
    return np.linalg.qr(model.chart.basis(0, count, count, levels=2).reshape(-1, count).T)[0]


def extend(x: Data, horizon: int, tol: float = 1e-10) -> Array:
    """The `horizon` new values that continue `x` without raising its rank."""
    horizon = _checks.integer("horizon", horizon, 1, _checks.MAX_HORIZON)
    model, values = _model(x, tol), checked_series(x)
    order = model.roots.rank
    singular = signal_subspace(values[:-1] / binary_scale(values), order).values if order else np.ones(1)
    if len(singular) < order or (order and singular[order - 1] <= tol * max(singular[0], 1)):
        raise InputError(
            "x ends in a transient (its recurrence has a root at infinity), so every continuation raises "
            "the rank and none of least rank is unique; cut the transient off first"
        )
    return _checks.continued(model.continuation(horizon))


def trend_roots(degree: int) -> Array:
    """The roots of a polynomial trend, for `known_roots`: 0 is a constant, 1 a line."""
    return np.ones(_checks.integer("degree", degree, 0) + 1, complex)


def seasonal_roots(period: float, harmonics: int | None = None) -> Array:
    """The roots of a season of any `period` from 2, for `known_roots`: all harmonics, or the first few."""
    most = int(_checks.number("period", period, 2) // 2)
    orders = np.arange(
        1, 1 + (most if harmonics is None else _checks.integer("harmonics", harmonics, 1, most))
    )
    upper = np.exp(2j * np.pi * orders[2 * orders < period] / period)
    return np.concatenate([upper, upper.conj(), -np.ones(np.count_nonzero(2 * orders == period))])
