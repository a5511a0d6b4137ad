"""The global candidate: one recurrence for the whole record, shared by its channels."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter

from hankelkit._types import Array
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Problem
from hankelkit.engines.rank.selection import by_information, signal_score
from hankelkit.engines.rank.stacked import Fit, sweep
from hankelkit.engines.varpro.finish import search_of
from hankelkit.linalg.fft import SECONDS_PER_SAMPLE
from hankelkit.linalg.parallel import spread
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.triplets import Triplets
from hankelkit.norms.burg import burg
from hankelkit.restoring.denoising.background import Background
from hankelkit.restoring.denoising.colour import Colour
from hankelkit.structures import Hankel, Multilevel

MOST = 24
"""The highest rank that is tried unasked. Beyond it the search is slow, and long frames do nearly as well."""
MOST_ASKED = 50
"""The same for method="global"."""
AROUND = 2
"""A rank is taken once those this near to it are worse; a sinusoid counts two."""
DISTINCT = 3.0
"""A rank is beyond doubt if the criterion prefers it to all lower ones by this many times log(length)."""
RANK_PRICE = 2.5
"""The criterion's price for each mode, in units of log(length)."""
SLOW_CYCLES, SLOW_MODES = 20, 4
"""More modes than this with so few cycles in the record only mimic a trend, so the rank is in doubt."""
GAP = 1.3
"""Steady modes end in a gap of this ratio among the singular values. A chirp's or a step's trail away."""
FEW = 8
"""Up to this rank the fit is cheap, and is made even without such a gap."""
LEFT_OVER = 1.5
"""A fit is worth seeking if the leading singular values leave at most this many times the background."""
SHORT = 256
"""Up to this length the background is too rough to judge by, so all ranks up to `MOST_SHORT` are tried."""
MOST_SHORT = 12
"""Six sinusoids, which is as many as so short a series can support."""
FEW_GAPS = 0.1
"""Up to this share of gaps, the stacked search fits short series as well as the general one."""
IMAGE_FREEDOM = 4
"""The noise energy in each component of an image: an amplitude, two frequencies, and SSA's own excess."""
SAMPLE = 2**15
SAMPLE_ONE_IN = 8
"""A longer series is first judged by its start, of this length or this share if that is longer. If the start
has no low rank, nor has the whole."""
SPARE = 4
"""The whole is then asked for so many singular values beyond the start's rank; for more only if need be."""
STEPS_PER_VALUE = 3
"""So many Lanczos steps bring the strong values near enough to be counted."""


@dataclass(frozen=True)
class GlobalFit:
    values: Array
    """Shape (channels, time)."""
    rank: int
    frequencies: Array
    """Of the roots, one of each conjugate pair, in cycles a sample."""
    distinct: bool
    """Whether even the weakest mode is well clear of the noise."""

    @property
    def parameters(self) -> float:
        """For each channel: its own amplitudes, and its share of the roots."""
        return self.rank * (1 + 1 / len(self.values))

    def freedom(self, colour: Colour) -> float:
        """The noise energy that a channel's fit absorbs, in units of the noise variance."""
        picked = 1 if self.distinct else 2  # modes near the noise were picked for following it
        return (
            picked * self.parameters * float(colour.spectrum(self.frequencies).mean()) if self.rank else 0.0
        )


class Promise(NamedTuple):
    rank: int
    triplets: Triplets | None = None
    """The leading ones of a long series, which are worth keeping as the search's start."""


