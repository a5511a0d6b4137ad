"""Automatic grouping into trend and cycles."""

import math

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.triplets import Triplets
from hankelkit.norms.burg import burg
from hankelkit.ssa import continuation, grouping, rotations
from hankelkit.structures import Multilevel, Structure

PERSISTENT = 0.9
"""A residual whose neighbours correlate so strongly, about zero, still has a level or a walk in it."""
SLOW = 0.05
"""In cycles per sample: components of such a residual that are slower than this are trend."""
NESTED = 5
"""A strong cycle is a season of its own within one at least this many times as long, as the day is in a
working week. Otherwise it is a harmonic."""
MAX_NESTED = 12
"""The most times that a season is sought in a longer one whose fundamental is too weak to show."""
MIN_HARMONICS = 3
"""So many cycles on a common grid of frequencies are no coincidence."""
MIN_WEEKS = 4
"""With fewer cycles of the longer season in the record, any frequency is close to that grid."""
FAIR = 0.1
"""A cycle with less than this share of another's power is weak beside it."""
FEW_CYCLES = 15
"""A cycle that repeats fewer times than this may be the trend's own wander."""
ON_GRID = 0.75
"""A harmonic is within this many cycles over the record of its place."""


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
    """The signal as a trend, and seasons by frequency, each with its harmonics.

    The trend has what repeats less than twice."""
    total = structure.project(signal)
    if not len(signal.values) or not continuation.continuable(signal.left):
        return total, {}
    terms, groups = rotations.by_shift(signal, 1 / length, 2 / length)
    cycles = {frequency: structure.project(terms.take(members)) for frequency, members in groups[1:]}
    # A crowd of slow cycles, each weaker than the residual, is the trend's own wander.
    noise = np.nanvar(data - total)
    crowd = [f for f, series in cycles.items() if abs(f) * length < FEW_CYCLES and np.var(series) < noise]
    cycles = {f: series for f, series in cycles.items() if len(crowd) < 3 or f not in crowd}
    seasons = _gathered(cycles, length, float(noise)) if cycles else {}
    return total - sum(seasons.values(), np.zeros(len(data))), seasons


def leftover_trend(structure: Structure, rest: Triplets, residuals: Array, slowest: float) -> Array:
    """The slow components among the `rest`, if the residuals are far from zero or wander; else zeros.

    A level or a random walk does not stand out from AR noise, yet it is trend. `slowest` is the frequency of
    the slowest cycle.
    """
    size = float(np.nansum(np.abs(residuals) ** 2))
    count = int(np.count_nonzero(~np.isnan(residuals)))
    if not size or not len(rest.values):
        return np.zeros(len(residuals))
    changes = np.abs(np.diff(residuals[~np.isnan(residuals)])) ** 2
    is_offset = abs(np.nansum(residuals)) ** 2 > count * size / 2
    if not is_offset and changes.sum() > 2 * (1 - PERSISTENT) * size:
        return np.zeros(len(residuals))
    slow = set(grouping.by_frequency(rest.left, np.array([min(SLOW, slowest / 2)]))[0])
    # White noise of the size that the differences show has no singular value above this.
    edge = math.sqrt(changes.sum() / max(2 * len(changes), 1)) * sum(map(math.sqrt, structure.shape))
    chosen = [
        k for k, value in enumerate(rest.values) if (k in slow and value > edge) or (is_offset and not k)
    ]
    return structure.project(rest.take(np.array(chosen, int))) if chosen else np.zeros(len(residuals))


def _gathered(cycles: dict[float, Array], length: int, noise: float) -> dict[float, Array]:
    """The cycles summed by season, slowest first. Those left out are trend."""
    power = {frequency: float(np.var(series)) for frequency, series in cycles.items()}
    families: dict[float, list[float]] = {}
    enclosing = []
    while power_left := {f: p for f, p in power.items() if not any(f in one for one in families.values())}:
        # The strongest cycle that is left founds a season, with any fair fundamental that it has.
        strongest = max(power_left, key=power.__getitem__)
        fair = [f for f, p in power_left.items() if p >= FAIR * power[strongest]]
        order = max(
            k for k in range(1, NESTED) if any(abs(f - strongest / k) * length < ON_GRID for f in fair)
        )
        base, members = _harmonics(strongest / order, power_left, length)
        families[base] = list({strongest, *members})
        # A week shows as many cycles between the harmonics of the day.
        others = {f: p for f, p in power_left.items() if f not in families[base]}
        weeks = [base / k for k in range(NESTED, MAX_NESTED + 1) if abs(base / k) * length > MIN_WEEKS]
        grids = {week: [f for f in others if _on_grid(f, week, length)] for week in weeks}
        week = max(grids, key=lambda week: sum(power[f] for f in grids[week]), default=0.0)
        if len(families) == 1 and len(grids.get(week, ())) >= MIN_HARMONICS:
            families[week] = grids[week]
            enclosing.append(week)

    # Beside a season of many harmonics, a lone weak cycle is a change in that season or in the trend.
    least = max(noise, *power.values())
    totals = {base: sum(power[f] for f in members) for base, members in families.items()}
    rich = [
        base
        for base, members in families.items()
        if len(members) >= MIN_HARMONICS
        and (base in enclosing or abs(base) * length > FEW_CYCLES / 2 or totals[base] >= least)
    ]
    for base in [base for base in families if rich and base not in rich]:
        is_slow = abs(base) < min(map(abs, rich))
        if totals[base] < (least if abs(base) * length < FEW_CYCLES / 2 else noise):
            members = families.pop(base)
            if not is_slow:
                families[min(rich, key=lambda one: abs(base - round(base / one) * one))] += members
    return {base: np.sum([cycles[f] for f in families[base]], axis=0) for base in sorted(families, key=abs)}


def _harmonics(base: float, power: dict[float, float], length: int) -> tuple[float, list[float]]:
    """The frequencies that are multiples of `base`, and `base` as refined by each in turn."""
    members: list[float] = []
    for frequency in sorted(power, key=abs):
        if _on_grid(frequency, base, length):
            members.append(frequency)
            orders = np.rint(np.array(members) / base)
            weights = orders**2 * np.sqrt([power[f] for f in members]) + 1e-300
            base = float(np.average(members / orders, weights=weights))
    return base, members


def _on_grid(frequency: float, base: float, length: int) -> bool:
    order = round(frequency / base)
    slack = 2 if 1 < order < NESTED else 1  # the fundamental's own error is multiplied
    return order >= 1 and abs(frequency - order * base) * length < slack * ON_GRID
