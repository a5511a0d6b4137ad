"""Nested rotations: other ways to split the same group into rank-one terms, to separate mixed components.

Each returns terms with the same sum as the group. Their vectors have unit length but are not orthogonal.
"""

import numpy as np
import scipy.linalg

from hankelkit._types import Array
from hankelkit.linalg.svd import Triplets, dense_svd
from hankelkit.linalg.vectors import row_lengths
from hankelkit.ssa import continuation
from hankelkit.ssa.grouping import Cycle, by_roots


def orthogonal(group: Triplets) -> Triplets:
    """The SVD of the group's sum."""
    (left, before), (right, after) = np.linalg.qr(group.left.T), np.linalg.qr(group.right.T)
    small = dense_svd((before * group.values) @ after.conj().T)
    return Triplets(small.left @ left.T, small.values, small.right @ right.T)


def _in_basis(group: Triplets, basis: Array) -> Triplets:
    """The terms whose left vectors have the columns of `basis` as their coordinates."""
    left = basis.T @ group.left
    right = np.linalg.solve(basis, np.diag(group.values)).conj() @ group.right
    sizes = [np.maximum(row_lengths(side), 1e-300) for side in (left, right)]
    return Triplets(left / sizes[0][:, None], sizes[0] * sizes[1], right / sizes[1][:, None])


def by_shift(group: Triplets, resolution: float, slowest: float) -> tuple[Triplets, list[Cycle]]:
    """ESPRIT-based oblique SSA (EOSSA; Golyandina, Dudnik & Shlemov, 2023): one invariant subspace of the
    shift matrix for each cluster of roots. It separates any two frequencies, whatever their amplitudes."""
    group, real = orthogonal(group), np.isrealobj(group.left)
    shift = continuation.shift(group.left)
    roots = np.linalg.eigvals(shift)
    bases: list[Array] = []
    cycles = []
    for frequency, members in by_roots(roots, resolution, slowest, real):
        # Schur vectors, since the eigenvectors of a repeated root are parallel.
        def belongs(root: complex, imaginary: float = 0.0, members: Array = members) -> bool:
            return int(np.argmin(np.abs(roots - root - 1j * imaginary))) in members

        vectors = scipy.linalg.schur(shift, "real" if real else "complex", sort=belongs)[1]
        cycles.append(Cycle(frequency, sum(basis.shape[1] for basis in bases) + np.arange(len(members))))
        bases.append(vectors[:, : len(members)])
    return _in_basis(group, np.hstack(bases)), cycles
