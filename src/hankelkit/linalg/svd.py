"""The truncated SVD: dense for small problems, Krylov for large ones."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from hankelkit._types import Array
from hankelkit.linalg.lanczos import GolubKahan, Ritz, SymmetricLanczos
from hankelkit.linalg.operator import Adjoint, Dense, Operator
from hankelkit.linalg.probe import missed_direction
from hankelkit.linalg.vectors import EPS, random_block

ROUNDING = 200 * EPS
"""Residuals and singular values below this share of the largest value are rounding error."""

SYMMETRIC_BASIS_BYTES = 1 << 27


class Triplets(NamedTuple):
    """`A ≈ Σ values[i] · outer(left[i], conj(right[i]))`, largest first."""

    left: Array
    values: Array
    right: Array
    converged: bool = True

    def take(self, which: Array | slice) -> "Triplets":
        return Triplets(self.left[which], self.values[which], self.right[which], self.converged)

    def adjoint(self) -> "Triplets":
        return Triplets(self.right, self.values, self.left, self.converged)

    def dense(self) -> Array:
        return np.asarray((self.left.T * self.values) @ self.right.conj())


def prefers_dense(shape: tuple[int, int], count: int) -> bool:
    """Whether LAPACK is the faster route: the matrix is small, or much of its spectrum is wanted."""
    short, long = sorted(shape)
    return short * short * long <= 100**3 or 4 * count >= short


def dense_svd(matrix: Array) -> Triplets:
    """All triplets of an explicit matrix."""
    if matrix.shape[0] < matrix.shape[1]:  # LAPACK is faster on the tall form
        return dense_svd(matrix.conj().T).adjoint()
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer fails on rare inputs that QR iteration handles
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return Triplets(left.T, values, right.conj())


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
    one_sweep = start is not None and max_steps == 1 and min(operator.shape) > 2 * count + 20
    if prefers_dense(operator.shape, count) and not one_sweep:
        leading = dense_svd(operator.dense()).take(slice(count))
        return Triplets(leading.left.copy(), leading.values, leading.right.copy())
    if operator.shape[0] < operator.shape[1]:
        flipped = None if start is None else start.adjoint()
        return truncated_svd(Adjoint(operator), count, start=flipped, tol=tol, max_steps=max_steps).adjoint()

    rng = np.random.default_rng(0)
    process = _first_process(operator, count, start, rng)
    searches = count + 1  # each direction that was missed displaces one value
    while True:
        ritz, converged = _converge(process, count, tol, max_steps or 5000 + 100 * count)
        right = process.right_vectors(ritz.right[:count])
        if not converged and isinstance(process, SymmetricLanczos) and max_steps is None:
            process = GolubKahan(operator, right.sum(axis=0, keepdims=True), count, rng)
            continue
        missed = None
        if converged and max_steps is None:
            missed = _look_for_missed(operator, process, ritz, right, tol, rng)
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
        # A vector's error is its residual over its distance from the unwanted values, so a wide gap relaxes
        # the test.
        edge = ritz.values[count] + ritz.residuals[count] if len(ritz.values) > count else np.inf
        allowed = np.maximum(_allowed(ritz.values, tol), min(100 * tol, 1e-8) * (ritz.values - edge))
        worst = float(np.max((ritz.residuals / allowed)[:count]))
        if worst <= 1 or steps >= max_steps or (process.full and not process.restart(ritz)):
            return ritz, worst <= 1
        # A test costs a small SVD, so it is made rarely while convergence is far off.
        ahead = 1 + process.size // 16 + (worst > 1e3) + (worst > 1e6)
        if worst < earlier[1] / 2:  # the fall so far, extrapolated with care, since it tends to speed up
            ahead = int(
                0.8 * math.log(worst) / math.log(earlier[1] / worst) * (process.size - earlier[0]) + 0.7
            )
        earlier, next_test = (
            (process.size, worst),
            process.size + min(max(ahead, 1 + process.size // 32), 2 + process.size // 6),
        )


def _allowed(values: Array, tol: float) -> Array:
    return np.asarray(np.maximum(tol * values, max(ROUNDING * values[0], 1e-300)))


def _look_for_missed(
    operator: Operator,
    process: GolubKahan | SymmetricLanczos,
    ritz: Ritz,
    right: Array,
    tol: float,
    rng: np.random.Generator,
) -> Array | None:
    count = len(right)
    allowed = _allowed(ritz.values, tol)
    threshold = ritz.values[count - 1] + 10 * allowed[count - 1]
    unexplained = operator.energy() * (1 + ROUNDING) - np.sum(ritz.values[:count] ** 2)
    if unexplained <= threshold**2 or count == operator.shape[1]:
        return None
    # Well-converged triplets just below the threshold would slow the probe, and cannot hide a larger one.
    settled = ritz.residuals <= np.maximum(allowed, 0.01 * (threshold - ritz.values))
    close = count + np.flatnonzero((settled & (ritz.values > 0.7 * threshold))[count : 3 * count])
    if count + len(close) == operator.shape[1]:
        return None
    found = np.vstack([right, process.right_vectors(ritz.right[close])]) if len(close) else right
    return missed_direction(operator, found, float(threshold), rng)
