"""An autoregression about zero: roots inside the unit circle, so that a departure dies away."""

import math
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.rows import means
from hankelkit.linalg.vectors import interpolated
from hankelkit.norms.burg import burg
from hankelkit.ssa.continuation import extend


class RedNoise(NamedTuple):
    recurrence: Array
    """The coefficients, of the oldest value first."""
    variance: float
    """Of the innovations."""

    @classmethod
    def of(cls, residuals: Array, most: int) -> "RedNoise":
        """By Burg's method, at the order up to `most` that BIC prefers. NaN is missing."""
        coefficients, log_share = burg(residuals, None, most)
        return cls(coefficients[::-1], float(means(np.abs(residuals) ** 2)) * math.exp(log_share))

    def forecast(self, residuals: Array, steps: int) -> Array:
        order = len(self.recurrence)
        if not order:
            return np.zeros(steps)
        latest = residuals[-order:]
        return extend(interpolated(latest, ~np.isnan(latest)), self.recurrence, steps)

    def fitted(self, residuals: Array) -> Array:
        """One step ahead, with zero for what is missing or before the start."""
        return np.convolve(np.nan_to_num(residuals), np.append(0, self.recurrence[::-1]))[: len(residuals)]

    def variances(self, steps: int) -> Array:
        """Of the error at each step ahead."""
        order = len(self.recurrence)
        response = np.eye(1, steps)[0]
        if order:
            response[1:] = extend(np.eye(order)[-1], self.recurrence, steps - 1)
        return np.cumsum(self.variance * response**2)

    @property
    def long_run_variance(self) -> float:
        """That of the mean of n values, times n."""
        return self.variance / float(1 - self.recurrence.sum()) ** 2
