"""Decompositions other than the plain SVD: Toeplitz SSA, and SSA with projection."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.fft import convolution_sum
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.svd import prefers_dense, truncated_svd
from hankelkit.linalg.triplets import Triplets
from hankelkit.linalg.vectors import project_off, row_lengths
from hankelkit.structures import Toeplitz


def _along(left: Array, images: Array) -> Triplets:
    """The rank-one terms `u (Aᴴu)ᴴ`, given the images `Aᴴu`."""
    values = row_lengths(images)
    return Triplets(left, values, images / np.maximum(values, 1e-300)[:, None])


def toeplitz(operator: Operator, values: Array, count: int) -> Triplets:
    """Components along the eigenvectors of the lag-covariance matrix, which suits stationary series.

    No mean is removed. The components are sorted by `‖Hᴴu‖`, not by eigenvalue.
    """
    length, window = len(values), operator.shape[0]
    sums = convolution_sum(values[None], values[None, ::-1].conj())[length - window : length + window - 1]
    lags = sums / (length - np.abs(np.arange(1 - window, window)))
    covariance = Toeplitz(2 * window - 1, window).operator(lags)
    if prefers_dense(covariance.shape, count):
        vectors = np.linalg.eigh(covariance.dense())[1].T
    else:  # a few more than asked, since the two orders differ
        vectors = truncated_svd(covariance, min(count + 2, window)).left
    terms = _along(vectors, operator.multiply_adjoint(vectors))
    return terms.take(np.argsort(-terms.values, kind="stable")[:count])


def polynomials(length: int, count: int) -> Array:
    """Orthonormal rows that span the polynomials of degree below `count`."""
    if not count:
        return np.zeros((0, length))
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, length), count - 1))[0].T


class _Deflated(Operator):
    """`(I − P Pᵀ) A (I − Q Qᵀ)`."""

    def __init__(self, left: Array, inner: Operator, right: Array) -> None:
        self._left, self._inner, self._right = left, inner, right
        self.shape, self.dtype = inner.shape, inner.dtype

    def multiply(self, block: Array) -> Array:
        return _off(self._inner.multiply(_off(block, self._right)), self._left)

    def multiply_adjoint(self, block: Array) -> Array:
        return _off(self._inner.multiply_adjoint(_off(block, self._left)), self._right)


def _off(block: Array, basis: Array) -> Array:
    block = block.copy()
    project_off(block, basis)
    return block


def projected(operator: Operator, rows: int, columns: int, count: int) -> Triplets:
    """First the parts of the rows, then of the columns, that are polynomials; then the SVD of the rest."""
    left, right = (
        polynomials(size, k).astype(operator.dtype)
        for size, k in zip(operator.shape, (columns, rows), strict=True)
    )
    parts = [
        _along(right, operator.multiply(right)).adjoint(),
        _along(left, _off(operator.multiply_adjoint(left), right)),
    ]
    if (rest := min(count - rows - columns, operator.shape[0] - columns, operator.shape[1] - rows)) > 0:
        parts.append(truncated_svd(_Deflated(left, operator, right), rest))
    left, values, right = (np.concatenate([part[k] for part in parts])[:count] for k in (0, 1, 2))
    return Triplets(left, values, right, parts[-1].converged)
