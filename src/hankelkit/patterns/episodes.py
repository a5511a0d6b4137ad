"""Episodes: old stretches, such as a lockdown, in which a series left its level and then came back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import bridged, counts, medians


@dataclass(frozen=True)
class EpisodeTuning:
    least_blocks: int = 24
    """A shorter series cannot show what is ordinary."""
    most_blocks: int = 500
    """A longer one is averaged in blocks, of whole seasons where it can be."""
    least_cycles: int = 40
    """Blocks are whole seasons if there are so many of them."""
    shortest: int = 3
    """In blocks. Anything shorter is left to the search for outliers."""
    flank: int = 6
    """The level on each side is taken from at least so many blocks."""
    depth: float = 3.0
    """In ordinary changes over the episode's own duration. A random walk all but never reaches it."""
    ordinary: float = 0.9
    """An ordinary change is this quantile of those outside the episode."""
    edge: float = 0.15
    """An episode lasts while the series is off its level by this share of the depth."""
    likeness: float = 0.4
    """Another stretch is like an episode if it has this share of its depth."""
    drift: float = 0.06
    """The share of a season by which a recurring stretch may move, as a lunar feast does in the year."""
    most: int = 3
    """With more stretches of a kind than this, they are the nature of the series."""


TUNING = EpisodeTuning()


def find_episodes(rows: Array, periods: Sequence[float]) -> list[list[slice]]:
    """For each row, in order of time. `periods` are the seasons it may have; what recurs with one stays."""
    found: list[list[slice]] = [[] for _ in rows]
    block = _block_length(rows.shape[1], periods)
    if rows.shape[1] // block < TUNING.least_blocks:
        return found
    skipped = rows.shape[1] % block
    usable, levels = _levels(rows[:, skipped:], block, periods)
    if not len(usable):
        return found
    deviations = levels - _backbones(levels)
    lasting = _lasting(deviations)
    least = TUNING.depth * medians(np.abs(deviations)) + ROUNDING
    for k in np.flatnonzero(np.abs(lasting).max(axis=1) > least):
        stretches = _deepest(lasting[k], least[k])
        edges = skipped + block * _edges(levels[k], deviations[k], stretches, block, periods)
        found[usable[k]] = [slice(start, stop) for start, stop in edges.tolist()]
    return found


def _edges(
    levels: Array, deviations: Array, stretches: list[slice], block: int, periods: Sequence[float]
) -> Array:
    """The start and the stop, in blocks, of those stretches that are episodes."""
    found = [
        _widened(core, deviations)
        for core in stretches
        if _stands_out(core, levels, stretches)
        and not _recurs(core, deviations, [period / block for period in periods])
    ]
    margin = int(block > 1)  # an episode begins and ends inside a block
    covered = np.zeros(len(levels) + 2, bool)
    for one in found:
        covered[1 + max(one.start - margin, 0) : 1 + min(one.stop + margin, len(levels))] = True
    return np.flatnonzero(covered[1:] != covered[:-1]).reshape(-1, 2)


