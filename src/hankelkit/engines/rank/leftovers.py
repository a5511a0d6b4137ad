"""Is what a fit leaves over plain noise, or does it hold a signal?

Plain noise is white or red. It is centred on zero, its spectrum has no peak and no cliff, and it behaves
alike at all times. Each function takes the residuals of one series, with NaN where they are unknown.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.special

from hankelkit._types import Array
from hankelkit.linalg.vectors import interpolated
from hankelkit.norms.burg import burg

CYCLE_SHARE = 0.2
"""A cycle with this share of the residuals' energy is signal, though AR noise could mimic it."""
BELOW, ABOVE = -1, +1
"""The sides of a band of the spectrum."""


@dataclass(frozen=True)
class LeftoverTuning:
    """The levels of the tests. A shoulder is the band of the spectrum around a fitted sinusoid."""

    false_alarm: float = 1e-3
    """The chance that a test of the spectrum finds a feature in plain noise, over all the bands it tries."""
    upper_alarm: float = 0.01
    """The same for a peak's upper side, which only confirms that it is not the top of blue noise."""
    shoulder_alarm: float = 0.03
    """The same for a shoulder, in white noise. In red noise the chance is far smaller."""
    shoulder_width: float = 0.25
    """A shoulder reaches this share of its frequency to each side."""
    min_bins: int = 4
    """The fewest frequencies whose mean power is tested."""
    wide_reach: int = 4
    """A band is compared with a stretch of its own width beside it, and with one of so many widths."""
    contrast: float = 3.0
    """A band stands out at this many times the power of the next. Bridging gaps causes smaller ripples."""
    resonance: float = 2.0
    """A smooth peak counts at this many times the level beside it. Red noise ripples less."""
    max_order: int = 8
    """Of the AR model whose spectrum is searched for such peaks."""
    evidence: float = 12.0
    """Twice the log likelihood that a resonant model must gain on AR(1): luck gives so much once in 1,000."""
    heavy_tails: float = 6.0
    """The kurtosis of Laplace's distribution. Gaussian noise has 3; steps and beats have tens."""
    min_bends: int = 32
    """With fewer independent second differences, a kurtosis means nothing."""


TUNING = LeftoverTuning()


def sum_of_squares(residuals: Array) -> float:
    """Of the residuals that are known."""
    return float(np.nansum(np.abs(residuals) ** 2))


def has_offset(residuals: Array) -> bool:
    """Whether the residuals lie further from zero than from their own mean."""
    known = residuals[~np.isnan(residuals)]
    return len(known) > 0 and bool(abs(known.mean()) > known.std())


def has_cycle(series: Sequence[Array], fitted: Array | None = None) -> bool:
    """Whether peaks of the spectrum hold a fair share of the residuals of these series.

    `fitted` are the fit's frequencies, in radians a step.
    """
    total = sum(map(sum_of_squares, series))
    return sum(_peak_energy(residuals, fitted) for residuals in series) > CYCLE_SHARE * total


def has_cliff(residuals: Array) -> bool:
    """Whether the spectrum falls faster than that of noise summed twice, as where a chirp ends."""
    power = _spectrum(residuals)
    # The power gain of differencing twice, which makes such noise white.
    flattened = power * np.sin(np.pi / 2 * np.arange(len(power)) / len(power)) ** 4
    return any(
        _stands_out(flattened, starts, width, ABOVE, chance).any()
        for starts, width, chance in _bands(len(power))
    )


def has_events(residuals: Array) -> bool:
    """Whether at some scale the second differences (bends) have heavy tails, as at steps and beats."""
    known = ~np.isnan(residuals)
    sums = np.append(0, np.cumsum(np.where(known, residuals, 0)))
    counts = np.append(0, np.cumsum(known))
    width = 1
    while TUNING.min_bends * width <= counts[-1]:
        present = counts[width:] - counts[:-width]
        means = (sums[width:] - sums[:-width]) / np.maximum(present, 1)
        means[2 * present <= width] = np.nan  # too little of the stretch is known
        bends = np.abs(means[2 * width :] - 2 * means[width:-width] + means[: -2 * width])
        squares = bends[~np.isnan(bends)] ** 2
        if squares.any() and np.mean((squares / squares.mean()) ** 2) > TUNING.heavy_tails:
            return True
        width *= 2
    return False


