"""Similar frames: lagged vectors that look alike are stacked, and the stack's singular values are shrunk.

A stack is a choice of columns from the Hankel matrix (two-level, for an image): one beat with the next,
or the patches along an edge. It has a far lower rank than the whole matrix. The scheme is that of
non-local Bayes denoising (Lebrun, Buades & Morel, 2013), but with a first estimate from elsewhere.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.parallel import checkpoint
from hankelkit.restoring.denoising.colour import Colour
from hankelkit.restoring.denoising.shrinkage import scatter, shrink

MARGIN = 1.3
"""The vectors of a stack overlap, so their noise reaches beyond the edge for independent entries."""
LEVEL = 0.8
"""This share of a vector's mean is ignored in matching, as the baseline may drift between beats."""
BATCH = 2**16
"""Short series are handled together up to so many entries of stacks, so that they stay in the cache."""


@dataclass(frozen=True)
class Stacking:
    """Sizes along each axis."""

    length: int
    """Of a lagged vector, or the side of a patch."""
    hop: int
    """Between the vectors that each gather a stack."""
    reach: int
    """How far away their like are sought."""
    count: int
    """Vectors in a stack."""


def shrink_similar(
    data: Array, pilot: Array, plan: Stacking, colour: Colour, levels: int | None = None
) -> Array:
    """Denoise `data`, whose noise has unit variance. Likeness is judged on `pilot`, an earlier estimate.

    If `levels` is given, only so many last axes count, and the others hold unrelated series or images.
    """
    shape = data.shape[-(levels or data.ndim) :]
    sides = [min(plan.length, size) for size in shape]
    numbers = np.arange(math.prod(shape)).reshape(shape)
    offsets = numbers[tuple(map(slice, sides))].ravel()
    corners = numbers[tuple(slice(size - side + 1) for size, side in zip(shape, sides, strict=True))]
    taper = reduce(np.multiply.outer, [np.hanning(side + 4)[2:-2] for side in sides]).ravel()
    covariance = None if colour.white else colour.covariance(len(offsets))
    noisy, guides = data.reshape(-1, numbers.size), pilot.reshape(-1, numbers.size)
    sums, totals = np.zeros_like(noisy), np.zeros(noisy.shape)
    for leaders, others in _tiles(corners, plan):
        first, end = others[0], others[-1] + offsets[-1] + 1
        step = max(BATCH // (len(leaders) * plan.count * len(offsets)), 1)
        for start in range(0, len(noisy), step):
            checkpoint()
            part = np.s_[start : start + step, first:end]
            nearest = _nearest(guides[part], leaders - first, others - first, offsets, plan.count)
            shrunk, weights = _shrunk(noisy[part], nearest, offsets, taper, covariance)
            sums[part] += shrunk
            totals[part] += weights
    return np.asarray(sums / totals).reshape(data.shape)


def _shrunk(
    rows: Array, nearest: Array, offsets: Array, taper: Array, covariance: Array | None
) -> tuple[Array, Array]:
    """At each place of each row, the weighted sum of the shrunk vectors over it, and that of the weights."""
    starts = nearest + rows.shape[1] * np.arange(len(rows))[:, None, None]
    places = starts.reshape(-1, nearest.shape[-1], 1) + offsets
    stacks = rows.ravel()[places]
    centres = stacks.mean(axis=1, keepdims=True)
    shrunk, ranks = shrink(stacks - centres, covariance, MARGIN)
    weights = taper / (1 + ranks[:, None, None])
    sums, totals = (
        scatter(places, weights * (centres + shrunk), rows.size),
        scatter(places, weights, rows.size),
    )
    return sums.reshape(rows.shape), totals.reshape(rows.shape)


def _tiles(corners: Array, plan: Stacking) -> Iterator[tuple[Array, Array]]:
    """For each tile, the first places of the vectors that gather a stack, and of those within reach."""
    each = max(min(plan.reach // plan.hop, 64), 1)
    lines = [np.unique(np.r_[0 : size : plan.hop, size - 1]) for size in corners.shape]
    for tile in itertools.product(*(np.split(line, range(each, len(line), each)) for line in lines)):
        near = tuple(slice(max(line[0] - plan.reach, 0), line[-1] + plan.reach + 1) for line in tile)
        yield corners[np.ix_(*tile)].ravel(), corners[near].ravel()


def _nearest(guides: Array, leaders: Array, others: Array, offsets: Array, count: int) -> Array:
    """For each row of `guides` and each leader, the first places of the nearest vectors, itself included."""
    vectors = guides.take(others[:, None] + offsets, axis=1)
    vectors -= vectors.mean(axis=2, keepdims=True) * LEVEL
    own = np.searchsorted(others, leaders)
    vectors = vectors.view(np.float64)  # a complex vector is a real one of twice the length
    energies = np.einsum("rij,rij->ri", vectors, vectors)
    distances = energies[:, None] - 2 * vectors[:, own] @ vectors.swapaxes(1, 2)
    distances[:, np.arange(len(own)), own] = -np.inf
    count = min(count, len(others))
    return np.asarray(others[np.argpartition(distances, count - 1)[..., :count]])
