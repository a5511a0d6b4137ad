"""Two Lanczos processes for the leading singular triplets of a tall operator.

In double precision both keep their bases orthonormal to 1e-10 or better, so the residuals that they report
are the true ones. The exception is a triplet that the symmetric process corrects: that has an estimate.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.basis import Basis, RoughBasis, WatchedBasis
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.triplets import GRAM_SPREAD, dense_leading, dense_svd
from hankelkit.linalg.vectors import length, project_off, row_lengths

SYMMETRIC_BASIS_BYTES = 1 << 27
ENLARGED_BASES_BYTES = 1 << 29

PATIENCE = 12
"""So many restarts suggest a tight cluster of values, which a small basis may never resolve."""


class Ritz(NamedTuple):
    """Approximate triplets, largest first. The vectors are rows of coordinates in the process's bases."""

    values: Array
    residuals: Array
    left: Array
    right: Array


class GolubKahan:
    """Block bidiagonalization with thick restarts: `A V = U B` and `Aᴴ U = V Bᴴ + remainder`."""

    def __init__(self, operator: Operator, start: Array, wanted: int, rng: np.random.Generator) -> None:
        self._operator, self._wanted, self._width = operator, wanted, len(start)
        self.length = operator.shape[1]
        self._capacity, self._restarts = 2 * wanted + max(20, 3 * self._width), 0
        affordable = ENLARGED_BASES_BYTES // (sum(operator.shape) * operator.dtype.itemsize)
        self._max_capacity = min(affordable, 4 * self._capacity + 120)
        self._left = Basis(self._capacity, operator.shape[0], operator.dtype, rng)
        self._right = Basis(self._capacity, operator.shape[1], operator.dtype, rng)
        self._small = np.zeros((self._capacity, self._capacity), operator.dtype)
        self._remainder = start / np.maximum(row_lengths(start), 1e-300)[:, None]

    @property
    def size(self) -> int:
        return self._right.count

    @property
    def full(self) -> bool:
        return self.size == self.length or self.size + self._width > self._capacity

    def extend(self) -> None:
        old = self.size
        self._right.absorb(self._remainder)
        image = self._operator.multiply(self._right.rows[old:])
        self._small[: self.size, old : self.size] = self._left.absorb(image, recent=self._width)
        self._remainder = self._operator.multiply_adjoint(self._left.rows[old:])
        project_off(self._remainder, self._right.rows[old:])
        if self._width > 1 and old:
            project_off(self._remainder, self._right.rows[:old])

    def ritz(self) -> Ritz:
        left, values, right = np.linalg.svd(self._small[: self.size, : self.size])
        last = left[-len(self._remainder) :].T
        if self.size == self.length:
            residuals = np.zeros(self.size)
        elif self._width == 1:
            residuals = np.abs(last[:, 0]) * length(self._remainder)
        else:
            residuals = np.array([length(row @ self._remainder) for row in last])
        return Ritz(values, residuals, left.T, right.conj())

    def restart(self, ritz: Ritz) -> bool:
        """Make room: shrink to the leading Ritz vectors, or enlarge the bases if that has been slow."""
        self._restarts += 1
        if self._restarts > PATIENCE and self._capacity + self._width <= self._max_capacity:
            self._capacity = min(2 * self._capacity, self._max_capacity)
            self._restarts = PATIENCE - 2
            self._left.enlarge(self._capacity)
            self._right.enlarge(self._capacity)
            self._small = np.pad(self._small, (0, self._capacity - len(self._small)))
            return True
        keep = self._wanted + (self._capacity - self._wanted - self._width) // 3
        project_off(self._remainder, self._right.rows)
        self._left.rotate(ritz.left[:keep])
        self._right.rotate(ritz.right[:keep])
        self._small[:] = 0
        self._small[range(keep), range(keep)] = ritz.values[:keep]
        return True

    def left_vectors(self, coordinates: Array) -> Array:
        return coordinates @ self._left.rows

    def right_vectors(self, coordinates: Array) -> Array:
        return coordinates @ self._right.rows

    def right_coordinates(self, vector: Array) -> Array:
        return np.asarray(self._right.rows @ vector.conj()).conj()


