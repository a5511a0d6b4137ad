"""Singular spectrum analysis."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.algebra.roots import roots_of_subspace
from hankelkit.linalg.svd import ROUNDING, Triplets, truncated_svd
from hankelkit.ssa import continuation, grouping
from hankelkit.structures import Hankel, Structure
from hankelkit.verbs.posing import checked_window
from hankelkit.verbs.result import Result, warn
from hankelkit.verbs.samples import Samples, as_samples


def default_components(shape: tuple[int, int]) -> int:
    """All components of a small matrix, and fewer as each one gets dearer."""
    short, long = sorted(shape)
    if short * short * long <= 500**3:
        return short
    return min(short, 50 if long <= 20_000 else 20)


def decompose(x: Data, window: Data = None, *, n_components: int | None = None) -> "Decomposition":
    """Split `x` into components by the SVD of its Hankel matrix, which is never formed when large.

    Args:
        x: The data.
        window: Rows of the matrix; half the length by default.
        n_components: How many leading components to compute; at most all are. By default all for short
            series, 50 for long ones and 20 for very long ones. Those inside the noise cost the most.
    """
    samples = as_samples(x)
    structure = Hankel(len(samples.values), checked_window(window, len(samples.values)))
    count = default_components(structure.shape)
    if n_components is not None:
        count = min(_checks.integer("n_components", n_components, 1), *structure.shape)
    if samples.missing.any():
        raise InputError("x has gaps")
    triplets = truncated_svd(structure.operator(samples.values), count)
    if not triplets.converged:
        warn("the SVD stopped before its last components had converged; ask for fewer with n_components")
    return Decomposition(_samples=samples, _structure=structure, _triplets=triplets, _notes={})


class Decomposition(Result):
    """The leading components of a series. `components` is always an iterable of 0-based indices."""

    _samples: Samples
    _structure: Structure
    _triplets: Triplets
    _notes: dict[str, object]

    @property
    def singular_values(self) -> Array:
        return self._triplets.values * self._samples.scale

    @property
    def left_vectors(self) -> Array:
        """The left singular vectors, one per column."""
        return self._triplets.left.T.copy()

    @property
    def right_vectors(self) -> Array:
        """The right singular vectors, one per column."""
        return self._triplets.right.T.copy()

    @property
    def window(self) -> int:
        return self._structure.shape[0]

    @property
    def n_components(self) -> int:
        return len(self._triplets.values)

    def reconstruct(self, components: Iterable[int]) -> Data:
        """The series that these components add up to."""
        return self._samples.restore(self._structure.project(self._group(components)))

    def wcorrelation(self, n: int | None = None) -> Array:
        """The weighted correlations between the first `n` components (20 by default).

        Components with a value near ±1 belong together. For complex data these are moduli.
        """
        n = (
            min(20, self.n_components)
            if n is None
            else _checks.integer("n", n, 1, self.n_components, self._limit)
        )
        return grouping.wcorrelation(self._structure, self._triplets.take(slice(n)))

    def recurrence(self, components: Iterable[int]) -> Array:
        """The `window − 1` coefficients, oldest lag first, that predict a value from those before it."""
        return continuation.recurrence(self._signal(components).left)

    def roots(self, components: Iterable[int], method: str = "ls") -> Array:
        """ESPRIT's roots, sorted by angle, by least squares ("ls") or total least squares ("tls")."""
        total = _checks.choice("method", method, ("ls", "tls")) == "tls"
        vectors = self._signal(components).left
        shift = continuation.shift(vectors)  # also checks that the components leave room for a recurrence
        roots = roots_of_subspace(vectors) if total else np.linalg.eigvals(shift).astype(complex)
        return roots[np.lexsort((np.abs(roots), np.angle(roots)))]

    def forecast(
        self,
        horizon: int,
        components: Iterable[int],
        method: str = "recurrent",
        direction: str = "column",
        *,
        base: str = "reconstruction",
    ) -> Data:
        """The next values of these components.

        "recurrent" applies the recurrence to the `base`, "reconstruction" or "original";
        "vector" continues the lagged vectors
        within their subspace. `direction` picks the column or the row space of the matrix.
        """
        horizon = _checks.integer("horizon", horizon, 1, _checks.MAX_HORIZON)
        _checks.choice("method", method, ("recurrent", "vector"))
        _checks.choice("base", base, ("reconstruction", "original"))
        group = self._signal(components)
        if _checks.choice("direction", direction, ("column", "row")) == "row":
            group = Triplets(group.right.conj(), group.values, group.left.conj())
        with np.errstate(over="ignore", invalid="ignore"):
            if method == "vector":
                return self._samples.future(continuation.vector_forecast(group, horizon))
            series = self._samples.values if base == "original" else self._structure.project(group)
            return self._samples.future(
                continuation.extend(series, continuation.recurrence(group.left), horizon)
            )

    @cached_property
    def _limit(self) -> str:
        if self.n_components == min(self._structure.shape):
            return f", as only {self.n_components} components exist at this window"
        return f", as only {self.n_components} components were computed (raise n_components for more)"

    def _group(self, components: Iterable[int]) -> Triplets:
        if not isinstance(components, Iterable):
            raise InputError(
                f"components must be an iterable of indices, such as range(4) or [0]; got {components!r}"
            )
        indices = [
            _checks.integer("a component", i, 0, self.n_components - 1, self._limit) for i in components
        ]
        if len(set(indices)) < len(indices):
            raise InputError(f"components must not repeat; got {indices}")
        leading = indices == list(range(len(indices)))
        return self._triplets.take(slice(len(indices)) if leading else np.array(indices))

    def _signal(self, components: Iterable[int]) -> Triplets:
        """The group without its null components, whose vectors are arbitrary."""
        group = self._group(components)
        real = group.values > ROUNDING * self._triplets.values.max()
        return group if real.all() else group.take(real)

    def _facts(self) -> dict[str, object]:
        rows, columns = self._structure.shape
        values = self.singular_values
        return {
            "data": self._samples.describe(),
            "window": f"{self.window} (a {rows:,} × {columns:,} matrix)",
            "components": f"{self.n_components} of {min(rows, columns):,}",
            **self._notes,
            "singular values": ", ".join(f"{value:.4g}" for value in values[:8])
            + ", ..." * (len(values) > 8),
        }