def _peak_energy(residuals: Array, fitted: Array | None) -> float:
    """The sum of squares in peaks of the spectrum, which is where a cycle that wanders shows."""
    power = _spectrum(residuals)
    peaks = _resonances(residuals)
    if fitted is not None:
        peaks |= _shoulders(power, fitted)
    for starts, width, chance in _bands(len(power)):
        below = _stands_out(power, starts, width, BELOW, chance)
        above = _stands_out(power, starts, width, ABOVE, TUNING.upper_alarm)
        for start in starts[below & above]:
            peaks[start : start + width] = True
    return float(power[peaks].sum())


def _shoulders(power: Array, fitted: Array) -> Array:
    """The cosine frequencies around each fitted one, if they rise above the octave below.

    A pure sinusoid takes only the top off a wandering cycle's peak. Since the place is known, less
    evidence will do than in a search of the whole spectrum.
    """
    peaks = np.zeros(len(power), bool)
    for centre in np.abs(fitted) / np.pi * len(power):
        first = round((1 - TUNING.shoulder_width) * centre)
        last = round((1 + TUNING.shoulder_width) * centre)
        band = power[first:last]
        below = power[first // 2 : first]
        if min(len(band), len(below)) >= TUNING.min_bins and below.any():
            ratio = band.mean() / below.mean()
            chance = scipy.special.fdtrc(len(band), len(below), ratio)
            if ratio > TUNING.resonance and chance < TUNING.shoulder_alarm:
                peaks[first:last] = True
    return peaks


def _resonances(residuals: Array) -> Array:
    """The cosine frequencies under a peak of the AR spectrum. In a short series no band test sees it."""
    count = len(residuals)
    known = ~np.isnan(residuals)
    centred = residuals - (residuals[known].mean() if known.any() else 0)
    coefficients, log_share = burg(centred, None, max_order=TUNING.max_order)
    peaks = np.zeros(count, bool)
    if len(coefficients) < 2:
        return peaks
    _, first_order_log_share = burg(centred, 1)
    if known.sum() * (first_order_log_share - log_share) < TUNING.evidence:
        return peaks
    for side in (coefficients, coefficients.conj()):  # positive frequencies, then negative ones
        spectrum = 1 / (np.abs(scipy.fft.fft(np.append(1, -side), 2 * count)[:count]) ** 2 + 1e-30)
        lowest_below = np.minimum.accumulate(spectrum)
        lowest_above = np.minimum.accumulate(spectrum[::-1])[::-1]
        height = spectrum / np.maximum(lowest_below, lowest_above)
        if height.max() > TUNING.resonance:
            peaks |= height > math.sqrt(TUNING.resonance)
    return peaks


def _spectrum(residuals: Array) -> Array:
    """Squared cosine coefficients, which leak far less from a drift than the periodogram does."""
    known = ~np.isnan(residuals)
    if not known.any():
        return np.zeros(len(residuals))
    bridged = interpolated(residuals, known)
    return np.asarray(np.abs(scipy.fft.dct(bridged - bridged.mean(), norm="ortho")) ** 2)


def _bands(count: int) -> Iterator[tuple[Array, int, float]]:
    """Overlapping bands of doubling widths: their starts, the width, and each one's share of false alarms."""
    widths = [2**k for k in range(2, int(math.log2(max(count, 1))))]
    for width in widths:
        starts = np.arange(1, count - width, width // 4)
        yield starts, width, TUNING.false_alarm / len(widths) / len(starts)


def _stands_out(power: Array, starts: Array, width: int, side: int, chance: float) -> Array:
    """An F test of each band against two stretches on one side of it, which share the `chance`."""
    sums = np.append(np.cumsum(power[::-1])[::-1], 0)  # from the top, where a red spectrum is small
    band = (sums[starts] - sums[starts + width]) / width
    found = np.zeros(len(starts), bool)
    for reach in (width, TUNING.wide_reach * width):
        if side == BELOW:
            first = np.maximum(starts - reach, 1)
            last = starts
        else:
            first = starts + width
            last = np.minimum(first + reach, len(power))
        count = np.maximum(last - first, 1)
        beside = (sums[first] - sums[last]) / count
        ratio = band / (beside + 1e-20 * sums[0] + 1e-300)  # the floors only keep it finite
        high = (last - first >= TUNING.min_bins) & (ratio > TUNING.contrast)
        found[high] |= scipy.special.fdtrc(width, count[high], ratio[high]) < chance / 2
    return found
