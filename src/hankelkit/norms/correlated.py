"""Norms `eᴴ W e` with a full weight matrix, such as the inverse covariance of the noise."""

from typing import TYPE_CHECKING, TypeGuard

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.linalg.vectors import SAFE_MINIMUM
from hankelkit.norms.base import MAX_ASYMMETRY, Norm, checked_hermitian, require_length, square_root
from hankelkit.norms.burg import burg
from hankelkit.norms.metric import Correlated, Diagonal, Metric, Sparse, lower_bands

if TYPE_CHECKING:  # scipy.sparse is slow to import, and few calls need it
    from scipy import sparse

SEMIDEFINITE_RIDGE = 1e-13
"""This share, added to the diagonal, lets a semidefinite matrix through the Cholesky factorisation."""


class General(Norm):
    """`eᴴ W e` for any positive semidefinite `W`, such as the inverse covariance of the noise.

    Parameters
    ----------
    matrix : array_like or SciPy sparse matrix of shape (N, N)
        The Hermitian `W`. A sparse matrix is treated as banded.

    References
    ----------
    Gillard & Usevich (2022), section 2.4.

    Examples
    --------
    >>> import hankelkit as hk
    >>> round(hk.norms.General([[2, 1], [1, 2]])([1, 1]) ** 2, 6)
    6.0
    """

    matrix: "Array | Sparse"

    def __init__(self, matrix: "ArrayLike | sparse.sparray | sparse.spmatrix") -> None:
        if _is_sparse(matrix):
            if matrix.shape[0] != matrix.shape[1]:
                raise InputError(f"W must be square; got shape {matrix.shape}")
            rows = matrix.tocsr()  # not every format has a maximum
            if abs(rows - rows.conj().T).max() > MAX_ASYMMETRY * abs(rows).max():
                raise InputError("W must be symmetric (Hermitian, if complex)")
            self.matrix = matrix.copy()
            self._bound = Banded(lower_bands(rows))._metric(matrix.shape[0])
        else:
            self.matrix = checked_hermitian("W", matrix)
            self._bound = Correlated(square_root("W", self.matrix))

    def _metric(self, length: int) -> Metric:
        require_length("W", self.matrix.shape[0], length)
        return self._bound


class Banded(Norm):
    """`eᴴ W e` for a banded positive semidefinite `W`, in linear time.

    Parameters
    ----------
    bands : array_like of shape (bandwidth + 1, N)
        The diagonal and those below it: `bands[k, j] = W[j + k, j]`.

    Notes
    -----
    This is LAPACK's lower band storage. The residuals are whitened by the banded Cholesky factor of `W`.

    Examples
    --------
    >>> import hankelkit as hk
    >>> round(hk.norms.Banded([[2, 2, 2], [-1, -1, 0]])([1, 1, 1]) ** 2, 6)
    2.0
    """

    def __init__(self, bands: ArrayLike) -> None:
        values = _checks.finite("bands", bands, 2)
        unused = values[0] == 0
        shifted = values[: values.shape[1]].copy()
        shifted[0] = shifted[0] * (1 + SEMIDEFINITE_RIDGE) + unused * SAFE_MINIMUM
        try:
            self._cholesky = scipy.linalg.cholesky_banded(shifted, lower=True)
        except np.linalg.LinAlgError:
            raise InputError("W must be positive semidefinite, but is indefinite") from None
        self._cholesky[0, unused] = 0

    def _metric(self, length: int) -> Metric:
        require_length("W", self._cholesky.shape[1], length)
        diagonals = [band[: length - k].conj() for k, band in enumerate(self._cholesky)]
        return Correlated(banded_factor(diagonals, lower=False))


class AR(Norm):
    """The inverse covariance of stationary noise `e[t] = Σ coefficients[k] e[t − 1 − k] + innovation`.

    Parameters
    ----------
    coefficients : array_like, optional
        Those of a stationary model. Without them, `approximate` estimates them from its residuals.
    order : int, optional
        The order to estimate. The default is the one up to 4 that the Bayesian information criterion
        prefers, which may be 0.

    Notes
    -----
    The cost is the sum of squared innovations, exact from the first sample and across gaps, in linear time.
    The first samples are whitened by the predictors of lower order, from Levinson's recursion.

    Examples
    --------
    Each later value is what the model predicts, so only the first one costs anything.

    >>> import hankelkit as hk
    >>> round(hk.norms.AR([0.5])([2, 1, 0.5]) ** 2, 6)
    3.0
    """

    def __init__(self, coefficients: ArrayLike | None = None, *, order: int | None = None) -> None:
        self.order = None if order is None else _checks.integer("order", order, 0)
        self.coefficients: Array | None = None
        if coefficients is not None:
            values = np.atleast_1d(_checks.numeric("coefficients", coefficients))
            if values.ndim != 1 or not np.isfinite(values).all() or self.order not in (None, len(values)):
                raise InputError("coefficients must be a list of finite numbers, as many as the order")
            self.coefficients = values
            self.order = len(values)
            _predictors(values)  # refuses a model that is not stationary

    def __repr__(self) -> str:
        if self.coefficients is None:
            return f"AR(order={self.order})"
        return f"AR([{', '.join(f'{value:.4g}' for value in self.coefficients)}])"

    @classmethod
    def estimate(cls, residuals: ArrayLike, order: int | None = None) -> "AR":
        """Fit the noise model to a series by Burg's method.

        Parameters
        ----------
        residuals : array_like of shape (N,)
            The noise. NaN entries are skipped.
        order : int, optional
            The order. The default is the one up to 4 that the Bayesian information criterion prefers.

        Returns
        -------
        AR
            The norm with the estimated coefficients.
        """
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
        # Row `t` of the whitening matrix is the filter of order `min(t, order)`.
        diagonals = [np.full(length - k, value) for k, value in enumerate(rows[-1])]
        for t, row in enumerate(rows[:order]):
            for k, value in enumerate(row):
                diagonals[k][t - k] = value
        return Correlated(banded_factor(diagonals, lower=True))


def _is_sparse(matrix: object) -> TypeGuard[Sparse]:
    """Whether this is a SciPy sparse matrix. All formats offer the methods that are used here."""
    return hasattr(matrix, "tocoo")


def banded_factor(diagonals: list[Array], *, lower: bool) -> Sparse:
    """The triangular matrix with these diagonals, the main one first."""
    from scipy import sparse

    offsets = [-k if lower else k for k in range(len(diagonals))]
    return sparse.diags_array(diagonals, offsets=offsets, format="csr")


def _predictors(coefficients: Array) -> list[Array]:
    """Prediction-error filters of order 0 to p, scaled to unit innovations (Levinson, downwards)."""
    rows = []
    scale = 1.0
    while True:
        rows.append(scale * np.append(1, -coefficients))
        if not len(coefficients):
            return rows[::-1]
        reflection = coefficients[-1]
        unexplained = 1 - abs(reflection) ** 2
        if unexplained <= 0:
            raise InputError(
                "the AR coefficients must describe stationary noise (all roots inside the circle)"
            )
        earlier = coefficients[:-1]
        coefficients = (earlier + reflection * earlier[::-1].conj()) / unexplained
        scale = scale * np.sqrt(unexplained)
