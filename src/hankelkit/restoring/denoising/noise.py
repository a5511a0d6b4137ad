"""How much of a series' background is noise.

A broadband signal has a background too, and to take that for noise would do harm. So only two things
count as noise: a floor that is shown to be flat, and a mildly coloured autoregression from which a signal
stands out. Both are found by fitting "white noise plus an AR(2)" to the background, on a grid.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from hankelkit._types import Array
from hankelkit.restoring.denoising.background import Background
from hankelkit.restoring.denoising.colour import WHITE, Colour

SIGNAL_BAND = 3.0
"""A band this many standard errors above a model holds signal, and costs the model no more than that."""
PLAUSIBLE = 4.0
"""A model is plausible if its deviance is within this of the best: two standard errors."""
CONCEIVABLE = 16.0
"""Without a clear floor there is little to gain, so the bound on the noise is at four standard errors."""
FLAT = 7.0
"""The background is flat unless colour lowers the deviance by this much, as chance does once in 50 times."""
SECOND_POLE = 3.0
"""The price of an AR(2) over an AR(1), in deviance."""
SAFE = 2.0
"""Even removing a whole band does no harm if noise is half of it. So the variance may be this many times
the least that is plausible."""
MILD = 600.0
"""Coloured noise spans at most this range of power, as an AR(1) of 0.92 does. More is a trend or a cycle."""
SLIGHT = 12.0
"""Up to this range (an AR(1) of 0.55) no trend can pass for colour, so it is enough that the colour fits."""
STANDS_OUT = 1.25
"""A signal stands out if it raises the variance of the whitened series by this factor, beyond chance."""
FEW_SWINGS = 1000
"""In a shorter series the few slow swings of a random walk are peaks too, so the lowest band is ignored."""
KEPT_SHAPES = 8
"""The grid's spectra are kept for so many divisions into bands, at up to 3 MB each. A length has up to 5."""


@dataclass(frozen=True)
class Noise:
    level: float
    """The standard deviation."""
    colour: Colour
    reason: str
    confirmed: bool = False
    """Whether nothing else is left in the background, or in the residuals of a fit."""


def estimate_noise(found: Background, count: int, given: float | None = None, coloured: bool = True) -> Noise:
    """The noise in a series of so many values.

    If its level is `given`, only the colour is estimated. Unless `coloured`, it is taken to be white.
    """
    models = _Models(found)
    if given is not None:
        if not models.is_flat:
            variance, colour, _ = models.autoregression(MILD)
            too_deep = SAFE * found.floor < given**2  # white noise of that level would cover the floor
            if (too_deep or models.is_plainly_coloured) and variance < SAFE * given**2:
                return Noise(given, colour, f"given; {colour}")
        return Noise(given, WHITE, "given; white")
    if models.is_flat:
        return Noise(
            models.flat_level**0.5, WHITE, "white, from the flat background of the spectrum", confirmed=True
        )

    likely, least = models.floor(PLAUSIBLE)
    clear = SAFE * least >= likely > 0
    if coloured and not clear:
        plain = models.is_plainly_coloured
        variance, colour, deviance = models.autoregression(MILD if plain else SLIGHT)
        raised = max(_by_peaks(found, count), _by_swings(found, variance, colour) if plain else 1)
        if (plain or deviance <= models.by_chance) and raised > STANDS_OUT + 4 / np.sqrt(count):
            return Noise(variance**0.5, colour, f"{colour}, from the background of the spectrum")
    if clear:
        return Noise(likely**0.5, WHITE, "white, from the floor of the spectrum")
    reason = "kept low, as the spectrum has no clear floor and may all be signal; give noise if you know it"
    return Noise(min(SAFE * models.floor(CONCEIVABLE)[1], likely) ** 0.5, WHITE, reason)


def _by_peaks(found: Background, count: int) -> float:
    """The factor by which what stands above the background raises the whitened variance."""
    ratios = found.totals / found.levels
    if count < FEW_SWINGS:
        distances = np.minimum(found.frequencies, 1 - found.frequencies).min(axis=1)
        ratios = np.where(distances > found.frequencies[0].max(), ratios, 1)
    return float(ratios.mean())


def _by_swings(found: Background, variance: float, colour: Colour) -> float:
    """The same for steps and slow swings, which have no peaks; 1 if such noise swings slowly itself."""
    if colour_range(np.array(colour.polynomial)) > 2 * SLIGHT:
        return 1.0
    return float(1 + (found.variance - variance) / (variance * colour.spectrum(found.frequencies).max()))


def colour_range(polynomials: Array) -> Array:
    """For each whitening filter, the greatest power of its noise over the least."""
    power = np.abs(np.fft.rfft(polynomials, 256)) ** 2
    return np.asarray(power.max(axis=-1) / np.maximum(power.min(axis=-1), 1e-30))


