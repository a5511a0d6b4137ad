"""The Toeplitz matrix: a Hankel matrix with its columns in reverse."""

from hankelkit._types import Array
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.triplets import Triplets
from hankelkit.structures.hankel import Hankel
from hankelkit.structures.products import Products


class Toeplitz(Hankel):
    """`T[i, j] = x[i − j + columns − 1]`: the first row read backwards, then down the first column.

    It has the singular values of the Hankel matrix of the same series, so the two problems share their
    optimum.
    """

    def dense(self, values: Array) -> Array:
        return super().dense(values)[:, ::-1].copy()

    def operator(self, values: Array) -> Operator:
        return _Reversed(Hankel(self.size, self.shape[0]).operator(values))

    def adjoint(self, matrix: Array) -> Array:
        return super().adjoint(matrix[:, ::-1])

    def _adjoint_factored(self, factors: Triplets) -> Array:
        return Hankel(self.size, self.shape[0])._adjoint_factored(
            factors._replace(right=factors.right[:, ::-1])
        )

    def _products(self) -> Products:
        return Products(self)


class _Reversed(Operator):
    def __init__(self, inner: Operator) -> None:
        self._inner, self.shape, self.dtype = inner, inner.shape, inner.dtype

    def multiply(self, block: Array) -> Array:
        return self._inner.multiply(block[:, ::-1])

    def multiply_adjoint(self, block: Array) -> Array:
        return self._inner.multiply_adjoint(block)[:, ::-1].copy()

    def dense(self) -> Array:
        return self._inner.dense()[:, ::-1]

    def energy(self) -> float:
        return self._inner.energy()
