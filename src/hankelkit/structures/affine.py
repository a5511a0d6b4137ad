"""Any affine structure, and the Sylvester matrix as one."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.linalg.operator import Dense, Operator
from hankelkit.linalg.triplets import Triplets
from hankelkit.structures.base import Structure, pattern_basis

if TYPE_CHECKING:  # scipy.sparse is slow to import, and few calls need it
    from scipy.sparse import csr_array

MIN_INDEPENDENCE = 1e-12
"""Basis matrices count as dependent if the matrix of their cosines has an eigenvalue below this."""


class Affine(Structure):
    """Any affine structure, `S(p) = offset + Σ p[i] basis[i]`. It is handled densely.

    Parameters
    ----------
    basis : array_like of shape (size, rows, columns)
        Linearly independent matrices, one for each parameter.
    offset : array_like of shape (rows, columns), optional
        The fixed part. The default is zero.

    Notes
    -----
    The projection solves the normal equations of the basis by a Cholesky factorisation.

    Examples
    --------
    >>> import numpy as np
    >>> import hankelkit as hk
    >>> correlation = hk.structures.Affine([[[0, 1], [1, 0]]], offset=np.eye(2))
    >>> correlation.dense(np.array([0.5])).tolist()
    [[1.0, 0.5], [0.5, 1.0]]
    """

    offset: Array

    def __init__(self, basis: ArrayLike, offset: ArrayLike | None = None) -> None:
        from scipy import sparse

        matrices = _checks.finite("basis", basis, 3)
        size, rows, columns = matrices.shape
        self._setup(sparse.csr_array(matrices.reshape(size, -1).T), (rows, columns))
        if offset is not None:
            self.offset = _checks.finite("offset", offset, 2)
            if self.offset.shape != self.shape:
                raise InputError(
                    f"offset must have the shape {self.shape} of the basis matrices; got {self.offset.shape}"
                )
        sizes = np.sqrt(self.weights)
        if not sizes.all() or np.linalg.eigvalsh(self._gram / sizes / sizes[:, None])[0] < MIN_INDEPENDENCE:
            raise InputError(
                "the basis matrices must be linearly independent; leave out those that the others span"
            )

    def _setup(self, basis: "csr_array", shape: tuple[int, int]) -> None:
        """`basis` has a column for each parameter, and a row for each entry of the matrix in C order."""
        self._basis = basis
        self.shape = shape
        self.size = basis.shape[1]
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
        """The squared Frobenius norm of each basis matrix."""
        return self._gram.diagonal().real

    @property
    def _is_complex(self) -> bool:
        return bool(self._basis.dtype.kind == "c" or np.iscomplexobj(self.offset))

    def _sparse_basis(self) -> "csr_array":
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
    """The subresultant matrix, which loses rank when polynomials share a factor.

    The parameters are the polynomials' coefficients, ascending, end to end.

    Parameters
    ----------
    degrees : sequence of int
        The degree of each polynomial. There must be at least two.
    common : int, default 1
        The degree of the common factor.

    Notes
    -----
    The matrix maps `(u₁, u₂, ...)` to `p₁ uₖ + pₖ u₁` for each `k > 1`, so its null vector holds the
    cofactors.

    Examples
    --------
    The polynomials `z² − 1` and `z + 1` share a root.

    >>> import numpy as np
    >>> import hankelkit as hk
    >>> matrix = hk.structures.Sylvester([2, 1]).dense(np.array([-1, 0, 1, 1, 1]))
    >>> matrix.shape, int(np.linalg.matrix_rank(matrix))
    ((3, 3), 2)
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
        self._widths = tuple(degree - self.common + 1 for degree in self.degrees)
        self.size = sum(self.degrees) + len(self.degrees)
        self.shape = (sum(self.degrees[0] + width for width in self._widths[1:]), sum(self._widths))
        self.offset = np.broadcast_to(0.0, self.shape)

    @cached_property
    def _basis(self) -> "csr_array":  # type: ignore[override]
        """Its size is the square of the degree, and the default solver often needs none."""
        return pattern_basis(self._numbered_matrix(), self.size)

    @property
    def _is_complex(self) -> bool:
        return False

    def _scaled(self, factor: float) -> "Affine":
        return self

    def _numbered_matrix(self) -> Array:
        """The matrix with each coefficient replaced by its number, counted from 1."""
        ends = np.cumsum(np.add(self.degrees, 1))
        numbered = np.split(np.arange(1, ends[-1] + 1), ends[:-1])
        widths = self._widths
        rows = []
        for k in range(1, len(widths)):
            row = [np.zeros((self.degrees[0] + widths[k], width), int) for width in widths]
            row[0] = scipy.linalg.convolution_matrix(numbered[k], widths[0])
            row[k] = scipy.linalg.convolution_matrix(numbered[0], widths[k])
            rows.append(row)
        return np.block(rows)
