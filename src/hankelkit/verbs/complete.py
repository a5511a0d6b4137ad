"""Completion by the nuclear norm."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.linalg.threads import single_thread
from hankelkit.norms import Frobenius, Weighted
from hankelkit.norms.metric import Diagonal
from hankelkit.solvers.loop import Deadline
from hankelkit.solvers.nuclear.admm import Completion, default_window, ssa_error
from hankelkit.solvers.nuclear.forms import BoundedError, BoundedNorm, Form, Penalised
from hankelkit.solvers.problem import Problem
from hankelkit.structures.mosaic import trajectory
from hankelkit.verbs.fit import Fit
from hankelkit.verbs.posing import bound_metric, checked_norm, checked_structure, samples_for


def complete(
    x: Data,
    horizon: int = 0,
    *,
    window: Data = None,
    weights: Data = None,
    max_error: float | None = None,
    max_norm: float | None = None,
    penalty: float | None = None,
    squared: bool = False,
    ssa_rank: int | None = None,
    tol: float | None = None,
    max_iter: int = 20_000,
    time_limit: float | None = None,
) -> Fit:
    """Fill the gaps of `x`, and `horizon` values after it, by minimising the Hankel matrix's nuclear norm.

    With none of `max_error`, `max_norm`, `penalty` and `ssa_rank`, the observed values are kept exactly.
    The problem is convex, and `details` holds its objective, a lower bound and the gap between them. The
    relaxation shrinks: it continues decaying signals well, but pulls trends and steady cycles towards 0.

    Args:
        window: Rows of the matrix. By default half the length, but at most 128 or twice the longest gap.
        weights: One per value of `x`, or an elementwise norm such as `hk.norms.Frobenius()` or
            `hk.norms.Exponential(rate)`. They define `error = sqrt(Σ w |x − values|²)`.
        max_error: Minimise the nuclear norm with at most this error.
        max_norm: Minimise the error with at most this nuclear norm.
        penalty: Minimise `error + penalty · nuclear norm`, with the error squared if `squared`.
        ssa_rank: Take as `max_error` the error of the SSA reconstruction of this rank.
        tol: The relative duality gap at which to stop. By default 1e-6 or better; but 1e-4 when the
            matrix has over 600 rows and columns and is kept in factors.
    """
    job = _Job(x, horizon, window, weights, tol, max_iter, time_limit)
    name, value = _one_of(max_error=max_error, max_norm=max_norm, penalty=penalty, ssa_rank=ssa_rank)
    return job.solve(name, value, squared)


def complete_path(
    x: Data,
    horizon: int = 0,
    *,
    window: Data = None,
    weights: Data = None,
    max_error: Sequence[float] | None = None,
    max_norm: Sequence[float] | None = None,
    penalty: Sequence[float] | None = None,
    squared: bool = False,
    tol: float | None = None,
    max_iter: int = 20_000,
    time_limit: float | None = None,
) -> list[Fit]:
    """`complete` for each value of one parameter, each started from the solution before it."""
    job = _Job(x, horizon, window, weights, tol, max_iter, time_limit)
    name, values = _one_of(max_error=max_error, max_norm=max_norm, penalty=penalty)
    if name == "exact":
        raise InputError("give a list of values for one of max_error, max_norm and penalty")
    return [job.solve(name, value, squared) for value in _checks.finite(name, values)]


def _one_of(**options: object) -> tuple[str, object]:
    given = [(name, value) for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"give at most one of {', '.join(options)}; got {' and '.join(dict(given))}")
    return given[0] if given else ("exact", 0.0)


class _Job:
    def __init__(
        self,
        x: Data,
        horizon: int,
        window: Data,
        weights: Data,
        tol: float | None,
        max_iter: int,
        time_limit: float | None,
    ) -> None:
        self._samples = samples = samples_for(x, window, min_length=2)
        horizon = _checks.integer("horizon", horizon, 0, _checks.MAX_HORIZON)
        self._tol = None if tol is None else _checks.number("tol", tol, 0, strict=True)
        self._max_iter = _checks.integer("max_iter", max_iter, 1)
        self._deadline = Deadline(
            None if time_limit is None else _checks.number("time_limit", time_limit, 0, strict=True)
        )
        if horizon:
            samples.require_series("a horizon", "pad the image with NaN instead")

        def extended(values: Array, filler: float) -> Array:
            return np.concatenate(
                [np.append(piece, np.full(horizon, filler)) for piece in samples.pieces(values)]
            )

        data = extended(samples.values, np.nan)
        lengths = tuple(length + horizon for length in samples.lengths)
        if min(lengths) < 3:
            raise InputError("x and the horizon together need at least 3 values, but have only 2")
        if window is None:
            window = min(default_window(~np.isnan(piece)) for piece in samples.pieces(data))
        structure = checked_structure(replace(samples, values=data, lengths=lengths), None, window)
        norm = checked_norm(samples, weights, None)
        if isinstance(norm, Frobenius):
            rows = norm.window or min(structure.shape[0], *samples.lengths)
            norm = Weighted(
                (structure if samples.form == "image" else trajectory(samples.lengths, rows)).weights
            )
        metric = bound_metric(samples, norm)
        if not isinstance(metric, Diagonal):
            raise InputError("complete takes elementwise weights only; use hk.approximate for other norms")
        # The solver sees weights of at most 1.
        self._weight = float(metric.weights.max()) or 1.0
        full = extended(np.where(metric.fixed, np.inf, metric.weights), 0)
        self._metric = Diagonal(full / self._weight)
        plain = Problem.plain(np.where(full > 0, data, np.nan), 0, full)
        self._problem = replace(plain, structure=structure, norm=norm)
        if not structure.weights.all():
            raise InputError("this shaped window leaves some entries uncovered; use a tuple as the window")
        self._completion = Completion(plain.data, self._metric, self._problem.structure)

    @single_thread()
    def solve(self, name: str, value: object, squared: bool) -> Fit:
        if squared and name != "penalty":
            raise InputError("squared applies to the penalised form only; give a penalty too")
        form, unit, text = self._form(name, value, squared)
        solution, rank = self._completion.solve(form, self._tol, self._max_iter, self._deadline)
        units = {"objective": unit, "lower bound": unit, "nuclear norm": self._samples.scale}
        details = {
            key: fact * units.get(key, 1.0) if isinstance(fact, float) else fact
            for key, fact in solution.details.items()
        }
        notes: dict[str, object] = {
            "method": "nuclear norm",
            "problem": text,
            "structure": repr(self._problem.structure),
        }
        return Fit(
            self._samples,
            replace(self._problem, rank=rank),
            replace(solution, details=details),
            notes,
            completes=True,
        )

    def _form(self, name: str, value: object, squared: bool) -> tuple[Form, float, str]:
        """The problem in the solver's units, the size of one unit of its objective, and its description."""
        scale = self._samples.scale
        error_unit = scale * math.sqrt(self._weight)
        if name == "ssa_rank":
            radius = ssa_error(self._problem.data, self._metric, self._problem.structure, value)
            return (
                BoundedError(radius),
                scale,
                f"error at most {radius * error_unit:.6g}, that of SSA at rank {value}",
            )
        number = _checks.number(name, value, 0, strict=name == "penalty")
        if name == "penalty":
            unit = error_unit * error_unit if squared else error_unit
            penalty = number / math.sqrt(self._weight) / (error_unit if squared else 1)
            return Penalised(penalty, squared), unit, f"error{'²' * squared} + {number:g} · nuclear norm"
        if name == "max_norm":
            if np.abs(self._problem.data[self._metric.fixed]).max(initial=0) > number / scale:
                raise InputError("a fixed value exceeds max_norm, so no series can meet both; raise max_norm")
            return BoundedNorm(number / scale), error_unit, f"nuclear norm at most {number:g}"
        return BoundedError(number / error_unit), scale, f"error at most {number:g}" if number else "exact"
