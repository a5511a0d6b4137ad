"""When a Lanczos process has gone far enough."""

import math
from collections.abc import Callable

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.lanczos import Process, Ritz, SymmetricLanczos
from hankelkit.linalg.triplets import ROUNDING

SUBSPACE_ERROR = 1e-8
"""The error allowed in a vector: its residual, over its distance from the unwanted values."""


def allowed_residuals(ritz: Ritz, count: int, tol: float) -> Array:
    """For each wanted triplet, `tol` times its value, or up to 100 times that where it does no harm."""
    values, loose = ritz.values[:count], min(100 * tol, SUBSPACE_ERROR)
    unwanted = ritz.values[count] + ritz.residuals[count] if len(ritz.values) > count else np.inf
    harmless = np.maximum(np.minimum(tol * values[0], loose * values), loose * (values - unwanted))
    return np.asarray(np.maximum(np.maximum(tol * values, max(ROUNDING * values[0], 1e-300)), harmless))


def converge(
    process: Process, count: int, tol: float, max_steps: int, pause: Callable[[Ritz], bool] | None = None
) -> tuple[Ritz, bool]:
    """Extend the process until the leading residuals are small, it can go no further, or `pause` says so."""
    steps, next_test = 0, count + (2 + count // 3) * isinstance(process, SymmetricLanczos)
    earlier = (0, 0.0)
    while True:
        process.extend()
        steps += 1
        # A test costs a small SVD, so it is made rarely while convergence is far off, unless steps dwarf it.
        due = process.size >= next_test or 1000 * process.size**2 < process.length
        if process.size < count or not (due or steps >= max_steps or process.full):
            continue
        ritz = process.ritz()
        worst = float(np.max(ritz.residuals[:count] / allowed_residuals(ritz, count, tol)))
        stop = worst <= 1 or steps >= max_steps or (pause is not None and pause(ritz))
        if stop or (process.full and not process.restart(ritz)):
            return ritz, worst <= 1
        ahead = 1 + process.size // 16 + (worst > 1e3) + (worst > 1e6)
        if worst < earlier[1] / 2:  # the fall so far, extrapolated with care, since it tends to speed up
            ahead = int(
                0.8 * math.log(worst) / math.log(earlier[1] / worst) * (process.size - earlier[0]) + 0.7
            )
        earlier = (process.size, worst)
        next_test = process.size + min(max(ahead, 1 + process.size // 32), 2 + process.size // 6)