class _Models:
    """The fits to a background of every model on the grid: a row a polynomial, a column a share of white.

    One series' grid fills the cache, so a stack of them would be slower.
    """

    def __init__(self, found: Background) -> None:
        self._found, bands = found, len(found.levels)
        self.by_chance = bands + 3 * np.sqrt(2 * bands) + SIGNAL_BAND**2
        """The deviance that chance, and signal in a band or two, can explain."""
        [deviance], [log_level] = _fit(np.zeros((bands, 1), np.float32), found)
        self.flat_level = float(np.exp(log_level))
        # No deviance is negative, so most flat backgrounds are known as such without the grid.
        self.is_flat = bool(deviance <= FLAT or deviance <= self._least_deviance + FLAT)

    @property
    def is_plainly_coloured(self) -> bool:
        """Whether a mild colour fits, and clearly better than a steep spectrum over a white floor."""
        deviances, is_steep = self._fits[0], _grid_ranges() > MILD
        steep = deviances[is_steep].min() - PLAUSIBLE
        return bool(deviances[~is_steep, 0].min() <= min(self._least_deviance + FLAT, steep, self.by_chance))

    def floor(self, slack: float) -> tuple[float, float]:
        """The likeliest variance of the white part, and the least within this deviance of it."""
        (deviances, log_troughs), shares = self._fits, _grid()[1]
        plausible = np.flatnonzero(deviances <= self._least_deviance + slack)
        floors = np.exp(log_troughs.take(plausible)) * shares[plausible % len(shares)]
        return float(floors[deviances.take(plausible).argmin()]), float(floors.min())

    def autoregression(self, widest: float) -> tuple[float, Colour, float]:
        """The variance, colour and deviance of the best model with no white part and at most this range."""
        deviances, log_troughs = self._fits
        row = int(np.argmin(np.where(_grid_ranges() <= widest, deviances[:, 0], np.inf)))
        colour = _grid_colour(row)
        variance = np.exp(log_troughs[row, 0]) / colour.spectrum(self._found.frequencies).mean(axis=1).min()
        return float(variance), colour, float(deviances[row, 0])

    @cached_property
    def _fits(self) -> tuple[Array, Array]:
        """Each model's deviance, and the logarithm of its level in the trough."""
        polynomials = _grid()[0]
        shapes = _log_shapes(tuple(map(tuple, self._found.frequencies.tolist())))
        deviances, log_troughs = (each.reshape(len(polynomials), -1) for each in _fit(shapes, self._found))
        return deviances + SECOND_POLE * (polynomials[:, 2:] != 0), log_troughs

    @cached_property
    def _least_deviance(self) -> float:
        return float(self._fits[0].min())


@cache
def _grid() -> tuple[Array, Array]:
    """AR(2) polynomials, by reflection coefficients; and shares of white noise in the spectrum's trough."""
    steps = np.r_[0, np.outer(np.r_[0.05:1:0.05, 1:2:0.1, 2:4:0.3], [1, -1]).ravel()]
    seconds = np.r_[0, np.outer([0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3], [1, -1]).ravel()]
    first, second = (each.ravel() for each in np.meshgrid(np.tanh(steps), np.tanh(seconds)))
    polynomials = np.stack([np.ones_like(first), -first * (1 - second), -second], axis=1)
    return polynomials, np.r_[0, 0.1, 0.25, 0.4, 0.55, 0.7, 1 - 0.2 * 0.4 ** np.arange(9), 1]


@cache
def _grid_ranges() -> Array:
    return colour_range(_grid()[0])


@cache
def _grid_colour(row: int) -> Colour:
    return Colour(tuple(np.trim_zeros(_grid()[0][row], "b").tolist()))


@lru_cache(KEPT_SHAPES)
def _log_shapes(frequencies: tuple[tuple[float, ...], ...]) -> Array:
    """The logarithm of each model's power over that in its trough: a row a band, a column a model."""
    polynomials, shares = _grid()
    phases = np.exp(2j * np.pi * np.array(frequencies)[..., None] * np.arange(3))
    spectra = np.mean(np.abs(phases @ polynomials.T) ** -2.0, axis=1)
    spectra /= spectra.min(axis=0)
    shapes = spectra[..., None] * (1 - shares) + shares
    return np.asarray(np.log(shapes).reshape(len(frequencies), -1), np.float32)


def _fit(log_shapes: Array, found: Background) -> tuple[Array, Array]:
    """For each column, the deviance and the log of the scale of a fit that ignores bands far above it."""
    targets = np.log(found.levels) + found.errors**2 / 2
    lowest = targets.min()  # taken out, so that single precision is enough at any scale
    misses = (targets - lowest).astype(np.float32)[:, None] - log_shapes
    errors = found.errors.astype(np.float32)
    weights, highest = errors**-2, SIGNAL_BAND * errors[:, None]
    offsets = _order_statistic(misses, len(errors) // 4)
    least_offsets = misses - highest  # above which a band counts
    counted = np.empty_like(misses)
    for _ in range(3):
        np.less(least_offsets, offsets, out=counted)
        total = weights @ counted
        counted *= misses
        offsets = weights @ counted / total
    misses -= offsets
    np.minimum(misses, highest, out=misses)
    deviances = weights @ np.square(misses, out=misses)
    return deviances.astype(float), lowest + offsets.astype(float)


def _order_statistic(values: Array, place: int) -> Array:
    """`np.sort(values, axis=0)[place]`. The columns are many and short, so whole rows are inserted."""
    least = [np.full_like(values[0], np.inf) for _ in range(place + 1)]
    for row in values:
        for kept in least[:-1]:
            larger = np.maximum(kept, row)
            np.minimum(kept, row, out=kept)
            row = larger
        np.minimum(least[-1], row, out=least[-1])
    return np.asarray(least[-1])
