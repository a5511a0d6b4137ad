"""Filling gaps by alternating between a reconstruction and the observed values."""

from collections.abc import Iterator

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.vectors import energy
from hankelkit.structures import Structure


def first_guess(values: Array, observed: Array) -> Array:
    """Gaps bridged by straight lines if the series is smooth, and set to its mean if it is rough."""
    if observed.all():
        return values
    times, known = np.flatnonzero(observed), values[observed]
    filled = np.where(observed, values, known.mean())
    if energy(np.diff(known)) < energy(known - known.mean()):
        filled[~observed] = np.interp(np.flatnonzero(~observed), times, known)
    return filled


def refill(
    structure: Structure, values: Array, observed: Array, rank: int, max_steps: int | None = None
) -> Iterator[Array]:
    """Endlessly replace the gaps by those of the reconstruction at this rank, yielding each series."""
    triplets = None
    while True:
        triplets = truncated_svd(structure.operator(values), rank, start=triplets, max_steps=max_steps)
        values = np.where(observed, values, structure.project(triplets))
        yield values
