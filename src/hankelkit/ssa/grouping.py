"""How the components of a decomposition relate to each other."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.svd import Triplets
from hankelkit.linalg.vectors import row_lengths
from hankelkit.structures import Structure


def wcorrelation(structure: Structure, triplets: Triplets) -> Array:
    """Cosines between the matrices of the elementary reconstructions; their moduli if complex."""
    count = len(triplets.values)
    unit = triplets._replace(values=np.ones(count))
    rows = np.array([structure.project(unit.take(slice(i, i + 1))) for i in range(count)])
    rows *= np.sqrt(structure.weights)
    rows *= ((triplets.values > 0) / np.maximum(row_lengths(rows), 1e-300))[:, None]
    cosines = rows.conj() @ rows.T
    np.fill_diagonal(cosines, 1)
    return np.asarray(np.clip(np.abs(cosines) if np.iscomplexobj(cosines) else cosines, -1, 1))
