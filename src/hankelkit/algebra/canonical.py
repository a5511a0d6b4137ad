"""The canonical form of a finite-rank series (Heinig & Rost, 1984)."""

from dataclasses import dataclass

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.algebra.recurrences import checked_series, finite_rank, signal_subspace
from hankelkit.linalg.vectors import binary_scale, length, row_lengths


@dataclass(frozen=True)
class CanonicalForm:
    """`x[t] = Σ_j P_j(t) roots[j]ᵗ` for `t = 0 .. length − 1`, plus a transient at each end."""

    roots: Array
    """The distinct roots other than 0 and ∞, conjugates included."""
    polynomials: tuple[Array, ...]
    """The coefficients of each `P_j`, in ascending powers of `t`."""
    head: Array
    """Added to the first values. Its length is the multiplicity of the root 0."""
    tail: Array
    """Added to the last values. Its length is the multiplicity of the root ∞."""
    length: int
    real: bool

    @property
    def multiplicities(self) -> tuple[int, ...]:
        return tuple(len(polynomial) for polynomial in self.polynomials)

    @property
    def rank(self) -> int:
        return sum(self.multiplicities) + len(self.head) + len(self.tail)

    def series(self, length: int | None = None) -> Array:
        """The series back from its form; a greater `length` continues it."""
        count = self.length if length is None else _checks.integer("length", length, 0)
        if count > self.length and len(self.tail):
            raise InputError("a series that ends in a transient has no continuation of the same rank")
        times = np.arange(max(count, self.length))
        values = np.zeros(len(times), complex)
        for root, polynomial in zip(self.roots, self.polynomials, strict=True):
            values += np.polyval(polynomial[::-1], times) * np.exp(np.log(complex(root)) * times)
        values[: len(self.head)] += self.head
        values[self.length - len(self.tail) : self.length] += self.tail
        return (values.real if self.real else values)[:count]


def canonical_form(x: Data, tol: float = 1e-10) -> CanonicalForm:
    """The unique form of a series of finite rank: roots with multiplicities, and transients at both ends.

    Rounding splits a repeated root into a ring. Rings are merged, and transients recognised, as far as
    the form still gives the series back within `tol` of its norm.
    """
    values = checked_series(x)
    scale = binary_scale(values)
    values = values / scale
    rank = finite_rank(values, tol)
    head = _transient(values, rank, tol)
    tail = _transient(values[head:][::-1], rank - head, tol)
    core = values[head : len(values) - tail]
    groups = _merged(core, _roots(core, rank - head - tail), tol)
    roots, polynomials, _ = _fit(core, groups, head)
    order = np.lexsort((np.abs(roots), np.angle(roots)))
    polynomials = [scale * polynomials[j] for j in order]
    real, empty = np.isrealobj(values), values[:0]
    smooth = CanonicalForm(roots[order], tuple(polynomials), empty, empty, len(values), real)
    rest = scale * values - smooth.series()
    return CanonicalForm(
        smooth.roots, smooth.polynomials, rest[:head], rest[len(rest) - tail :], len(values), real
    )


def _transient(values: Array, rank: int, tol: float) -> int:
    """How many first values each take one from the rank when they are cut off."""
    for count in range(rank):
        rest = values[count + 1 :]
        if np.count_nonzero(signal_subspace(rest, rank).values > tol * length(values)) >= rank - count:
            return count
    return rank


def _roots(values: Array, rank: int) -> Array:
    if not rank:
        return np.zeros(0, complex)
    vectors = signal_subspace(values, rank).left[:rank].T
    return np.linalg.eigvals(np.linalg.lstsq(vectors[:-1], vectors[1:], rcond=None)[0]).astype(complex)


def _merged(values: Array, roots: Array, tol: float) -> list[Array]:
    """The coarsest single-linkage grouping of the roots that still fits the series."""
    groups = best = [roots[i : i + 1] for i in range(len(roots))]
    allowed = max(tol * length(values), 2 * _fit(values, groups, 0)[2])
    while len(groups) > 1:
        distance, i, j = min(
            (np.abs(one[:, None] - other).min() / np.abs(one).max(), i, j)
            for i, one in enumerate(groups)
            for j, other in enumerate(groups[:i])
        )
        if distance > 0.2:
            break
        groups = [group for k, group in enumerate(groups) if k not in (i, j)] + [
            np.append(groups[i], groups[j])
        ]
        if _fit(values, groups, 0)[2] <= allowed:
            best = groups
    return best


def _fit(values: Array, groups: list[Array], first: int) -> tuple[Array, list[Array], float]:
    """One root per group with its polynomial, for samples at times `first ..`, and the misfit."""
    if not groups:
        return np.zeros(0, complex), [], length(values)
    roots, orders = np.array([group.mean() for group in groups]), [len(group) for group in groups]
    times = first + np.arange(len(values))
    powers = np.concatenate([np.arange(order) for order in orders])
    logs = np.repeat(np.log(roots + 1e-300), orders)
    anchors = np.where(logs.real > 0, times[-1], first) * logs.real
    basis = (times / (times[-1] + 1)) ** powers[:, None] * np.exp(logs[:, None] * times - anchors[:, None])
    sizes = row_lengths(basis) + 1e-300
    coefficients = np.linalg.lstsq(basis.T / sizes, values, rcond=None)[0] / sizes
    misfit = length(values - coefficients @ basis)
    with np.errstate(over="ignore", invalid="ignore"):
        coefficients *= np.exp(-anchors) / (times[-1] + 1.0) ** powers
    if np.isrealobj(values):
        roots = np.where(np.abs(roots.imag) <= 1e-14 * np.abs(roots), roots.real, roots)
    return roots, np.split(coefficients, np.cumsum(orders)[:-1]), misfit
