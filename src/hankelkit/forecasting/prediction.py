"""A forecast on arrays, and how to mix several."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from hankelkit._types import Array


class Task(NamedTuple):
    horizon: int
    levels: tuple[float, ...] = ()
    """Coverages in percent."""

    def quantiles(self, freedom: float) -> Array:
        """Student's two-sided quantiles, as a column."""
        return np.asarray(stdtrit(freedom, 0.5 + np.array(self.levels, float) / 200))[:, None]


class Prediction(NamedTuple):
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


def mixture(predictions: Sequence[Prediction], weights: Sequence[complex]) -> Prediction:
    """The weighted sum of the means, and of each bound."""
    return Prediction(*(np.tensordot(weights, parts, 1) for parts in zip(*predictions, strict=True)))
