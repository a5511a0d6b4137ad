"""Small helpers for vectors and blocks."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from hankelkit._types import Array
from hankelkit.linalg.parallel import shares, spread, spread_sum, threads_for

EPS = float(np.finfo(float).eps)

SAFE_MINIMUM = 1e-300
"""Stands in for 0 in a divisor or a logarithm. It is a normal number, and its reciprocal is finite."""

NEGLIGIBLE = 1e-70
"""Entries below this count as 0. A product of four larger ones is still a normal number."""

INNER_PRODUCT_PIECE = 2048
"""Columns per matrix product in `inner_products`."""

SECONDS_PER_BYTE = 1.2e-11
"""About the time of a pass over long vectors in the outermost cache."""

PRODUCT_PASSES = 4
"""A product of two blocks takes about as long as so many passes over them."""

MIN_SCALE_EXPONENT = -1000
"""Keeps a scale's reciprocal finite when the data is subnormal."""

DISCOUNT_BLOCK = 16
NEGLIGIBLE_DISCOUNT = 1e-17
"""A term discounted by this is below the rounding of its sum."""

_AXPY = {np.dtype(float): blas.daxpy, np.dtype(np.float32): blas.saxpy}
_GEMM = {np.dtype(float): blas.dgemm, np.dtype(complex): blas.zgemm}
_GEMV = {np.dtype(float): blas.dgemv, np.dtype(np.float32): blas.sgemv}


def energy(vector: Array) -> float:
    """`Σ |v|²`."""
    return float(np.vdot(vector, vector).real)


def length(vector: Array) -> float:
    """The Euclidean norm, without the overhead of `numpy.linalg.norm`."""
    return math.sqrt(energy(vector))


