"""The Hankel (trajectory) matrix of one series."""

from functools import cached_property

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.linalg.fft import Correlator, convolution_sum
from hankelkit.linalg.operator import Operator
from hankelkit.linalg.triplets import Triplets
from hankelkit.structures.base import Structure

SMALL = 10_000
"""Up to this many entries, forming the matrix is faster than the FFT."""

SINGLE_FROM = 6_000
"""Below this length, single precision saves less than its own spectrum costs."""


class Hankel(Structure):
    """The trajectory matrix `H[i, j] = x[i + j]` of one series.

    Parameters
    ----------
    length : int
        The length of the series.
    window : int, optional
        The number of rows; there are `length − window + 1` columns. The default is half the length,
        which makes the matrix square or one column wider.

    References
    ----------
    Gillard & Usevich (2022), section 2.1.

    Examples
    --------
    >>> import numpy as np
    >>> import hankelkit as hk
    >>> hankel = hk.structures.Hankel(4, window=2)
    >>> hankel.dense(np.arange(4)).tolist()
    [[0, 1, 2], [1, 2, 3]]
    >>> hankel.project(np.array([[0, 1, 2], [3, 4, 5]])).tolist()
    [0.0, 2.0, 3.0, 5.0]
    """

    def __init__(self, length: int, window: int | None = None) -> None:
        self.size = _checks.integer("length", length, 1)
        rows = (self.size + 1) // 2 if window is None else _checks.integer("window", window, 1, self.size)
        self.shape = (rows, self.size - rows + 1)
        self.lengths = (self.size,)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(length={self.size}, window={self.shape[0]})"

    @cached_property
    def weights(self) -> Array:
        """The length of each anti-diagonal."""
        rising = np.minimum(np.arange(1.0, self.size + 1), min(self.shape))
        return np.asarray(np.minimum(rising, rising[::-1]))

    def dense(self, values: Array) -> Array:
        values = np.ascontiguousarray(values)
        if values.shape != (self.size,):
            raise InputError(f"{self!r} takes {self.size} values; got shape {values.shape}")
        return np.ndarray(self.shape, values.dtype, values, strides=(values.itemsize,) * 2).copy()

    def operator(self, values: Array) -> Operator:
        return _HankelOperator(self, values)

    def adjoint(self, matrix: Array) -> Array:
        wide = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T
        rows, columns = wide.shape
        # Rows of `size + 1` entries, read back as rows of `size`, slide one place each.
        padded = np.zeros((rows, self.size + 1), np.result_type(matrix, float))
        padded[:, :columns] = wide
        return np.asarray(padded.ravel()[: rows * self.size].reshape(rows, self.size).sum(axis=0))

    def _adjoint_factored(self, factors: Triplets) -> Array:
        if self.shape[0] * self.shape[1] <= SMALL:
            return self.adjoint(factors.dense())
        return convolution_sum(factors.left, factors.right.conj(), factors.values)


class _HankelOperator(Operator):
    """Both products are correlations with the series, so one FFT of length ≥ N serves."""

    def __init__(self, structure: Hankel, values: Array, single: bool = False) -> None:
        self._structure = structure
        self._values = values
        self._single = single
        self.shape = structure.shape
        self.dtype = values.dtype

    @cached_property
    def _correlator(self) -> Correlator:
        return Correlator(self._values, self._single)

    def _correlate(self, block: Array, count: int) -> Array:
        if self._correlator.real and np.iscomplexobj(block):
            return np.asarray(self._correlate(block.real, count) + 1j * self._correlate(block.imag, count))
        return self._correlator.correlate(block, count)

    def multiply(self, block: Array) -> Array:
        return self._correlate(block.conj(), self.shape[0]).conj()

    def multiply_adjoint(self, block: Array) -> Array:
        return self._correlate(block, self.shape[1])

    def dense(self) -> Array:
        return self._structure.dense(self._values)

    def energy(self) -> float:
        return self._energy

    @cached_property
    def _energy(self) -> float:
        return float(np.vdot(self._values, self._structure.weights * self._values).real)

    def gram(self) -> Array:
        """One correlation gives the first row. Along a diagonal, each sum gains one term and loses one."""
        short, long = sorted(self.shape)
        head, tail = self._values[: short - 1], self._values[long:]
        first = self._correlate(self._values[None, :long], short)[0]
        gram = np.empty((short, short), first.dtype)
        gram[0], gram[:, 0] = first, first.conj()
        gram[1:, 1:] = np.outer(tail, tail.conj()) - np.outer(head, head.conj())
        for row in range(1, short):
            gram[row, 1:] += gram[row - 1, :-1]
        return gram if self.shape[0] == short else gram.conj()

    def border(self) -> Array | None:
        short, long = sorted(self.shape)
        if long - short > 1:
            return None
        return self._values[short:] if long > short else self._values[:0]

    def single(self) -> Operator | None:
        if len(self._values) < SINGLE_FROM:
            return None
        values = self._values.astype(np.float32 if np.isrealobj(self._values) else np.complex64)
        return _HankelOperator(self._structure, values, single=True)
