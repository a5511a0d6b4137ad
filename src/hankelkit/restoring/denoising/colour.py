"""The colour of noise: a stationary autoregression of unit variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from hankelkit._types import Array

GRID = 4096
"""Frequencies over which a spectrum is integrated. The memory of the noise is far shorter."""


@dataclass(frozen=True)
class Colour:
    """Noise that the filter with these coefficients makes white."""

    polynomial: tuple[float, ...] = (1.0,)

    @property
    def white(self) -> bool:
        return len(self.polynomial) == 1

    def __str__(self) -> str:
        return "white" if self.white else f"coloured as an AR({len(self.polynomial) - 1})"

    def spectrum(self, frequencies: Array) -> Array:
        """The power at these frequencies, in cycles a sample; its mean over all frequencies is 1."""
        if self.white:
            return np.ones(np.shape(frequencies))
        response = np.polyval(self.polynomial, np.exp(2j * np.pi * frequencies))
        return np.asarray(self._innovation / np.abs(response) ** 2)

    def covariance(self, size: int) -> Array:
        """The covariance matrix of so many successive values."""
        places = np.arange(size)
        return np.asarray(self._autocovariance[np.abs(places[:, None] - places)])

    def whiten(self, values: Array) -> Array:
        """The innovations, scaled to unit variance, less the first few, which have no past."""
        return np.asarray(np.convolve(values, self.polynomial, "valid") / np.sqrt(self._innovation))

    def draw(self, like: Array, rng: np.random.Generator) -> Array:
        """Such noise, of the shape and type of `like`. Random signs scatter less in energy than normals."""
        signs = 2.0 * rng.integers(2, size=like.shape) - 1
        if np.iscomplexobj(like):
            signs = (signs + 1j * (2.0 * rng.integers(2, size=like.shape) - 1)) / np.sqrt(2)
        return self.tint(signs)

    def tint(self, values: Array) -> Array:
        """The values through the filter that gives white noise this colour."""
        if self.white:
            return values
        return np.asarray(lfilter([np.sqrt(self._innovation)], self.polynomial, values))

    @cached_property
    def _autocovariance(self) -> Array:
        return np.fft.irfft(self.spectrum(np.fft.rfftfreq(GRID)))

    @cached_property
    def _innovation(self) -> float:
        return 1.0 if self.white else float(1 / np.mean(np.abs(np.fft.fft(self.polynomial, GRID)) ** -2.0))


WHITE = Colour()