def _block_length(count: int, periods: Sequence[float]) -> int:
    whole = [round(period) for period in periods if count >= TUNING.least_cycles * period]
    season = max(whole, default=1)
    return season * -(-count // (season * TUNING.most_blocks))


def _median(values: Array) -> float:
    """Several times as quick as NumPy's on a short array."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _levels(rows: Array, block: int, periods: Sequence[float]) -> tuple[Array, Array]:
    """The rows that are not mostly missing or at their least, and the means of their blocks.

    Those are in logarithms if they can be, and less any season.
    """
    usable = np.flatnonzero(counts(rows) >= TUNING.least_blocks)
    length, count = rows.shape[1], rows.shape[1] // block
    levels = bridged(rows[usable], ~np.isnan(rows[usable])).reshape(-1, count, block).sum(axis=2) / block
    least = levels.min(axis=1, keepdims=True)
    varies = 2 * (levels == least).sum(axis=1) <= count
    levels = np.log(levels, out=levels, where=least > 0)[varies]
    cycle = max((round(one / block) for one in periods if length >= 4 * one), default=1)
    if cycle > 1 and len(levels):
        cycles = count // cycle
        table = levels[:, -cycles * cycle :].reshape(-1, cycles, cycle)
        table = table - np.sort(table)[..., cycle // 2, None]
        seasons = medians(table.swapaxes(1, 2))
        levels = levels - seasons.take(np.arange(-count, 0) % cycle, axis=1)
    return usable[varies], levels


def _backbones(levels: Array) -> Array:
    """Medians over half of each row, joined by lines. An episode of under a quarter of it leaves them be."""
    count = levels.shape[1]
    reach = count // 4
    half = count // 2
    times = np.arange(count)
    lines = medians(levels[:, half:] - levels[:, : count - half])[:, None] / half * times
    centres = np.arange(reach, count - reach, max(reach // 3, 1))
    windows = np.sort((levels - lines).take(centres[:, None] + np.arange(-reach, reach + 1), axis=1))
    return np.asarray(lines + [np.interp(times, centres, middles) for middles in windows[..., reach]])


def _lasting(deviations: Array) -> Array:
    """The median of three, which one outlier does not move."""
    left, middle, right = deviations[:, :-2], deviations[:, 1:-1], deviations[:, 2:]
    lasting = np.zeros(deviations.shape)
    lasting[:, 1:-1] = np.maximum(np.minimum(left, middle), np.minimum(np.maximum(left, middle), right))
    return lasting


def _deepest(lasting: Array, least: float) -> list[slice]:
    """The few stretches that lie furthest out, beyond the `least`, each as far as it keeps half its depth."""
    lasting = lasting.copy()
    found: list[slice] = []
    while len(found) < TUNING.most and abs(lasting[peak := int(np.abs(lasting).argmax())]) > least:
        core = _run(lasting / lasting[peak] > 1 / 2, peak)
        least = max(least, TUNING.edge * abs(lasting[peak]))
        lasting[_run(lasting / lasting[peak] > 0, peak)] = 0
        found.append(core)
    return found


def _run(flags: Array, inside: int) -> slice:
    """The run of true flags around a position."""
    ends = np.concatenate([[-1], np.flatnonzero(~flags), [len(flags)]])
    after = np.searchsorted(ends, inside)
    return slice(int(ends[after - 1]) + 1, int(ends[after]))


def _stands_out(core: slice, levels: Array, stretches: list[slice]) -> bool:
    """Whether it is over, and far from the level on both sides for its duration."""
    length = core.stop - core.start
    flank = max(length, TUNING.flank)
    if length < TUNING.shortest or core.start < TUNING.shortest or len(levels) - core.stop < flank / 2:
        return False
    inside = _median(levels[core])
    before = _median(levels[max(core.start - flank, 0) : core.start]) - inside
    after = _median(levels[core.stop : core.stop + 2 * flank]) - inside
    depth = min(abs(before), abs(after))
    if before * after <= 0 or abs(before - after) > depth:
        return False

    outside = levels.copy()
    for one in stretches:
        if abs(_median(levels[one]) - inside) < depth / 2:  # a second episode is no ordinary change either
            outside[one] = np.nan
    for lag in (length, length // 2 + 1):  # one of them can be a whole cycle
        changes = np.abs(outside[lag:] - outside[:-lag])
        changes = np.sort(changes[~np.isnan(changes)])
        if len(changes) < flank or depth <= TUNING.depth * changes[int(TUNING.ordinary * len(changes))]:
            return False
    return True


def _recurs(core: slice, deviations: Array, periods: Sequence[float]) -> bool:
    """Whether there is its like a season away, or many of them; with no seasons to go by, any."""
    length = core.stop - core.start
    means = np.convolve(deviations, np.ones(length) / length, "valid")
    is_alike = means / means[core.start] > TUNING.likeness
    is_alike[_run(is_alike, core.start)] = False
    others = np.count_nonzero(np.diff(is_alike, prepend=False) & is_alike)
    if others >= (TUNING.most if periods else 1):
        return True
    distances = np.abs(np.flatnonzero(is_alike) - core.start)
    return any((np.abs(distances - period) <= TUNING.drift * period).any() for period in periods)


def _widened(core: slice, deviations: Array) -> slice:
    """With the way in and the way out, each for at most as long again."""
    is_off = deviations / _median(deviations[core]) > TUNING.edge
    is_off[core] = True
    run = _run(is_off, core.start)
    length = core.stop - core.start
    return slice(max(run.start, core.start - length), min(run.stop, core.stop + length))
