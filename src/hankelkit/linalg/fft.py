"""FFTs for convolution and correlation.

A long DFT is split into a few shorter complex FFTs. These are called lanes, because they are interleaved in
memory and SciPy runs them side by side, one in each SIMD lane.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.linalg.parallel import spread, spread_sum, threads_for
from hankelkit.linalg.vectors import pieces

SPLIT_FROM = 1 << 17
"""From this length a lane's FFT no longer fits the cache, and two passes of short ones are faster."""

EIGHT_LANES_FROM = 1 << 18
"""From this length a transform has eight lanes instead of four, which keeps each one short."""

BATCH_ENTRIES = 1 << 17
"""So many samples, over all vectors, are transformed at a time, to stay within the cache."""

PIECE_ENTRIES = 1 << 14
"""The first pass takes so many entries of a spectrum at a time, so that its twiddle factors stay cached."""

MAX_PADDING = 1.03
"""An FFT may be this much longer than the shortest smooth length, for the sake of more factors of two."""

SIMD_LANES = {False: 2, True: 4}
"""The lanes that SciPy transforms at once, in double and in single precision. A thread needs no fewer."""

SECONDS_PER_SAMPLE = 3e-9
"""About the time of a transform, for each real sample in double precision."""

RECYCLED_BYTES = 30 << 20
"""Just under the 32 MiB up to which glibc adapts its threshold for mapping blocks afresh."""


@cache
def recycle_temporaries() -> None:
    """glibc hands blocks back to the system unless it has seen a larger one freed. Show it one.

    Otherwise every transform faults its temporaries in afresh, which can cost a third of the time.
    """
    np.empty(RECYCLED_BYTES, np.uint8)


