"""Driving the smallest singular value to zero along a gradient system."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.vectors import length
from hankelkit.solvers.base import SeriesSolver
from hankelkit.solvers.loop import Steps
from hankelkit.solvers.problem import Feature, Problem
from hankelkit.solvers.recurrence_form import lagged, nearest


class _State(NamedTuple):
    direction: Array
    sigma: float
    gradient: Array
    kernel: Array


@dataclass(frozen=True, kw_only=True)
class GradientFlow(SeriesSolver):
    """Fazzi, Guglielmi & Markovsky (2021): a two-level flow on `σ_min(H(data + ε δ))`.

    The matrix has `rank + 1` rows, and `‖δ‖ = 1`.

    The inner level integrates the gradient system for `δ` by Euler's method, here with Barzilai-Borwein
    steps. The outer one raises `ε` by Newton's rule until the singular value has fallen by the factor `tol`.
    The system is too stiff to reach rounding level, so the data is then projected on the recurrence that was
    found. It starts at the data, and is slow for long series.
    """

    max_iter: int = 300
    tol: float = 1e-4

    supports = frozenset({Feature.COMPLEX, Feature.WEIGHTS})

    def _steps(self, problem: Problem) -> Steps[Array]:
        state, size = _at(problem, problem.data * 0, 0.0), 0.0
        first = state.sigma
        yield nearest(problem, state.kernel)[0], first <= 1e-13 * length(problem.data)
        state = state._replace(direction=-state.gradient / length(state.gradient))
        while True:
            size += (
                0.5
                * state.sigma
                / max(-float(np.vdot(state.direction, state.gradient).real), 0.5 * length(state.gradient))
            )
            state = _equilibrium(problem, _at(problem, state.direction, size), size)
            yield nearest(problem, state.kernel)[0], state.sigma <= self.tol * first


def _at(problem: Problem, direction: Array, size: float) -> _State:
    scale = 1 / np.sqrt(problem.weights)
    left, singular, right = np.linalg.svd(
        lagged(problem.data + size * scale * direction, problem.rank), full_matrices=False
    )
    return _State(direction, singular[-1], scale * np.convolve(left[:, -1], right[-1]), right[-1].conj())


def _equilibrium(problem: Problem, state: _State, size: float) -> _State:
    """Euler steps along the sphere. A step may raise the singular value only above the newest few."""

    def velocity(state: _State) -> Array:
        return np.asarray(
            state.sigma * (np.vdot(state.direction, state.gradient).real * state.direction - state.gradient)
        )

    step, recent, best = 0.2 / size, [state.sigma], state
    for _ in range(400):
        flow = velocity(state)
        if length(flow) <= 1e-2 * state.sigma * length(state.gradient):
            break
        moved = state.direction + step * flow
        trial = _at(problem, moved / length(moved), size)
        if trial.sigma >= max(recent[-10:]):
            step /= 4
            continue
        shift = trial.direction - state.direction
        bend = np.vdot(shift, flow - velocity(trial)).real
        step, state = length(shift) ** 2 / bend if bend > 0 else 2 * step, trial
        recent.append(state.sigma)
        best = min(best, state, key=lambda one: one.sigma)
    return best
