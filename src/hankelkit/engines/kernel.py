"""Variable projection in the kernel form, for any affine structure (Markovsky & Usevich, 2014).

For a kernel `R`, the nearest parameters with `R S(p) = 0` solve a sparse saddle-point system, which takes
missing and fixed values in its stride. Levenberg-Marquardt then moves `R`, with the exact Jacobian.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.linalg

from hankelkit._types import Array
from hankelkit.engines.loop import Steps
from hankelkit.engines.problem import Problem
from hankelkit.linalg.triplets import dense_svd
from hankelkit.linalg.vectors import energy, length
from hankelkit.structures import BlockHankel, Sylvester
from hankelkit.structures.mosaic import trajectory

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True)
class KernelTuning:
    """For data and weights scaled to about 1. The damping is relative to the largest curvature."""

    min_weight: float = 1e-13
    """The weight of a missing value, which keeps the saddle-point system regular."""
    shift: float = 1e-12
    """On the constraints' diagonal. It lets constraints repeat each other."""
    refinements: int = 2
    """Steps of iterative refinement against the exact system, which remove that shift's bias."""
    violation_price: float = 1e10
    """The weight in the cost of what is left of `R S(p)`, so that an infeasible kernel never looks good."""
    feasible: float = 1e-9
    """The length of `R S(p)` that counts as zero."""
    zero_cost: float = 1e-28
    """A cost at this share of the data's energy is rounding error."""
    first_damping: float = 1e-4
    min_damping: float = 1e-14
    max_damping: float = 1e4
    damping_factor: float = 10.0
    """The damping falls by this after a step that lowers the cost, and rises by it after one that fails."""
    stalled_tol: float = 1e-7
    stalled_zero_costs: float = 1e6
    """When every step fails, the descent has converged if it predicted no more than that share of the cost
    plus so many times the rounding error."""


TUNING = KernelTuning()


class KernelPoint(NamedTuple):
    """The best fit for a given kernel."""

    kernel: Array
    values: Array
    multipliers: Array
    cost: float
    solve: Callable[[Array], Array]
    """Solves this kernel's saddle-point system for other right sides."""


class Form(ABC):
    """A problem in which all follows by linear least squares from a small matrix, here called the kernel."""

    def __init__(self, problem: Problem) -> None:
        self.data = problem.data
        self.weights = problem.weights
        self.free = ~problem.metric.fixed

    @abstractmethod
    def at(self, kernel: Array) -> KernelPoint:
        """The best fit for this kernel."""

    @abstractmethod
    def jacobian(self, point: KernelPoint, moves: Array) -> Array:
        """Of the free values, each times the root of its weight: a column for each move."""

    def directions(self, kernel: Array) -> Array:
        """The ways in which the kernel can move, one per real parameter."""
        complement = np.linalg.svd(kernel).Vh[len(kernel) :]
        moves = np.einsum("ab,cm->acbm", np.eye(len(kernel)), complement).reshape(-1, *kernel.shape)
        return self._over_the_reals(moves)

    def _over_the_reals(self, moves: Array) -> Array:
        return moves if np.isrealobj(self.data) else np.concatenate([moves, 1j * moves])

    def descend(self, kernel: Array, tol: float) -> Steps[KernelPoint]:
        """Levenberg-Marquardt steps, until the predicted fall is below `tol` times the cost."""
        point = self.at(kernel)
        damping = TUNING.first_damping
        zero_cost = TUNING.zero_cost * energy(self.data)
        while True:
            moves = self.directions(point.kernel)
            if not len(moves) or point.cost <= zero_cost:
                yield point, True
                return
            jacobian = self.jacobian(point, moves)
            residuals = (np.sqrt(self.weights) * (self.data - point.values))[self.free]
            curvatures, vectors = np.linalg.eigh((jacobian.conj().T @ jacobian).real)
            descent = (jacobian.conj().T @ residuals).real @ vectors
            largest = curvatures[-1] + 1e-300
            predicted = float(np.sum(descent**2 / (np.abs(curvatures) + TUNING.min_damping * largest)))
            yield point, predicted <= tol * point.cost + math.sqrt(zero_cost * point.cost)

            while True:
                step = vectors @ (descent / (np.abs(curvatures) + damping * largest))
                trial = self.at(point.kernel + np.tensordot(step, moves, 1))
                if trial.cost < point.cost:
                    break
                damping *= TUNING.damping_factor
                if damping > TUNING.max_damping:
                    if predicted <= TUNING.stalled_tol * point.cost + TUNING.stalled_zero_costs * zero_cost:
                        yield point, True
                    return
            point = trial
            damping = max(damping / TUNING.damping_factor, TUNING.min_damping)


