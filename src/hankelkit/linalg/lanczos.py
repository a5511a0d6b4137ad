"""Two Lanczos processes for the leading singular triplets of a tall operator.

In double precision both keep their bases orthonormal to 1e-10 or better, so the residuals that they report
are the true ones.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.triplets import GRAM_SPREAD, dense_leading, dense_svd
from hankelkit.linalg.vectors import EPS, add_scaled, length, pieces, project_off, random_block, row_lengths

SYMMETRIC_BASIS_BYTES = 1 << 27


class Ritz(NamedTuple):
    """Approximate triplets, largest first. The vectors are rows of coordinates in the process's bases."""

    values: Array
    residuals: Array
    left: Array
    right: Array


class Basis:
    """A growing set of orthonormal rows. Capacity that is never used is never paged in."""

    EARLY = 32

    def __init__(self, capacity: int, size: int, dtype: np.dtype[Any], rng: np.random.Generator) -> None:
        self._store = np.empty((min(capacity, size), size), dtype)
        self._rng = rng
        self._largest = 0.0
        self.count = 0

    @property
    def rows(self) -> Array:
        return self._store[: self.count]

    def absorb(self, block: Array, recent: int = 0) -> Array:
        """Grow by the new direction in each row of `block`; return the coordinates, one column per row.

        A row with nothing new is replaced by a random direction, which is how a process leaves an
        invariant subspace. `block` is overwritten; it is expected to lean on the `recent` last rows.
        """
        coordinates = np.zeros((len(block), self.count + len(block)), self._store.dtype)
        if recent := min(recent, self.count):
            latest = self._store[self.count - recent : self.count]
            coordinates[:, self.count - recent : self.count] = project_off(
                block[0] if len(block) == 1 else block, latest
            )
        for k in range(len(block)):
            vector, column = block[k], coordinates[k]
            size = self._orthogonalize(vector, column[: self.count])
            self._largest = max(self._largest, length(column), size)
            if self.count == len(self._store):
                continue
            if size > EPS * self._largest:
                column[self.count] = size
            else:
                vector = random_block(self._rng, 1, len(vector), vector.dtype)[0]
                size = self._orthogonalize(vector, np.zeros(self.count, vector.dtype))
            np.multiply(vector, 1 / size, out=self._store[self.count])
            self.count += 1
        return coordinates.T[: self.count]

    def combine(self, coordinates: Array, out: Array | None = None) -> Array:
        """`coordinates @ rows`. Leading rows that converged early skip the later part of the basis."""
        out = np.empty((len(coordinates), self._store.shape[1]), self._store.dtype) if out is None else out
        coordinates, used, early = coordinates.astype(out.dtype, copy=False), coordinates.shape[1], 0
        if used > 2 * self.EARLY:
            late = row_lengths(coordinates[:, self.EARLY :]) > 1e-11
            early = int(np.argmax([*late, True]))
            np.matmul(coordinates[:early, : self.EARLY], self._store[: self.EARLY], out=out[:early])
        np.matmul(coordinates[early:], self._store[:used], out=out[early:])
        return out

    def rotate(self, coordinates: Array) -> None:
        """Replace the rows by the given combinations of them, in place."""
        for piece in pieces(self._store.shape[1], 4096):
            part = self._store[:, piece]
            part[: len(coordinates)] = coordinates @ part[: coordinates.shape[1]]
        self.count = len(coordinates)

    def _orthogonalize(self, vector: Array, coordinates: Array) -> float:
        """Gram-Schmidt, repeated while it cancels. Returns the length left, or 0 if only rounding is."""
        for _ in range(4):
            removed = project_off(vector, self.rows)
            coordinates += removed
            if (size := length(vector)) > 0.6 * length(removed):
                return size
        return 0.0


class WatchedBasis(Basis):
    """A basis for a three-term recurrence, which orthogonalises in full only when that is needed.

    A new vector drifts towards the Ritz vectors that have converged. Its products with three random mixes of
    the rows measure the drift (one mix is too often blind to a direction), and two passes in a row reset it.
    Dominant values pull the hardest, so a pass over the `head`, the early rows that span their vectors, is
    tried first.
    """

    def __init__(self, capacity: int, size: int, dtype: np.dtype[Any], rng: np.random.Generator) -> None:
        super().__init__(capacity, size, dtype, rng)
        self._mix, self._mixed = np.zeros((3, size), dtype), 0
        self._head, self._head_until, self._full_until = 16, 0, 24
        self._drift, self._rough = 1e-12, False

    def lower_precision(self, capacity: int, dtype: np.dtype[Any]) -> None:
        """Allow more drift, and leave what removes it out of the coordinates.

        That errs only along converged vectors, which the caller's Rayleigh-Ritz step puts right.
        """
        rows, self._store = self.rows, np.empty((capacity, self._store.shape[1]), dtype)
        self._store[: self.count], self._mix = rows, self._mix.astype(dtype)
        self._drift, self._rough = 3e-6, True

    def _orthogonalize(self, vector: Array, coordinates: Array) -> float:
        coordinates = coordinates.copy() if self._rough else coordinates
        if self.count > self._full_until:
            for row in range(self._mixed, self.count):
                add_scaled(self._mix[row % 3], self._rng.normal(), self._store[row])
            self._mixed = self.count
            if self.count > self._head_until:
                # The next product stretches a drift towards the head by the largest value.
                share = 100 * length(coordinates) / (self._largest or 1)
                if size := self._length_if_clean(vector, 1 if self._rough else share):
                    return size
                self._head_until = self.count + (share > 3)  # else the vector before was far cleaner
            removed = project_off(vector, self._store[: self._head])
            coordinates[: self._head] += removed
            if (size := self._length_if_clean(vector)) > 0.6 * length(removed):
                return size
            if self.count <= self._full_until + 8:
                self._head = self.count
            self._full_until = self.count + 1
        return super()._orthogonalize(vector, coordinates)

    def _length_if_clean(self, vector: Array, share: float = 1.0) -> float:
        size = length(vector)
        return size if length(self._mix @ vector.conj()) < min(share, 1.0) * self._drift * size else 0.0


