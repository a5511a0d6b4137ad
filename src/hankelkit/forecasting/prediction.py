"""What is asked of a forecast on arrays, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from hankelkit._types import Array
from hankelkit.algebra.roots import Roots
from hankelkit.bounds import Bounds, SoftScale
from hankelkit.linalg.rows import counts, stack_of

NO_WIDTH = 1e-10
"""A band narrower than this share of the data's size is rounding."""
MAX_ERROR = 1e6
"""Stands for a held-out forecast that overflowed. The data is scaled to about 1."""

Notes = dict[str, object]
"""Lines for the summary, by heading."""


class Task(NamedTuple):
    """How far to forecast, and with which intervals."""

    horizon: int
    levels: tuple[float, ...] = ()
    """Coverages in percent."""

    def quantiles(self, freedom: float | Array) -> Array:
        """Student's two-sided quantiles: by level, then by the axes of `freedom`, and last an axis of 1."""
        freedom = np.asarray(freedom)
        table = np.array([_quantiles(self.levels, one) for one in freedom.ravel().tolist()])
        return table.T.reshape(len(self.levels), *freedom.shape, 1)


@lru_cache(maxsize=256)  # most series of a stack have the same degrees of freedom
def _quantiles(levels: tuple[float, ...], freedom: float) -> Array:
    return np.asarray(stdtrit(freedom, 0.5 + np.array(levels, float) / 200))


class SharedRoots(NamedTuple):
    roots: Roots
    series: int
    """How many series they were fitted to."""


@dataclass(frozen=True)
class Settings:
    """How to forecast."""

    method: str = "auto"
    periods: Sequence[float] | None = None
    """The seasons; None to find them."""
    expected: Sequence[float] = ()
    """The seasons that the calendar suggests."""
    window: int | None = None
    rank: int | None = None
    seed: int = 0
    shared: SharedRoots | None = None
    pool: Array | None = None
    """The coefficients of a recurrence that was fitted to many series."""


class Prediction(NamedTuple):
    """Of one series, or of a stack, whose axis for the series comes just before that for time."""

    mean: Array
    lower: Array
    """One row per level."""
    upper: Array
    fitted: Array
    """The model's value for each past sample."""

    @classmethod
    def symmetric(cls, mean: Array, half_widths: Array, fitted: Array) -> "Prediction":
        """For complex data the variance splits evenly, and each part gets its own bounds."""
        if np.iscomplexobj(mean):
            half_widths = half_widths * (1 + 1j) / np.sqrt(2)
        return cls(mean, mean - half_widths, mean + half_widths, fitted)

    @classmethod
    def stack(cls, predictions: Sequence["Prediction"]) -> "Prediction":
        mean, lower, upper, fitted = map(stack_of, zip(*predictions, strict=True))
        return cls(mean, lower.swapaxes(0, 1), upper.swapaxes(0, 1), fitted)

    def rows(self) -> list["Prediction"]:
        """That of each series of a stack."""
        return list(
            map(Prediction, self.mean, self.lower.swapaxes(0, 1), self.upper.swapaxes(0, 1), self.fitted)
        )

    def shifted(self, offset: float | Array) -> "Prediction":
        return Prediction(*(part + offset for part in self))

    def widened(self, factor: float) -> "Prediction":
        if factor == 1:
            return self
        with np.errstate(invalid="ignore"):  # an overflow is reported later
            lower, upper = (self.mean + factor * (side - self.mean) for side in (self.lower, self.upper))
        return self._replace(lower=lower, upper=upper)

    def padded(self, count: int) -> "Prediction":
        """With NaN as the fitted values of the earlier of `count` samples, which the model did not use."""
        if count == self.fitted.shape[-1]:
            return self
        padding = np.full((*self.fitted.shape[:-1], count - self.fitted.shape[-1]), np.nan)
        return self._replace(fitted=np.concatenate([padding, self.fitted], axis=-1))

    def advanced(self, steps: int) -> "Prediction":
        """With the first steps of the horizon moved to the past, for a series that ends in a gap."""
        if not steps:
            return self
        fitted = np.append(self.fitted, self.mean[:steps])
        return Prediction(self.mean[steps:], self.lower[:, steps:], self.upper[:, steps:], fitted)

    def from_scale(self, scale: SoftScale) -> "Prediction":
        """On the data's own scale, for a prediction that was made on this one."""
        if not scale:
            return self
        mean, lower, upper = (scale.back(part, len(self.fitted)) for part in self[:3])
        return Prediction(mean, lower, upper, scale.back(self.fitted, 0))

    def within(self, bounds: Bounds) -> "Prediction":
        """Inside the bounds. Where the mean has to move, the band moves with it rather than collapse."""
        past = bounds[: self.fitted.shape[-1]]
        future = bounds[self.fitted.shape[-1] :]
        mean = future.clip(self.mean)
        with np.errstate(invalid="ignore"):  # an overflow is reported later
            lower, upper = (future.clip(side + (mean - self.mean)) for side in (self.lower, self.upper))
        return Prediction(mean, lower, upper, past.clip(self.fitted))

    def in_proportion(self, data: Array, task: Task) -> "Prediction":
        """With a band that is neither empty nor out of all proportion to the data.

        What stays within a range has a standard deviation of at most half of it (Popoviciu's inequality), and
        a random walk adds about the range squared to its variance in each stretch as long as the data. That
        is the most. The least, for a model that leaves no noise, is the range over the number of values.
        """
        if np.iscomplexobj(data):
            return self
        top, bottom = np.fmax.reduce(data, -1, keepdims=True), np.fmin.reduce(data, -1, keepdims=True)
        count = counts(data)[..., None]
        quantiles = task.quantiles(count[..., 0] - 1)
        steps = np.arange(1, task.horizon + 1)
        highest = np.maximum(top, np.maximum.accumulate(self.mean, -1))
        lowest = np.minimum(bottom, np.minimum.accumulate(self.mean, -1))
        with np.errstate(invalid="ignore"):  # an overflow is reported later
            most = quantiles * (highest - lowest) * np.sqrt(1 / 4 + steps / count)
            is_empty = self.upper - self.lower <= NO_WIDTH * np.maximum(top, -bottom)
            least = np.where(is_empty, quantiles * (top - bottom) / count, 0)
            lower = self.mean - np.clip(self.mean - self.lower, least, most)
            upper = self.mean + np.clip(self.upper - self.mean, least, most)
        return self._replace(lower=lower, upper=upper)


def stack_of_bounds(bounds: Sequence[Bounds]) -> Bounds:
    """With a row for each series."""
    return Bounds(stack_of([one.low for one in bounds]), stack_of([one.high for one in bounds]))


def mixture(predictions: Sequence[Prediction], weights: Sequence[complex | Array]) -> Prediction:
    """The weighted sum of the means, and of each bound."""
    return Prediction(
        *(reduce(np.add, map(np.multiply, weights, parts)) for parts in zip(*predictions, strict=True))
    )
