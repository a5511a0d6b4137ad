"""A first filling of gaps, by least-squares interpolation under an autoregression (Janssen et al., 1986)."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded

from hankelkit._types import Array
from hankelkit.linalg.rows import groups
from hankelkit.norms.burg import error_filters

ORDER = 32
"""The longest recurrence: enough for a few tones, or a daily season in hourly values."""
ENTRIES = 2_000_000
"""The order falls so that the gaps times the order stay under this, which bounds the memory."""
ROUNDS = 4
"""Alternations between fitting the recurrence and filling. The first starts from straight lines."""
RIDGE = 1e-11
"""A pull towards the mean, which only matters where the recurrence says next to nothing."""
REACH = 1.5
"""A filled value stays within this many times the data's greatest distance from their mean."""


def interpolators(rows: Array, rngs: Sequence[np.random.Generator]) -> list["Interpolator"]:
    """One for each row of a stack, which has its own generator. The recurrences are fitted together."""
    found = [Interpolator(row) for row in rows]
    for order, members in groups(each.order for each in found).items():
        if order is None:
            continue
        for _ in range(ROUNDS):
            if order:
                filters = error_filters(np.array([found[k].plausible for k in members]), order)
            else:
                filters = np.tile([1.0, -1.0], (len(members), 1))  # a random walk's
            for k, taps in zip(members, filters, strict=True):
                found[k].refill(taps, rngs[k])
    return found


class Interpolator:
    """Fills the gaps of one series, or of any other with the same gaps. `interpolators` makes it ready.

    Attributes
    ----------
    plausible
        The series with its gaps drawn at random from the model. Unlike the least-squares filling, which
        is smooth, this has the spectrum of the rest, so the model and the noise are estimated from it.
    order
        Of the recurrence that the series can support; None if it has no gaps.
    """

    def __init__(self, series: Array) -> None:
        self._gaps = np.flatnonzero(np.isnan(series))
        self.plausible = series.copy()
        self.order: int | None = None
        if not len(self._gaps):
            return
        known = np.flatnonzero(~np.isnan(series))
        self.plausible[self._gaps] = np.interp(self._gaps, known, series[known])
        self._mean = series[known].mean()
        self._limit = REACH * np.abs(series[known] - self._mean).max()
        self.order = min(ORDER, len(known) // 8, max(ENTRIES // len(self._gaps), 2))

    def refill(self, taps: Array, rng: np.random.Generator) -> None:
        """Take this prediction-error filter as the model, and draw the gaps of `plausible` from it."""
        self._filters = np.array([taps, taps[::-1].conj()])
        bands = _normal_bands(self._filters, self._gaps, len(self.plausible))
        bands[0] += RIDGE * np.vdot(taps, taps).real
        self._cholesky = cholesky_banded(bands, lower=True)
        errors = self._errors(self.plausible - self._mean)
        shocks = np.sqrt(2) * rng.permutation(errors.ravel())  # each error is counted forwards and backwards
        self.plausible = self._solve(self.plausible, shocks.reshape(errors.shape))

    def fill(self, series: Array) -> Array:
        """The series with its gaps filled so that the prediction errors are least."""
        return self._solve(series, 0.0) if len(self._gaps) else series

    def _errors(self, centred: Array) -> Array:
        """A row for each direction."""
        return np.array([np.convolve(centred, each, "valid") for each in self._filters])

    def _adjoint(self, errors: Array) -> Array:
        """That of the map from the values in the gaps to the errors."""
        order = self._filters.shape[1] - 1
        padded = np.zeros((2, errors.shape[1] + 2 * order), errors.dtype)
        padded[:, order:-order] = errors
        touched = sliding_window_view(padded, order + 1, axis=1)[:, self._gaps]
        return np.asarray(np.einsum("dgk,dk->g", touched, self._filters.conj()))

    def _solve(self, series: Array, shocks: Array | float) -> Array:
        centred, filled = series - self._mean, series.copy()
        centred[self._gaps] = 0
        guess = cho_solve_banded((self._cholesky, True), self._adjoint(shocks - self._errors(centred)))
        excess = np.maximum(np.abs(guess) / (self._limit or 1.0), 1)
        filled[self._gaps] = self._mean + guess / excess
        return filled


def _normal_bands(filters: Array, gaps: Array, length: int) -> Array:
    """The normal matrix for the values in the gaps, in LAPACK's lower band storage.

    Two gaps `lag` apart meet in the sum of `tap[k] conj(tap[k - lag])`. Near an end, some `k` are missing.
    """
    width = filters.shape[1]
    earlier = np.arange(width) - np.arange(width + 1)[:, None]  # axes lag and k; the last lag is too far
    products = np.einsum("dk,dlk->lk", filters, filters[:, earlier].conj()) * (earlier >= 0)
    sums = np.hstack([np.zeros((width + 1, 1)), products.cumsum(axis=1)])
    first, end = np.maximum(width - 1 - gaps, 0), np.minimum(length - gaps, width)

    places = np.arange(len(gaps))
    count = np.max(np.searchsorted(gaps, gaps + width) - places)
    later = np.append(gaps, length + width).take(places + np.arange(count)[:, None], mode="clip")
    lags = np.minimum(later - gaps, width)
    return np.asarray(sums[lags, end] - sums[lags, first])
