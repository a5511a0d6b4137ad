"""The seasonal part of the pinned-root model: roots fixed at the harmonics of each season."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.rows import bridged, dots
from hankelkit.patterns.scales import TINY


@dataclass(frozen=True)
class SeasonalTuning:
    """Tuned on M3 and on simulated series."""

    discounts: tuple[float, ...] = (1.0, 0.85, 0.7, 0.5)
    """The candidates for how much less each cycle counts than the next nearer one."""
    sharpness: float = 0.5
    """A discount's weight falls with its error to this power, times the root of the number of amplitudes."""
    neighbour_cycles: int = 2
    """In the estimate of a harmonic's noise, each neighbouring harmonic counts as so many cycles."""
    passes_per_gap_share: int = 12
    """Gaps are filled and the seasons refitted twice, and this many times the missing share more."""


TUNING = SeasonalTuning()
MAX_CYCLES = 200
"""The work grows with the square of the number of cycles."""
MAX_HARMONICS = 40
"""For a season of non-integer length, or beside a shorter one."""
MIN_SWINGS = 8
RCOND = 1e-3
"""A harmonic near the Nyquist frequency is all but undetermined by one cycle, and is cut off."""
NEAR_NYQUIST = 1e-5
"""A harmonic within this share of the Nyquist frequency has no sine."""


class Season(NamedTuple):
    """Each field has a leading axis for the series."""

    values: Array
    """Over the history and then the horizon."""
    freedom: Array
    """The effective number of parameters."""
    wander: Array
    """How much the variance of the pattern's error grows with each further step."""


def moving_average(values: Array, period: float) -> Array:
    """The centred mean over one period, which removes that season; along the last axis.

    Each end is continued by its slope.
    """
    half = math.ceil((period - 1) / 2)
    end_weight = (period - (2 * half - 1)) / 2
    origin = values[..., :1]
    sums = np.cumsum(values - origin, axis=-1)  # from the first value, to keep digits
    inner = sums[..., 2 * half - 1 : -1] - sums[..., : -2 * half]
    ends = values[..., : -2 * half] + values[..., 2 * half :] - 2 * origin
    middle = origin + (inner + end_weight * ends) / period

    reach = min(2 * half, middle.shape[-1] - 1)
    steps = np.arange(1, half + 1) / max(reach, 1)
    first, last = middle[..., :1], middle[..., -1:]
    before = first - (middle[..., reach, None] - first) * steps[::-1]
    after = last + (last - middle[..., -1 - reach, None]) * steps
    return np.concatenate([before, middle, after], axis=-1)


@lru_cache(maxsize=4)  # a series is fitted again at each rolling origin
def _analysis(period: float, harmonics: int) -> Array:
    """The matrix that takes a cycle to the real parts of its amplitudes, the imaginary ones, and its mean."""
    times = np.arange(math.ceil(period))
    angles = 2 * np.pi / period * np.arange(1, harmonics + 1)
    waves = np.exp(1j * np.outer(times, angles))
    return np.linalg.pinv(np.column_stack([waves.real * _sizes(angles), -2 * waves.imag, times**0]), RCOND)


def _sizes(angles: Array) -> Array:
    """Real parameters per harmonic; also the harmonic's mean square per squared amplitude."""
    return np.where(np.abs(angles - np.pi) <= NEAR_NYQUIST * np.pi, 1.0, 2.0)


