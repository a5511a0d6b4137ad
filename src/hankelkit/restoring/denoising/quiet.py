"""Bounds on the noise from the quiet parts of a series.

Noise keeps one size, so no part of a series can be quieter than it. A spectrum hides this: bursts, jumps
and a series' own irregularity by day all raise its floor. Here the values are ranked by how loud they are
expected to be, from their neighbours or from the season, and the quietest are measured. A value has next
to no say in its own rank, so picking the quietest does not make them seem quieter than they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import convolve1d

from hankelkit._types import Array
from hankelkit.linalg.rows import groups, inner
from hankelkit.norms.burg import error_filters
from hankelkit.restoring.denoising.noise import Noise
from hankelkit.restoring.denoising.rows import convolved, median, running_median


@dataclass(frozen=True)
class _Lulls:
    order: int = 8
    """Of the prediction-error filter that takes out the signal. A longer one smears bursts into lulls."""
    guard: int = 2
    """So many neighbours on each side share a value's noise through that filter, and are not asked."""
    reach: int = 10
    """The neighbours up to this far away are."""
    share: float = 0.2
    """The part of the series that is measured. A shorter lull may be a fault of the instrument."""
    doubt: float = 4.0
    """A lull must be this many standard errors below the estimate, which is usually the more exact."""


@dataclass(frozen=True)
class _Seasons:
    smoothing: int = 9
    """Cosine coefficients whose power is averaged, to tell the floor from what stands on it."""
    on_floor: float = 2.0
    """Frequencies with up to this many times the power of the noise belong to the floor."""
    narrowest: float = 0.4
    """A floor with a smaller share of the frequencies beats like a tone, whatever is in it."""
    loudest: float = 3.0
    """Sizes are capped at so many standard deviations, lest a few spikes pass for a season."""
    fewest_cycles: int = 3
    """A slower change of size is a drift."""
    neighbours: int = 20
    """A season is a line in the spectrum of the sizes, above the median of so many frequencies each side."""
    line: float = 7.0
    """The highest of n powers is about log(n) times their mean, and this much more once in 1,000 times."""
    share: float = 1 / 3
    """The part of each cycle that is measured."""
    own_dip: float = 0.3
    """The share of its variance that a series' own irregularity loses there: the median of real series."""


LULLS, SEASONS = _Lulls(), _Seasons()


def bounded_by_lulls(noises: Sequence[Noise], rows: Array, seen: Array) -> list[Noise]:
    """Each row's noise, or that in its lulls if it is clearly less. The gaps of `rows` are filled."""
    taps = error_filters(rows, LULLS.order)
    width = taps.shape[1]
    errors = convolved(rows - rows.mean(axis=1, keepdims=True), taps)
    usable = (seen & ~_padding(rows))[:, width - 1 :]
    variances, counts = _in_lulls(errors - median(errors.real), usable)

    covariances = np.array([noise.level**2 * noise.colour.covariance(width) for noise in noises])
    ratios = variances / inner(taps, (covariances @ taps[..., None])[..., 0]).real
    # The filter correlates the errors, so their variance is known less well than their count suggests.
    gains = np.abs(scipy.fft.fft(taps, 2 * width)) ** 2
    overlaps = np.mean(gains**2, axis=1) / np.mean(gains, axis=1) ** 2
    limits = np.exp(-LULLS.doubt * np.sqrt(2 * overlaps / np.maximum(counts, 1)))

    bounded = list(noises)
    for k in np.flatnonzero(ratios <= limits).tolist():
        level, colour = noises[k].level * float(ratios[k]) ** 0.5, noises[k].colour
        bounded[k] = Noise(level, colour, f"{colour}, from the quietest stretches")
    return bounded


def bounded_by_season(noises: Sequence[Noise], rows: Array, seen: Array) -> list[Noise]:
    """Each row's noise, less what a seasonal dip in the floor shows to be the series' own irregularity."""
    floors, is_wide = _floors(noises, rows)
    sizes = np.minimum(np.abs(floors), SEASONS.loudest)
    means = np.mean(sizes, axis=1, keepdims=True, where=seen)
    wide, bounded = np.flatnonzero(is_wide), list(noises)
    for place, season in _seasons(np.where(seen, sizes - means, 0)[wide]).items():
        k = wide[place]
        bounded[k] = _less_dip(noises[k], sizes[k, seen[k]], season[seen[k]])
    return bounded


