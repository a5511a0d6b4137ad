"""Any affine structure, and the Sylvester matrix as one."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.linalg.operator import Dense, Operator
from hankelkit.linalg.triplets import Triplets
from hankelkit.structures.base import Structure, pattern_basis


class Affine(Structure):
    """`S(p) = offset + Σ p[i] basis[i]`, for linearly independent matrices. It is handled densely."""

    offset: Array

    def __init__(self, basis: Data, offset: Data = None) -> None:
        from scipy import sparse

        matrices = _checks.finite("basis", basis, 3)
        self._setup(
            sparse.csr_array(matrices.reshape(len(matrices), -1).T), (matrices.shape[1], matrices.shape[2])
        )
        if offset is not None:
            self.offset = _checks.finite("offset", offset, 2)
            if self.offset.shape != self.shape:
                raise InputError(
                    f"offset must have the shape {self.shape} of the basis matrices; got {self.offset.shape}"
                )
        sizes = np.sqrt(self.weights)
        if not sizes.all() or np.linalg.eigvalsh(self._gram / sizes / sizes[:, None])[0] < 1e-12:
            raise InputError(
                "the basis matrices must be linearly independent; leave out those that the others span"
            )

    def _setup(self, basis: Any, shape: tuple[int, int]) -> None:
        self._basis, self.shape, self.size = basis, shape, basis.shape[1]
        self.offset = np.zeros(shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size} parameters, {self.shape[0]} × {self.shape[1]})"

    @cached_property
    def _gram(self) -> Array:
        return np.asarray((self._basis.conj().T @ self._basis).toarray())

    @cached_property
    def _cholesky(self) -> tuple[Array, bool]:
        return scipy.linalg.cholesky(self._gram), False

    @property
    def weights(self) -> Array:
        return self._gram.diagonal().real

    def _sparse_basis(self) -> Any:
        return self._basis

    def _scaled(self, factor: float) -> "Affine":
        other = copy.copy(self)
        other.offset = self.offset * factor
        return other

    def dense(self, values: Array) -> Array:
        return np.asarray(self.offset + (self._basis @ values).reshape(self.shape))

    def operator(self, values: Array) -> Operator:
        return Dense(self.dense(values))

    def adjoint(self, matrix: Array) -> Array:
        return np.asarray((matrix.ravel().conj() @ self._basis).conj())

    def _adjoint_factored(self, factors: Triplets) -> Array:
        return self.adjoint(factors.dense())

    def project(self, matrix: Array | Triplets) -> Array:
        full = matrix.dense() if isinstance(matrix, Triplets) else matrix
        return np.asarray(scipy.linalg.cho_solve(self._cholesky, self.adjoint(full - self.offset)))


class Sylvester(Affine):
    """The subresultant matrix, which loses rank when polynomials share a factor of degree `common`.

    The parameters are the polynomials' coefficients, ascending, end to end. The matrix maps `(u₁, u₂, ...)`
    to `p₁ uₖ + pₖ u₁` for each `k > 1`, so its null vector holds the cofactors.
    """

    def __init__(self, degrees: Sequence[int], common: int = 1) -> None:
        if len(degrees) < 2:
            raise InputError(f"a common divisor needs at least two polynomials; got {len(degrees)}")
        self.degrees = tuple(
            _checks.integer("the degree of each polynomial", degree, 1) for degree in degrees
        )
        self.common = _checks.integer(
            "degree", common, 1, min(self.degrees), ", the lowest degree of the polynomials"
        )
        ends = np.cumsum(np.add(self.degrees, 1))
        numbered = np.split(np.arange(1, ends[-1] + 1), ends[:-1])
        widths = [degree - self.common + 1 for degree in self.degrees]
        rows = []
        for k in range(1, len(widths)):
            row = [np.zeros((self.degrees[0] + widths[k], width), int) for width in widths]
            row[0] = scipy.linalg.convolution_matrix(numbered[k], widths[0])
            row[k] = scipy.linalg.convolution_matrix(numbered[0], widths[k])
            rows.append(row)
        pattern: Array = np.block(rows)
        self._setup(pattern_basis(pattern, int(ends[-1])), (pattern.shape[0], pattern.shape[1]))
