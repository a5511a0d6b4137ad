"""A randomized check that no large singular value was missed.

Small residuals prove that triplets are genuine, not that they are the largest: a Krylov space sees one
copy of a repeated value, and nothing that its start is orthogonal to.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.linalg import eigh_tridiagonal

from hankelkit._types import Array
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.vectors import length, project_off, random_block

RISK = 1e-4
"""The chance, over the random start, that a value above the threshold goes unseen."""

MAX_STEPS = 1000


def missed_direction(
    operator: Operator, found: Array, threshold: float, rng: np.random.Generator
) -> Array | None:
    """A vector orthogonal to the rows `found` that `A` stretches by more than `threshold`, if any exists.

    Runs Lanczos on the deflated `Aᴴ A`. Its unit vectors are `p_j(Aᴴ A) start`, so the start's share in a
    direction above the threshold is at most `1 / p_j(threshold²)`. A random start has a share near
    `1 / sqrt(n)` in every direction; once the bound is far below that, there is no such direction.
    """
    start = random_block(rng, 1, operator.shape[1], operator.dtype)
    project_off(start, found)
    project_off(start, found)
    start /= length(start)
    enough = math.sqrt(operator.shape[1]) / RISK
    diagonal: list[float] = []
    off_diagonal = [0.0]
    previous, current = 0.0, 1.0
    for _, alpha, beta in islice(_lanczos(operator, found, start), MAX_STEPS):
        diagonal.append(alpha)
        following = (threshold**2 - alpha) * current - off_diagonal[-1] * previous
        if following < 0:  # a sign change: a Ritz value has passed the threshold
            weights = eigh_tridiagonal(np.array(diagonal), np.array(off_diagonal[1:]))[1][:, -1]
            steps = zip(weights, _lanczos(operator, found, start), strict=False)
            return np.asarray(sum(weight * step[0] for weight, step in steps))
        if following >= enough * beta:
            break
        previous, current = current, following / beta
        off_diagonal.append(beta)
    return None


def _lanczos(operator: Operator, found: Array, start: Array) -> Iterator[tuple[Array, float, float]]:
    """The three-term recurrence, storing no basis: each vector with its two coefficients."""
    previous, vector, beta = start, start, 0.0
    while True:
        image = operator.multiply_adjoint(operator.multiply(vector))
        alpha = float(np.vdot(vector, image).real)
        image -= alpha * vector
        if beta:
            image -= beta * previous
        removed = project_off(image, found)
        if length(removed) > length(image):  # rounding along the large values dwarfs a tiny remainder
            project_off(image, found)
        beta = length(image)
        yield vector, alpha, beta
        previous, vector = vector, image / beta