def row_lengths(block: Array) -> Array:
    """The Euclidean norm of each row."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", block.conj(), block).real))


def pieces(count: int, size: int) -> list[slice]:
    """Consecutive slices of `size` entries that cover `count`. The last may reach beyond it."""
    return [slice(first, first + size) for first in range(0, count, size)]


def inner_products(first: Array, second: Array) -> Array:
    """`first @ secondᴴ` for long rows, in pieces that BLAS multiplies without copying: twice as fast."""
    count = first.shape[1] // INNER_PRODUCT_PIECE
    whole = count * INNER_PRODUCT_PIECE
    rest = first[:, whole:] @ second[:, whole:].conj().T
    if not count:
        return np.asarray(rest)
    left, right = (
        rows[:, :whole].reshape(len(rows), count, INNER_PRODUCT_PIECE).swapaxes(0, 1)
        for rows in (first, second)
    )
    seconds = PRODUCT_PASSES * SECONDS_PER_BYTE * (first.nbytes + second.nbytes)

    def stacked(share: slice) -> Array:
        return np.asarray((left[share] @ right[share].conj().swapaxes(1, 2)).sum(axis=0))

    return np.asarray(rest + spread_sum(stacked, shares(count, seconds), seconds))


def combinations(coefficients: Array, rows: Array, out: Array | None = None) -> Array:
    """`coefficients @ rows` for long rows, whose columns the threads share out."""
    seconds = (
        PRODUCT_PASSES * SECONDS_PER_BYTE * (len(coefficients) + len(rows)) * rows.shape[1] * rows.itemsize
    )
    if threads_for(seconds) == 1:
        return np.asarray(np.matmul(coefficients, rows, out=out))
    if out is None:
        out = np.empty((len(coefficients), rows.shape[1]), np.result_type(coefficients, rows))
    parts = shares(rows.shape[1], seconds)
    spread(lambda part: np.matmul(coefficients, rows[:, part], out=out[:, part]), parts, seconds)
    return out


def add_scaled(vector: Array, factor: complex, other: Array) -> None:
    """`vector += factor * other`, without the temporary where BLAS can."""
    if vector.dtype == other.dtype and vector.dtype in _AXPY and vector.flags.c_contiguous:
        _AXPY[vector.dtype](other, vector, a=factor)
    else:
        vector += factor * other


def project_off(block: Array, basis: Array) -> Array:
    """Remove from `block`, in place, its part in the span of the orthonormal `basis`; return that part."""
    seconds = SECONDS_PER_BYTE * basis.nbytes
    if threads_for(seconds) > 1:
        return _project_off_in_shares(block, basis, seconds)
    one_vector = block.ndim == 1 and block.flags.c_contiguous
    if one_vector and block.dtype == basis.dtype and block.dtype in _GEMV and len(basis):
        gemv = _GEMV[block.dtype]
        coefficients = gemv(1.0, basis.T, block, trans=1)
        gemv(-1.0, basis.T, coefficients, 1.0, block, overwrite_y=1)  # spares a temporary and a pass
        return np.asarray(coefficients)
    coefficients = (block.conj() @ basis.T).conj()
    block -= coefficients @ basis
    return coefficients


def _project_off_in_shares(block: Array, basis: Array, seconds: float) -> Array:
    """The threads share out the rows of the basis, and then its columns. Each pass takes so many seconds."""
    conjugate = block.conj().T
    products = spread(lambda rows: np.dot(basis[rows], conjugate), shares(len(basis), seconds), seconds)
    coefficients = np.concatenate(products).conj().T

    def subtract(part: slice) -> None:
        block[..., part] -= coefficients @ basis[:, part]

    spread(subtract, shares(basis.shape[1], seconds), seconds)
    return coefficients


def random_block(rng: np.random.Generator, count: int, size: int, dtype: np.dtype[np.generic]) -> Array:
    """Rows of independent, centred, uniform entries."""
    if dtype.kind == "c":
        return (rng.random((count, 2 * size)) - 0.5).view(complex)
    return rng.random((count, size)) - 0.5


def binary_scale(values: Array) -> float:
    """A power of two near the largest magnitude (NaN ignored). Dividing by it is exact."""
    largest = float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0))
    if not largest:
        return 1.0
    exponent = math.frexp(largest)[1] - 1
    return math.ldexp(1.0, max(exponent, MIN_SCALE_EXPONENT))


def binary_scales(rows: Array) -> Array:
    """`binary_scale` of each row."""
    largest = np.fmax.reduce(np.abs(rows), axis=1, initial=0.0)
    exponents = np.maximum(np.frexp(largest)[1] - 1, MIN_SCALE_EXPONENT)
    return np.where(largest > 0, np.ldexp(1.0, exponents), 1.0)


def flushed(values: Array) -> Array:
    """Zero what is negligible, in place, since arithmetic on subnormal numbers is slow."""
    values[np.abs(values) < NEGLIGIBLE] = 0
    return values


def interpolated(values: Array, observed: Array) -> Array:
    """The other entries bridged by straight lines, and held flat beyond the ends."""
    filled = values.copy()
    if not observed.all():
        filled[~observed] = np.interp(np.flatnonzero(~observed), np.flatnonzero(observed), values[observed])
    return filled


def add_product(total: Array, left: Array, right: Array) -> None:
    """`total += left @ right` for matrices, without a temporary of that size where BLAS can do so."""
    fits = total.dtype in _GEMM and total.dtype == np.result_type(total, left, right)
    if fits and total.flags.c_contiguous and left.size and right.size:
        _GEMM[total.dtype](1.0, right.T, left.T, 1.0, total.T, overwrite_c=True)
    else:
        total += left @ right


def orbit(matrix: Array, start: Array, count: int) -> Array:
    """`start @ matrix^t` for each `t < count`, by repeated doubling."""
    rows = np.empty((count, *start.shape), np.result_type(matrix, start))
    rows[:1] = start
    done = 1
    while done < count:
        step = min(done, count - done)
        np.matmul(rows[:step], matrix, out=rows[done : done + step])
        done += step
        if done < count:
            matrix = matrix @ matrix
    return rows


def discounted_sums(values: Array, discounts: Array) -> Array:
    """`Σ_k discount^k values[t − k]` along the last axis, by doubling."""
    sums = np.array(np.broadcast_to(values, np.broadcast_shapes(values.shape, discounts.shape)))
    shift = 1
    while shift < sums.shape[-1] and discounts.max() > NEGLIGIBLE_DISCOUNT:
        sums[..., shift:] += discounts * sums[..., :-shift]
        discounts = np.where(discounts > NEGLIGIBLE_DISCOUNT, discounts, 0) ** 2
        shift *= 2
    return sums


def discounted_table(rows: Array, discounts: Array) -> Array:
    """`discounted_sums` of each row under each discount, with the axes discount, row and time.

    Within a block the sums are one matrix product; only the blocks' ends are then summed by doubling.
    """
    count = rows.shape[1]
    padded = np.zeros((len(rows), count + -count % DISCOUNT_BLOCK))
    padded[:, :count] = rows
    ages = np.arange(DISCOUNT_BLOCK)
    powers = discounts[:, None] ** ages
    sums = padded.reshape(-1, DISCOUNT_BLOCK) @ np.triu(powers[:, np.abs(ages[:, None] - ages)])
    sums = sums.reshape(len(discounts), len(rows), -1, DISCOUNT_BLOCK)
    ends = discounted_sums(sums[..., -1], discounts[:, None, None] ** DISCOUNT_BLOCK)
    sums[:, :, 1:] += ends[:, :, :-1, None] * (powers * discounts[:, None])[:, None, None]
    return np.asarray(sums.reshape(len(discounts), len(rows), -1)[..., :count])


def split(values: Array, lengths: Sequence[int]) -> list[Array]:
    """Views of consecutive pieces along the last axis."""
    return [values] if len(lengths) == 1 else np.split(values, np.cumsum(lengths)[:-1], axis=-1)
