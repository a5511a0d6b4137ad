"""The Riemannian SVD."""

from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.solvers.reweighted_prony import KernelIteration


@dataclass(frozen=True, kw_only=True)
class RiemannianSVD(KernelIteration):
    """De Moor's inverse iteration (1993) for `A v = D_v u τ` and `Aᴴ u = D_u v τ`, the Lagrange conditions.

    Each step holds the two metrics fixed and takes one step of inverse iteration on the generalised SVD. It
    is solved through the banded `D_v`, not through the full QR factorisation of the paper. Convergence is
    linear, and not assured when the residual is large. `tol` bounds the angle through which `v` turns.
    """

    def _next(self, kernel: Array, weighted: Array, metric: Array) -> Array:
        ridge = 1e-15 * np.trace(weighted) * np.eye(len(kernel))
        return np.linalg.solve(weighted + ridge, metric @ kernel)
