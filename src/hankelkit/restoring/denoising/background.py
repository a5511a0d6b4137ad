"""The background of a spectrogram: its level in each band of frequencies, apart from what stands out."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread_from
from hankelkit.linalg.rows import groups
from hankelkit.restoring.denoising.rows import quantile

LENGTHS = (64, 256, 1024, 4096)
"""Frame lengths. Short ones see the noise between pulses, and long ones that between harmonics."""
BANDS = 32
"""The most bands: enough to tell a flat floor from the trough of a smooth spectrum."""
BAND_VALUES = 24
"""A short series has fewer bands, of about so many values each."""
STANDS_OUT = 6.0
"""Noise exceeds this many times its mean power in one cell of 400. Such cells and their neighbours go."""
TRIMMED_MEAN = 0.965
"""The mean power of noise in the cells that remain, by simulation."""
SCATTER = 3.0
"""The variance of a level's logarithm times the number of values behind it, by simulation."""
MISFIT = 0.04
"""No level is trusted to better than this share, since no simple model of a spectrum is exact."""
QUIETER = 0.3
"""The floor is this quantile of the levels: signal may raise most bands."""
MOST_FRAMES = 2**17
"""Of a longer series, evenly spread frames with about so many values are enough."""
THREADS_FROM = 2**15
"""From so many values, threads share out the frame lengths."""


@dataclass(frozen=True)
class Background:
    """One entry a band. White noise of variance v has the level v in each."""

    frequencies: Array
    """A few within each band, in cycles a sample; shape (bands, 4)."""
    levels: Array
    errors: Array
    """The standard errors of the levels' logarithms."""
    totals: Array
    """The mean power, with what stands out."""
    variance: float
    """That of the series, with the slow swings that no frame sees."""
    depth: float
    """The mean logarithm of the levels."""
    floor: float
    """The level of the quieter bands."""


class _Bands(NamedTuple):
    """How the bins of a frame are divided."""

    runs: list[tuple[slice, int]]
    """The bins of each run of bands with one width, and that width."""
    shares: Array
    """Each band's share of the bins."""
    frequencies: Array


class _Spectra(NamedTuple):
    """The background in frames of one length, with a row for each series and a column for each band."""

    levels: Array
    errors: Array
    totals: Array
    frequencies: Array


def backgrounds(rows: Array) -> list[Background]:
    """Each row's background, in the frames that leave the least of it. It takes 8 values, and no gaps."""
    size = rows.shape[1]
    bands = min(max(size // BAND_VALUES, 2), BANDS)
    shortest = min(max(4 * bands, 16), LENGTHS[0])  # a band needs two bins
    lengths = sorted({min(length, size if size < 128 else size // 2) for length in (shortest, *LENGTHS)})
    rounding = 1e-30 * np.mean(np.abs(rows) ** 2, axis=1, keepdims=True) + 1e-300
    found = spread_from(lambda length: _in_frames(rows, length, bands, rounding), lengths, size, THREADS_FROM)
    depths = np.array([np.log(each.levels).mean(axis=1) for each in found])
    floors = np.array([quantile(each.levels, QUIETER)[:, 0] for each in found])
    # Longer frames resolve more, so they win unless shorter ones are lower by more than chance.
    low_enough = depths <= depths.min(axis=0) + np.sqrt(SCATTER / size)
    winners = len(found) - 1 - low_enough[::-1].argmax(axis=0)
    variances = np.var(rows, axis=1)

    def of(row: int, winner: int) -> Background:
        levels, errors, totals, frequencies = found[winner]
        figures = float(variances[row]), float(depths[winner, row]), float(floors[winner, row])
        return Background(frequencies, levels[row], errors[row], totals[row], *figures)

    return [of(row, winner) for row, winner in enumerate(winners)]


def _in_frames(rows: Array, length: int, most_bands: int, least_levels: Array) -> _Spectra:
    is_complex = np.iscomplexobj(rows)
    power = _spectrograms(rows, length)
    bands = _bands(length, min(most_bands, length // 4), is_complex)
    found = []
    for bins, width in bands.runs:
        cells = power[..., bins].reshape(*power.shape[:2], -1, width).swapaxes(1, 2)
        found.append(_levels(cells.reshape(-1, *cells.shape[2:])).reshape(3, len(rows), -1))
    levels, quiet_shares, totals = np.concatenate(found, axis=-1)
    values = min(rows.shape[1], 2 * MOST_FRAMES) * (1 + is_complex) * (0.5 if power.shape[1] == 1 else 1)
    errors = np.sqrt(SCATTER / (values * quiet_shares * bands.shares) + MISFIT**2)
    return _Spectra(np.maximum(levels, least_levels), errors, totals, bands.frequencies)


def _spectrograms(rows: Array, length: int) -> Array:
    """The power, with the axes series, frame and bin."""
    size = rows.shape[1]
    hop = max(length // 4, size * length // (4 * MOST_FRAMES))
    count = -(-(size - length) // hop) + 1
    starts = np.linspace(0, size - length, count).astype(int)
    frames = sliding_window_view(rows, length, axis=1)[np.arange(len(rows))[:, None], starts]
    window = np.hanning(length + 2)[1:-1]
    frames -= (frames @ window / window.sum())[..., None]
    frames *= window
    is_complex = np.iscomplexobj(rows)
    spectra = scipy.fft.fft(frames) if is_complex else scipy.fft.rfft(frames)
    power = np.abs(spectra) ** 2 / np.sum(window**2)
    power[..., [1, -1] if is_complex else 1] /= 1 - (2 / 3) ** 2  # the mean took noise from the bins beside 0
    return np.asarray(power)


@lru_cache
def _bands(length: int, count: int, is_complex: bool) -> _Bands:
    bins = np.arange(1, length if is_complex else (length + 1) // 2)  # a real Nyquist bin is not complex
    parts = np.array_split(bins, count)
    firsts, widths = np.array([(part[0], len(part)) for part in parts]).T
    ends = firsts + widths
    runs = [(slice(firsts[run[0]], ends[run[-1]]), width) for width, run in groups(widths).items()]
    frequencies = np.linspace(firsts - 0.3, ends - 1 + 0.3, 4).T / length
    return _Bands(runs, widths / len(bins), frequencies)


def _levels(power: Array) -> Array:
    """The mean of the cells that hold only noise, their share, and the mean of all, for each band.

    The axes of `power` are band, frame and bin.
    """
    cells = power.reshape(len(power), -1)
    loudest = _loudest_around(power).reshape(cells.shape)
    # The power of noise is exponential, so a quantile gives its mean.
    levels, shares = quantile(cells, 0.4)[:, 0] / -np.log(0.6), np.full(len(cells), 0.25)
    for _ in range(3):
        quiet = loudest <= STANDS_OUT * levels[:, None]
        counts = quiet.sum(axis=1)
        enough = counts >= 0.25 * cells.shape[1]
        np.divide((cells * quiet).sum(axis=1), TRIMMED_MEAN * counts, out=levels, where=enough)
        np.divide(counts, cells.shape[1], out=shares, where=enough)
    return np.array([levels, shares, cells.mean(axis=1)])


def _loudest_around(power: Array) -> Array:
    """The greatest of each cell and its eight neighbours in frame and bin."""
    for axis in (1, 2):
        own, power = power.swapaxes(0, axis), power.copy()
        loudest = power.swapaxes(0, axis)
        np.maximum(loudest[1:], own[:-1], out=loudest[1:])
        np.maximum(loudest[:-1], own[1:], out=loudest[:-1])
    return power
