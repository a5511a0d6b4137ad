"""Triplets inside the noise of a large matrix: found in single precision, and checked in double.

Their values crowd together, so Lanczos needs hundreds of steps, and single precision nearly halves the cost
of each. A value's error is about the square of its residual, so the values lose nothing that matters.
"""

import numpy as np

from hankelkit.linalg.convergence import SUBSPACE_ERROR, allowed_residuals, converge
from hankelkit.linalg.lanczos import Ritz, SymmetricLanczos
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.subspace import orthonormal
from hankelkit.linalg.triplets import Triplets, dense_svd
from hankelkit.linalg.vectors import add_scaled, energy, project_off, row_lengths

RESIDUAL = 2e-6
"""A residual may be this share of its value, or `SUBSPACE_ERROR` of the largest value."""

VALUE_ERROR = 5e-9
"""The limit on a value's relative error, reckoned as the squared residual over twice the gap to the rest."""

MAX_SPREAD = 2000.0
"""Single precision will do for values down to the largest over this."""


class NoiseFloor:
    """Notices when only noise is left to converge, and then finishes the process."""

    def __init__(self, operator: Operator, count: int, tol: float) -> None:
        self._operator, self._count, self._tol = operator, count, tol
        self._signal, self._next = 0, 0.0
        self._left = self._values = self._right = self._rough = np.zeros(0)
        self.single: Operator | None = None

    def reached(self, ritz: Ritz) -> bool:
        """Whether the values still open are far from converged, and each a tiny part of what is left."""
        values, residuals = ritz.values[: self._count], ritz.residuals[: self._count]
        self._signal = int(np.argmax(residuals > allowed_residuals(ritz, self._count, self._tol)))
        rest, edge = self._operator.energy() - energy(values[: self._signal]), values[self._signal]
        slow = (residuals > 1e-3 * values)[self._signal :].any() and 200 * edge**2 < rest < np.inf
        if slow and 1e-10 < values[0] < min(MAX_SPREAD * values[-1], 1e10):
            self.single = self._operator.single()
        return self.single is not None

    def descend(self, process: SymmetricLanczos, ritz: Ritz, max_steps: int) -> Ritz:
        """Set the converged triplets aside, and converge the rest in single precision."""
        assert self.single is not None
        signal, count = self._signal, self._count
        self._left = process.left_vectors(ritz.left[:signal])
        self._right, self._values = process.right_vectors(ritz.right[:signal]), ritz.values[:signal]
        process.lower_precision(self.single, self._right)
        ritz, _ = converge(process, count, RESIDUAL / 2, max_steps)
        # Rounding mixes the vectors of nearly equal values, so a twin of the last one is refined too.
        last = ritz.values[count - 1]
        twins = (ritz.values > 0.998 * last) & (ritz.residuals < 10 * RESIDUAL * last)
        chosen = [*range(signal, count), *count + np.flatnonzero(twins[count:])]
        self._rough = process.right_vectors(ritz.right[chosen])
        # Several twins mean a cluster, in which more values may hide. So the gap skips only one.
        self._next = float(ritz.values[count + (count in chosen) :].max(initial=0))
        return ritz

    def finish(self) -> Triplets:
        """A Rayleigh-Ritz step in double precision. The triplets are converged if they pass the check."""
        operator, signal = self._operator, self._signal
        right, self._rough = self._rough.astype(operator.dtype), np.zeros(0)
        project_off(right, self._right)
        right = orthonormal(right)[0]
        left = operator.multiply(right)
        project_off(left, self._left)
        left, coordinates = orthonormal(left)
        small = dense_svd(coordinates.T).take(slice(self._count - signal))
        left = self._left = np.vstack([self._left, small.left @ left])
        right = self._right = np.vstack([self._right, small.right @ right])
        values = np.concatenate([self._values, small.values])
        images = operator.multiply_adjoint(left[signal:])
        for image, value, vector in zip(images, small.values, right[signal:], strict=True):
            add_scaled(image, -value, vector)
        errors, gaps = row_lengths(images), np.maximum(small.values - self._next, 0)
        allowed = np.maximum(RESIDUAL * small.values, SUBSPACE_ERROR * values[0])
        passed = (errors <= np.minimum(allowed, np.sqrt(2 * VALUE_ERROR * small.values * gaps))).all()
        return Triplets(left, values, right, bool(passed and (np.diff(values) <= 0).all()))
