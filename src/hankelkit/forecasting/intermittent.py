"""Intermittent demand: a series that is often at its floor, with no pattern in when it leaves it.

The forecast is a discounted rate, as in Teunter, Syntetos and Babai (2011), times the chance that demand has
not ceased for good, as in the Pareto/NBD models of customers who may have left. Its law is a hurdle model: a
demand comes with some chance, and its size is negative binomial.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from hankelkit._types import Array
from hankelkit.forecasting.prediction import Prediction, Task
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import counts, means
from hankelkit.linalg.vectors import discounted_sums
from hankelkit.patterns.scales import TINY

MEMORY = 0.5
"""The weights fall by a factor of e over this share of the series. From 0.2 to 1 makes little difference."""
MAX_MEMORY = 100
"""In demands, which pin the rate down to a tenth."""
MAX_SURPRISE = 50
"""In e-foldings. A less likely lull leaves no chance either way, and could overflow."""
PRIOR_DEMANDS = 2
"""The sizes' variance is shrunk, as if by so many demands, to the mean size times its excess over one
unit."""
MAX_UNITS = 1000
"""Sizes are counts if each is a whole multiple of one unit, and at most so many. Others are cut this fine."""
TOP = 1 - 1e-6
"""The table of sizes reaches this quantile."""


class Sizes(NamedTuple):
    """The law of a demand's size: one unit, and a negative binomial number of further ones."""

    unit: float
    mean: float
    variance: float

    @classmethod
    def of(cls, data: Array) -> "Sizes":
        sizes = data[data > 0]
        if not len(sizes):
            return cls(1.0, 1.0, 0.0)
        unit = _common_unit(sizes)
        mean = float(sizes.mean())
        squares = np.sum((sizes - mean) ** 2) + PRIOR_DEMANDS * mean * (mean - unit)
        return cls(unit, mean, float(squares) / (len(sizes) + PRIOR_DEMANDS - 1))

    def quantiles(self, rates: Array, shares: Array) -> Array:
        """Of the demand at steps that have these mean `rates`, zeros included. The arguments broadcast."""
        chances = np.minimum(np.maximum(rates / self.mean, TINY), 1)
        among_demands = (shares - (1 - chances)) / chances
        further = np.searchsorted(self._distribution(), np.minimum(among_demands, TOP))
        return np.where(among_demands > 0, self.unit * (1 + further), 0)

    def _distribution(self) -> Array:
        """The chance of at most 0, 1, 2, ... further units."""
        mean = max(self.mean / self.unit - 1, ROUNDING)
        variance = max(self.variance / self.unit**2, mean * (1 + ROUNDING**0.5))  # Poisson's is the least
        further = np.arange(math.ceil(mean + variance / mean * -math.log1p(-TOP) + 6 * math.sqrt(variance)))
        return np.asarray(betainc(mean**2 / (variance - mean), further + 1, mean / variance))


def _common_unit(sizes: Array) -> float:
    """The greatest common divisor, by Euclid's algorithm; but no less than the largest over MAX_UNITS."""
    least = float(sizes.max()) / MAX_UNITS
    unit = 0.0
    for size in sorted(set(sizes.tolist())):
        while unit > ROUNDING * least:
            size, unit = unit, abs(math.remainder(size, unit))
            if ROUNDING * least < unit < least:
                return min(least, float(sizes.mean()))
        unit = size
    return unit


def forecast(rows: Array, sizes: Sequence[Sizes], task: Task) -> Prediction:
    """For rows measured from their floors, with NaN in the gaps, and the law of each one's sizes."""
    mean, fitted = rates(rows, task.horizon)
    count = counts(rows)
    tails = (1 - np.array(task.levels)[:, None] / 100) / 2
    shares = np.array([tails, 1 - tails])
    quantiles = [law.quantiles(own, shares) for law, own in zip(sizes, mean, strict=True)]
    lower, upper = np.stack(quantiles, axis=2)
    # Where even the upper quantile is no demand, the band still holds the mean, and some doubt about it.
    typical = np.array([law.mean for law in sizes]) * (rows > 0).any(axis=1)
    least = mean + task.quantiles(count - 1) * typical[:, None] / count[:, None]
    return Prediction(mean, np.minimum(lower, mean), np.maximum(upper, least), fitted)


def rates(rows: Array, horizon: int) -> tuple[Array, Array]:
    """The mean demand of each row at each step ahead, and one step ahead of each past time."""
    observed = ~np.isnan(rows)
    is_demand = rows > 0
    count, demands = observed.sum(axis=1), is_demand.sum(axis=1)
    memory = np.minimum(MEMORY, MAX_MEMORY / np.maximum(demands, 1)) * rows.shape[1]
    terms = np.array([np.where(observed, rows, 0), observed])
    sums, totals = discounted_sums(terms, np.exp(-1 / memory)[:, None])
    past = sums / totals

    until_last_demand = (np.cumsum(observed, axis=1) * is_demand).max(axis=1)
    latest = past[:, -1] * _chance_active(demands, until_last_demand, count)
    # What has lasted n steps is taken to cease with a chance of 1/n a step (Gott's rule).
    survival = count[:, None] / (count[:, None] + np.arange(1, horizon + 1))
    fitted = np.concatenate([means(rows)[:, None], past[:, :-1]], axis=1)
    return latest[:, None] * survival, np.where(demands[:, None] > 0, fitted, rows)


def _chance_active(demands: Array, until_last: Array, count: Array) -> Array:
    """Bayes' rule between a lull by chance, and demand having ceased at some step of the present lull.

    Of `count` observed steps, the first `until_last` hold all the demands.
    """
    chance = demands / (until_last + 1)  # of a demand at each step; one idle step keeps it below 1
    surprise = np.minimum((until_last - count) * np.log1p(-chance), MAX_SURPRISE)
    return np.asarray(1 / (1 + np.expm1(surprise) / (chance * count + TINY)))
