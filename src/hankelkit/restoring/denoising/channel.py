"""Channels made ready: outliers set aside, gaps filled and noise estimated.

The functions take a stack of unrelated series of one length, each with its own random generator.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hankelkit._types import Array
from hankelkit.restoring.denoising.background import Background, backgrounds
from hankelkit.restoring.denoising.colour import WHITE
from hankelkit.restoring.denoising.gaps import Interpolator, interpolators
from hankelkit.restoring.denoising.mixing import NUDGE, Trial
from hankelkit.restoring.denoising.noise import STANDS_OUT, Noise, estimate_noise
from hankelkit.restoring.denoising.outliers import find_outliers
from hankelkit.restoring.denoising.quiet import bounded_by_lulls, bounded_by_season
from hankelkit.restoring.denoising.splicing import between_jumps, has_jumps

FEWEST = 8
"""With fewer known values, noise cannot be told from signal."""
ROUNDING = 1e-9
"""Noise below this share of the data's size counts as none."""
NOISY = 0.4
"""Outliers are faults of measurement, so they are set aside only where noise is at least this share of the
background. In a series without noise, such as sparse counts, a spike is signal."""


@dataclass(frozen=True)
class Channel:
    data: Array
    """With NaN at the gaps and the outliers."""
    seen: Array
    outliers: Array
    size: float
    """The largest absolute value of the data."""
    repeats: bool
    """Whether most values equal the one before or are zero."""
    interpolator: Interpolator
    background: Background | None
    noise: Noise

    @property
    def noisy(self) -> bool:
        return self.noise.level > ROUNDING * self.size + 1e-150

    def filled(self) -> Array:
        return self.interpolator.fill(self.data)

    def trial(self, count: int, rng: np.random.Generator) -> Trial:
        """The channel in units of its noise, with so many probes, whose gaps are filled as the data's are."""
        level, data = self.noise.level, self.filled()
        step = NUDGE * level
        nudged = [
            self.interpolator.fill(data + step * self.noise.colour.draw(data, rng)) for _ in range(count)
        ]
        return Trial.of(data / level, (np.array(nudged) - data) / step, self.seen)


def prepare(
    rows: Array, levels: Sequence[float | None], rngs: Sequence[np.random.Generator], coloured: bool = True
) -> list[Channel]:
    """The channel for each row, which has at least one known value. `levels` has its noise, if known.

    Unless `coloured`, only white noise is looked for.
    """
    outliers = find_outliers(rows, rngs)
    channels = _without(rows, outliers, levels, rngs, coloured)
    if spiky := [k for k in np.flatnonzero(outliers.any(axis=1)).tolist() if not _has_faults(channels[k])]:
        none = np.zeros_like(outliers[spiky])
        intact = _without(rows[spiky], none, [levels[k] for k in spiky], [rngs[k] for k in spiky], coloured)
        for k, channel in zip(spiky, intact, strict=True):
            channels[k] = channel
    return channels


def bounded(channels: Sequence[Channel]) -> list[Channel]:
    """Each with no more noise than its quiet parts allow."""
    channels = list(channels)
    for bound, doubts_confirmed in (bounded_by_lulls, True), (bounded_by_season, False):
        chosen = {
            k: channel
            for k, channel in enumerate(channels)
            if channel.noisy and (doubts_confirmed or not channel.noise.confirmed)
        }
        if not chosen:
            break
        rows = np.array([channel.interpolator.plausible for channel in chosen.values()])
        seen = np.array([channel.seen for channel in chosen.values()])
        noises = bound([channel.noise for channel in chosen.values()], rows, seen)
        for k, noise in zip(chosen, noises, strict=True):
            channels[k] = replace(channels[k], noise=noise)
    return channels


def _has_faults(channel: Channel) -> bool:
    """Whether its wild values are faults of measurement. They are the signal if the rest is only noise."""
    variance = channel.noise.level**2
    floor = channel.background.floor if channel.background else 0.0
    power = float(np.nanmean(np.abs(channel.data) ** 2))
    return channel.noisy and variance >= NOISY * floor and power > STANDS_OUT * variance


def repeats(values: Array) -> bool:
    """Whether most values equal the one before or are zero, as in steps and sparse counts."""
    exact = max(np.count_nonzero(values[1:] == values[:-1]), np.count_nonzero(values == 0))
    return bool(2 * exact > len(values))


def _without(
    rows: Array,
    outliers: Array,
    levels: Sequence[float | None],
    rngs: Sequence[np.random.Generator],
    coloured: bool,
) -> list[Channel]:
    data = np.where(outliers, np.nan, rows)
    seen, sizes = ~np.isnan(data), np.nanmax(np.abs(data), axis=1).tolist()
    counts = seen.sum(axis=1).tolist()
    fillers = interpolators(data, rngs)
    found: dict[int, Background] = {}
    jumps: dict[int, bool] = {}
    if enough := [k for k, count in enumerate(counts) if count >= FEWEST]:
        plausible = np.array([fillers[k].plausible for k in enough])
        found = dict(zip(enough, backgrounds(plausible), strict=True))
        jumps = dict(zip(enough, has_jumps(plausible), strict=True))

    def channel(k: int, level: float | None) -> Channel:
        repeating = repeats(data[k, seen[k]])
        if level is None and repeating:
            noise = Noise(0.0, WHITE, "none, as most values are zero or repeat the one before")
        elif k in found:
            noise = estimate_noise(found[k], counts[k], level, coloured)
            if level is None and jumps[k]:
                noise = between_jumps(noise, fillers[k].plausible)
        else:
            noise = Noise(level or 0.0, WHITE, "given" if level is not None else "too few values to tell it")
        return Channel(data[k], seen[k], outliers[k], sizes[k], repeating, fillers[k], found.get(k), noise)

    return [channel(k, level) for k, level in enumerate(levels)]