class Transform:
    """A DFT of at least `length` points along the last axis, at frequencies of its own choice and order.

    Spectra serve only to be multiplied and transformed back, so Bailey's four-step FFT needs no sorting. Its
    first pass is a small matrix product, which skips the padding and leaves a few complex FFTs, the lanes,
    that SciPy runs side by side. The frequencies lie halfway between the usual ones, so that a real series
    has no real lane. What wraps around therefore changes sign, and is of no use.

    The lanes may be dealt into `groups`, of which this transform has only number `group`. What comes back
    from the spectra is then a part, and the parts add up to the whole.
    """

    def __init__(
        self, length: int, real: bool, single: bool = False, group: int = 0, groups: int = 1
    ) -> None:
        recycle_temporaries()
        self.real = real
        lanes = max(4 if length < EIGHT_LANES_FROM else 8, groups * SIMD_LANES[single])
        self._lanes = lanes // groups
        # The series is folded into rows. A real one has twice as many, since half its lanes are conjugates.
        rows = 2 * lanes if real else lanes
        columns = _ceil_divide(length, rows)
        outer = 1 if columns < SPLIT_FROM else _fast_length(math.isqrt(columns))
        inner = _fast_length(_ceil_divide(columns, outer))
        self._lane_shape = (outer, inner)
        self._columns = outer * inner
        self.length: int = rows * self._columns
        self.seconds = _seconds(self.length, real, single) / groups
        """About the time of one transform."""
        pieces_of, self._lane_twiddles = _tables(rows, outer, inner, lanes, single, groups)
        self._pieces = pieces_of[group]
        self._dtype = self._pieces[0].first.dtype

    def batches(self, count: int) -> list[slice]:
        """Slices of `count` vectors, each small enough to transform within the cache."""
        return pieces(count, max(1, BATCH_ENTRIES // self.length))

    def forward(self, block: Array, out: Array | None = None, factors: Array | None = None) -> Array:
        """The spectra of the zero-padded rows of `block`, each times its factor."""
        count, size = block.shape
        rows = _ceil_divide(size, self._columns)
        padded = np.empty((count, rows * self._columns), self._dtype)
        padded[:, :size] = block
        padded[:, size:] = 0
        folded = padded.reshape(count, rows, self._columns).transpose(0, 2, 1)
        shape = (count, self._columns, self._lanes)
        spectra = np.empty(shape, self._lane_twiddles.dtype) if out is None else out
        for columns, first, _, twiddles in self._pieces:
            part = spectra[:, columns]
            matrix = first[:rows] if factors is None else first[:rows] * factors[:, None, None]
            np.matmul(folded[:, columns], matrix, out=part.view(self._dtype))
            part *= twiddles
        transformed = self._transform_lanes(spectra, 1, 2)
        if out is not None and not np.may_share_memory(out, transformed):  # SciPy need not work in place
            out[...] = transformed
        return transformed

    def correlation(self, product: Array, count: int, out: Array | None = None) -> Array:
        """`Σ_j conj(x[i + j]) v[j]` for `i < count`, from `conj(forward(x)) * forward(v)`. Overwrites it."""
        spectra = self._transform_lanes(product, 2, 1)
        out = self._empty_folded(len(spectra), count) if out is None else out
        for columns, _, last, twiddles in self._pieces:
            part = spectra[:, columns]
            part *= twiddles
            np.matmul(last[: out.shape[1]], part.view(self._dtype).transpose(0, 2, 1), out=out[:, :, columns])
        return _unfolded(out, count)

    def inverse(self, spectra: Array, count: int) -> Array:
        """The first `count` samples behind each spectrum. Overwrites `spectra`."""
        return self.correlation(np.conjugate(spectra, out=spectra), count).conj()

    def correlate(self, conjugate: Array, block: Array, count: int) -> Array:
        """The `correlation` with each row of `block`, given the conjugate of the spectrum of `x`."""
        if len(block) == 1:
            product = self.forward(block)
            return self.correlation(np.multiply(product, conjugate, out=product), count)

        def product_of(batch: slice) -> Array:
            product = self.forward(block[batch])
            return np.asarray(np.multiply(product, conjugate, out=product))

        return self._correlations(product_of, len(block), count, 2 * self.seconds)

    def correlate_spectra(self, conjugate: Array, spectra: Array, count: int) -> Array:
        """The same for a block that went through `forward`."""
        return self._correlations(lambda batch: spectra[batch] * conjugate, len(spectra), count, self.seconds)

    def _correlations(
        self, product_of: Callable[[slice], Array], vectors: int, count: int, seconds_each: float
    ) -> Array:
        out = self._empty_folded(vectors, count)
        spread(
            lambda batch: self.correlation(product_of(batch), count, out[batch]),
            self.batches(vectors),
            vectors * seconds_each,
        )
        return _unfolded(out, count)

    def _empty_folded(self, vectors: int, count: int) -> Array:
        """Space for so many vectors of `count` samples, folded into whole rows."""
        return np.empty((vectors, _ceil_divide(count, self._columns), self._columns), self._dtype)

    def _transform_lanes(self, spectra: Array, first: int, second: int) -> Array:
        """The FFT of each lane. A long lane is folded, and transformed along these two axes in turn."""
        if self._lane_shape[0] == 1:
            return np.asarray(fft.fft(spectra, axis=1, overwrite_x=True))
        folded = fft.fft(spectra.reshape(-1, *self._lane_shape, self._lanes), axis=first, overwrite_x=True)
        folded *= self._lane_twiddles
        return np.asarray(fft.fft(folded, axis=second, overwrite_x=True).reshape(spectra.shape))


class Correlator:
    """Correlations with one series `x`. Threads share out a block's vectors, or a lone vector's lanes."""

    def __init__(self, x: Array, single: bool = False) -> None:
        self._x = x
        self._single = single
        self.real = np.isrealobj(x)
        self.seconds = _seconds(len(x), self.real, single)
        self._spectra: dict[int, list[tuple[Transform, Array]]] = {}

    def correlate(self, block: Array, count: int) -> Array:
        """`Σ_j conj(x[i + j]) v[j]` for `i < count`, for each row `v`."""
        threads = threads_for(2 * self.seconds) if len(block) == 1 else 1
        if threads == 1:
            transform, conjugate = self._in_groups(1)[0]
            return transform.correlate(conjugate, block, count)
        groups = min(4 if threads >= 4 else 2, 8 // SIMD_LANES[self._single])
        total, *others = spread(
            lambda own: own[0].correlate(own[1], block, count), self._in_groups(groups), 2 * self.seconds
        )
        for other in others:
            total += other
        return total

    def _in_groups(self, groups: int) -> list[tuple[Transform, Array]]:
        """For each group of lanes, its transform and the conjugate of its spectrum of `x`."""
        if groups not in self._spectra:
            transforms = [Transform(len(self._x), self.real, self._single, k, groups) for k in range(groups)]
            self._spectra[groups] = spread(
                lambda transform: (transform, transform.forward(self._x[None]).conj()),
                transforms,
                self.seconds,
            )
        return self._spectra[groups]


def _seconds(length: int, real: bool, single: bool) -> float:
    return SECONDS_PER_SAMPLE * length * (1 if real else 2) / (2 if single else 1)


def _ceil_divide(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def _unfolded(rows: Array, count: int) -> Array:
    return rows.reshape(len(rows), rows.shape[1] * rows.shape[2])[:, :count]


class _Piece(NamedTuple):
    """Some columns, their first pass and their last as matrices, and the twiddle factors beside those."""

    columns: slice
    first: Array
    last: Array
    twiddles: Array


@lru_cache(maxsize=8)
def _tables(
    rows: int, outer: int, inner: int, lanes: int, single: bool, groups: int
) -> tuple[list[list[_Piece]], Array]:
    """The pieces of each group of lanes, and the twiddle factors inside a folded lane."""
    count = outer * inner
    frequencies = np.split(np.arange(lanes) + 0.5, groups)
    lane_twiddles = _twiddles(outer, np.arange(inner if outer > 1 else 0) / count)
    # NumPy is slow to broadcast along a very short last axis.
    repeated = np.repeat(lane_twiddles[:, :, None], 1 if groups == 1 else lanes // groups, axis=2)
    return (
        [_pieces(rows, count, lanes, own, single) for own in frequencies],
        repeated.astype(np.complex64 if single else np.complex128),
    )


def _pieces(rows: int, count: int, lanes: int, frequencies: Array, single: bool) -> list[_Piece]:
    """A piece's matrices take in the twiddle factor of its first column, so all share one cached table."""
    complex_type = np.complex64 if single else np.complex128
    real_type = np.float32 if single else np.float64
    width = _ceil_divide(count, _ceil_divide(count * len(frequencies), PIECE_ENTRIES))
    twiddles = _twiddles(width, frequencies / (rows * count)).astype(complex_type)
    found = []
    for columns in pieces(count, width):
        turns = np.outer(columns.start + count * np.arange(rows), frequencies) / (rows * count)
        exact = np.exp(-2j * np.pi * (turns % 1))
        first = exact.astype(complex_type)
        last = (exact / (lanes * count)).astype(complex_type)
        if rows > lanes:  # real data meets real and imaginary parts, and its missing lanes are the conjugates
            first = first.view(real_type)
            last = last.conj().view(real_type)
        found.append(_Piece(columns, first, last, twiddles[: count - columns.start]))
    return found


def _twiddles(count: int, frequencies: Array) -> Array:
    """`exp(−2πi t f)` with a row for each `t < count`, built from two small tables."""
    step = math.isqrt(count)
    coarse, fine = (
        np.exp(-2j * np.pi * (np.outer(times, frequencies) % 1))
        for times in (np.arange(0, count, step), np.arange(step))
    )
    return np.asarray((coarse[:, None] * fine).reshape(len(coarse) * step, len(frequencies))[:count])


@lru_cache(maxsize=256)
def _fast_length(length: int) -> int:
    """Of the smooth lengths a little above this one, that with the most factors of two: the fastest."""
    options = []
    size = fft.next_fast_len(length, real=True)
    longest = MAX_PADDING * size
    while size <= longest:
        options.append(size)
        size = fft.next_fast_len(size + 1, real=True)
    return int(max(options, key=lambda option: option & -option))  # the largest power of two that divides it


def convolution_sum(left: Array, right: Array, factors: Array | None = None) -> Array:
    """`Σ_k factors[k] · convolve(left[k], right[k])`, summed as spectra so that one inverse suffices."""
    length = left.shape[1] + right.shape[1] - 1
    transform = Transform(length, real=np.isrealobj(left) and np.isrealobj(right))
    if not len(left):
        return np.zeros(length, np.result_type(left, right))

    def spectrum(batch: slice) -> Array:
        product = transform.forward(left[batch], factors=None if factors is None else factors[batch])
        product *= transform.forward(right[batch])
        return product.sum(axis=0, keepdims=True) if len(product) > 1 else product

    total = spread_sum(spectrum, transform.batches(len(left)), 2 * len(left) * transform.seconds)
    return np.asarray(transform.inverse(total, length)[0])
