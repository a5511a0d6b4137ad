"""The truncated SVD: dense for small problems, Krylov for large ones."""

import math

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.lanczos import GolubKahan, Ritz, SymmetricLanczos
from hankelkit.linalg.operator import Adjoint, Dense, Operator
from hankelkit.linalg.probe import missed_direction
from hankelkit.linalg.subspace import sweep
from hankelkit.linalg.triplets import ROUNDING, Triplets, dense_leading
from hankelkit.linalg.vectors import energy, random_block

SYMMETRIC_BASIS_BYTES = 1 << 27

SUBSPACE_ERROR = 1e-8
"""The error allowed in a vector: its residual, over its distance from the unwanted values."""


def prefers_dense(shape: tuple[int, int], count: int) -> bool:
    """Whether LAPACK is the faster route: the matrix is small, or much of its spectrum is wanted."""
    short, long = sorted(shape)
    return short * short * long <= 100**3 or 4 * count >= short


def truncate(matrix: Array, rank: int) -> Array:
    """The nearest matrix of this rank."""
    return truncated_svd(Dense(matrix), rank).dense()


def truncated_svd(
    operator: Operator,
    count: int,
    *,
    start: Triplets | None = None,
    tol: float = 1e-10,
    max_steps: int | None = None,
) -> Triplets:
    """The `count` leading triplets, each with a residual of at most `tol` times its own value.

    Where that is more, 1e-8 of its distance from the unwanted values will do.

    `start` holds the triplets of a nearby matrix. With `max_steps` the result is a quick estimate: the
    Krylov process stops there and skips the check for missed values. Equal input gives equal output.
    """
    warm = start is not None and len(start.values) >= count
    if start is not None and warm and max_steps == 1 and min(operator.shape) > 2 * count + 20:
        return sweep(operator, start.right[:count])
    if prefers_dense(operator.shape, count):
        return dense_leading(operator.dense(), count)
    if operator.shape[0] < operator.shape[1]:
        flipped = None if start is None else start.adjoint()
        return truncated_svd(Adjoint(operator), count, start=flipped, tol=tol, max_steps=max_steps).adjoint()

    rng = np.random.default_rng(0)
    process = _first_process(operator, count, start, rng)
    searches = count + 1  # each direction that was missed displaces one value
    while True:
        ritz, converged = _converge(process, count, tol, max_steps or 5000 + 100 * count)
        checked = converged and max_steps is None
        threshold, close = _room_for_missed(operator, ritz, count, tol) if checked else (None, [])
        found = process.right_vectors(ritz.right[[*range(count), *close]])
        right = found[:count].copy() if close else found
        if not converged and isinstance(process, SymmetricLanczos) and max_steps is None:
            process = GolubKahan(operator, right.sum(axis=0, keepdims=True), count, rng)
            continue
        missed = None if threshold is None else missed_direction(operator, found, threshold, rng)
        if missed is None or not searches:
            converged = converged and missed is None
            return Triplets(process.left_vectors(ritz.left[:count]), ritz.values[:count], right, converged)
        process, searches = GolubKahan(operator, np.vstack([right, missed]), count, rng), searches - 1


def _first_process(
    operator: Operator, count: int, start: Triplets | None, rng: np.random.Generator
) -> GolubKahan | SymmetricLanczos:
    size = operator.shape[1]
    if start is not None and len(start.values):
        return GolubKahan(operator, start.right[:count].astype(operator.dtype, copy=False), count, rng)
    border = operator.border()
    if border is None or count + 2 > size:
        return GolubKahan(operator, random_block(rng, 1, size, operator.dtype), count, rng)
    affordable = min(SYMMETRIC_BASIS_BYTES // (size * operator.dtype.itemsize), 10 * count + 200)
    return SymmetricLanczos(operator, border, max(3 * count + 40, affordable), rng)


def _converge(
    process: GolubKahan | SymmetricLanczos, count: int, tol: float, max_steps: int
) -> tuple[Ritz, bool]:
    """Extend the process until the leading residuals are small, or it can go no further."""
    steps, next_test = 0, count + (2 + count // 3) * isinstance(process, SymmetricLanczos)
    earlier = (0, 0.0)
    while True:
        process.extend()
        steps += 1
        if process.size < count or (process.size < next_test and steps < max_steps and not process.full):
            continue
        ritz = process.ritz()
        edge = ritz.values[count] + ritz.residuals[count] if len(ritz.values) > count else np.inf
        worst = float(np.max((ritz.residuals / _allowed(ritz.values, tol, edge))[:count]))
        if worst <= 1 or steps >= max_steps or (process.full and not process.restart(ritz)):
            return ritz, worst <= 1
        # A test costs a small SVD, so it is made rarely while convergence is far off.
        ahead = 1 + process.size // 16 + (worst > 1e3) + (worst > 1e6)
        if worst < earlier[1] / 2:  # the fall so far, extrapolated with care, since it tends to speed up
            ahead = int(
                0.8 * math.log(worst) / math.log(earlier[1] / worst) * (process.size - earlier[0]) + 0.7
            )
        earlier = (process.size, worst)
        next_test = process.size + min(max(ahead, 1 + process.size // 32), 2 + process.size // 6)


def _allowed(values: Array, tol: float, edge: float = math.inf) -> Array:
    """A vector's error is its residual over its distance from the unwanted values, which begin at `edge`."""
    floor = max(ROUNDING * values[0], 1e-300)
    return np.asarray(
        np.maximum(np.maximum(tol * values, floor), min(100 * tol, SUBSPACE_ERROR) * (values - edge))
    )


def _room_for_missed(
    operator: Operator, ritz: Ritz, count: int, tol: float
) -> tuple[float | None, list[int]]:
    """The size above which a missed value would matter, or None if there can be none.

    Also the converged triplets just below it. They would slow the probe, and cannot hide a larger value.
    """
    allowed = _allowed(ritz.values, tol)
    threshold = float(ritz.values[count - 1] + 10 * allowed[count - 1])
    if operator.energy() * (1 + ROUNDING) - energy(ritz.values[:count]) <= threshold**2:
        return None, []
    settled = ritz.residuals <= np.maximum(allowed, 0.01 * (threshold - ritz.values))
    close = count + np.flatnonzero((settled & (ritz.values > 0.7 * threshold))[count : 3 * count])
    return (threshold, close.tolist()) if count + len(close) < operator.shape[1] else (None, [])