class _Cycles:
    """Series cut into cycles from their end, and each cycle as harmonic amplitudes in a common phase.

    Beyond MAX_CYCLES, the oldest one kept stands in for the older ones.
    """

    def __init__(self, length: int, period: float, harmonics: int) -> None:
        self._period = period
        self._width = math.ceil(period)
        count = min(int((length - self._width) // period) + 1, MAX_CYCLES)
        self._starts = np.rint(length - self._width - period * np.arange(count)[::-1]).astype(int)
        self._uses_fft = period == self._width and harmonics == self._width // 2
        self._angles = 2 * np.pi / period * np.arange(1, harmonics + 1)
        self.sizes = _sizes(self._angles)

    def amplitudes(self, rows: Array) -> Array:
        """By series, cycle and harmonic."""
        cycles = rows.take(self._starts[:, None] + np.arange(self._width), axis=1)
        if self._uses_fft:
            return np.asarray(np.fft.rfft(cycles)[..., 1:] / self._width)
        harmonics = len(self._angles)
        coefficients = cycles @ _analysis(self._period, harmonics).T
        real, imaginary = coefficients[..., :harmonics], coefficients[..., harmonics:-1]
        to_last_phase = np.exp(-1j * np.outer(self._starts - self._starts[-1], self._angles))
        return np.asarray((real + 1j * imaginary) * to_last_phase)

    def series(self, amplitudes: Array, count: int) -> Array:
        """The first `count` values of each pattern; the last cycle's amplitudes carry on past the data."""
        times = np.arange(count)
        cycle = np.maximum(np.searchsorted(self._starts, times, "right") - 1, 0)
        if self._uses_fft:
            spectra = np.concatenate([np.zeros((*amplitudes.shape[:2], 1)), amplitudes], axis=2)
            patterns = np.fft.irfft(spectra, self._width) * self._width
            places = cycle * self._width + (times - self._starts[-1]) % self._width
            return np.asarray(patterns.reshape(len(patterns), -1).take(places, axis=1))
        out = np.zeros((len(amplitudes), count))
        turn = np.exp(1j * self._angles[0] * (times - self._starts[-1]))
        wave = np.ones(count, complex)
        for harmonic, size in enumerate(self.sizes):
            wave *= turn
            out += size * (amplitudes[..., harmonic].take(cycle, axis=1) * wave).real
        return out


def usable_periods(periods: Sequence[float], count: int) -> list[float]:
    """Those with two whole cycles in the data, longest first, without any that a longer one contains."""
    fitting = {period for period in periods if period >= 2 and count >= period + math.ceil(period)}
    whole = [period for period in fitting if period % 1 == 0]
    contained = {period for period in fitting for longer in whole if longer > period and longer % period == 0}
    return sorted(fitting - contained, reverse=True)


def swings_with_level(data: Array, period: float) -> bool:
    """Whether positive data's swing within a cycle goes with the cycle's mean, more than it stays the
    same."""
    width = round(period)
    cycles = data[len(data) % width :].reshape(-1, width)
    cycles = cycles[~np.isnan(cycles).any(axis=1) & (np.ptp(cycles, axis=1) > 0)]
    if len(cycles) < MIN_SWINGS or not np.nanmin(data) > 0:
        return False
    levels, swings = np.log(cycles.mean(axis=1)), np.log(cycles.std(axis=1))
    return bool(np.var(swings - levels) < np.var(swings))


def fit_seasons(rows: Array, periods: Sequence[float], horizon: int) -> tuple[Array, Season]:
    """Each row with its gaps filled to match the seasons, and their sum, fitted shortest first."""
    observed = ~np.isnan(rows)
    periods = usable_periods(periods, rows.shape[1])[::-1]

    def fitted(chosen: Array | slice, filled: Array) -> tuple[Array, Season]:
        total = _sum_of_seasons(filled, periods, horizon)
        pattern = total.values[:, : rows.shape[1]]
        return bridged(rows[chosen] - pattern, observed[chosen]) + pattern, total

    values, total = fitted(slice(None), bridged(rows, observed))
    if periods and not observed.all():
        gap_shares = 1 - observed.mean(axis=1)
        refits = (gap_shares > 0) + (TUNING.passes_per_gap_share * gap_shares).astype(int)
        for done in range(refits.max()):
            again = refits > done
            values[again], refitted = fitted(again, values[again])
            for whole, part in zip(total, refitted, strict=True):
                whole[again] = part
    return values, total


def _sum_of_seasons(rows: Array, periods: Sequence[float], horizon: int) -> Season:
    """Each season is fitted to what the ones before it leave."""
    count, length = rows.shape
    total = Season(np.zeros((count, length + horizon)), np.zeros(count), np.zeros(count))
    shorter = None
    for period in periods:
        season = _fit_season(rows - total.values[:, :length], period, horizon, shorter)
        total = Season(*map(np.add, total, season))
        shorter = period
    return total


def _fit_season(rows: Array, period: float, horizon: int, shorter: float | None) -> Season:
    """Discounted means of the detrended cycles, each harmonic shrunk by its share of noise."""
    cycles = _Cycles(rows.shape[1], period, _harmonics(period, shorter))
    amplitudes = cycles.amplitudes(rows - moving_average(rows, period))
    smoother, gain = _smoother(amplitudes, cycles.sizes)
    means = smoother @ amplitudes

    variances = (smoother**2).sum(axis=2, keepdims=True) * _noise(amplitudes)
    shrinkage = np.maximum(1 - variances / (np.abs(means) ** 2 + TINY), 0)
    fitted = cycles.series(shrinkage * means, rows.shape[1] + horizon)
    freedom = dots(smoother.diagonal(axis1=1, axis2=2), shrinkage @ cycles.sizes)
    last_variance = dots(shrinkage[:, -1] * variances[:, -1], cycles.sizes)
    return Season(fitted, freedom, last_variance * gain / period)


def _harmonics(period: float, shorter: float | None) -> int:
    """How many to fit. Those that would overlap a `shorter` season are left to that one."""
    is_whole = period == int(period)
    count = int(period // 2) if is_whole else min(int((period - 1) // 2) or 1, MAX_HARMONICS)
    if shorter is None:
        return count
    below_shorter = math.ceil(period / shorter - 1.5)  # by over half the spacing of the harmonics
    return max(min(count, MAX_HARMONICS, below_shorter), 1)


def _smoother(amplitudes: Array, sizes: Array) -> tuple[Array, Array]:
    """For each series, the matrix that takes the cycles to their discounted means, and 1 − its mean discount.

    The discounts are averaged by how well each predicts a cycle from the others.
    """
    discounts = np.array(TUNING.discounts)
    kernels, totals = _kernels(amplitudes.shape[1], TUNING.discounts)
    own = np.ascontiguousarray(amplitudes)[:, None]  # by series, discount, cycle and harmonic
    sums = (kernels @ own.view(float)).view(complex)
    from_others = (sums - own) / (totals - 1)
    misfit = (np.abs(from_others - own) ** 2 @ sizes).sum(axis=2) + TINY
    sharpness = TUNING.sharpness * math.sqrt(amplitudes[0].size)
    weights = np.exp(-sharpness * np.log(misfit / misfit.min(axis=1, keepdims=True)))
    weights /= weights.sum(axis=1, keepdims=True)
    smoother = np.einsum("ski,kij->sij", weights[..., None] / totals[..., 0], kernels)
    return smoother, dots(weights, 1 - discounts)


@lru_cache(maxsize=4)
def _kernels(count: int, discounts: tuple[float, ...]) -> tuple[Array, Array]:
    """For each discount, the weight of each cycle in each other's mean; and the sums of those weights."""
    cycles = np.arange(count)
    kernels = (np.array(discounts)[:, None] ** cycles)[:, np.abs(cycles[:, None] - cycles)].copy()
    return kernels, kernels.sum(axis=2, keepdims=True)


def _noise(amplitudes: Array) -> Array:
    """The variance of one cycle's amplitude at each harmonic, pooled with the neighbouring harmonics."""
    count = amplitudes.shape[1]
    changes = amplitudes[:, 1:] - amplitudes[:, :-1]
    own = (np.abs(changes) ** 2).sum(axis=1, keepdims=True) / (count - 1) / 2
    padded = np.concatenate([own[..., :1], own, own[..., -1:]], axis=2)
    neighbours = padded[..., :-2] + padded[..., 2:]
    weight = TUNING.neighbour_cycles
    return np.asarray((count * own + weight * neighbours) / (count + 2 * weight))
