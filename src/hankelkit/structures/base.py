"""What every structure provides."""

from abc import ABC, abstractmethod

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.svd import Triplets


class Structure(ABC):
    """A linear map `S` from `size` parameters to matrices of a given `shape`."""

    size: int
    shape: tuple[int, int]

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
    def adjoint_factored(self, factors: Triplets) -> Array:
        """The adjoint map of a factored matrix, without forming it."""

    def project(self, matrix: Array | Triplets) -> Array:
        """The parameters of the structured matrix nearest to `matrix` in the Frobenius norm."""
        sums = self.adjoint_factored(matrix) if isinstance(matrix, Triplets) else self.adjoint(matrix)
        return np.asarray(sums / self.weights)
