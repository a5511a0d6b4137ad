"""What every structure provides."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.triplets import Triplets
from hankelkit.structures.products import Products


class Structure(ABC):
    """An affine map `S` from `size` parameters to matrices of a given `shape`."""

    size: int
    shape: tuple[int, int]
    lengths: tuple[int, ...] | None = None
    """If low rank means that series obey one recurrence: their lengths."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """How often each parameter occurs in the matrix, so that `‖S(p)‖_F² = Σ weights |p|²`."""

    @abstractmethod
    def dense(self, values: Array) -> Array:
        """The matrix `S(values)`, formed in full."""

    @abstractmethod
    def operator(self, values: Array) -> Operator:
        """`S(values)` as products with blocks of vectors, without forming it."""

    @abstractmethod
    def adjoint(self, matrix: Array) -> Array:
        """The adjoint map: for each parameter, the sum of `matrix` over that parameter's places."""

    @abstractmethod
    def _adjoint_factored(self, factors: Triplets) -> Array:
        """The adjoint map of a factored matrix, without forming it."""

    def project(self, matrix: Array | Triplets) -> Array:
        """The parameters of the structured matrix nearest to `matrix` in the Frobenius norm."""
        sums = self._adjoint_factored(matrix) if isinstance(matrix, Triplets) else self.adjoint(matrix)
        sums /= self._divisors
        return sums

    def _products(self) -> Products:
        return Products(self)

    @cached_property
    def _divisors(self) -> Array:
        """A parameter that occurs nowhere projects to 0."""
        return self.weights if self.weights.all() else np.maximum(self.weights, 1)

    def _sparse_basis(self) -> Any:
        """The linear part as a SciPy sparse matrix, from parameters to entries in C order."""
        return pattern_basis(self.dense(np.arange(1, self.size + 1)), self.size)

    def _scaled(self, factor: float) -> "Structure":
        """The structure for parameters multiplied by `factor`; only an offset has to follow."""
        return self


def pattern_basis(pattern: Array, size: int) -> Any:
    """From a matrix of parameter numbers, counted from 1 with 0 for none."""
    from scipy import sparse

    places = np.flatnonzero(pattern)
    return sparse.csr_array(
        (np.ones(len(places)), (places, pattern.ravel()[places] - 1)), shape=(pattern.size, size)
    )