class SymmetricLanczos:
    """Lanczos on the symmetric square `S` of `A = [S; cᵀ]`: one product a step, and one basis.

    Started from `c`, the Krylov space of `v ↦ S conj(v)` holds the singular vectors of `A` on both
    sides, since `Aᴴ A = Sᴴ S + conj(c) cᵀ`. A restart would lose that, so there is none.
    """

    def __init__(self, operator: Operator, border: Array, wanted: int, rng: np.random.Generator) -> None:
        self._operator, self._wanted, self._bordered = operator, wanted, len(border) > 0
        self.length = operator.shape[1]
        affordable = SYMMETRIC_BASIS_BYTES // (self.length * operator.dtype.itemsize)
        self._capacity = min(max(3 * wanted + 40, min(affordable, 10 * wanted + 200)), self.length)
        self._basis = WatchedBasis(self._capacity, operator.shape[1], operator.dtype, rng)
        self._small = np.zeros((self._capacity, self._capacity), operator.dtype)
        start = border[None].copy() if self._bordered else np.zeros((1, operator.shape[1]), operator.dtype)
        self._corner = self._basis.absorb(start)[0, 0]

    @property
    def size(self) -> int:
        """The dimension searched. The two newest vectors measure the residuals, and correct for them."""
        return self._basis.count - 2

    @property
    def full(self) -> bool:
        return self._basis.count == self._capacity

    def extend(self) -> None:
        count = self._basis.count
        image = self._operator.multiply(self._basis.rows[-1:].conj())[:, : self.length]
        self._small[: count + 1, count - 1] = self._basis.absorb(image, recent=2)[:, 0]

    def ritz(self) -> Ritz:
        size = self.size
        projected = np.zeros((size + 1 + self._bordered, size), self._small.dtype)
        projected[: size + 1] = self._small[: size + 1, :size]
        projected[size + 1 :, 0] = self._corner
        # The Gram matrix is quicker, if the spread allows. The values that matter exceed the last entry.
        leading, spread = (
            2 * self._wanted + 20,
            GRAM_SPREAD * (30 if isinstance(self._basis, RoughBasis) else 1),
        )
        if size > 1.5 * leading and np.abs(projected).max() < spread * abs(projected[size, -1]):
            left, values, right, _ = dense_leading(projected, leading, spread)
        else:
            left, values, right, _ = dense_svd(projected)
        remainders = left[:, : size + 1].conj() @ self._small[size : size + 2, : size + 1].T
        residuals, right = row_lengths(remainders), np.hstack([right.conj(), np.zeros_like(remainders)])
        if len(values) > self._wanted + 1:
            # `Aᴴ u` is known, and is a better right vector. It leaves `A` times the residual, over the value.
            stretch = float(values[self._wanted] + residuals[self._wanted])
            better = np.flatnonzero((values > 2 * stretch) & (residuals < 1e-7 * values))
            right[better, size:] = remainders[better] / values[better, None]
            residuals[better] *= stretch / values[better]
        return Ritz(values, residuals, left, right)

    def restart(self, ritz: Ritz) -> bool:
        return False

    def lower_precision(self, single: Operator, dominant: Array) -> None:
        """Go on with this twin of the operator, given the converged right vectors. Twice the steps fit."""
        self._operator, self._capacity = single, min(2 * self._capacity, self.length)
        self._basis = RoughBasis(self._basis, dominant.conj(), self._capacity, single.dtype)
        self._small = np.pad(self._small, (0, self._capacity - len(self._small)))

    def release(self) -> None:
        """Give up the basis, and its memory."""
        del self._basis

    def left_vectors(self, coordinates: Array) -> Array:
        vectors = np.empty((len(coordinates), self._operator.shape[0]), coordinates.dtype)
        square, used = self.length, self.size + 1
        self._basis.combine(coordinates[:, :used], out=vectors[:, :square])
        vectors[:, square:] = coordinates[:, used:]
        return vectors

    def right_vectors(self, coordinates: Array) -> Array:
        return self._basis.combine(coordinates).conj()

    def right_coordinates(self, vector: Array) -> Array:
        return np.asarray(self._basis.rows @ vector.astype(self._operator.dtype)).conj()


Process: TypeAlias = GolubKahan | SymmetricLanczos
