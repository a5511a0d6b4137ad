"""The truncated SVD: dense for small problems, by the Gram matrix for oblong ones, and else Krylov."""

from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.convergence import converge
from hankelkit.linalg.lanczos import GolubKahan, Process, SymmetricLanczos
from hankelkit.linalg.noise import NoiseFloor
from hankelkit.linalg.operator import Adjoint, Dense, Operator
from hankelkit.linalg.probe import missed_direction, probe_start
from hankelkit.linalg.subspace import sweep
from hankelkit.linalg.triplets import GRAM_SPREAD, Triplets, dense_leading, from_gram
from hankelkit.linalg.vectors import random_block


class _Tuning(NamedTuple):
    """Empirical limits that choose the route, and bound its work."""

    dense_work: int = 100**3
    """Up to the work of a 100 × 100 matrix, LAPACK is faster than Lanczos."""
    dense_one_in: int = 4
    """So it is when one in so many of the triplets is wanted."""
    oblong: int = 4
    gram_work: int = 3000
    step_overhead: int = 6000
    """The Gram matrix is tried if one side is `oblong` times the other, and the shorter's cube is under
    `gram_work` times the longer. A Lanczos step costs as if that were `step_overhead` more."""
    rough_spread: float = 1e5
    """For a quick estimate the values may span this much, which leaves the least of them six digits."""
    sweep_margin: int = 20
    """A lone sweep is used if the shorter side exceeds twice the count by more than this."""
    steps: int = 5000
    steps_per_triplet: int = 100
    """A process that has not converged within these gives up."""


_TUNING = _Tuning()


def prefers_dense(shape: tuple[int, int], count: int) -> bool:
    """Whether LAPACK is the faster route: the matrix is small, or much of its spectrum is wanted."""
    short, long = sorted(shape)
    return short * short * long <= _TUNING.dense_work or _TUNING.dense_one_in * count >= short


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
    one_warm_step = max_steps == 1 and start is not None and len(start.values) >= count
    if start is not None and one_warm_step and min(operator.shape) > 2 * count + _TUNING.sweep_margin:
        return sweep(operator, start.right[:count])
    if found := _by_gram(operator, count, GRAM_SPREAD if max_steps is None else _TUNING.rough_spread):
        return found
    if prefers_dense(operator.shape, count):
        return dense_leading(operator.dense(), count)
    if operator.shape[0] < operator.shape[1]:
        flipped = None if start is None else start.adjoint()
        return _krylov_svd(Adjoint(operator), count, flipped, tol, max_steps, rough_noise).adjoint()
    return _krylov_svd(operator, count, start, tol, max_steps, rough_noise)


def _by_gram(operator: Operator, count: int, spread: float) -> Triplets | None:
    """One product for each triplet, however the values crowd. None where that is slow or not accurate."""
    short, long = sorted(operator.shape)
    is_large = short * short * long > _TUNING.dense_work and long >= _TUNING.oblong * short
    pays = short**3 < _TUNING.gram_work * (long + _TUNING.step_overhead)
    gram = operator.gram() if is_large and pays and count <= short else None
    if gram is None or not (found := from_gram(gram, count, spread)):
        return None
    vectors, values = found
    if operator.shape[0] == short:
        return Triplets(vectors, values, operator.multiply_adjoint(vectors / values[:, None]))
    return Triplets(operator.multiply(vectors / values[:, None]), values, vectors)


def _krylov_svd(
    operator: Operator,
    count: int,
    start: Triplets | None,
    tol: float,
    max_steps: int | None,
    rough_noise: bool,
) -> Triplets:
    """For a tall operator: converge a Lanczos process, and start another while a value was missed."""
    rng = np.random.default_rng(0)
    thorough = max_steps is None
    steps = max_steps or _TUNING.steps + _TUNING.steps_per_triplet * count
    process = _first_process(operator, count, start, rng)
    floor = NoiseFloor(operator, count, tol)
    searches_left = count + 1  # each direction that was missed displaces one value
    while True:
        can_hand_over = thorough and isinstance(process, SymmetricLanczos)
        pause = floor.reached if can_hand_over and rough_noise else None
        ritz, converged = converge(process, count, tol, steps, pause)

        if isinstance(process, SymmetricLanczos) and floor.single:
            ritz = floor.descend(process, ritz, steps)
            probe = probe_start(operator, process, ritz, count, tol, rng)
            ran_out_of_room = process.full
            process.release()
            left, values, right, converged = floor.finish()
            ritz.values[:count] = values
            if converged and missed_direction(operator, ritz.values, right, probe, tol) is None:
                return Triplets(left, ritz.values[:count], right)
            if converged or not ran_out_of_room:  # single precision is to blame: repeat the work in double
                return truncated_svd(operator, count, tol=tol)
        else:
            right = process.right_vectors(ritz.right[:count])

        if can_hand_over and not converged:  # Golub-Kahan can restart, so it never runs out of room
            process = GolubKahan(operator, right.sum(axis=0, keepdims=True), count, rng)
            continue

        probe = probe_start(operator, process, ritz, count, tol, rng) if converged and thorough else None
        missed = missed_direction(operator, ritz.values, right, probe, tol)
        if missed is None or not searches_left:
            left = process.left_vectors(ritz.left[:count])
            return Triplets(left, ritz.values[:count], right, converged and missed is None)
        process = GolubKahan(operator, np.vstack([right, missed]), count, rng)
        searches_left -= 1


def _first_process(
    operator: Operator, count: int, start: Triplets | None, rng: np.random.Generator
) -> Process:
    """Golub-Kahan from a warm start; else the symmetric process, if the matrix allows it."""
    size = operator.shape[1]
    if start is not None and len(start.values):
        return GolubKahan(operator, start.right[:count].astype(operator.dtype, copy=False), count, rng)
    border = operator.border()
    if border is None or count + 2 > size:
        return GolubKahan(operator, random_block(rng, 1, size, operator.dtype), count, rng)
    return SymmetricLanczos(operator, border, count, rng)
