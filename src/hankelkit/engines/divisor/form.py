"""Variable projection in the divisor's coefficients (Usevich & Markovsky, 2017).

For a divisor, the nearest multiples solve a banded saddle-point system. The Sylvester matrix is not formed.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.engines.kernel import Form, KernelPoint
from hankelkit.engines.problem import Problem
from hankelkit.linalg.vectors import length, split

FIXED_VARIANCE = 1e-15
"""That of a fixed coefficient, where the least of the others is 1. It keeps the system regular."""


class DivisorForm(Form):
    """A point's `kernel` is the divisor, as a row, and its `multipliers` are the cofactors, end to end."""

    def __init__(self, problem: Problem, lengths: Sequence[int]) -> None:
        super().__init__(problem)
        self.lengths = lengths
        self.variances = np.where(self.free, 1 / np.where(self.free, self.weights, 1), FIXED_VARIANCE)

    def at(self, kernel: Array) -> KernelPoint:
        kernel = kernel / length(kernel)
        solve = _factorised(kernel[0], self.lengths, self.variances)
        weighted, cofactors = np.split(solve(self.data), [len(self.data)])
        changes = self.variances * weighted
        cost = float(np.vdot(weighted, changes).real)
        return KernelPoint(kernel, self.data - self.free * changes, cofactors, cost, solve)

    def jacobian(self, point: KernelPoint, moves: Array) -> Array:
        """Exact, by differentiating the saddle-point system."""
        size, cofactors = len(self.data), self.cofactors(point)
        weighted = split(point.solve(self.data)[:size], self.lengths)
        sides = [
            np.concatenate(
                [np.convolve(cofactor, move) for cofactor in cofactors]
                + [np.correlate(own, move, "valid") for own in weighted]
            )
            for move in moves[:, 0]
        ]
        changes = point.solve(np.transpose(sides))[:size]
        return np.asarray((changes * np.sqrt(self.variances)[:, None])[self.free])

    def cofactors(self, point: KernelPoint) -> list[Array]:
        degree = point.kernel.size - 1
        return split(point.multipliers, [size - degree for size in self.lengths])


def quotient(polynomial: Array, divisor: Array) -> Array:
    """By least squares, since long division is unstable."""
    size = len(polynomial)
    return _factorised(divisor.astype(np.result_type(polynomial, divisor)), [size], np.ones(size))(
        polynomial
    )[size:]


def _factorised(divisor: Array, lengths: Sequence[int], variances: Array) -> Callable[[Array], Array]:
    """Solves `[V M; Mᴴ 0] x = b`, where `M` multiplies by the divisor. A short `b` is padded with zeros.

    For the data as `b`, the unknowns are the weighted residuals and then the cofactors.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    degree, size = len(divisor) - 1, len(variances)
    starts = np.cumsum([0, *lengths[:-1]])
    firsts = np.concatenate(
        [start + np.arange(own - degree) for start, own in zip(starts, lengths, strict=True)]
    )
    rows = np.add.outer(firsts, np.arange(degree + 1)).ravel()
    columns = size + np.repeat(np.arange(len(firsts)), degree + 1)
    entries, diagonal = np.tile(divisor, len(firsts)), np.arange(size)
    places = np.concatenate([[diagonal, diagonal], [rows, columns], [columns, rows]], axis=1)
    system = sparse.csc_array((np.concatenate([variances, entries, entries.conj()]), tuple(places)))
    factors = splu(system)

    def solve(right: Array) -> Array:
        padded = np.zeros((size + len(firsts), *right.shape[1:]), system.dtype)
        padded[: len(right)] = right
        solution = factors.solve(padded)
        return np.asarray(solution + factors.solve(padded - system @ solution))  # refined once

    return solve
