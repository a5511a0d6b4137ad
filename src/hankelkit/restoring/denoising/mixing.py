"""Mixing estimates, place by place, by Stein's unbiased estimate of their risk.

Every estimate is made from the data, and again from the data nudged by a little simulated noise, a probe.
How far it follows the probe is how far it follows the real noise (Ramani, Blu & Unser, 2008). So each
estimate here has those versions along its first axis. The noise has unit variance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread_from
from hankelkit.linalg.vectors import split

NUDGE = 0.25
"""The size of the simulated noise. A finite step also feels the choices that an estimate makes abruptly."""
BLOCK = {1: 16, 2: 8}
"""Weights are found for blocks of this side, by the number of axes, and interpolated between them."""
WIDTHS = (4.0, 16.0, 64.0)
"""The risk is averaged over neighbourhoods of these standard deviations, in blocks; then the weights are."""
GRID_POINTS = 2
"""Weights are found at so many points within a neighbourhood's standard deviation."""
PRIOR = 24.0
"""The whole record's risk counts in each neighbourhood as this many blocks."""
CAUTION = 0.4
"""The share of the candidates' own risks in the criterion, beside their mixture's (Q-aggregation)."""
STEPS = 12
"""Exchanges of weight between two candidates. Few candidates get any, so that is ample."""
TIE = 1e-9
"""An exchange leaves two slopes equal. This share of their scale picks one, so that rounding does not."""
THREADS_FROM = 2**14
"""From so many values, threads share out a mixture."""


@dataclass(frozen=True)
class Trial:
    """Noisy data, and what is needed to estimate the risk of any estimate from it."""

    versions: Array
    """The data, and then the data plus `NUDGE` times each probe; gaps are filled in each."""
    probes: Array
    seen: Array
    """Where the data were observed."""
    stacked: bool = False
    """Whether it holds several series, along the first axis of `seen` and of each version and probe."""

    @classmethod
    def of(cls, data: Array, probes: Array, seen: Array) -> "Trial":
        """From data and probes whose gaps are filled."""
        return cls(np.concatenate([data[None], data + NUDGE * probes]), probes, seen)

    @classmethod
    def stack(cls, trials: Sequence["Trial"]) -> "Trial":
        """Of trials that have one shape."""
        versions = np.stack([each.versions for each in trials], axis=1)
        probes = np.stack([each.probes for each in trials], axis=1)
        return cls(versions, probes, np.stack([each.seen for each in trials]), stacked=True)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one series or image."""
        return self.seen.shape[self.stacked :]

    def member(self, k: int, estimates: dict[str, Array]) -> tuple["Trial", dict[str, Array]]:
        """One series of a stack, and its part of these estimates."""
        if not self.stacked:
            return self, dict(estimates)
        own = {name: each[:, k] for name, each in estimates.items()}
        return Trial(self.versions[:, k], self.probes[:, k], self.seen[k]), own

    def within(self, part: slice) -> "Trial":
        """A stretch of a series."""
        return Trial(self.versions[:, part], self.probes[:, part], self.seen[part])

    def versions_of(self, fit: Array, freedom: float) -> Array:
        """Stand-ins for the versions of a fit that is known to absorb so much of the noise's energy."""
        share = freedom / max(int(self.seen.sum()), 1)
        return np.concatenate([fit[None], fit + NUDGE * share * self.probes])

    def optimism(self, estimate: Array) -> Array:
        """At each place, twice the covariance of the estimate with the noise, as the last probe finds it."""
        response = (estimate[-1] - estimate[0]) / NUDGE
        return np.asarray(2 * (self.probes[-1].conj() * response).real * self.seen)

    def risk(self, estimate: Array) -> float:
        """The estimated mean squared error, over the observed places. That of the data is 1."""
        terms = np.abs(estimate[0] - self.versions[0]) ** 2 + self.optimism(estimate)
        return float(np.sum(terms[self.seen]) / max(int(self.seen.sum()), 1)) - 1

    def spent(self) -> "Trial":
        """Without the last probe. A mixture has been fitted to that one's luck, so it cannot be the judge."""
        return replace(self, versions=self.versions[:-1], probes=self.probes[:-1])


@dataclass(frozen=True)
class Mixture:
    values: Array
    """In one version fewer than the estimates, since mixing spends a probe."""
    shares: dict[str, float]
    """The mean weight of each estimate."""
    risk: float
    """As if the weights had been known in advance, so a little too low."""


def mix(trial: Trial, estimates: dict[str, Array]) -> Mixture:
    """The convex mixture of least estimated risk around each place."""
    return mix_each(trial, estimates)[0]