def _in_lulls(errors: Array, usable: Array) -> tuple[Array, Array]:
    """The variance of each row's errors where the least are expected, or infinity; and their number."""
    sizes, reach = np.abs(errors), LULLS.reach
    beyond = np.repeat(sizes.mean(axis=1, keepdims=True), reach, axis=1)
    neighbours = 1.0 * (np.abs(np.arange(-reach, reach + 1)) > LULLS.guard)
    expected = convolve1d(np.hstack([beyond, sizes, beyond]), neighbours)[:, reach:-reach]
    totals = usable.sum(axis=1)
    variances, counts = np.full(len(errors), np.inf), (LULLS.share * totals).astype(int)
    for total, members in groups(totals.tolist()).items():
        if (count := counts[members[0]]) >= reach:
            own, loudness = (each[members][usable[members]].reshape(-1, total) for each in (errors, expected))
            quietest = np.argpartition(loudness, count)[:, :count]
            variances[members] = np.take_along_axis(own, quietest, axis=1).var(axis=1)
    return variances, counts


def _padding(rows: Array) -> Array:
    """A mask of the constant runs at both ends, such as the digital silence around a recording."""
    leading = np.logical_and.accumulate(rows == rows[:, :1], axis=1)
    trailing = np.logical_and.accumulate(rows[:, ::-1] == rows[:, -1:], axis=1)[:, ::-1]
    return np.asarray(leading | trailing)


def _floors(noises: Sequence[Noise], rows: Array) -> tuple[Array, Array]:
    """Each row at the frequencies where it is mostly noise, in units of that; and whether they are enough."""
    frequencies = np.arange(rows.shape[1]) / (2 * rows.shape[1])
    whitened = scipy.fft.dct(rows, norm="ortho") / np.array([[noise.level] for noise in noises])
    for colour, members in groups(noise.colour for noise in noises).items():
        whitened[members] /= np.sqrt(colour.spectrum(frequencies))
    power = convolve1d(np.abs(whitened) ** 2, np.full(SEASONS.smoothing, 1 / SEASONS.smoothing))
    gains = (SEASONS.on_floor / np.maximum(power, SEASONS.on_floor)) ** 2
    widths = np.mean(gains**2, axis=1, keepdims=True)
    is_wide = widths[:, 0] >= SEASONS.narrowest
    floors = np.zeros_like(whitened)
    floors[is_wide] = scipy.fft.idct((gains * whitened)[is_wide], norm="ortho") / np.sqrt(widths[is_wide])
    return floors, is_wide


def _seasons(swings: Array) -> dict[int, Array]:
    """For each row with a line in its spectrum, the sinusoid of the clearest. The rows have mean 0."""
    size = swings.shape[1]
    padded = scipy.fft.next_fast_len(2 * size, real=True)  # so that no line falls between two frequencies
    spectra = scipy.fft.rfft(swings, padded)
    power = np.abs(spectra) ** 2
    around = running_median(power, 4 * SEASONS.neighbours + 1, "reflect") / np.log(2)
    means = power.mean(axis=1, keepdims=True)
    heights = power / np.maximum(around, np.where(means, means, 1))
    heights[:, : 2 * SEASONS.fewest_cycles] = 0
    lines = heights.argmax(axis=1)
    return {
        k: np.cos(2 * np.pi * lines[k] / padded * np.arange(size) + np.angle(spectra[k, lines[k]]))
        for k in np.flatnonzero(heights.max(axis=1) >= np.log(size) + SEASONS.line).tolist()
    }


def _less_dip(noise: Noise, sizes: Array, season: Array) -> Noise:
    """From the sizes of one series' floor, and their season, where it was seen."""
    quiet = sizes[season <= np.quantile(season, SEASONS.share)] ** 2
    level = quiet.mean() + quiet.std() / np.sqrt(len(quiet))
    dip = 1 - float(level / min(np.mean(sizes**2), 1))
    if dip <= 0:  # the signal adds to the floor in season, and the noise is all there between
        return noise
    reason = "kept low, as the irregularity follows a season and may be signal; give noise if you know it"
    return Noise(noise.level * max(1 - dip / SEASONS.own_dip, 0) ** 0.5, noise.colour, reason)
