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
from hankelkit.linalg.vectors import energy, project_off, row_lengths

RESIDUAL = 2e-6
"""A residual may be this share of its value, or `SUBSPACE_ERROR` of the largest value."""

MAX_SPREAD = 2000.0
"""Single precision will do for values down to the largest over this."""


class NoiseFloor:
    """Notices when only noise is left to converge, and then finishes the process."""

    def __init__(self, operator: Operator, count: int, tol: float) -> None:
        self._operator, self._count, self._tol = operator, count, tol
        self._signal = 0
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

    def finish(self, process: SymmetricLanczos, ritz: Ritz, max_steps: int) -> tuple[Triplets, Ritz]:
        """The triplets, which count as converged only if they pass the check; and the process's last view."""
        assert self.single is not None
        operator, signal, count = self._operator, self._signal, self._count
        left = np.empty((count, operator.shape[0]), operator.dtype)
        right = np.empty((count, operator.shape[1]), operator.dtype)
        left[:signal] = process.left_vectors(ritz.left[:signal])
        right[:signal], values = process.right_vectors(ritz.right[:signal]), ritz.values[:signal]
        process.lower_precision(self.single, right[:signal])
        ritz, _ = converge(process, count, RESIDUAL / 2, max_steps)

        # Rounding mixes the vectors of nearly equal values, so a twin of the last one is refined too.
        last = ritz.values[count - 1]
        twins = (ritz.values > 0.998 * last) & (ritz.residuals < 10 * RESIDUAL * last)
        chosen = [*range(signal, count), *count + np.flatnonzero(twins[count:])]
        rough = process.right_vectors(ritz.right[chosen]).astype(operator.dtype)
        project_off(rough, right[:signal])
        rough = orthonormal(rough)[0]
        images = operator.multiply(rough)
        project_off(images, left[:signal])
        basis, coordinates = orthonormal(images)
        small = dense_svd(coordinates.T).take(slice(count - signal))
        np.matmul(small.left, basis, out=left[signal:])
        np.matmul(small.right, rough, out=right[signal:])
        errors = row_lengths(
            operator.multiply_adjoint(left[signal:]) - small.values[:, None] * right[signal:]
        )
        values = np.concatenate([values, small.values])
        passed = (errors <= np.maximum(RESIDUAL * small.values, SUBSPACE_ERROR * values[0])).all()
        ritz.values[:count] = values
        return Triplets(left, values, right, bool(passed and (np.diff(values) <= 0).all())), ritz
