"""The heterogeneity matrix, for change detection (Golyandina, Nekrutkin & Zhigljavsky, 2001)."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.triplets import ROUNDING
from hankelkit.structures import Hankel


def heterogeneity(values: Array, base: int, test: int, window: int, rank: int, step: int) -> Array:
    """Entry (i, j): the share of the energy of test stretch `j` outside the subspace of base stretch `i`."""

    def moving_sums(terms: Array, count: int) -> Array:
        sums = np.append(0, np.cumsum(terms))
        return np.asarray(np.maximum(sums[count:] - sums[:-count], 0))

    whole, structure, triplets = Hankel(len(values), window).operator(values), Hankel(base, window), None
    total = moving_sums(moving_sums(np.abs(values) ** 2, window), test - window + 1)[::step]
    rows = []
    for first in range(0, len(values) - base + 1, step):
        triplets = truncated_svd(
            structure.operator(values[first : first + base]), rank, start=triplets, tol=1e-7
        )
        subspace = triplets.left[triplets.values > ROUNDING * triplets.values[0]]
        inside = moving_sums(
            np.sum(np.abs(whole.multiply_adjoint(subspace)) ** 2, axis=0), test - window + 1
        )[::step]
        rows.append(np.clip(total - inside, 0, None) / np.maximum(total, 1e-14 * total.max() + 1e-300))
    return np.array(rows)
