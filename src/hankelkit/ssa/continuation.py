"""Continuing a series from a subspace of its lagged vectors. A subspace is a block of orthonormal rows."""

import numpy as np

from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.linalg.svd import Triplets
from hankelkit.linalg.vectors import energy, orbit


def continuable(subspace: Array) -> bool:
    """Whether the rest of a lagged vector in the subspace determines its newest value."""
    return energy(subspace[:, -1]) < 1 - 1e-12


def _last_coordinate(subspace: Array) -> tuple[Array, float]:
    """The subspace's last coordinates, and how far it is from containing the last unit vector."""
    last = subspace[:, -1]
    slack = 1 - energy(last)
    if not continuable(subspace):
        raise InputError(
            f"these {len(subspace)} components give no recurrence, since they leave the newest value of a "
            f"window free; the window ({subspace.shape[1]}) must exceed the rank, so use fewer components "
            "or a longer window"
        )
    return last, slack


def recurrence(subspace: Array) -> Array:
    """The least-norm `a` with `y[n] = Σ a[j] y[n − len(a) + j]` for every lagged vector in the subspace."""
    last, slack = _last_coordinate(subspace)
    return np.asarray(last @ subspace[:, :-1].conj() / slack)


def shift(subspace: Array) -> Array:
    """The least-squares `Z` in `U[:-1] Z = U[1:]`, where `U` has the subspace as its columns."""
    last, slack = _last_coordinate(subspace)
    product = subspace[:, :-1].conj() @ subspace[:, 1:].T
    return np.asarray(product + np.outer(last.conj(), last @ product) / slack)


def extend(series: Array, coefficients: Array, horizon: int) -> Array:
    """The next values of a series under a recurrence."""
    order = len(coefficients)
    values = np.zeros(order + horizon, np.result_type(series, coefficients))
    values[:order] = series[len(series) - order :]
    for step in range(horizon):
        values[order + step] = coefficients @ values[step : order + step]
    return values[order:]


def vector_forecast(triplets: Triplets, horizon: int, column: int = -1) -> Array:
    """Continue the lagged vectors after `column` within the subspace, and average the anti-diagonals.

    Value `t` is the mean over rows `i` of `U[i] Z^(L − i + t) c`, with `c` the column's coordinates.
    The sum over `i` is folded pairwise, so the continued matrix is never formed.
    """
    step = shift(triplets.left)
    rows, power = triplets.left.T, step
    while len(rows) > 1:
        odd = len(rows) % 2
        rows = np.vstack([rows[:odd], rows[odd::2] @ power + rows[odd + 1 :: 2]])
        power = power @ power
    coordinates = triplets.values * triplets.right[:, column].conj()
    return np.asarray(orbit(step, rows[0] @ step, horizon) @ coordinates / triplets.left.shape[1])
