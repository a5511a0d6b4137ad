"""The bases of Lanczos processes, and how they are kept orthonormal."""

from typing import Any

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.vectors import EPS, add_scaled, length, pieces, project_off, random_block, row_lengths


class Basis:
    """A growing set of orthonormal rows. Capacity that is never used is never paged in."""

    EARLY = 32
    """Dominant vectors lie in the span of about so many rows."""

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

    def enlarge(self, capacity: int) -> None:
        rows, size = self.rows, self._store.shape[1]
        self._store = np.empty((min(capacity, size), size), rows.dtype)
        self._store[: self.count] = rows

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

    def _orthogonalize(self, vector: Array, coordinates: Array) -> float:
        if self.count > self._full_until:
            if self.count > self._head_until:
                # The next product stretches a drift towards the head by the largest value.
                share = 100 * length(coordinates) / (self._largest or 1)
                if size := self._length_if_clean(vector, min(share, 1) * 1e-12):
                    return size
                self._head_until = self.count + (share > 3)  # else the vector before was far cleaner
            removed = project_off(vector, self._store[: self._head])
            coordinates[: self._head] += removed
            if (size := self._length_if_clean(vector, 1e-12)) > 0.6 * length(removed):
                return size
            if self.count <= self._full_until + 8:
                self._head = self.count
            self._full_until = self.count + 1
        return super()._orthogonalize(vector, coordinates)

    def _length_if_clean(self, vector: Array, drift: float) -> float:
        for row in range(self._mixed, self.count):
            add_scaled(self._mix[row % 3], self._rng.normal(), self._store[row])
        self._mixed, size = self.count, length(vector)
        return size if length(self._mix @ vector.conj()) < drift * size else 0.0


class RoughBasis(WatchedBasis):
    """A basis carried on in single precision, with the `dominant` Ritz vectors in place of the head.

    What removes the drift stays out of the coordinates. That errs only along converged vectors, which a final
    Rayleigh-Ritz step puts right.
    """

    DRIFT = 1e-5

    def __init__(self, basis: Basis, dominant: Array, capacity: int, dtype: np.dtype[Any]) -> None:
        super().__init__(capacity, dominant.shape[1], dtype, basis._rng)
        self._store[: basis.count], self.count, self._largest = basis.rows, basis.count, basis._largest
        self._dominant = dominant.astype(dtype)

    def _orthogonalize(self, vector: Array, coordinates: Array) -> float:
        if self.count > self._full_until:
            if size := self._length_if_clean(vector, self.DRIFT):
                return size
            project_off(vector, self._dominant)
            if size := self._length_if_clean(vector, self.DRIFT):
                return size
            self._full_until = self.count + 1
        return Basis._orthogonalize(self, vector, coordinates.copy())
