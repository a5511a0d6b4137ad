"""The roots that polynomials come nearest to sharing.

To give `p` the root `z` costs `|p(z)|² / Σ variance[j] |z|²ʲ`. FFTs give that on circles, which crowd towards
the unit circle as the roots of a long polynomial do. Gauss-Newton steps then refine the best points.
Outside the unit circle, the same is done for the reversed polynomials.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.linalg.vectors import SAFE_MINIMUM


@dataclass(frozen=True)
class ScanTuning:
    """Set by trial on random polynomials with a planted divisor."""

    angles_per_coefficient: int = 8
    radius_step: float = 0.25
    """From one circle to the next, `1 + length · |log radius|` grows by this share."""
    least_radius: float = 0.05
    """Nearer to 0 a polynomial is close to linear, so one step reaches its root."""
    refined: int = 32
    steps: int = 6
    """So many of the best points take so many steps."""
    overshoot: float = 3.0
    """A step may leave the unit circle until the last power is e to this."""
    same_root: float = 0.01
    """Two roots are one if they are within this over the length."""


TUNING = ScanTuning()


def shared_factors(polynomials: Sequence[Array], variances: Sequence[Array], count: int) -> list[Array]:
    """Up to `count` linear factors, and for real polynomials as many quadratic ones."""
    real = np.isrealobj(polynomials[0])
    found: dict[int, list[tuple[float, Array]]] = {1: [], 2: []}
    for way in (1, -1):
        scan = _Scan([one[::way] for one in polynomials], [one[::way] for one in variances])
        for cost, root in scan.best(scan.promising_points(), count):
            factor = np.array([abs(root) ** 2, -2 * root.real, 1] if real else [-root, 1])
            found[len(factor) - 1].append((cost, factor[::way]))
        for cost, root in scan.best(np.append(scan.radii, -scan.radii), count) if real else []:
            found[1].append((cost, np.array([-root.real, 1])[::way]))
    return [factor for kind in found.values() for _, factor in sorted(kind, key=lambda one: one[0])[:count]]


class _Scan:
    """Within the unit circle."""

    def __init__(self, polynomials: Sequence[Array], variances: Sequence[Array]) -> None:
        self._length = max(map(len, polynomials))
        self._polynomials, self._variances = (
            np.array([np.pad(one, (0, self._length - len(one))) for one in each])
            for each in (polynomials, variances)
        )
        circles = math.log(1 - self._length * math.log(TUNING.least_radius), 1 + TUNING.radius_step)
        growths = (1 + TUNING.radius_step) ** np.arange(math.ceil(circles) + 1)
        self.radii = np.exp((1 - growths) / self._length)
        self._spacings = np.append(TUNING.radius_step * growths[:-1] / self._length, np.inf)

    def promising_points(self) -> Array:
        """Where one step from the circles predicts the least cost."""
        transform = fft.rfft if np.isrealobj(self._polynomials) else fft.fft
        angles = fft.next_fast_len(TUNING.angles_per_coefficient * self._length, real=True)
        costs, points = [], []
        for radius, spacing in zip(self.radii, self._spacings, strict=True):
            predicted, steps = _step(*transform(self._terms(radius ** np.arange(self._length)), angles))
            sizes = np.abs(steps)  # of the points that lead to one root, the nearest stands for all
            kept = np.flatnonzero(
                (sizes <= spacing) & (sizes <= np.roll(sizes, 1)) & (sizes <= np.roll(sizes, -1))
            )
            costs.append(predicted[kept])
            points.append(radius * np.exp(-2j * np.pi * kept / angles) * (1 + steps[kept]))
        return np.concatenate(points)[np.argsort(np.concatenate(costs))[: TUNING.refined]]

    def best(self, points: Array, count: int) -> list[tuple[float, complex]]:
        """The costs and roots that these points lead to: the cheapest few that differ."""
        chosen: list[tuple[float, complex]] = []
        for cost, root in sorted((min(self._descent(point), key=_cost) for point in points), key=_cost):
            if all(abs(root - other) * self._length > TUNING.same_root for _, other in chosen):
                chosen.append((cost, root))
        return chosen[:count]

    def _descent(self, point: complex) -> Iterator[tuple[float, complex]]:
        """Each iterate with its cost. A real point stays real."""
        for _ in range(TUNING.steps):
            point /= max(abs(point) * math.exp(-TUNING.overshoot / self._length), 1)
            values, slopes = self._terms(np.vander([point], self._length, increasing=True)[0]).sum(axis=-1)
            yield float(np.vdot(values, values).real), point
            point *= 1 + _step(values, slopes)[1].item()

    def _terms(self, powers: Array) -> Array:
        """For each polynomial, those of the cost's root; and those of its derivative by `log z`."""
        degrees = np.arange(self._length)
        shares = self._variances * np.abs(powers) ** 2
        totals = shares.sum(axis=1, keepdims=True)
        terms = self._polynomials * powers / np.sqrt(totals)
        return np.array([terms, terms * (degrees - shares @ degrees[:, None] / totals)])


def _cost(found: tuple[float, complex]) -> float:
    return found[0]


def _step(values: Array, slopes: Array) -> tuple[Array, Array]:
    """The cost that a Gauss-Newton step predicts, and the step as a share of the root."""
    steps = -np.sum(slopes.conj() * values, axis=0) / (np.sum(np.abs(slopes) ** 2, axis=0) + SAFE_MINIMUM)
    return np.sum(np.abs(values + steps * slopes) ** 2, axis=0), np.asarray(steps)