class GolubKahan:
    """Block bidiagonalization with thick restarts: `A V = U B` and `Aᴴ U = V Bᴴ + remainder`."""

    def __init__(self, operator: Operator, start: Array, wanted: int, rng: np.random.Generator) -> None:
        self._operator, self._wanted, self._width = operator, wanted, len(start)
        self._capacity = 2 * wanted + max(20, 3 * self._width)
        self._left = Basis(self._capacity, operator.shape[0], operator.dtype, rng)
        self._right = Basis(self._capacity, operator.shape[1], operator.dtype, rng)
        self._small = np.zeros((self._capacity, self._capacity), operator.dtype)
        self._remainder = start / np.maximum(row_lengths(start), 1e-300)[:, None]

    @property
    def size(self) -> int:
        return self._right.count

    @property
    def full(self) -> bool:
        return self.size == self._operator.shape[1] or self.size + self._width > self._capacity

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
        if self.size == self._operator.shape[1]:
            residuals = np.zeros(self.size)
        elif self._width == 1:
            residuals = np.abs(last[:, 0]) * length(self._remainder)
        else:
            residuals = np.array([length(row @ self._remainder) for row in last])
        return Ritz(values, residuals, left.T, right.conj())

    def restart(self, ritz: Ritz) -> bool:
        """Shrink to the leading Ritz vectors, to make room."""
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
        affordable = SYMMETRIC_BASIS_BYTES // (operator.shape[1] * operator.dtype.itemsize)
        self._capacity = min(max(3 * wanted + 40, min(affordable, 10 * wanted + 200)), operator.shape[1])
        self._basis = WatchedBasis(self._capacity, operator.shape[1], operator.dtype, rng)
        self._small = np.zeros((self._capacity, self._capacity), operator.dtype)
        start = border[None].copy() if self._bordered else np.zeros((1, operator.shape[1]), operator.dtype)
        self._corner = self._basis.absorb(start)[0, 0]

    @property
    def size(self) -> int:
        """The dimension searched. The two newest vectors serve to measure the residuals."""
        return self._basis.count - 2

    @property
    def full(self) -> bool:
        return self._basis.count == self._capacity

    def extend(self) -> None:
        count = self._basis.count
        image = self._operator.multiply(self._basis.rows[-1:].conj())[:, : self._operator.shape[1]]
        self._small[: count + 1, count - 1] = self._basis.absorb(image, recent=2)[:, 0]

    def ritz(self) -> Ritz:
        size = self.size
        projected = np.zeros((size + 1 + self._bordered, size), self._small.dtype)
        projected[: size + 1] = self._small[: size + 1, :size]
        projected[size + 1 :, 0] = self._corner
        # The last coefficient is about half of the smallest values that matter.
        leading, spread = 2 * self._wanted + 20, np.abs(projected).max() / GRAM_SPREAD
        if size > leading and abs(projected[size, -1]) > spread / 1.5:
            left, values, right, _ = dense_leading(projected, leading)
        else:
            left, values, right, _ = dense_svd(projected)
        residuals = row_lengths(left[:, : size + 1].conj() @ self._small[size : size + 2, : size + 1].T)
        return Ritz(values, residuals, left, right.conj())

    def restart(self, ritz: Ritz) -> bool:
        return False

    def lower_precision(self, single: Operator) -> None:
        """Go on with this twin of the operator. The same memory then holds twice the steps."""
        self._operator, self._capacity = single, min(2 * self._capacity, single.shape[1])
        self._basis.lower_precision(self._capacity, single.dtype)
        self._small = np.pad(self._small, (0, self._capacity - len(self._small)))

    def left_vectors(self, coordinates: Array) -> Array:
        vectors = np.empty((len(coordinates), self._operator.shape[0]), coordinates.dtype)
        square, used = self._operator.shape[1], self.size + 1
        self._basis.combine(coordinates[:, :used], out=vectors[:, :square])
        vectors[:, square:] = coordinates[:, used:]
        return vectors

    def right_vectors(self, coordinates: Array) -> Array:
        return self._basis.combine(coordinates).conj()

    def right_coordinates(self, vector: Array) -> Array:
        return np.asarray(self._basis.rows[: self.size] @ vector.astype(self._operator.dtype)).conj()


Process: TypeAlias = GolubKahan | SymmetricLanczos