class KernelForm(Form):
    """The structured matrix, transposed if need be so that it has no more rows than columns."""

    def __init__(self, problem: Problem) -> None:
        from scipy import sparse

        super().__init__(problem)
        structure = self._structure = problem.structure
        self._transposed = structure.shape[0] > structure.shape[1] or isinstance(structure, Sylvester)
        self.rows, self.columns = structure.shape[::-1] if self._transposed else structure.shape
        self.deficiency = self.rows - problem.rank
        self.short_rows = structure.short_rows if isinstance(structure, SystemMatrix) else 0

        entries = np.arange(self.rows * self.columns).reshape(structure.shape)
        by_columns = entries.ravel() if self._transposed else entries.T.ravel()
        self._basis = structure._sparse_basis()[by_columns].tocsc()[:, self.free].tocoo()
        """Maps the free parameters to the matrix's entries, column after column."""
        self._diagonal = sparse.diags_array(np.maximum(self.weights[self.free], TUNING.min_weight))

    @classmethod
    def of(cls, problem: Problem, reduction: int = 1) -> "KernelForm":
        """Series get a matrix of `reduction` more rows than the rank. Any other structure stays as it is."""
        lengths = problem.structure.lengths
        if lengths is not None:
            problem = replace(problem, structure=trajectory(lengths, problem.rank + reduction))
        return cls(problem)

    def matrix(self, values: Array) -> Array:
        """The matrix on which the kernel acts from the left."""
        matrix = self._structure.dense(values)
        return matrix.T if self._transposed else matrix

    def constraints(self, kernel: Array) -> "sparse.csr_array":
        """Maps a change of the free parameters to that of `kernel @ matrix`, column after column."""
        from scipy import sparse

        basis = self._basis
        columns, rows = np.divmod(basis.row, self.rows)
        equations = columns * len(kernel) + np.arange(len(kernel))[:, None]
        places = (equations.ravel(), np.tile(basis.col, len(kernel)))
        shape = (self.columns * len(kernel), basis.shape[1])
        return sparse.csr_array(((kernel[:, rows] * basis.data).ravel(), places), shape=shape)

    def start(self, values: Array) -> Array:
        """The kernel of the nearest unstructured matrix."""
        matrix = self.matrix(values)
        if isinstance(self._structure, SystemMatrix) and self.short_rows:
            return self._structure.kernel_of(matrix)
        left = np.linalg.svd(matrix, full_matrices=self.rows > self.columns).U
        return np.asarray(left[:, -self.deficiency :].conj().T)

    def directions(self, kernel: Array) -> Array:
        if isinstance(self._structure, SystemMatrix) and self.short_rows:
            return self._over_the_reals(self._structure.kernel_moves())
        return super().directions(kernel)

    def coordinates(self, kernel: Array) -> Array:
        """The directions of the entries of `X`, where the kernel is `[Xᵀ, −I]` up to the columns' order."""
        if self.short_rows:
            return self.directions(kernel)
        units = np.eye(kernel.size).reshape(*kernel.shape, *kernel.shape)
        return self._over_the_reals(units[:, ~right_sides(kernel)].reshape(-1, *kernel.shape))

    def at(self, kernel: Array) -> KernelPoint:
        """The parameters nearest to the data whose matrix has this kernel."""
        # Orthogonalising would mix rows of different lags.
        kernel = kernel / length(kernel) if self.short_rows else np.linalg.qr(kernel.T).Q.T
        solve = self._factorised(kernel)
        free = self._basis.shape[1]
        solution = solve(np.append(np.zeros(free), -(kernel @ self.matrix(self.data)).T))
        values = self.data.copy()
        values[self.free] += solution[:free]
        multipliers = solution[free:].reshape(self.columns, -1)
        misfit = float(self.weights @ np.abs(values - self.data) ** 2)
        violation = energy(kernel @ self.matrix(values))
        return KernelPoint(kernel, values, multipliers, misfit + TUNING.violation_price * violation, solve)

    def _factorised(self, kernel: Array) -> Callable[[Array], Array]:
        """A solver of the saddle-point system, whose unknowns are the change and then the multipliers."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        constraints = self.constraints(kernel)
        count, free = constraints.shape
        blocks: list[list[Any]] = [[self._diagonal, constraints.conj().T], [constraints, None]]
        exact = sparse.block_array(blocks, format="csc")
        shift = sparse.diags_array(np.append(np.zeros(free), np.full(count, -TUNING.shift)))
        factors = splu((exact + shift).astype(np.result_type(kernel, self.data)).tocsc())

        def solve(right: Array) -> Array:
            solution = factors.solve(right)
            for _ in range(TUNING.refinements):
                solution += factors.solve(right - exact @ solution)
            return np.asarray(solution)

        return solve

    def feasible(self, point: KernelPoint) -> bool:
        """Whether the point's matrix does have its kernel, which fixed values can prevent."""
        return length(point.kernel @ self.matrix(point.values)) <= TUNING.feasible

    def jacobian(self, point: KernelPoint, moves: Array) -> Array:
        """Of the weighted residuals, by differentiating the saddle-point system."""
        changes = point.solve(-self._sensitivities(point, moves))[: self._basis.shape[1]]
        return np.asarray(changes * np.sqrt(self.weights[self.free, None]))

    def derivatives(self, point: KernelPoint, moves: Array) -> tuple[Array, Array]:
        """The gradient and the exact Hessian of half the cost."""
        sensitivities = self._sensitivities(point, moves)
        gradient = point.multipliers.ravel().conj() @ sensitivities[self._basis.shape[1] :]
        return gradient.real, -(sensitivities.conj().T @ point.solve(sensitivities)).real

    def _sensitivities(self, point: KernelPoint, moves: Array) -> Array:
        """For each move, a column with the change that it makes in the saddle-point system's left side."""
        from scipy import sparse

        # The multipliers' pull on each free parameter, for each entry of the kernel.
        basis, count = self._basis, len(point.kernel)
        columns, rows = np.divmod(basis.row, self.rows)
        places = (np.tile(basis.col, count), (self.rows * np.arange(count)[:, None] + rows).ravel())
        pulls = (point.multipliers[columns].T * basis.data.conj()).ravel()
        per_entry = sparse.csr_array((pulls, places), shape=(basis.shape[1], point.kernel.size))
        top = per_entry @ moves.conj().reshape(len(moves), -1).T
        bottom = (moves @ self.matrix(point.values)).transpose(0, 2, 1).reshape(len(moves), -1).T
        return np.vstack([top, bottom])


