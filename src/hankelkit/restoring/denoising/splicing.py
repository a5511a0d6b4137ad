"""A series with its jumps and pulses cut out. They raise the spectrum in every band, and hide its floor."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from hankelkit._types import Array
from hankelkit.restoring.denoising.background import backgrounds
from hankelkit.restoring.denoising.noise import Noise, estimate_noise
from hankelkit.restoring.denoising.rows import median

MARGINS = (0, 5)
"""So many values are cut on each side of a jump: none for a step, and a few for the tail of a peak."""
MOSTLY, ON_FLOOR = 0.7, 1.4
"""The joints add slow drifts, so it is flat enough if this share of the bands is within this factor."""
AGREE = (0.75, 1.12)
"""A level within these factors of that between the jumps is kept, as it rests on more values."""
JUMP = 4.5
"""A jump is this many times the median change, which is three standard deviations of normal changes."""
ENERGY = 0.2
"""Jumps with a smaller share of the changes' energy hide no floor. Those of noise alone have 3%."""
SHOULDER = 2.5
"""A change beside a jump is part of it from this many times the median."""
JOINT = 4
"""Stretches are levelled by the means of so many values. One would add a random walk of the noise's steps."""
SHORTEST = 3
"""A shorter stretch is the top of a pulse."""
FEWEST = 48
"""Fewer values than this, or than a third of the series, show no spectrum."""


def has_jumps(rows: Array) -> Array:
    """For each row without gaps, whether its jumps are large enough to hide a floor."""
    _, sizes, usual = _changes(rows)
    energies = sizes**2
    return np.asarray(np.sum(energies * (sizes > JUMP * usual), axis=1) > ENERGY * energies.sum(axis=1))


def between_jumps(noise: Noise, series: Array) -> Noise:
    """The noise between the jumps of a series, if the background there is flat; else `noise`."""
    for margin in MARGINS:
        if (spliced := without_jumps(series, margin)) is None:
            break
        [spectrum] = backgrounds(spliced[None])
        found = estimate_noise(spectrum, len(spliced), coloured=False)
        if not (found.confirmed or np.quantile(spectrum.levels, MOSTLY) < ON_FLOOR * found.level**2):
            continue
        if noise.colour.white and AGREE[0] * found.level < noise.level < AGREE[1] * found.level:
            return replace(noise, confirmed=True)
        return replace(found, reason="white, from the flat background between jumps", confirmed=True)
    return noise


def without_jumps(series: Array, margin: int) -> Array | None:
    """The stretches between jumps, less `margin` values at each end, joined; None if too little is left."""
    drift, sizes, usual = _changes(series)
    jumps = sizes > JUMP * usual
    cuts = maximum_filter1d(jumps, 2 * margin + 1) | (maximum_filter1d(jumps, 3) & (sizes > SHOULDER * usual))
    edges = np.r_[0, 1 + np.flatnonzero(cuts), len(series)]
    kept = np.diff(edges) >= SHORTEST
    starts, ends = edges[:-1][kept], edges[1:][kept]
    lengths = ends - starts
    if lengths.sum() < max(FEWEST, len(series) // 3):
        return None
    level = series - drift * np.arange(len(series))
    sums, widths = np.r_[0, np.cumsum(level)], np.minimum(lengths, JOINT)
    heads, tails = (
        (sums[starts + widths] - sums[starts]) / widths,
        (sums[ends] - sums[ends - widths]) / widths,
    )
    shifts = np.r_[0, np.cumsum(tails[:-1] - heads[1:])]
    return np.asarray(level[np.repeat(kept, np.diff(edges))] + np.repeat(shifts, lengths))


def _changes(rows: Array) -> tuple[Array, Array, Array]:
    """Along the last axis: the median change, how far each change is from it, and the median of that."""
    changes = np.diff(rows)
    drifts = median(changes.real)
    sizes = np.abs(changes - drifts)
    return drifts, sizes, median(sizes)
