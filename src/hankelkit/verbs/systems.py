"""Linear systems from their input and output, or from an impulse response."""

from functools import cached_property
from typing import Any

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.algebra import realization
from hankelkit.linalg.threads import single_thread
from hankelkit.linalg.vectors import binary_scale
from hankelkit.solvers import Solver
from hankelkit.solvers.kernel import KernelForm, SystemMatrix
from hankelkit.verbs.approximate import solved
from hankelkit.verbs.fit import Fit
from hankelkit.verbs.posing import pose
from hankelkit.verbs.result import Result
from hankelkit.verbs.samples import as_samples


class System(Result):
    """`state[t + 1] = A state[t] + B u[t]` and `y[t] = C state[t] + D u[t]`."""

    _matrices: tuple[Array, Array, Array, Array]

    @property
    def matrices(self) -> tuple[Array, ...]:
        """A, B, C and D."""
        return tuple(matrix.copy() for matrix in self._matrices)

    @property
    def poles(self) -> Array:
        return np.sort_complex(np.linalg.eigvals(self._matrices[0]))

    def to_scipy(self, dt: float = 1.0) -> Any:
        """As a discrete-time `scipy.signal.StateSpace`."""
        from scipy.signal import StateSpace

        return StateSpace(*self.matrices, dt=_checks.number("dt", dt, 0, strict=True))

    def _facts(self) -> dict[str, object]:
        outputs, inputs = self._matrices[3].shape
        return {
            "order": len(self.poles),
            "inputs": inputs,
            "outputs": outputs,
            "poles": ", ".join(f"{pole:.4g}" for pole in self.poles),
        }


def realize(impulse_response: Data, order: int) -> System:
    """Kung's balanced realization of a response indexed `[t]` or `[t, output, input]`, from lag 0."""
    markov = _checks.finite("impulse_response", impulse_response, (1, 3))
    markov = markov.reshape(-1, 1, 1) if markov.ndim == 1 else markov
    count, outputs, inputs = markov.shape
    most = min(count // 2 * outputs, (count - count // 2 - 1) * inputs)
    if most < 1:
        raise InputError(f"impulse_response needs at least 3 samples, but has only {count}")
    scale = binary_scale(markov)
    a, b, c, d = realization.kung(
        markov / scale, _checks.integer("order", order, 1, most, f" for {count} samples")
    )
    return System(_matrices=(a, b * np.sqrt(scale), c * np.sqrt(scale), d * scale))


@single_thread()
def identify(
    u: Data, y: Data, order: int, *, weights: Data = None, solver: Solver | None = None, seed: int = 0
) -> "SystemFit":
    """Errors in variables: the linear system of this `order` that changes input and output the least.

    `u` and `y` have a row per time and a column per signal; NaN is missing. `weights` has one entry per
    signal, inputs first, best the reciprocals of their noise variances. `inf` for the inputs gives the
    output-error fit.
    """
    inputs, outputs = (_checks.numeric(name, data) for name, data in (("u", u), ("y", y)))
    if (
        {inputs.ndim, outputs.ndim} - {1, 2}
        or len(inputs) != len(outputs)
        or not inputs.size
        or not outputs.size
    ):
        raise InputError(
            f"u and y must have the same number of rows, one per time; got shapes {inputs.shape} and "
            f"{outputs.shape}"
        )
    samples, count = as_samples(np.column_stack([inputs, outputs]), name="(u, y)"), inputs.size // len(inputs)
    channels = len(samples.lengths)
    most = ((len(inputs) + 1) // (channels + 1) - 1) * (channels - count)
    if most < 1:
        raise InputError(
            f"{channels} signals need at least {2 * channels + 1} samples, but have only {len(inputs)}"
        )
    structure = SystemMatrix(
        len(inputs),
        count,
        channels - count,
        _checks.integer("order", order, 1, most, f" for {len(inputs)} samples"),
    )
    problem = pose(samples, weights, structure=structure, seed=seed)
    return SystemFit(samples, *solved(problem, structure.rank, solver))


class SystemFit(Fit):
    """A Fit whose `values` are the corrected inputs and outputs, side by side; and their system."""

    @cached_property
    def system(self) -> System:
        structure = self._problem.structure
        assert isinstance(structure, SystemMatrix)
        kernel: Any = self._solution.details.get("kernel")
        if kernel is None:
            kernel = KernelForm(self._problem).start(self._solution.values)
        order = structure.outputs * structure.lag - structure.short_rows
        response = realization.impulse_response(
            structure.equations(kernel), structure.grid[0] - structure.outputs, 4 * order + 3
        )
        return realize(response, order)

    @property
    def poles(self) -> Array:
        return self.system.poles

    def to_scipy(self, dt: float = 1.0) -> Any:
        """As a discrete-time `scipy.signal.StateSpace`."""
        return self.system.to_scipy(dt)
