"""The noise as the global fit leaves it. Where that fit is right, no estimate of the noise is more exact."""

import numpy as np
from scipy.ndimage import median_filter

from hankelkit._types import Array
from hankelkit.norms.burg import preferred_filters
from hankelkit.restoring.denoising.background import backgrounds
from hankelkit.restoring.denoising.colour import WHITE, Colour
from hankelkit.restoring.denoising.noise import MILD, SAFE, STANDS_OUT, Noise, colour_range
from hankelkit.restoring.denoising.rows import convolved

COLOUR_ORDER, HIDDEN_ORDER = 2, 4
"""Noise is an autoregression of at most the first order. Correlation beyond it is sought up to the second."""
STRETCHES = 12
"""The size of the noise is compared among so many stretches of the series."""
MISSED = 1
"""The loudest is left out: it may hold a passage of the signal that no global fit can follow."""
FEWEST_FOR_SWEEP = 64
"""With fewer values the background of noise is too often under half its variance, as a sweep's is."""
MEDIAN = 31
"""The length of the running median that follows steps. It leaves spikes in the residuals."""
PEAK = 5.0
"""The highest of n powers of noise is about log(n) times their mean, and this much more once in 150 times."""


def noises_of_residuals(rows: Array, fitted: Array, parameters: Array) -> dict[int, Noise]:
    """The noise of each row whose fit, with so many parameters, leaves nothing else. Rows may have gaps."""
    residuals = rows - fitted
    counts = np.count_nonzero(~np.isnan(residuals), axis=1)
    energies = np.nansum(np.abs(residuals) ** 2, axis=1)
    orders, filters = preferred_filters(residuals, COLOUR_ORDER)
    polynomials = filters.real
    possible = (parameters > 0) & (2 * parameters <= counts) & (colour_range(polynomials) <= MILD)
    noises = {}
    for order in np.unique(orders[possible]):
        members = np.flatnonzero(possible & (orders == order))
        innovations = convolved(residuals[members], polynomials[members, : order + 1])
        for k in members[_are_white(innovations)].tolist():
            colour = Colour(tuple(polynomials[k, : order + 1].tolist())) if order else WHITE
            variance = float(energies[k] / (counts[k] - parameters[k]))
            if colour.white or (
                _holds_signal(fitted[k], colour, variance, parameters[k] / counts[k])
                and is_steady(residuals[k], colour)
            ):
                reason = f"{colour}, from the global fit's residuals"
                noises[k] = Noise(variance**0.5, colour, reason, confirmed=True)
    return noises


def _holds_signal(fitted: Array, colour: Colour, variance: float, absorbed: float) -> bool:
    """Whether a fit that absorbs this share of coloured noise holds more than that.

    A broadband signal leaves coloured residuals too, and so does a random walk less its slow swings.
    Differences, which double the variance of noise, show whether the fit holds more than those.
    """
    swings = np.var(np.diff(colour.whiten(fitted))) / 2
    return bool(swings >= (STANDS_OUT - 1 + 4 * absorbed) * variance)


def is_steady(residuals: Array, colour: Colour) -> bool:
    """Whether whitened residuals keep one size, as noise does and a series' own irregular part seldom does.

    Their power in each stretch, and their kurtosis, must be within three standard errors of normal noise's.
    """
    power = np.abs(colour.whiten(residuals)) ** 2
    power = power[~np.isnan(power)]
    if len(power) < 2 * STRETCHES or not power.any():
        return True
    sizes = len(power) // STRETCHES + (np.arange(STRETCHES) < len(power) % STRETCHES)
    means = np.add.reduceat(power, np.cumsum(sizes) - sizes) / sizes
    kept = np.ones(STRETCHES, bool)
    kept[np.argsort(means, kind="stable")[-MISSED:]] = False
    power = power[np.repeat(kept, sizes)]
    level = power.mean() or 1.0
    chi_square = np.sum(sizes / 2 * (means / level - 1) ** 2, where=kept)
    drifts = chi_square > kept.sum() + 3 * np.sqrt(2 * kept.sum())
    heavy = np.mean((power / level) ** 2) > 3 + 3 * np.sqrt(24 / len(power))
    return not (drifts or heavy)


def is_steady_between_steps(series: Array, colour: Colour) -> bool:
    """Whether a running median leaves steady noise and no line. Smooth fits leave a burst at each step."""
    residuals = series - median_filter(series.real, MEDIAN)
    if np.iscomplexobj(series):
        residuals -= 1j * median_filter(series.imag, MEDIAN)
    return is_steady(residuals, colour) and not _has_line(colour.whiten(residuals))


def _has_line(values: Array) -> Array:
    """Along the last axis."""
    power = np.abs(np.fft.fft(values)) ** 2
    return np.asarray(power.max(axis=-1) > (np.log(values.shape[-1]) + PEAK) * power.mean(axis=-1))


def _are_white(rows: Array) -> Array:
    """For each row, whether it has no correlation, line in the spectrum, burst in time or sweep."""
    known = ~np.isnan(rows)
    counts, zeroed = np.maximum(known.sum(axis=1), 1), np.where(known, rows, 0)
    power = np.abs(zeroed) ** 2
    variances = power.sum(axis=1) / counts
    has_burst = power.max(axis=1) > 2 * (np.log(counts) + PEAK) * variances
    white = known.any(axis=1) & ~has_burst & ~_has_line(zeroed)
    white[white] = preferred_filters(rows[white], HIDDEN_ORDER)[0] == 0
    for count in np.unique(counts[white & (counts >= FEWEST_FOR_SWEEP)]):
        members = white & (counts == count)
        found = backgrounds(rows[known & members[:, None]].reshape(-1, count))
        white[members] = SAFE * np.exp([each.depth for each in found]) >= variances[members]
    return np.asarray(white)
