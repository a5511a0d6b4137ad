"""The truncated SVD: dense for small problems, Krylov for large ones."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.convergence import converge
from hankelkit.linalg.lanczos import GolubKahan, Process, SymmetricLanczos
from hankelkit.linalg.noise import NoiseFloor
from hankelkit.linalg.operator import Adjoint, Dense, Operator
from hankelkit.linalg.probe import missed_direction, probe_start
from hankelkit.linalg.subspace import sweep
from hankelkit.linalg.triplets import Triplets, dense_leading
from hankelkit.linalg.vectors import random_block


def prefers_dense(shape: tuple[int, int], count: int) -> bool:
    """Whether LAPACK is the faster route: the matrix is small, or much of its spectrum is wanted."""
    short, long = sorted(shape)
    return short * short * long <= 100**3 or 4 * count >= short


def truncate(matrix: Array, rank: int) -> Array:
    """The nearest matrix of this rank."""
    return truncated_svd(Dense(matrix), rank).dense()


def truncated_svd(
    operator: Operator,
    count: int,
    *,
    start: Triplets | None = None,
    tol: float = 1e-10,
    max_steps: int | None = None,
    rough_noise: bool = False,
) -> Triplets:
    """The `count` leading triplets, each with a residual of at most `tol` times its own value.

    Up to 1e-8 of the value will do, if it is within `tol` of the largest value, or within 1e-8 of the
    triplet's distance from the unwanted values. `rough_noise` allows the larger residuals of `noise.py`.

    `start` holds the triplets of a nearby matrix. With `max_steps` the result is a quick estimate: the
    Krylov process stops there and skips the check for missed values. Equal input gives equal output.
    """
    warm = start is not None and len(start.values) >= count
    if start is not None and warm and max_steps == 1 and min(operator.shape) > 2 * count + 20:
        return sweep(operator, start.right[:count])
    if prefers_dense(operator.shape, count):
        return dense_leading(operator.dense(), count)
    if operator.shape[0] < operator.shape[1]:
        flipped = None if start is None else start.adjoint()
        return truncated_svd(
            Adjoint(operator), count, start=flipped, tol=tol, max_steps=max_steps, rough_noise=rough_noise
        ).adjoint()

    rng, steps = np.random.default_rng(0), max_steps or 5000 + 100 * count
    process, floor = _first_process(operator, count, start, rng), NoiseFloor(operator, count, tol)
    searches = count + 1  # each direction that was missed displaces one value
    while True:
        symmetric = isinstance(process, SymmetricLanczos) and max_steps is None
        ritz, converged = converge(
            process, count, tol, steps, floor.reached if symmetric and rough_noise else None
        )
        if isinstance(process, SymmetricLanczos) and floor.single:
            ritz = floor.descend(process, ritz, steps)
            probe, full = probe_start(operator, process, ritz, count, tol, rng), process.full
            process.release()
            left, ritz.values[:count], right, converged = floor.finish()
            if converged and missed_direction(operator, ritz.values, right, probe, tol) is None:
                return Triplets(left, ritz.values[:count], right)
            if converged or not full:
                return truncated_svd(operator, count, tol=tol)
        else:
            right = process.right_vectors(ritz.right[:count])
        if symmetric and not converged:
            process = GolubKahan(operator, right.sum(axis=0, keepdims=True), count, rng)
            continue
        checked = converged and max_steps is None
        probe = probe_start(operator, process, ritz, count, tol, rng) if checked else None
        missed = missed_direction(operator, ritz.values, right, probe, tol)
        if missed is None or not searches:
            left = process.left_vectors(ritz.left[:count])
            return Triplets(left, ritz.values[:count], right, converged and missed is None)
        process, searches = GolubKahan(operator, np.vstack([right, missed]), count, rng), searches - 1


def _first_process(
    operator: Operator, count: int, start: Triplets | None, rng: np.random.Generator
) -> Process:
    size = operator.shape[1]
    if start is not None and len(start.values):
        return GolubKahan(operator, start.right[:count].astype(operator.dtype, copy=False), count, rng)
    border = operator.border()
    if border is None or count + 2 > size:
        return GolubKahan(operator, random_block(rng, 1, size, operator.dtype), count, rng)
    return SymmetricLanczos(operator, border, count, rng)
