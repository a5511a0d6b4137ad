"""Circular FFTs for convolution and correlation."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.linalg.vectors import pieces

SPLIT_FROM = 1 << 14
"""From this length one transform no longer fits the cache, and two passes of short ones are faster."""

BATCH_ENTRIES = 1 << 17


@cache
def _recycle_temporaries() -> None:
    """glibc hands blocks back to the system unless it has seen a larger one freed. Show it one.

    Otherwise every transform faults its temporaries in afresh, which can cost a third of the time.
    """
    np.empty(30 << 20, np.uint8)


class Transform:
    """A DFT of at least `length` points along the last axis, with the frequencies in a private order.

    Spectra serve only to be multiplied and transformed back. That lets a long transform run as two
    passes of short ones (Bailey's four-step FFT) without the transposition that would sort it.
    """

    def __init__(self, length: int, real: bool) -> None:
        _recycle_temporaries()
        self.real = real
        self._rows = 1 if length < SPLIT_FROM else fft.next_fast_len(math.isqrt(length), real=True)
        columns = -(-length // self._rows)  # a strided pass is slow if this is a power of two
        self._columns = _fast_length(length) if self._rows == 1 else fft.next_fast_len(columns, real=True)
        self.length: int = self._rows * self._columns

    def batches(self, count: int) -> list[slice]:
        """Slices of `count` vectors, each small enough to transform within the cache."""
        return pieces(count, max(1, BATCH_ENTRIES // self.length))

    def forward(self, block: Array, out: Array | None = None) -> Array:
        """The spectra of the zero-padded rows of `block`."""
        first_pass = fft.rfft if self.real else fft.fft
        padded = np.empty((len(block), self.length), float if self.real else complex)
        padded[:, : block.shape[1]], padded[:, block.shape[1] :] = block, 0
        if self._rows == 1:
            spectra = first_pass(padded, overwrite_x=True)
        else:
            spectra = first_pass(padded.reshape(-1, self._rows, self._columns), axis=1, overwrite_x=True)
            twiddles = _twiddles(self._rows, self._columns, self.real)[0]
            spectra = fft.fft(
                np.multiply(spectra, twiddles, out=spectra if out is None else out), overwrite_x=True
            )
        if out is not None:
            out[...] = spectra  # free where the transform worked in place
        return np.asarray(spectra)

    def inverse(self, spectra: Array, count: int) -> Array:
        """The first `count` samples behind each spectrum. Overwrites `spectra`."""
        last_pass = fft.irfft if self.real else fft.ifft
        if self._rows == 1:
            return np.asarray(last_pass(spectra, self.length, overwrite_x=True)[:, :count])
        spectra = fft.ifft(spectra, overwrite_x=True)
        spectra *= _twiddles(self._rows, self._columns, self.real)[1]
        samples = last_pass(spectra, self._rows, axis=1, overwrite_x=True)
        return np.asarray(samples.reshape(len(samples), -1)[:, :count])

    def correlate(self, spectrum: Array, block: Array, count: int) -> Array:
        """`out[k, i] = Σ_j x[i + j] conj(block[k, j])` for `i < count`, given the spectrum of `x`."""
        if len(block) * self.length <= BATCH_ENTRIES or len(block) == 1:
            product = self.forward(block)
            np.conjugate(product, out=product)
            product *= spectrum
            return np.ascontiguousarray(self.inverse(product, count))
        out = np.empty((len(block), count), float if self.real else complex)
        for batch in self.batches(len(block)):
            out[batch] = self.correlate(spectrum, block[batch], count)
        return out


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
        scaled = left[batch] if factors is None else left[batch] * factors[batch, None]
        product = transform.forward(scaled)
        product *= transform.forward(right[batch])
        part = product.sum(axis=0, keepdims=True) if len(product) > 1 else product
        total = part if total is None else np.add(total, part, out=total)
    if total is None:
        return np.zeros(length, np.result_type(left, right))
    return np.asarray(transform.inverse(total, length)[0])


@lru_cache(maxsize=2)
def _twiddles(rows: int, columns: int, real: bool) -> tuple[Array, Array]:
    """`exp(∓2πi jk / n)` between the two passes, built from two small tables."""
    j = np.arange(rows // 2 + 1 if real else rows)[:, None] * (-2j * np.pi / (rows * columns))
    step = math.isqrt(columns)
    coarse, fine = np.exp(j * np.arange(0, columns, step)), np.exp(j * np.arange(step))
    table = np.ascontiguousarray((coarse[:, :, None] * fine[:, None]).reshape(len(j), -1)[:, :columns])
    return table, table.conj()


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