def promising_rank(series: Array, found: Background) -> Promise | None:
    """How many singular values of a series without gaps stand out; None if it plainly has no low rank."""
    counts = [MOST + 1]
    if len(series) > SAMPLE:
        expected = promising_rank(series[: max(SAMPLE, len(series) // SAMPLE_ONE_IN)], found)
        if expected is None:
            return None
        if expected.rank + SPARE <= MOST:
            counts.insert(0, expected.rank + SPARE)
    structure = Hankel(len(series))
    levels = np.maximum(found.levels, median_filter(found.levels, 7))  # a band may be low by chance
    for count in counts:
        steps = STEPS_PER_VALUE * (count - 1)
        triplets = truncated_svd(
            structure.operator(series), min(count, *structure.shape), tol=1e-2, max_steps=steps
        )
        rank = _count_strong(triplets, found.frequencies.mean(axis=1), levels)
        if rank + AROUND <= count:
            break

    left = np.mean(np.abs(series - (structure.project(triplets.take(slice(rank))) if rank else 0)) ** 2)
    allowed = (LEFT_OVER + found.errors.mean()) * levels.mean()
    if rank > MOST or left > allowed + 1e-16 * np.mean(np.abs(series) ** 2):
        return None
    last = triplets.values[max(rank - 4, 0) : rank + 2]
    if rank > FEW and not (last[:-1] > GAP * last[1:]).any():
        return None
    return Promise(rank, triplets if len(series) > SAMPLE else None)


def _count_strong(triplets: Triplets, frequencies: Array, levels: Array) -> int:
    """How many values stand out from the noise, which has these levels, at the frequency of their vector."""
    rows, columns = triplets.left.shape[1], triplets.right.shape[1]
    size = scipy.fft.next_fast_len(rows, real=True)

    def peak_of(vector: Array) -> float:
        spectrum = scipy.fft.fft(vector, size) if np.iscomplexobj(vector) else scipy.fft.rfft(vector, size)
        return float(np.abs(spectrum).argmax() / size)

    peaks = spread(peak_of, triplets.left, SECONDS_PER_SAMPLE * triplets.left.size)
    # The singular values of noise are like its periodogram, whose highest peak is about log(length).
    edge = np.interp(peaks, frequencies, levels) * max(rows, columns) * np.log(rows + columns - 1)
    return int(np.sum(triplets.values**2 > np.maximum(edge, 1e-20 * triplets.values[0] ** 2)))


def fit_globally(channels: Array, most: int, near: Promise | None, seed: int) -> GlobalFit:
    """The least-squares fit of the rank that an information criterion prefers.

    Parameters
    ----------
    channels
        Shape (channels, time), with NaN in the gaps.
    most
        The highest rank allowed.
    near
        If given, the search starts from its rank, which is several times faster than from 0.
    """
    count, size = channels.shape
    problem = replace(Problem.plain(channels.ravel(), 0, lengths=(size,) * count), seed=seed)
    search = search_of(problem, Deadline())
    most = min(most, search.max_rank, (size - 1) // 2)
    if near is not None and near.triplets is not None:
        search.adopt(near.triplets)
    fits: dict[int, Fit] = {}

    def score_around(rank: int) -> None:
        for each in range(max(rank - AROUND, 0), min(rank + AROUND, most) + 1):
            if each not in fits:
                point = search.quick(each)
                frequencies = np.angle(point.roots.values) / (2 * np.pi)
                score = signal_score(problem, search, point)
                fits[each] = Fit(point.model.values(), frequencies, point.cost, score)

    rank, before = by_information(problem, search, most, Deadline()).rank if near is None else near.rank, -1
    while rank != before:
        score_around(min(rank, most))
        rank, before = _preferred(fits), rank
    return _chosen(channels, fits)


def can_stack(series: Array) -> bool:
    """Whether `fit_each` takes this series."""
    return len(series) <= SHORT and np.isrealobj(series) and bool(np.isnan(series).mean() <= FEW_GAPS)


def fit_each(rows: Array, most: int, seed: int) -> list[GlobalFit]:
    """`fit_globally` for each of many short real series with few gaps, which are searched as one stack."""
    return [
        _chosen(row[None], fits) if fits else fit_globally(row[None], most, None, seed)
        for row, fits in zip(rows, sweep(rows, most), strict=True)
    ]


def _preferred(fits: dict[int, Fit]) -> int:
    return min(fits, key=lambda each: (fits[each].score, each))


def _chosen(channels: Array, fits: dict[int, Fit]) -> GlobalFit:
    """The best of the fits of several ranks, and whether it is beyond doubt."""
    rank, size = _preferred(fits), channels.shape[1]
    simpler = min((fit.score for each, fit in fits.items() if rank - AROUND <= each < rank), default=-np.inf)
    if (wider := _whitening_rank(channels, fits, rank)) is not None:
        rank, simpler = wider, np.inf
    fit = fits[rank]
    slow = np.count_nonzero(np.abs(fit.frequencies) * size < SLOW_CYCLES)
    distinct = bool(simpler > fit.score + DISTINCT * np.log(size) and slow <= SLOW_MODES)
    return GlobalFit(fit.values.reshape(channels.shape), rank, fit.frequencies, distinct)


def _whitening_rank(channels: Array, fits: dict[int, Fit], rank: int) -> int | None:
    """A higher rank that leaves white noise, where `rank` does not, and pays for itself as such a fit.

    In a short series a whole tone can pass for coloured noise, which the criterion allows for.
    """
    count = int(np.count_nonzero(~np.isnan(channels)))

    def leaves_white(each: int) -> bool:
        residuals = channels - fits[each].values.reshape(channels.shape)
        return not any(len(burg(row, None)[0]) for row in residuals)

    if leaves_white(rank):
        return None
    for wider in sorted(each for each in fits if rank < each <= rank + AROUND):
        price = RANK_PRICE * (wider - rank) * np.log(count) / count
        if fits[wider].cost < np.exp(-price) * fits[rank].cost and leaves_white(wider):
            return wider
    return None


def fit_image(image: Array) -> tuple[Array, int]:
    """Two-dimensional SSA of an image in noise of unit variance, and its rank."""
    structure = Multilevel(image.shape, tuple((side + 1) // 2 for side in image.shape))
    count = min(MOST, *structure.shape)
    triplets = truncated_svd(
        structure.operator(image.ravel()), count, tol=1e-3, max_steps=STEPS_PER_VALUE * MOST
    )
    rank = int(np.sum(triplets.values**2 > max(structure.shape) * np.log(image.size)))
    values = structure.project(triplets.take(slice(rank))) if rank else np.zeros_like(image)
    return values.reshape(image.shape), rank
