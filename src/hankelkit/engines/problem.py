"""What a solver is given, and what it gives back."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum
from functools import cached_property

import numpy as np

from hankelkit._types import Array
from hankelkit.algebra.model import Model
from hankelkit.algebra.roots import Roots
from hankelkit.norms import Norm
from hankelkit.norms.metric import Correlated, Diagonal, Metric
from hankelkit.structures import Structure
from hankelkit.structures.mosaic import trajectory


class Status(StrEnum):
    """Why a solver stopped. Each member equals its name in lower case.

    Attributes
    ----------
    CONVERGED
        The stopping test was met and the result has the rank. If the method claims a local optimum,
        no better fit was found nearby.
    MAX_ITER
        The solver took `max_iter` steps.
    TIME_LIMIT
        Its `time_limit` passed.
    STALLED
        Its steps came to an end short of a local optimum, or broke down numerically.
    RANK_NOT_REACHED
        The stopping test was met before the series had the rank.

    Examples
    --------
    >>> import hankelkit as hk
    >>> hk.approximate([1.0, 2.1, 3.9, 8.0, 16.1], 1).status == "converged"
    True
    >>> hk.Status.MAX_ITER.advice
    'it ran out of iterations; raise max_iter'
    """

    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    RANK_NOT_REACHED = "rank_not_reached"

    @property
    def advice(self) -> str:
        """What happened, and what to try."""
        return {
            "converged": "the stopping test was met",
            "max_iter": "it ran out of iterations; raise max_iter",
            "time_limit": "it ran out of time; raise time_limit",
            "stalled": "its steps came to an end short of a local optimum; try another solver or rank",
            "rank_not_reached": "its steps became small before the series had the rank; lower tol",
        }[self]


class Feature(Enum):
    """Something in a problem that a solver has to support."""

    COMPLEX = "complex data"
    GAPS = "missing values"
    FIXED = "fixed values (infinite weights)"
    WEIGHTS = "unequal weights"
    CORRELATED = "a non-diagonal norm"
    ROOTS = "constraints on the roots"


@dataclass(frozen=True)
class Problem:
    """Find the `values` nearest to `data` in `metric` whose structured matrix has at most `rank`."""

    data: Array
    """Scaled to about 1, with zeros where it is missing."""
    structure: Structure
    metric: Metric
    rank: int
    constraint: Roots
    """The roots known in advance, and the region for the others."""
    norm: Norm | None = None
    seed: int = 0

    @classmethod
    def plain(
        cls, values: Array, rank: int, weights: Array | None = None, lengths: tuple[int, ...] | None = None
    ) -> "Problem":
        """One series, or several end to end, with NaN in the gaps and under elementwise weights."""
        missing = np.isnan(values)
        if weights is None:
            weights = np.ones(len(values))
        metric = Diagonal(weights).without(missing)
        unconstrained = Roots.given(np.zeros(0), np.isrealobj(values))
        structure = trajectory(lengths or [len(values)])
        return cls(np.where(missing, 0, values), structure, metric, rank, unconstrained)

    @cached_property
    def weight_unit(self) -> float:
        """The largest finite weight of a diagonal metric."""
        assert isinstance(self.metric, Diagonal)
        return float(self.metric.weights.max()) or 1.0

    @cached_property
    def weights(self) -> Array:
        """Those of a diagonal metric, in that unit; 0 where a value is missing or fixed."""
        assert isinstance(self.metric, Diagonal)
        return self.metric.weights / self.weight_unit

    def cost(self, values: Array) -> float:
        """The squared distance of these values from the data."""
        return self.metric.cost(self.data - values)

    @property
    def features(self) -> frozenset[Feature]:
        """What a solver must support to take this problem."""
        metric = self.metric
        weights = metric.weights[metric.weights > 0] if isinstance(metric, Diagonal) else np.zeros(0)
        present = {
            Feature.COMPLEX: np.iscomplexobj(self.data),
            Feature.GAPS: not metric.observed.all(),
            Feature.FIXED: metric.fixed.any(),
            Feature.WEIGHTS: len(weights) > 0 and weights.min() < weights.max(),
            Feature.CORRELATED: isinstance(metric, Correlated),
            Feature.ROOTS: self.constraint.known > 0 or self.constraint.region != "anywhere",
        }
        return frozenset(feature for feature, there in present.items() if there)


@dataclass(frozen=True)
class Solution:
    """A solver's result, in the units of the problem's data."""

    values: Array
    status: Status
    iterations: int
    model: Model | None = None
    """The values in closed form, if the solver has it."""
    details: dict[str, object] = field(default_factory=dict)

    @property
    def divisor(self) -> Array | None:
        """For polynomials that were formed as multiples of one: that one."""
        return np.asarray(self.details["divisor"]) if "divisor" in self.details else None
