"""The (Q,R) norm: the one matrix norm beyond Frobenius in which both of Cadzow's projections are exact."""

from functools import cached_property

import numpy as np
import scipy.fft
import scipy.linalg

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.linalg.fft import convolution_sum
from hankelkit.linalg.operator import Dense, Operator
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.triplets import Triplets
from hankelkit.norms.base import checked_hermitian, square_root
from hankelkit.norms.correlated import General
from hankelkit.norms.elementwise import Weighted
from hankelkit.norms.matrix import MatrixNorm


class _Side:
    """A positive definite matrix, or its diagonal, and the products of its roots with blocks of rows."""

    def __init__(self, name: str, value: Data) -> None:
        values = _checks.finite(name, value, (1, 2))
        if values.ndim == 2 and values.shape[0] == values.shape[1]:
            diagonal = values.diagonal()
            values = diagonal if np.count_nonzero(values) == np.count_nonzero(diagonal) else values
        if values.ndim == 1:
            if values.imag.any() or values.real.min() <= 0:
                raise InputError(f"{name} must be positive definite, but its diagonal is not all positive")
            self.matrix = values.real
            self.root, self.inverse_root = np.sqrt(self.matrix), 1 / np.sqrt(self.matrix)
        else:
            self.matrix = checked_hermitian(name, values)
            self.root = square_root(name, self.matrix, definite=True)
            self.inverse_root = np.linalg.inv(self.root)

    def full(self) -> Array:
        return np.diag(self.matrix) if self.matrix.ndim == 1 else self.matrix


def _times(matrix: Array, block: Array) -> Array:
    return np.asarray(block * matrix if matrix.ndim == 1 else block @ matrix.T)


class _Whitened(Operator):
    """`Q^½ A R^½`."""

    def __init__(self, left: Array, inner: Operator, right: Array) -> None:
        self._left, self._inner, self._right = left, inner, right
        self.shape, self.dtype = inner.shape, np.result_type(left, inner.dtype, right)

    def multiply(self, block: Array) -> Array:
        return _times(self._left, self._inner.multiply(_times(self._right, block)))

    def multiply_adjoint(self, block: Array) -> Array:
        return _times(self._right, self._inner.multiply_adjoint(_times(self._left, block)))

    def dense(self) -> Array:
        return _times(self._right.conj(), _times(self._left, self._inner.dense().T).T)


class QR(MatrixNorm):
    """`trace(Q X R Xᴴ)` for positive definite `Q` and `R`, each a matrix or its diagonal.

    `Cadzow` iterates in this norm when the problem has it. Diagonal ones keep the FFT route.
    """

    def __init__(self, q: Data, r: Data) -> None:
        self._q, self._r = _Side("Q", q), _Side("R", r)
        self.q, self.r = self._q.matrix, self._r.matrix
        self.shape = (len(self.q), len(self.r))

    @classmethod
    def fit(cls, weights: Data, window: int, *, spread: float = 30.0) -> "QR":
        """Diagonal `Q` and `R` whose series weights, `convolve(q, r)`, come near the wanted `weights`.

        As in Zvonarev & Golyandina (2017), `Q` is flat and `R` minimises the misfit (here, the squared
        relative error). An exact match usually needs zeros in `R`, where Cadzow's iteration stalls, so
        its entries stay within a factor `spread`. An exponential trend in the weights is matched exactly.
        """
        from scipy.optimize import minimize

        wanted = _checks.finite("weights", weights)
        if np.iscomplexobj(wanted) or wanted.min() <= 0:
            raise InputError("weights must be positive to be matched by a (Q,R) norm")
        rows = _checks.integer("window", window, 1, len(wanted))
        spread = _checks.number("spread", spread, 1)
        times = np.arange(len(wanted))
        slope = np.polyfit(times, np.log(wanted), 1)[0] if len(wanted) > 1 else 0.0
        trend = np.exp(slope * times)
        flat, columns = wanted / trend, len(wanted) - rows + 1

        def shares(r: Array) -> tuple[Array, float]:
            ratio = convolution_sum(np.ones((1, rows)), r[None]) / flat
            return ratio, ratio.sum() / (ratio @ ratio)

        def misfit(r: Array) -> tuple[float, Array]:
            ratio, gain = shares(r)
            error = gain * ratio - 1
            sums = np.cumsum(np.append(0, 2 * gain * error / flat))
            return float(error @ error), sums[rows:] - sums[:columns]

        options = {"maxiter": 500, "gtol": 1e-10}
        r = minimize(
            misfit, np.full(columns, 1.0), jac=True, bounds=[(1, spread)] * columns, options=options
        ).x
        return cls(trend[:rows], r * trend[:columns] * shares(r)[1])

    @cached_property
    def _gram(self) -> Array:
        """The weights on the series: a vector if `Q` and `R` are diagonal, else a matrix."""
        if self.q.ndim == self.r.ndim == 1:
            return np.convolve(self.q, self.r)  # direct, so that tiny weights keep their accuracy
        size = [sum(self.shape) - 1] * 2
        gram = scipy.fft.ifft2(scipy.fft.fft2(self._q.full(), size) * scipy.fft.fft2(self._r.full().T, size))
        return np.asarray(gram.real if np.isrealobj(self.q) and np.isrealobj(self.r) else gram)

    @cached_property
    def _cholesky(self) -> tuple[Array, bool]:
        return scipy.linalg.cholesky(self._gram), False

    def vector_norm(self) -> Weighted | General:
        return Weighted(self._gram) if self._gram.ndim == 1 else General(self._gram)

    def truncate(self, matrix: Data, rank: int) -> Array:
        """The matrix of at most this rank that is nearest to `matrix` in this norm."""
        rank = _checks.integer("rank", rank, 1, min(self.shape))
        left, values, right, _ = self._svd(Dense(self._checked(matrix)), rank)
        return Triplets(
            _times(self._q.inverse_root, left), values, _times(self._r.inverse_root, right)
        ).dense()

    def project(self, matrix: Data) -> Array:
        """The series whose Hankel matrix is nearest to `matrix` in this norm."""
        weighted = _times(self.r.conj(), _times(self.q, self._checked(matrix).T).T)
        return self._solve(self._hankel.adjoint(weighted))

    def _checked(self, matrix: Data) -> Array:
        values = _checks.finite("matrix", matrix, 2)
        if values.shape != self.shape:
            raise InputError(f"matrix must have shape {self.shape} to match Q and R; got {values.shape}")
        return values

    def _svd(self, operator: Operator, rank: int, start: Triplets | None = None) -> Triplets:
        return truncated_svd(_Whitened(self._q.root, operator, self._r.root), rank, start=start)

    def _project_whitened(self, white: Triplets) -> Array:
        weighted = Triplets(_times(self._q.root, white.left), white.values, _times(self._r.root, white.right))
        return self._solve(self._hankel._adjoint_factored(weighted))

    def _solve(self, sums: Array) -> Array:
        diagonal = self._gram.ndim == 1
        return np.asarray(sums / self._gram if diagonal else scipy.linalg.cho_solve(self._cholesky, sums))
