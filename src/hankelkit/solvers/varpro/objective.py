"""The cost as a function of the roots alone, with the amplitudes solved for."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from hankelkit._types import Array
from hankelkit.algebra.chart import Chart
from hankelkit.algebra.model import CHUNK, Model
from hankelkit.algebra.roots import Roots
from hankelkit.linalg.vectors import energy, row_lengths
from hankelkit.norms.metric import Diagonal, Metric


class Channel(NamedTuple):
    """One series and its metric."""

    data: Array
    metric: Metric


class Projection(NamedTuple):
    """One series fitted in a chart's basis."""

    triangle: Array
    """R of the whitened [basis, rest of the tangent space, data]."""
    inverse: Array
    """The inverse of R's leading block."""
    coefficients: Array
    third: Array
    """`Σ conj(residual) · row` over the rows of the basis's third level."""


class Quadratic(NamedTuple):
    """`cost(step) ≈ cost − 2 descent · step + step · hessian · step`."""

    descent: Array
    hessian: Array
    gauss_newton: Array


@dataclass(frozen=True)
class Point:
    """The best fit for given roots."""

    chart: Chart
    projections: list[Projection]
    cost: float
    lengths: tuple[int, ...]

    @property
    def roots(self) -> Roots:
        return self.chart.roots

    @property
    def model(self) -> Model:
        return Model(self.chart, np.array([part.coefficients for part in self.projections]), self.lengths)

    @cached_property
    def quadratic(self) -> Quadratic:
        """The exact gradient and Hessian: the Schur complement that eliminates the amplitudes."""
        rank, count = self.chart.rank, len(self.chart.radial)
        descent, hessian, gauss_newton = np.zeros(count), np.zeros((count, count)), np.zeros((count, count))
        for triangle, inverse, coefficients, third in self.projections:
            residual = triangle[rank:-1, -1].conj()
            moments = np.array([residual @ triangle[rank:-1, rank:-1], third])
            jacobian, mixed, curvature = self.chart.derivatives(coefficients, moments)
            jacobian = triangle[:-1, :-1] @ jacobian
            inside, outside = jacobian[:rank], jacobian[rank:]
            coupling = inverse.conj().T @ mixed.conj()
            cross = ((inside - 0.5 * coupling).conj().T @ coupling).real
            descent += (residual @ outside).real
            gauss_newton += (outside.conj().T @ outside).real
            hessian += cross + cross.T - curvature
        return Quadratic(descent, hessian + gauss_newton, gauss_newton)


class Objective:
    """Series that share one recurrence. An evaluation costs O(N r²), with or without gaps."""

    def __init__(self, channels: list[Channel], scale: float = 1.0) -> None:
        self.channels = channels
        self.scale = scale
        """Turns a cost into the units of the problem that this objective stands for."""
        self.lengths = tuple(len(channel.data) for channel in channels)
        self.observations = sum(int(np.count_nonzero(channel.metric.observed)) for channel in channels)
        self.energy = sum(channel.metric.cost(channel.data) for channel in channels)
        self.work = 0.0
        """Effort spent, in units of one evaluation on a short series. It does not depend on the clock."""
        precision = 1e-15 * max(max(self.lengths), 100)
        self.exact = precision**2 * self.energy
        """A cost this low is rounding error."""

    @cached_property
    def effective_observations(self) -> float:
        """Fewer than `observations` when a few heavy weights dominate."""
        metrics = [channel.metric for channel in self.channels]
        weights = np.concatenate(
            [m.weights if isinstance(m, Diagonal) else 1.0 * m.observed for m in metrics]
        )
        return float(weights.sum() ** 2 / (weights @ weights))

    def unit(self, rank: int) -> float:
        """The work of one evaluation."""
        return sum(1 + length * (rank + 1) * (rank + 20) / 1.2e5 for length in self.lengths)

    def __call__(self, roots: Roots) -> Point:
        chart = Chart(roots, max(self.lengths))
        self.work += self.unit(chart.rank) + 0.6 * len(chart.clusters)
        parts = [_project(chart, channel) for channel in self.channels]
        cost = sum(energy(part.triangle[chart.rank :, -1]) for part in parts)
        return Point(chart, parts, cost, self.lengths)


def _project(chart: Chart, channel: Channel) -> Projection:
    data, metric = channel
    rank, length = chart.rank, len(data)
    chunk = CHUNK if isinstance(metric, Diagonal) else length
    triangles, third = [], np.zeros((rank, 2 * rank + 1), data.dtype)
    for first in range(0, length, chunk):
        piece = slice(first, first + chunk)
        count = len(data[piece])
        block = np.empty((3 * rank + 1, count), data.dtype)
        chart.basis(first, count, length, 3, out=block[:-1].reshape(3, rank, count))
        block[-1] = data[piece]
        if isinstance(metric, Diagonal):
            block *= metric.factors[piece]
        else:
            block = metric.whiten(block)
        third[:, :rank] += block[2 * rank : -1] @ block[:rank].conj().T
        third[:, -1] += block[2 * rank : -1] @ block[-1].conj()
        block[2 * rank] = block[-1]
        triangles.append(upper_triangle(block[: 2 * rank + 1]))
    triangle = triangles[0] if len(triangles) == 1 else upper_triangle(np.vstack(triangles).T)
    if not rank:
        return Projection(triangle, triangle[:0, :0], triangle[:0, 0], triangle[:0, 0])
    sizes = row_lengths(triangle.T[:rank])
    if (np.abs(triangle.diagonal()[:rank]) <= 1e-12 * sizes + 1e-100).any():
        # Gaps can hide a series of the basis, or make two alike; a ridge picks small amplitudes then.
        ridge = np.eye(2 * rank + 1, rank) * (1e-12 * sizes + 1e-100)
        triangle = upper_triangle(np.hstack([triangle.T, ridge]))
    inverse = get_lapack_funcs("trtri", (triangle,))(triangle[:rank, :rank])[0]
    coefficients = get_lapack_funcs("trtrs", (triangle,))(triangle[:rank, :rank], triangle[:rank, -1])[0]
    return Projection(triangle, inverse, coefficients, third[:, -1] - third[:, :rank] @ coefficients.conj())


def upper_triangle(block: Array) -> Array:
    """The square R of the QR factorisation of the rows of `block`, which is overwritten."""
    count, length = block.shape
    if not count:
        return block[:, :0]
    if length < count:
        block = np.pad(block, ((0, 0), (0, count - length)))
    if length * count < 4096:
        packed = get_lapack_funcs("geqrf", (block,))(block.T, overwrite_a=True)[0]
    else:
        packed = get_lapack_funcs("geqrt", (block,))(min(count, 8), block.T, overwrite_a=True)[0]
    return np.asarray(packed[:count] * _upper_mask(count))


@lru_cache(maxsize=32)
def _upper_mask(count: int) -> Array:
    return np.tri(count).T
