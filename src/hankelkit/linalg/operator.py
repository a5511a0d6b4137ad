"""A matrix known through its products."""

from abc import ABC, abstractmethod

import numpy as np

from hankelkit._types import Array

SINGLE_RANGE = (1e-10, 1e10)
"""Singular values between these can be squared in single precision, far from overflow and underflow."""


class Operator(ABC):
    """A matrix `A` that multiplies blocks of vectors, one vector per row."""

    shape: tuple[int, int]
    dtype: np.dtype[np.generic]

    @abstractmethod
    def multiply(self, block: Array) -> Array:
        """`A v` for each row `v` of `block`."""

    @abstractmethod
    def multiply_adjoint(self, block: Array) -> Array:
        """`Aᴴ u` for each row `u` of `block`."""

    def dense(self) -> Array:
        """The matrix itself."""
        rows, columns = self.shape
        if rows < columns:
            return self.multiply_adjoint(np.eye(rows, dtype=self.dtype)).conj()
        return self.multiply(np.eye(columns, dtype=self.dtype)).T

    def energy(self) -> float:
        """The squared Frobenius norm, or infinity if that is not cheap to get."""
        return np.inf

    def gram(self) -> Array | None:
        """The smaller of `A Aᴴ` and `Aᴴ A`, if it costs about one product."""
        return None

    def border(self) -> Array | None:
        """If `A` is a symmetric square and at most one more row or column: that extra, which may be empty."""
        return None

    def single(self) -> "Operator | None":
        """The same matrix in single precision, if that makes its products faster."""
        return None


class Adjoint(Operator):
    """The conjugate transpose of another operator."""

    def __init__(self, inner: Operator) -> None:
        self.inner = inner
        self.shape = (inner.shape[1], inner.shape[0])
        self.dtype = inner.dtype

    def multiply(self, block: Array) -> Array:
        return self.inner.multiply_adjoint(block)

    def multiply_adjoint(self, block: Array) -> Array:
        return self.inner.multiply(block)

    def energy(self) -> float:
        return self.inner.energy()

    def border(self) -> Array | None:
        border = self.inner.border()
        return None if border is None else border.conj()

    def single(self) -> Operator | None:
        inner = self.inner.single()
        return None if inner is None else Adjoint(inner)


class Dense(Operator):
    """An explicit matrix."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1])
        self.dtype = matrix.dtype

    def multiply(self, block: Array) -> Array:
        return block @ self.matrix.T

    def multiply_adjoint(self, block: Array) -> Array:
        return (block.conj() @ self.matrix).conj()

    def dense(self) -> Array:
        return self.matrix

    def energy(self) -> float:
        return float(np.linalg.norm(self.matrix)) ** 2
