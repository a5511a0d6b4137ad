"""The result of seeking a common divisor."""

from functools import cached_property

import numpy as np

from hankelkit._types import Array
from hankelkit.algebra import multiplication_matrix
from hankelkit.engines.divisor import quotient
from hankelkit.linalg.vectors import split
from hankelkit.results.fit import Fit
from hankelkit.structures import Sylvester

MISFIT = 1e-7
"""Factors that miss the polynomials by this share are not theirs: more roots are shared than asked for."""
NEGLIGIBLE = 1e-12
"""A leading coefficient below this share of the largest is rounding."""
SHARED = 1e-6
"""A root is shared if every polynomial vanishes there to this share of the size of its terms."""


class DivisorFit(Fit[list[Array]]):
    """A Fit whose `values` are the polynomials `divisor · cofactors[k]`.

    Examples
    --------
    >>> import hankelkit as hk
    >>> [one.round(6).tolist() for one in hk.common_divisor([[2, 3, 1], [3, 4, 1]], 1).cofactors]
    [[2.0, 1.0], [3.0, 1.0]]
    """

    @cached_property
    def _factors(self) -> tuple[Array, list[Array]]:
        fitted, divisor = self._samples.pieces(self._solution.values), self._solution.divisor
        if divisor is None:
            divisor = self._divisor_from_kernel(fitted)
        divisor = divisor / divisor[np.flatnonzero(np.abs(divisor) > NEGLIGIBLE * np.abs(divisor).max())[-1]]
        return divisor, [quotient(one, divisor) for one in fitted]

    def _divisor_from_kernel(self, fitted: list[Array]) -> Array:
        structure, values = self._problem.structure, self._solution.values
        assert isinstance(structure, Sylvester)
        if "kernel" in self._solution.details:
            null = np.asarray(self._solution.details["kernel"]).ravel()
        else:
            null = np.linalg.svd(structure.dense(values))[2][-1].conj()
        cofactors = split(null, structure._widths)
        cofactors[0] = -cofactors[0]
        products = np.vstack([multiplication_matrix(cofactor, structure.common) for cofactor in cofactors])
        divisor = np.linalg.lstsq(products, values, rcond=None)[0]
        if np.linalg.norm(products @ divisor - values) > MISFIT * np.linalg.norm(values) and self.converged:
            return _part_of_a_larger_divisor(fitted, structure.common)
        return np.asarray(divisor)

    @property
    def divisor(self) -> Array:
        """Monic, in ascending powers."""
        return self._factors[0].copy()

    @property
    def cofactors(self) -> list[Array]:
        """What is left of each polynomial, in ascending powers."""
        return [cofactor * self._samples.scale for cofactor in self._factors[1]]


def _part_of_a_larger_divisor(polynomials: list[Array], degree: int) -> Array:
    """When more roots are shared than asked for: `degree` of them, with conjugates together if possible."""
    roots = np.roots(polynomials[0][::-1])
    misses = [
        max(
            abs(np.polyval(p[::-1], z)) / np.polyval(np.abs(p[::-1]), max(abs(z), 1e-30)) for p in polynomials
        )
        for z in roots
    ]
    shared: Array = roots[np.array(misses) <= max(SHARED, np.sort(misses)[min(degree, len(roots)) - 1])]
    if np.isrealobj(polynomials[0]):
        upper = shared[shared.imag > 0][: degree // 2]
        paired = np.concatenate([upper, upper.conj(), shared[shared.imag == 0]])
        shared = paired if len(paired) >= degree else shared
    return np.asarray(np.poly(shared[:degree])[::-1])
