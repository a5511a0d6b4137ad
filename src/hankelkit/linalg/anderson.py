"""Anderson acceleration of a fixed-point iteration."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.vectors import length


class Anderson:
    """Extrapolates from the last `memory` steps, and takes back an extrapolation that made things worse."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._changes = self._images = np.empty((0, 0))
        self._gram = np.zeros((memory, memory))
        self.reset()

    def reset(self) -> None:
        """Forget the past, as when the map itself has changed."""
        self._count = 0
        self._last: tuple[Array, Array, float] | None = None

    def __call__(self, point: Array, change: Array) -> Array:
        """The next point, given that the plain iteration would go to `point + change`."""
        plain, size = point + change, length(change)
        if not self._memory:
            return np.asarray(plain)
        image, change = (np.ascontiguousarray(part).ravel().view(float) for part in (plain, change))
        last, self._last = self._last, (change, image, size)
        if last is None:
            return np.asarray(plain)
        if self._count and not size <= 2 * last[2]:
            self.reset()
            return last[1].view(plain.dtype).reshape(plain.shape)
        if self._changes.shape != (self._memory, len(image)):
            self._changes, self._images = np.empty((2, self._memory, len(image)))
        slot, self._count = self._count % self._memory, self._count + 1
        used = min(self._count, self._memory)
        np.subtract(change, last[0], out=self._changes[slot])
        np.subtract(image, last[1], out=self._images[slot])
        self._gram[slot, :used] = self._gram[:used, slot] = self._changes[:used] @ self._changes[slot]
        gram = self._gram[:used, :used]
        ridge = 1e-10 * np.trace(gram) + 1e-12 * size**2 + 1e-300
        weights = np.linalg.solve(gram + ridge * np.eye(used), self._changes[:used] @ change)
        return np.asarray(image - weights @ self._images[:used]).view(plain.dtype).reshape(plain.shape)
