"""Norms `eᴴ W e` with a full weight matrix, such as the inverse covariance of the noise."""

from typing import Any

import numpy as np
import scipy.linalg

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.norms.base import Norm, checked_hermitian, require_length, square_root
from hankelkit.norms.metric import Correlated, Diagonal, Metric, lower_bands


class General(Norm):
    """`eᴴ W e` for a positive semidefinite `W`. A SciPy sparse matrix is treated as banded."""

    def __init__(self, matrix: Data) -> None:
        if hasattr(matrix, "tocoo"):
            if matrix.shape[0] != matrix.shape[1]:
                raise InputError(f"W must be square; got shape {matrix.shape}")
            if abs(matrix - matrix.conj().T).max() > 1e-8 * abs(matrix).max():
                raise InputError("W must be symmetric (Hermitian, if complex)")
            self.matrix = matrix.copy()
            self._bound = Banded(lower_bands(matrix.tocsr()))._metric(matrix.shape[0])
        else:
            self.matrix = checked_hermitian("W", matrix)
            self._bound = Correlated(square_root("W", self.matrix))

    def _metric(self, length: int) -> Metric:
        require_length("W", self.matrix.shape[0], length)
        return self._bound


class Banded(Norm):
    """`eᴴ W e` for a banded positive semidefinite `W`, in linear time: `bands[k, j] = W[j + k, j]`."""

    def __init__(self, bands: Data) -> None:
        values = _checks.finite("bands", bands, 2)
        unused = values[0] == 0
        shifted = values[: values.shape[1]].copy()
        shifted[0] = shifted[0] * (1 + 1e-13) + unused * 1e-300  # lets a semidefinite matrix through
        try:
            self._cholesky = scipy.linalg.cholesky_banded(shifted, lower=True)
        except np.linalg.LinAlgError:
            raise InputError("W must be positive semidefinite, but is indefinite") from None
        self._cholesky[0, unused] = 0

    def _metric(self, length: int) -> Metric:
        require_length("W", self._cholesky.shape[1], length)
        diagonals = [band[: length - k].conj() for k, band in enumerate(self._cholesky)]
        return Correlated(banded_factor(diagonals, 1))


class AR(Norm):
    """The inverse covariance of stationary noise `e[t] = Σ coefficients[k] e[t − 1 − k] + innovation`.

    The cost is the sum of squared innovations, exact from the first sample and across gaps, in linear
    time. Without coefficients, `approximate` estimates them from its residuals: at the given `order`, or
    at the one up to 4 that the Bayesian information criterion prefers, which may be 0.
    """

    def __init__(self, coefficients: Data = None, *, order: int | None = None) -> None:
        self.order = None if order is None else _checks.integer("order", order, 0)
        self.coefficients: Array | None = None
        if coefficients is not None:
            values = np.atleast_1d(_checks.numeric("coefficients", coefficients))
            if values.ndim != 1 or not np.isfinite(values).all() or self.order not in (None, len(values)):
                raise InputError("coefficients must be a list of finite numbers, as many as the order")
            self.coefficients, self.order = values, len(values)
            _predictors(values)

    def __repr__(self) -> str:
        if self.coefficients is None:
            return f"AR(order={self.order})"
        return f"AR([{', '.join(f'{value:.4g}' for value in self.coefficients)}])"

    @classmethod
    def estimate(cls, residuals: Data, order: int | None = None) -> "AR":
        """Fit the noise model to a series by Burg's method. NaN entries are skipped."""
        values = _checks.numeric("residuals", residuals)
        if values.ndim != 1 or np.isinf(values).any():
            raise InputError("residuals must be one series without infinite values")
        if order is not None:
            order = _checks.integer("order", order, 0, len(values) // 2)
        return cls(burg(values, order)[0])

    def _metric(self, length: int) -> Metric:
        if self.coefficients is None:
            raise InputError("this AR norm has no coefficients yet; give them, or use AR.estimate(residuals)")
        if not len(self.coefficients):
            return Diagonal(np.ones(length))
        rows = _predictors(self.coefficients)[:length]
        order = len(rows) - 1
        diagonals = [np.full(length - k, value) for k, value in enumerate(rows[-1])]
        for t, row in enumerate(rows[:order]):
            for k, value in enumerate(row):
                diagonals[k][t - k] = value
        return Correlated(banded_factor(diagonals, -1))


def banded_factor(diagonals: list[Array], side: int) -> Any:
    from scipy import sparse

    return sparse.diags_array(diagonals, offsets=[side * k for k in range(len(diagonals))], format="csr")


def burg(values: Array, order: int | None, max_order: int = 4) -> tuple[Array, float]:
    """AR coefficients, and the log of the share of the variance that is left in the innovations."""
    count = max(int(np.count_nonzero(~np.isnan(values))), 2)
    forward = backward = values / (np.fmax.reduce(np.abs(values), initial=0.0) or 1.0)
    coefficients, share = np.zeros(0, values.dtype), 0.0
    best, best_score, score = (coefficients, share), 0.0, 0.0
    for _ in range(min(max_order, count // 8) if order is None else order):
        forward, backward = forward[1:], backward[:-1]
        both = ~(np.isnan(forward) | np.isnan(backward))
        ahead, behind = (forward, backward) if both.all() else (forward[both], backward[both])
        power = np.vdot(ahead, ahead).real + np.vdot(behind, behind).real
        reflection = (2 - 2e-9) * np.vdot(behind, ahead) / power if power else 0.0
        coefficients = np.append(coefficients - reflection * coefficients[::-1].conj(), reflection)
        forward, backward = forward - reflection * backward, backward - np.conj(reflection) * forward
        gain = float(np.log1p(-(abs(reflection) ** 2)))
        share, score = share + gain, score + len(ahead) * gain + np.log(count)
        if order is not None or score < best_score:
            best, best_score = (coefficients, share), score
    return best


def _predictors(coefficients: Array) -> list[Array]:
    """Prediction-error filters of order 0 to p, scaled to unit innovations (Levinson, downwards)."""
    rows, scale = [], 1.0
    while True:
        rows.append(scale * np.append(1, -coefficients))
        if not len(coefficients):
            return rows[::-1]
        reflection, lower = coefficients[-1], coefficients[:-1]
        if (left := 1 - abs(reflection) ** 2) <= 0:
            raise InputError(
                "the AR coefficients must describe stationary noise (all roots inside the circle)"
            )
        coefficients, scale = (lower + reflection * lower[::-1].conj()) / left, scale * np.sqrt(left)
