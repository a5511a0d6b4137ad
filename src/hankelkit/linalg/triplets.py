"""Singular triplets, and those of an explicit matrix."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from hankelkit._types import Array
from hankelkit.linalg.vectors import EPS

ROUNDING = 200 * EPS
"""Residuals and singular values below this share of the largest value are rounding error."""

GRAM_SPREAD = 300.0
"""Squaring costs a triplet the square of this factor in accuracy, if the largest value is so far above it."""


GRAM_FROM = 16
"""A matrix with fewer rows or columns goes straight to the SVD. The crossover is empirical."""

PARTIAL_ONE_IN = 4
"""LAPACK's partial eigensolver is used for up to one in so many of the eigenvalues; empirical too."""

MIN_SQUARE = 1e-200
"""A Gram matrix whose largest eigenvalue is below this may have lost its small ones to underflow."""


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


def dense_svd(matrix: Array) -> Triplets:
    """All triplets of an explicit matrix."""
    if matrix.shape[0] < matrix.shape[1]:  # LAPACK is faster on the tall form
        return dense_svd(matrix.conj().T).adjoint()
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer fails on rare inputs that QR iteration handles
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return Triplets(left.T, values, right.conj())


def dense_leading(matrix: Array, count: int, spread: float = GRAM_SPREAD) -> Triplets:
    """The leading triplets: from the Gram matrix, which is several times faster, if that is accurate."""
    if matrix.shape[0] > matrix.shape[1]:
        return dense_leading(matrix.conj().T, count, spread).adjoint()
    size = len(matrix)
    if (
        size >= GRAM_FROM
        and 0 < count <= size
        and (found := from_gram(matrix @ matrix.conj().T, count, spread))
    ):
        left, values = found
        return Triplets(left, values, (left / values[:, None]) @ matrix.conj())
    leading = dense_svd(matrix).take(slice(count))
    return Triplets(leading.left.copy(), leading.values, leading.right.copy())


def from_gram(gram: Array, count: int, spread: float) -> tuple[Array, Array] | None:
    """The leading singular vectors on its side, and their values; None if those span more than `spread`."""
    squares, vectors, failed = _largest_eigenpairs(gram, count)
    if failed or not MIN_SQUARE < squares[-1] < spread**2 * squares[-count]:
        return None
    return vectors.T[::-1][:count].copy(), np.sqrt(squares[::-1][:count])


def _largest_eigenpairs(gram: Array, count: int) -> tuple[Array, Array, bool]:
    """At least the `count` largest eigenvalues, ascending; their vectors; and whether LAPACK failed."""
    lapack = scipy.linalg.lapack
    size = len(gram)
    if PARTIAL_ONE_IN * count <= size:
        partial = lapack.dsyevr if np.isrealobj(gram) else lapack.zheevr
        values, vectors, found, _, info = partial(gram, range="I", il=size - count + 1, iu=size, lower=1)
        return values[:count], vectors, info != 0 or found != count
    complete = lapack.dsyevd if np.isrealobj(gram) else lapack.zheevd
    values, vectors, info = complete(gram)
    return values, vectors, info != 0
