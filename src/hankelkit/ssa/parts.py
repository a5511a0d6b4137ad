"""Automatic grouping into trend and cycles."""

import math

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.triplets import Triplets
from hankelkit.norms.correlated import burg
from hankelkit.ssa import continuation, rotations
from hankelkit.structures import Multilevel, Structure


def signal_rank(structure: Structure, triplets: Triplets, data: Array) -> int:
    """How many leading components stand out from AR noise, by an information criterion. NaN is missing.

    Beside the usual price of its parameters, a component pays for the band of noise that it takes with it,
    which is wide if the window is short.
    """
    count = int(np.count_nonzero(~np.isnan(data)))
    axes = len(structure.grid) if isinstance(structure, Multilevel) else 1
    price = (1 + 1.5 * axes) * math.log(max(count, 20)) + 2 * count / min(structure.shape)
    most = min(int(np.count_nonzero(triplets.values > 1e-11 * triplets.values.max())), max(count // 4, 1), 40)
    floor, residuals, scores = 1e-22 * float(np.nansum(np.abs(data) ** 2)) + 1e-300, data, []
    for rank in range(most + 1):
        if rank:
            residuals = residuals - structure.project(triplets.take(slice(rank - 1, rank)))
        # Beyond its first lag the noise model gets little credit, since it could pass for an undamped cycle.
        share = max(burg(residuals, None)[1], burg(residuals, None, max_order=1)[1] - 0.3)
        cost = float(np.nansum(np.abs(residuals) ** 2))
        fit = count * math.log(floor) if cost <= floor else count * math.log(cost) + (count - 1) * share
        scores.append(fit + rank * price * count / max(count - 2 * rank, 1))
    return int(np.argmin(scores))


def split(
    structure: Structure, signal: Triplets, data: Array, length: int
) -> tuple[Array, dict[float, Array]]:
    """The signal as a trend, and cycles by frequency. The trend has what repeats less than twice."""
    total = structure.project(signal)
    if not len(signal.values) or not continuation.continuable(signal.left):
        return total, {}
    terms, groups = rotations.by_shift(signal, 1 / length, 2 / length)
    cycles = {frequency: structure.project(terms.take(members)) for frequency, members in groups[1:]}
    # A crowd of slow cycles, each weaker than the residual, is the trend's own wander.
    noise = np.nanvar(data - total)
    crowd = [f for f, series in cycles.items() if abs(f) * length < 15 and np.var(series) < noise]
    cycles = {f: series for f, series in cycles.items() if len(crowd) < 3 or f not in crowd}
    return total - sum(cycles.values(), np.zeros(len(data))), cycles
