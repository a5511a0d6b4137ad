"""FFTs for convolution and correlation."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.linalg.vectors import pieces

SPLIT_FROM = 1 << 17
"""From this length a lane's FFT no longer fits the cache, and two passes of short ones are faster."""

BATCH_ENTRIES = 1 << 17
PIECE_ENTRIES = 1 << 14


@cache
def _recycle_temporaries() -> None:
    """glibc hands blocks back to the system unless it has seen a larger one freed. Show it one.

    Otherwise every transform faults its temporaries in afresh, which can cost a third of the time.
    """
    np.empty(30 << 20, np.uint8)


class Transform:
    """A DFT of at least `length` points along the last axis, at frequencies of its own choice and order.

    Spectra serve only to be multiplied and transformed back, so Bailey's four-step FFT needs no sorting. Its
    first pass is a small matrix product, which skips the padding and leaves a few complex FFTs, the lanes,
    that SciPy runs side by side. The frequencies lie halfway between the usual ones, so that a real series
    has no real lane. What wraps around therefore changes sign, and is of no use.
    """

    def __init__(self, length: int, real: bool, single: bool = False) -> None:
        _recycle_temporaries()
        self.real = real
        lanes = 4 if length < 1 << 18 else 8
        rows = lanes * (1 + real)
        columns = -(-length // rows)
        outer = 1 if columns < SPLIT_FROM else _fast_length(math.isqrt(columns))
        self._folded = (outer, _fast_length(-(-columns // outer)), lanes)
        self._columns = outer * self._folded[1]
        self.length: int = rows * self._columns
        self._pieces, self._between = _tables(rows, *self._folded, single)
        self._dtype = self._pieces[0].first.dtype

    def batches(self, count: int) -> list[slice]:
        """Slices of `count` vectors, each small enough to transform within the cache."""
        return pieces(count, max(1, BATCH_ENTRIES // self.length))

    def forward(self, block: Array, out: Array | None = None, factors: Array | None = None) -> Array:
        """The spectra of the zero-padded rows of `block`, each times its factor."""
        count, size = block.shape
        rows = -(-size // self._columns)
        padded = np.empty((count, rows * self._columns), self._dtype)
        padded[:, :size], padded[:, size:] = block, 0
        folded = padded.reshape(count, rows, self._columns).transpose(0, 2, 1)
        shape = (count, self._columns, self._folded[2])
        spectra = np.empty(shape, self._between.dtype) if out is None else out
        for columns, first, _, twiddles in self._pieces:
            part = spectra[:, columns]
            matrix = first[:rows] if factors is None else first[:rows] * factors[:, None, None]
            np.matmul(folded[:, columns], matrix, out=part.view(self._dtype))
            part *= twiddles
        transformed = self._lanes(spectra, 1, 2)
        if out is not None and not np.may_share_memory(out, transformed):  # SciPy need not work in place
            out[...] = transformed
        return transformed

    def correlation(self, product: Array, count: int, out: Array | None = None) -> Array:
        """`Σ_j conj(x[i + j]) v[j]` for `i < count`, from `conj(forward(x)) * forward(v)`. Overwrites it."""
        spectra = self._lanes(product, 2, 1)
        out = self._room(len(spectra), count) if out is None else out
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
        out = self._room(len(block), count)
        for batch in self.batches(len(block)):
            product = self.forward(block[batch])
            product *= conjugate
            self.correlation(product, count, out[batch])
        return _unfolded(out, count)

    def correlate_spectra(self, conjugate: Array, spectra: Array, count: int) -> Array:
        """The same for a block that went through `forward`."""
        out = self._room(len(spectra), count)
        for batch in self.batches(len(spectra)):
            self.correlation(spectra[batch] * conjugate, count, out[batch])
        return _unfolded(out, count)

    def _room(self, vectors: int, count: int) -> Array:
        """For so many vectors of `count` samples, folded into whole rows."""
        return np.empty((vectors, -(-count // self._columns), self._columns), self._dtype)

    def _lanes(self, spectra: Array, first: int, second: int) -> Array:
        """The FFT of each lane. A long lane is folded, and transformed along these two axes in turn."""
        if self._folded[0] == 1:
            return np.asarray(fft.fft(spectra, axis=1, overwrite_x=True))
        folded = fft.fft(spectra.reshape(-1, *self._folded), axis=first, overwrite_x=True)
        folded *= self._between
        return np.asarray(fft.fft(folded, axis=second, overwrite_x=True).reshape(spectra.shape))


def _unfolded(rows: Array, count: int) -> Array:
    return rows.reshape(len(rows), rows.shape[1] * rows.shape[2])[:, :count]


class _Piece(NamedTuple):
    """Some columns, their first pass and their last as matrices, and the twiddle factors beside those."""

    columns: slice
    first: Array
    last: Array
    twiddles: Array


@lru_cache(maxsize=8)
def _tables(rows: int, outer: int, inner: int, lanes: int, single: bool) -> tuple[list[_Piece], Array]:
    """The pieces, and the twiddle factors inside a folded lane.

    A piece's matrices take in the twiddle factor of its first column, so all share one table in the cache.
    """
    count, offsets = outer * inner, np.arange(lanes) + 0.5
    dtype, real = (np.complex64, np.float32) if single else (np.complex128, np.float64)
    width = -(-count // -(-count * lanes // PIECE_ENTRIES))
    twiddles, found = _turns(width, offsets / (rows * count)).astype(dtype), []
    for columns in pieces(count, width):
        turns = np.outer(columns.start + count * np.arange(rows), offsets) / (rows * count)
        exact = np.exp(-2j * np.pi * (turns % 1))
        first, last = exact.astype(dtype), (exact / (lanes * count)).astype(dtype)
        if rows > lanes:  # real data meets real and imaginary parts, and its missing lanes are the conjugates
            first, last = first.view(real), last.conj().view(real)
        found.append(_Piece(columns, first, last, twiddles[: count - columns.start]))
    return found, _turns(outer, np.arange(inner if outer > 1 else 0) / count)[:, :, None].astype(dtype)


def _turns(count: int, frequencies: Array) -> Array:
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
    options = [fft.next_fast_len(length, real=True)]
    while (longer := fft.next_fast_len(options[-1] + 1, real=True)) <= 1.03 * options[0]:
        options.append(longer)
    return int(max(options, key=lambda size: size & -size))


def convolution_sum(left: Array, right: Array, factors: Array | None = None) -> Array:
    """`Σ_k factors[k] · convolve(left[k], right[k])`, summed as spectra so that one inverse suffices."""
    length = left.shape[1] + right.shape[1] - 1
    transform = Transform(length, real=np.isrealobj(left) and np.isrealobj(right))
    total = None
    for batch in transform.batches(len(left)):
        product = transform.forward(left[batch], factors=None if factors is None else factors[batch])
        product *= transform.forward(right[batch])
        part = product.sum(axis=0, keepdims=True) if len(product) > 1 else product
        total = part if total is None else np.add(total, part, out=total)
    if total is None:
        return np.zeros(length, np.result_type(left, right))
    return np.asarray(transform.inverse(total, length)[0])


class GridTransform:
    """The n-D counterpart of `Transform`, for blocks of boxes. It skips the passes over padding."""

    def __init__(self, shape: tuple[int, ...], real: bool) -> None:
        _recycle_temporaries()
        self.real = real
        self._sizes = [fft.next_fast_len(size, real=True) for size in shape]

    def forward(self, boxes: Array) -> Array:
        spectra = (fft.rfft if self.real else fft.fft)(boxes, self._sizes[-1])
        for axis in range(len(self._sizes) - 1, 0, -1):
            spectra = fft.fft(spectra, self._sizes[axis - 1], axis, overwrite_x=True)
        return np.asarray(spectra)

    def inverse(self, spectra: Array, shape: tuple[int, ...]) -> Array:
        """The corner of this shape. Overwrites `spectra`."""
        for axis, size in enumerate(shape[:-1], 1):
            spectra = fft.ifft(spectra, axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(size),)]
        return np.asarray(
            (fft.irfft if self.real else fft.ifft)(spectra, self._sizes[-1], overwrite_x=True)[
                ..., : shape[-1]
            ]
        )
