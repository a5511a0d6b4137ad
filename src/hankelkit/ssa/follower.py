"""One step of SSA after another, on a series that changes little in between."""

import math
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg import svd
from hankelkit.linalg.convergence import SUBSPACE_ERROR
from hankelkit.linalg.subspace import orthonormal
from hankelkit.linalg.triplets import ROUNDING, Triplets
from hankelkit.linalg.vectors import add_scaled, energy, inner_products
from hankelkit.structures import Structure

MAX_SWEEPS = 6

MAX_TAIL = 0.02
"""A tail over this share of the last value makes Lanczos cheaper. From 0.05, rounding fails every sweep."""


class _Sweep(NamedTuple):
    """The matrix `leftᵀ core right`, of prepared blocks. It equals `A` on the test vectors."""

    left: Array
    core: Array
    values: Array
    """The singular values of `A` on the test vectors."""
    cosine: float
    """Of the largest angle between the test vectors and the matrix's own, on either side."""


class Follower:
    """Maps values to the projection of their truncated SVD, starting from the subspace of the call before.

    While the matrix is near to the rank, sweeps of subspace iteration suffice. The energy that a sweep
    leaves out bounds the norm of the rest, its `tail`. So `tail` times the sine of the subspace's move bounds
    the residual, and no value can have been missed. Otherwise the Krylov SVD takes over.
    """

    def __init__(self, structure: Structure, rank: int) -> None:
        self._structure, self._rank, self._products = structure, rank, structure._products()
        self._triplets: Triplets | None = None
        self._right = self._singular = self._prepared = np.zeros(0)

    def __call__(self, values: Array) -> Array:
        operator = self._structure.operator(values)
        start = self._triplets
        if start is not None and not svd.prefers_dense(operator.shape, self._rank):
            total = operator.energy() * (1 + ROUNDING)
            followed = self._follow(values, total)
            if followed is not None:
                return followed
            if self._near(total, 1):  # one vector then converges in fewer products than a warm block
                start = None
        self._triplets = triplets = svd.truncated_svd(operator, self._rank, start=start, tol=1e-11)
        self._right, self._singular, self._prepared = triplets.right.conj(), triplets.values, np.zeros(0)
        return self._structure.project(triplets)

    def _near(self, total: float, share: float) -> bool:
        """Whether the tail seems to be under this share of the last value, given the matrix's energy."""
        return abs(total - energy(self._singular)) < (share * float(self._singular[-1])) ** 2

    def _follow(self, values: Array, total: float) -> Array | None:
        symmetric = True
        for count in range(MAX_SWEEPS):
            if not self._near(total, MAX_TAIL):
                break
            if not count:
                self._products.load(values)
            if not len(self._prepared):
                self._prepared = self._products.prepare(self._right)
            overhang, symmetric = self._products.overhang(values) if symmetric else None, False
            sweep = self._sweep() if overhang is None else self._symmetric_sweep(overhang)
            if sweep is None:
                continue
            self._singular = sweep.values
            tail = math.sqrt(max(total - energy(sweep.values), 0))
            residual = tail * math.sqrt(max(1 - sweep.cosine**2, ROUNDING))
            if residual <= SUBSPACE_ERROR * (sweep.values[-1] * sweep.cosine - tail):
                return self._products.project(sweep.left, sweep.core, self._prepared)
            # The two sides differ by about `tail · rank / window`, which limits a second symmetric sweep.
            limit = tail**2 * self._rank / self._structure.shape[0]
            symmetric = not count and limit < SUBSPACE_ERROR * sweep.values[-1] ** 2
        return None

    def _sweep(self) -> _Sweep:
        """A product on each side."""
        products, before = self._products, self._right
        left = products.prepare(orthonormal(products.columns(self._prepared))[0])
        self._right, core = orthonormal(products.rows(left))
        self._prepared = products.prepare(self._right)
        values, cosines = np.linalg.svd([core, inner_products(self._right, before)], compute_uv=False)
        return _Sweep(left, core, values, cosines[-1])

    def _symmetric_sweep(self, overhang: Array) -> _Sweep | None:
        """One product for both sides, where `A` is a symmetric square beside the `overhang`.

        The right vectors, cut short, are the test vectors on the left too. The two images then differ only by
        the overhang, and give Nyström's approximation. None if the last entries weigh too much for that.
        """
        size, before, unit = overhang.shape[1], self._right, np.eye(self._rank)
        cut, ends = before[:, size:], before[:, :size].conj() @ overhang.T
        images = self._products.rows(self._prepared)
        for image, entry in zip(images, cut.ravel().conj(), strict=False):
            add_scaled(image[:size], -entry, overhang[0])
        images[:, size:] = ends
        right, triangle = orthonormal(images)
        cross, last = inner_products(right, before), right[:, size:]
        if energy(cut) + energy(last) > 0.1 or np.abs(triangle.diagonal()).min() <= 1e-7 * self._singular[0]:
            return None
        # The left vectors are `right` cut short, plus `lean` times the overhang.
        lean, weight = np.linalg.solve(triangle, cut.conj()), energy(overhang)
        if energy(lean) * weight > 0.5:
            return None
        mixed = lean @ (overhang @ right[:, :size].conj().T)
        gram = unit - last @ last.conj().T + mixed + mixed.conj().T + weight * lean @ lean.conj().T
        roots = np.linalg.cholesky([gram, unit - cut @ cut.conj().T])
        inverses = np.linalg.inv(roots)
        left_cross = inverses[0] @ (cross - last @ cut.conj().T + lean @ ends.T) @ inverses[1].conj().T
        values, *cosines = np.linalg.svd([triangle @ roots[0], cross, left_cross], compute_uv=False)
        if (cosine := float(np.min(cosines))) < 0.5:
            return None
        extras = np.zeros((2 * len(overhang), right.shape[1]), right.dtype)
        extras[: len(overhang), size:], extras[len(overhang) :, :size] = 1, overhang
        left = self._products.prepare(right, extras)
        self._right, self._prepared = right, left[: self._rank]
        core = np.linalg.solve(cross.T, triangle @ np.hstack([unit, -last, lean])).T
        return _Sweep(left, core, values, cosine)