def mix_each(trial: Trial, estimates: dict[str, Array]) -> list[Mixture]:
    """The same for each series of a trial that may be stacked."""
    shape, size = trial.shape, math.prod(trial.shape)
    seen, versions = trial.seen.reshape(-1, *shape), trial.versions.reshape(len(trial.versions), -1, *shape)

    def optimism_of(estimate: Array) -> Array:
        return np.asarray(_blocks(trial.optimism(estimate).reshape(seen.shape)).sum(axis=-1))

    optimism = np.stack(spread_from(optimism_of, list(estimates.values()), size, THREADS_FROM), axis=-1)
    rivals = [each.reshape(len(each), *seen.shape) for each in estimates.values()]
    values = np.zeros_like(versions[:-1])

    def gram_of(version: int) -> Array:
        data = versions[version]
        residuals = np.stack([_blocks((each[version] - data) * seen) for each in rivals], axis=-2)
        return np.asarray((residuals.conj() @ residuals.swapaxes(-1, -2)).real)

    def mix_one(version: int) -> Array:
        """Fills in its values, and returns its weights."""
        weights = _weights(gram_of(version), optimism)
        for k, each in enumerate(rivals):
            values[version] += _interpolate(weights[..., k], shape, BLOCK[len(shape)]) * each[version]
        return np.asarray(weights)

    weights = spread_from(mix_one, range(len(values)), size, THREADS_FROM)[0]
    shares = weights.reshape(len(seen), -1, len(rivals)).mean(axis=1).tolist()
    misfits = _totals(np.abs(values[0] - versions[0]) ** 2 * seen)
    risks = (misfits + _totals(weights * optimism)) / np.maximum(_totals(seen), 1) - 1
    return [
        Mixture(values[:, k], dict(zip(estimates, shares[k], strict=True)), float(risk))
        for k, risk in enumerate(risks)
    ]


def least_on_simplex(quadratic: Array, linear: Array) -> Array:
    """For each row, the weights `w ≥ 0` of sum 1 that minimise `wᵀ quadratic w + linearᵀ w`.

    Each step moves weight between the pair that gains most by it, as in sequential minimal optimisation.
    """
    rows, diagonal = np.arange(len(linear)), np.einsum("nii->ni", quadratic)
    best = np.argmin(diagonal + linear, axis=1)
    weights, slopes = np.eye(linear.shape[1])[best], 2 * quadratic[rows, best] + linear
    order = TIE * diagonal.max(axis=1, keepdims=True) * np.arange(linear.shape[1])
    for _ in range(STEPS):
        giver = np.argmax(np.where(weights > 0, slopes + order, -np.inf), axis=1)
        fall = np.maximum(slopes[rows, giver, None] - slopes, 0)
        bend = np.maximum(diagonal + diagonal[rows, giver, None] - 2 * quadratic[rows, giver], 1e-12)
        moves = np.minimum(fall / (2 * bend), weights[rows, giver, None])
        taker = np.argmax(moves * (fall - bend * moves), axis=1)
        move = moves[rows, taker]
        weights[rows, giver] -= move
        weights[rows, taker] += move
        slopes += 2 * move[:, None] * (quadratic[rows, taker] - quadratic[rows, giver])
    return np.asarray(weights)


# From here on, the first axis of each array is the series.


def _totals(values: Array) -> Array:
    return np.asarray(values.reshape(len(values), -1).sum(axis=1))


def _weights(gram: Array, optimism: Array) -> Array:
    """For each block, the mean over the widths. In a wide neighbourhood they are found on a coarser grid."""
    grid, count = optimism.shape[1:-1], optimism.shape[-1]
    levels = len(grid)
    sides = [max(int(width ** (1 / levels) / GRID_POINTS), 1) for width in WIDTHS]
    quadratics, linears = [], []
    for width, side in zip(WIDTHS, sides, strict=True):
        near = _around(gram, width, levels, side)
        quadratics.append((1 - CAUTION) * near.reshape(-1, count, count))
        linears.append(_around(optimism, width, levels, side) + CAUTION * np.einsum("...ii->...i", near))
    weights = least_on_simplex(np.vstack(quadratics), np.vstack([one.reshape(-1, count) for one in linears]))
    each_width = zip(split(weights.ravel(), [one.size for one in linears]), linears, sides, strict=True)
    return np.asarray(
        np.mean([_interpolate(own.reshape(like.shape), grid, side) for own, like, side in each_width], axis=0)
    )


def _around(sums: Array, width: float, levels: int, side: int) -> Array:
    """The neighbourhood of each group of blocks with this side, drawn towards the whole record."""
    axes = tuple(range(1, 1 + levels))
    overall = sums.mean(axis=axes, keepdims=True)
    for axis in axes:
        sums = np.add.reduceat(sums, np.arange(0, sums.shape[axis], side), axis) / side
    spreads = [width ** (1 / levels) / side if axis in axes else 0 for axis in range(sums.ndim)]
    blocks = (2 * np.pi) ** (levels / 2) * width
    return np.asarray(blocks * gaussian_filter(sums, spreads, truncate=2.5) + PRIOR * overall)


def _blocks(values: Array) -> Array:
    """The values with an axis of blocks for each of their own, and a last axis within a block."""
    levels, side = values.ndim - 1, BLOCK[values.ndim - 1]
    padding = [(0, 0)] + [(0, -size % side) for size in values.shape[1:]]
    padded = np.pad(values, padding) if np.any(padding) else values
    divided = padded.reshape(len(values), *(n for size in padded.shape[1:] for n in (size // side, side)))
    ordered = divided.transpose([0, *range(1, divided.ndim, 2), *range(2, divided.ndim, 2)])
    return ordered.reshape(*ordered.shape[: 1 + levels], -1)


def _interpolate(weights: Array, shape: tuple[int, ...], side: int) -> Array:
    """Along the axes after the first, linearly from the centres of blocks of this side to every place."""
    for axis, size in enumerate(shape, 1):
        knots = np.moveaxis(weights, axis, -1)
        knots = np.concatenate([knots[..., :1], knots, knots[..., -1:]], axis=-1)
        shares = (np.arange(side) + (side + 1) % 2 / 2) / side
        lines = knots[..., :-1, None] + np.diff(knots)[..., None] * shares
        first = (side + 1) // 2
        weights = np.moveaxis(lines.reshape(*knots.shape[:-1], -1)[..., first : first + size], -1, axis)
    return weights
