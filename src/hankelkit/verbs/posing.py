"""From the arguments of a verb to a checked Problem."""

from dataclasses import replace

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Data
from hankelkit.algebra.roots import Region, Roots
from hankelkit.norms import AR, Frobenius, Norm, Weighted
from hankelkit.norms.metric import Correlated, Diagonal, Metric
from hankelkit.solvers.problem import Problem
from hankelkit.structures import Hankel, Structure
from hankelkit.verbs.samples import Samples


def checked_window(window: object, length: int) -> int:
    if window is None:
        return max((length + 1) // 2, 2)
    return _checks.integer("window", window, 2, length - 1, f" for {length} values")


def pose(
    samples: Samples,
    weights: Data = None,
    norm: Norm | None = None,
    structure: Structure | None = None,
    window: Data = None,
    roots: Region = "anywhere",
    known_roots: Data = None,
    seed: int = 0,
) -> Problem:
    """The problem at the rank of its known roots; `at_rank` sets another."""
    length, real = len(samples.values), np.isrealobj(samples.values)
    norm = checked_norm(samples, weights, norm)
    if structure is None:
        window = norm._window if window is None and norm is not None else window
        structure = Hankel(length, checked_window(window, length))
    elif not isinstance(structure, Structure) or window is not None:
        raise InputError("structure must be one of hk.structures, and it sets the window itself")
    if structure.size != length:
        raise InputError(f"the structure is made for {structure.size} values, but the data has {length}")
    if isinstance(norm, Frobenius) and norm.window is None:
        norm = Frobenius(structure.shape[0])
    if (
        norm is not None
        and not isinstance(norm, Frobenius)
        and norm._window not in (None, structure.shape[0])
    ):
        raise InputError(
            f"the norm is made for window {norm._window}, not {structure.shape[0]}; leave window out"
        )
    metric = bound_metric(samples, norm)
    _checks.choice("roots", roots, ("anywhere", "inside", "circle"))
    empty = known_roots is None or not np.size(known_roots)
    known = np.zeros(0) if empty else _checks.finite("known_roots", np.atleast_1d(known_roots))
    constraint = Roots.given(known, real, roots)
    data = np.where(metric.observed, samples.values, 0)
    return Problem(
        data, structure, metric, constraint.rank, constraint, norm, _checks.integer("seed", seed, 0)
    )


def checked_norm(samples: Samples, weights: Data, norm: Norm | None) -> Norm | None:
    if weights is not None and norm is not None:
        raise InputError("give weights or norm, not both; NaN in the data marks a gap under any norm")
    if weights is not None:
        norm = weights if isinstance(weights, Norm) else Weighted(weights)
    if norm is not None and not isinstance(norm, Norm):
        raise InputError(
            f"norm must be one of hk.norms, such as hk.norms.Frobenius(); got {type(norm).__name__}"
        )
    return Weighted(samples.spread(norm.weights)) if isinstance(norm, Weighted) else norm


def bound_metric(samples: Samples, norm: Norm | None) -> Metric:
    length, missing = len(samples.values), samples.missing
    if norm is None or estimates_noise(norm):
        return Diagonal(1.0 - missing)
    metric = norm._metric(length)
    if len(lost := np.flatnonzero(metric.fixed & missing)):
        raise InputError(f"the value at position {lost[0]} is fixed (its weight is inf) but missing (NaN)")
    if isinstance(metric, Correlated) and metric.factor.dtype.kind == "c" and np.isrealobj(samples.values):
        raise InputError(
            "the norm is complex but the data is real; use a real norm, or pass x.astype(complex)"
        )
    metric = metric.without(missing)
    if not metric.observed.any():
        raise InputError("every value is missing or has weight 0, so there is nothing to fit")
    return metric


def estimates_noise(norm: Norm | None) -> bool:
    return isinstance(norm, AR) and norm.coefficients is None


def highest_rank(problem: Problem) -> int:
    """The matrix must exceed the rank on both sides, and the observations must determine the fit."""
    observed = int(np.count_nonzero(problem.metric.observed))
    return min(min(problem.structure.shape) - 1, (observed + problem.constraint.rank) // 2, observed)


def at_rank(problem: Problem, rank: object, name: str = "rank") -> Problem:
    known, most = problem.constraint.rank, highest_rank(problem)
    rows, columns = problem.structure.shape
    if most < min(rows, columns) - 1:
        observed = int(np.count_nonzero(problem.metric.observed))
        why = f", since each unit of rank needs two observations and there are too few ({observed})"
    else:
        why = f", since the window must exceed the rank on both sides of the {rows} × {columns} matrix"
    if max(known, 1) > most:
        raise InputError(f"rank {max(known, 1)} is the least possible here, but the most is {most}{why}")
    why += f", and it includes the {known} known roots" if known else ""
    return replace(problem, rank=_checks.integer(name, rank, max(known, 1), most, why))