def right_sides(kernel: Array) -> Array:
    """Flags a column for each row of the kernel, so that they are well conditioned: the `B` of `A X = B`."""
    pivots = scipy.linalg.qr(kernel, mode="r", pivoting=True)[1]
    return np.isin(np.arange(kernel.shape[1]), pivots[: len(kernel)])


class SystemMatrix(BlockHankel):
    """The block Hankel matrix of a system whose order need not be a multiple of its number of outputs.

    Then `short_rows` of its equations have one lag fewer, and each appears twice in the kernel, shifted.
    """

    def __init__(self, length: int, inputs: int, outputs: int, order: int) -> None:
        self.lag = math.ceil(order / outputs)
        self.outputs = outputs
        self.short_rows = outputs * self.lag - order
        super().__init__(length, inputs + outputs, self.lag + 1)
        self.rank = inputs * (self.lag + 1) + order

    def _with_shifts(self, equations: Array) -> Array:
        """`equations[output, channel, lag]`, the short ones first and ending in zeros, as kernel rows."""
        shifted = np.roll(equations[..., : self.short_rows, :, :], 1, axis=-1)
        both = np.concatenate([equations, shifted], axis=-3)
        return both.reshape(*both.shape[:-2], -1)

    def kernel_moves(self) -> Array:
        """The change in the kernel from each coefficient that the equations have."""
        allowed = np.ones((self.outputs, self.grid[0], self.lag + 1), bool)
        allowed[: self.short_rows, :, -1] = False
        return self._with_shifts(np.eye(allowed.size)[allowed.ravel()].reshape(-1, *allowed.shape))

    def kernel_of(self, matrix: Array) -> Array:
        """The least-squares kernel: the short equations first, then the rest, orthogonal to those."""
        blocks = matrix.reshape(self.grid[0], self.lag + 1, -1)
        equations = np.zeros((self.outputs, *blocks.shape[:2]), matrix.dtype)
        short = dense_svd(blocks[:, :-1].reshape(-1, matrix.shape[1])).left[-self.short_rows :].conj()
        equations[: self.short_rows, :, :-1] = short.reshape(self.short_rows, -1, self.lag)
        taken = np.delete(self._with_shifts(equations), np.s_[self.short_rows : self.outputs], axis=0)
        rest = np.linalg.svd(taken).Vh[len(taken) :]
        long = dense_svd(rest @ matrix).left[self.short_rows - self.outputs :].conj() @ rest
        equations[self.short_rows :] = long.reshape(-1, *blocks.shape[:2])
        return self._with_shifts(equations)

    def equations(self, kernel: Array) -> list[Array]:
        """One equation per output, indexed `[channel, lag]`, each with only the lags that it has."""
        rows = kernel[: self.outputs].reshape(self.outputs, self.grid[0], self.lag + 1)
        return [*rows[: self.short_rows, :, :-1], *rows[self.short_rows :]]
