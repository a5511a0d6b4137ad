"""Singular spectrum analysis."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.algebra.roots import roots_of_subspace
from hankelkit.forecasting import filling
from hankelkit.linalg.svd import ROUNDING, Triplets, truncated_svd
from hankelkit.linalg.threads import single_thread
from hankelkit.ssa import continuation, grouping, parts, rotations, variants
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


def decompose(
    x: Data,
    window: Data = None,
    *,
    n_components: int | None = None,
    kind: str = "basic",
    projection: tuple[int, int] | None = None,
) -> "Decomposition":
    """Split `x` into components by the SVD of its Hankel matrix, which is never formed when large.

    Args:
        x: The data. Gaps are first filled as by `hk.fill`.
        window: Rows of the matrix; half the length by default.
        n_components: How many leading components to compute; at most all are. By default all for short
            series, 50 for long ones and 20 for very long ones. Those inside the noise cost the most.
        kind: "toeplitz" uses the eigenvectors of the lag covariances, which suits stationary series.
        projection: How many polynomials (1: constant, 2: and linear, ...) to take out of the rows and out
            of the columns as the first components. (1, 1) is double centring, which extracts a line.
    """
    samples = as_samples(x)
    structure = Hankel(len(samples.values), checked_window(window, len(samples.values)))
    count = default_components(structure.shape)
    if n_components is not None:
        count = min(_checks.integer("n_components", n_components, 1), *structure.shape)
    _checks.choice("kind", kind, ("basic", "toeplitz"))
    rows, columns = _checked_projection(projection, structure, kind)
    values, notes = _without_gaps(samples)
    operator = structure.operator(values)
    if kind == "toeplitz":
        triplets, notes["kind"] = variants.toeplitz(operator, values, count), kind
    elif rows or columns:
        count += (
            min(rows, columns)
            if structure.shape[0] == structure.shape[1]
            else (rows, columns)[structure.shape[0] > structure.shape[1]]
        )
        triplets = variants.projected(operator, rows, columns, min(count, n_components or count))
        notes["projection"] = (
            f"the first {rows} components are polynomials in the rows, the next {columns} in the columns"
        )
    else:
        triplets = truncated_svd(operator, count)
    if not triplets.converged:
        warn("the SVD stopped before its last components had converged; ask for fewer with n_components")
    return Decomposition(
        _samples=samples,
        _structure=structure,
        _triplets=triplets,
        _notes=notes,
        _values=values,
        _orthogonal=kind == "basic" and not rows + columns,
    )


def _checked_projection(projection: object, structure: Structure, kind: str) -> tuple[int, int]:
    if projection is None:
        return 0, 0
    if not isinstance(projection, tuple | list) or len(projection) != 2 or kind != "basic":
        raise InputError(
            f"projection must be a pair (row, column) such as (1, 1), with kind='basic'; got {projection!r}"
        )
    rows, columns = structure.shape
    return _checks.integer("the row projection", projection[0], 0, columns - 1), _checks.integer(
        "the column projection", projection[1], 0, rows - 1
    )


def _without_gaps(samples: Samples) -> tuple[Array, dict[str, object]]:
    if not samples.missing.any():
        return samples.values, {}
    with single_thread():
        solution, plan = filling.fill(samples.values, "auto", None, None)
    return solution.values, {"gaps": f"filled first, at rank {plan.rank}"}


class Decomposition(Result):
    """The leading components of a series. `components` is always an iterable of 0-based indices."""

    _samples: Samples
    _structure: Structure
    _triplets: Triplets
    _notes: dict[str, object]
    _values: Array
    """The data with its gaps filled."""
    _orthogonal: bool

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

    def parts(self, rank: int | None = None) -> Data:
        """A DataFrame of "trend", a column for each period found, and "residual", which add up to the data.

        The first `rank` components are the signal; by default, those that stand out from red noise. They are
        regrouped by their ESPRIT frequencies, so cycles of equal strength come apart too. Whatever has
        fewer than two cycles in the data is trend. `attrs["periods"]` maps names to periods in samples.
        """
        if rank is None:
            rank = parts.signal_rank(self._structure, self._triplets, self._samples.values)
        rank = _checks.integer("rank", rank, 0, self.n_components, self._limit)
        group = self._signal(range(min(rank, self.window - 1)))
        trend, cycles = parts.split(self._structure, group, self._samples.values)
        columns, periods = {"trend": trend}, {}
        for frequency, series in cycles.items():
            whole = round(1 / frequency)  # preferred as the name, if the data could hardly tell
            period = whole if abs(1 / whole - frequency) * len(series) < 0.1 else 1 / frequency
            name = self._samples.labels.period_name(period, columns)
            columns[name], periods[name] = series, 1 / frequency
        columns["residual"] = self._samples.values - sum(columns.values())
        table = self._samples.table(columns)
        table.attrs["periods"] = periods
        return table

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
            series = self._values if base == "original" else self._structure.project(group)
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
        group = group if real.all() else group.take(real)
        return group if self._orthogonal or not len(group.values) else rotations.orthogonal(group)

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
