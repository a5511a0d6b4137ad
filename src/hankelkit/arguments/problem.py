"""From the arguments of a verb to a checked Problem."""

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Form, Input, Scales, Values, Weights, Window
from hankelkit.algebra.roots import Region, Roots
from hankelkit.data.door import as_samples
from hankelkit.data.matching import weights_for
from hankelkit.data.samples import Samples
from hankelkit.engines.problem import Problem
from hankelkit.fitting.limits import estimates_noise
from hankelkit.norms import Exponential, Frobenius, Norm, Spectral, Weighted
from hankelkit.norms.metric import Correlated, Diagonal, Metric
from hankelkit.norms.spectral import NO_GAPS
from hankelkit.structures import Affine, Hankel, Mosaic, Multilevel, Structure


def checked_window(window: object, length: int) -> int:
    if window is None:
        return max((length + 1) // 2, 2)
    return _checks.integer("window", window, 2, length - 1, f" for {length} values")


def samples_for(
    x: Input[Form], window: Window, structure: object = None, scales: Scales = None, min_length: int = 3
) -> Samples[Form]:
    """The data, taken as an image if the window or the structure says so."""
    image = has_axes(window) or type(structure) is Multilevel
    return as_samples(x, 1 if isinstance(structure, Affine) else min_length, image=image, scales=scales)


def has_axes(window: Window) -> bool:
    """Whether this is the window of an image."""
    return isinstance(window, tuple | list) or (isinstance(window, np.ndarray) and window.ndim > 0)


def whole_series(x: Values, what: str) -> Samples:
    """One series without gaps, as the tests built on SSA need."""
    samples = as_samples(x, min_length=8)
    samples.require_one(what)
    if samples.missing.any():
        raise InputError(f"{what} needs a series without gaps; fill them first with hk.fill")
    return samples


def checked_structure(samples: Samples, structure: Structure | None, window: Window) -> Structure:
    if structure is None:
        if samples.form == "image":
            return Multilevel(
                samples.grid, tuple(window) if isinstance(window, list) else cast("Array", window)
            )
        if len(samples.lengths) == 1:
            return Hankel(len(samples.values), checked_window(window, len(samples.values)))
        shortest = min(samples.lengths)
        why = f", as the shortest series has {shortest} values"
        return Mosaic(
            samples.lengths,
            max((shortest + 1) // 2, 2)
            if window is None
            else _checks.integer("window", window, 2, shortest, why),
        )
    if not isinstance(structure, Structure) or window is not None:
        raise InputError("structure must be one of hk.structures, and it sets the window itself")
    expected: object = structure.lengths or structure.size
    actual: object = samples.lengths if structure.lengths else len(samples.values)
    if isinstance(structure, Multilevel) and not structure.lengths:
        expected, actual = structure.grid, samples.grid or (len(samples.lengths), *set(samples.lengths))
    if expected != actual:
        raise InputError(
            f"{structure!r} is made for data of size {expected}, but this has {actual}; leave out "
            "structure, or make one that matches"
        )
    if isinstance(structure, Affine) and structure._is_complex and np.isrealobj(samples.values):
        raise InputError("the structure is complex but the data is real; pass x.astype(complex)")
    return structure._scaled(1 / samples.scale)


def problem_of(
    samples: Samples,
    weights: Weights = None,
    norm: Norm | None = None,
    structure: Structure | None = None,
    window: Window = None,
    roots: Region = "anywhere",
    known_roots: ArrayLike | None = None,
    seed: int = 0,
) -> Problem:
    """The problem at the rank of its known roots; `at_rank` sets another."""
    real, norm = np.isrealobj(samples.values), checked_norm(samples, weights, norm)
    if structure is None and window is None and norm is not None:
        window = norm._window
    structure = checked_structure(samples, structure, window)
    if isinstance(norm, Frobenius) and not isinstance(structure, Hankel):
        norm = Weighted(structure.weights)
    if norm is not None and not isinstance(norm, Weighted):
        samples.require_one(f"the {type(norm).__name__} norm")
    if isinstance(norm, Frobenius) and norm.window is None:
        norm = Frobenius(structure.shape[0])
    if (
        norm is not None
        and not isinstance(norm, Frobenius)
        and norm._window not in (None, structure.shape[0])
    ):
        raise _other_window(norm, structure)
    metric = bound_metric(samples, norm)
    if samples.form == "image":
        metric = metric.without(structure.weights == 0)
    _checks.choice("roots", roots, ("anywhere", "inside", "circle"))
    known = np.zeros(0)
    if known_roots is not None and np.size(known_roots):
        known = _checks.finite("known_roots", np.atleast_1d(known_roots))
    constraint = Roots.given(known, real, roots)
    data = np.where(metric.observed, samples.values, 0)
    return Problem(
        data, structure, metric, constraint.rank, constraint, norm, _checks.integer("seed", seed, 0)
    )


def spectral_problem(
    samples: Samples,
    norm: Spectral,
    structure: Structure | None,
    window: Window,
    roots: Region,
    known_roots: ArrayLike | None,
    seed: int,
) -> Problem:
    """As `problem_of`. This norm has no metric, so the problem's is that of equal weights."""
    samples.require_one("the spectral norm")
    if structure is None and window is None:
        window = norm.window
    problem = problem_of(samples, None, None, structure, window, roots, known_roots, seed)
    structure = problem.structure
    if not isinstance(structure, Hankel):
        raise InputError(
            f"the spectral norm needs the Hankel or Toeplitz structure, not {type(structure).__name__}"
        )
    if norm.window not in (None, structure.shape[0]):
        raise _other_window(norm, structure)
    if samples.missing.any():
        raise InputError(NO_GAPS)
    return replace(problem, norm=Spectral(structure.shape[0]))


def _other_window(norm: Norm, structure: Structure) -> InputError:
    return InputError(
        f"the norm is made for window {norm._window}, not {structure.shape[0]}; leave window out"
    )


def checked_norm(samples: Samples, weights: Weights | Norm, norm: Norm | None) -> Norm | None:
    if weights is not None and norm is not None:
        raise InputError("give weights or norm, not both; NaN in the data marks a gap under any norm")
    if weights is not None:
        norm = weights if isinstance(weights, Norm) else Weighted(weights_for(samples, weights))
    if norm is not None and not isinstance(norm, Norm):
        raise InputError(
            f"norm must be one of hk.norms, such as hk.norms.Frobenius(); got {type(norm).__name__}"
        )
    if isinstance(norm, Exponential) and len(samples.lengths) > 1:
        return Weighted(np.concatenate([norm.weights(length) for length in samples.lengths]))
    if isinstance(norm, Weighted) and norm._labelled is not None and samples.form == "series":
        return Weighted(weights_for(samples, norm._labelled))
    return Weighted(samples.labels.on_grid(norm.weights)) if isinstance(norm, Weighted) else norm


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
