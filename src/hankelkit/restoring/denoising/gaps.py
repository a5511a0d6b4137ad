"""A first filling of gaps, by least-squares interpolation under an autoregression (Janssen et al., 1986)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hankelkit._types import Array
from hankelkit.restoring.denoising.prediction import error_filters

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


class Interpolator:
    """Fills the gaps of one series, or of any other with the same gaps.

    Attributes
    ----------
    plausible
        The series with its gaps drawn at random from the model. Unlike the least-squares filling, which
        is smooth, this has the spectrum of the rest, so the model and the noise are estimated from it.
    """

    def __init__(self, series: Array, rng: np.random.Generator) -> None:
        self._gaps = np.flatnonzero(np.isnan(series))
        self.plausible = series.copy()
        if not len(self._gaps):
            return
        known = np.flatnonzero(~np.isnan(series))
        self.plausible[self._gaps] = np.interp(self._gaps, known, series[known])
        self._mean = series[known].mean()
        self._limit = REACH * np.abs(series[known] - self._mean).max()
        order = min(ORDER, len(known) // 8, max(ENTRIES // len(self._gaps), 2))
        for _ in range(ROUNDS):
            self._factor(error_filters(self.plausible[None], order)[0] if order else np.array([1.0, -1.0]))
            errors = self._errors(self.plausible - self._mean)
            shocks = np.sqrt(2) * rng.permutation(errors)  # each error is counted forwards and backwards
            self.plausible = self._solve(series, shocks)

    def fill(self, series: Array) -> Array:
        """The series with its gaps filled so that the prediction errors are least."""
        return self._solve(series, 0.0) if len(self._gaps) else series

    def _factor(self, taps: Array) -> None:
        self._filters = (taps, taps[::-1].conj())
        order, count = len(taps) - 1, len(self._gaps)
        rows = self._gaps[:, None] + np.arange(-order, 1)
        valid = (rows >= 0) & (rows < len(self.plausible) - order)
        where, shape = (rows[valid], np.nonzero(valid)[0]), (len(self.plausible) - order, count)
        entries = [np.broadcast_to(each, rows.shape)[valid] for each in self._filters]
        matrix = sparse.vstack([sparse.csr_array((each, where), shape) for each in entries])
        self._adjoint = matrix.conj().T
        normal = self._adjoint @ matrix + RIDGE * np.vdot(taps, taps).real * sparse.identity(count)
        self._solver = splu(sparse.csc_matrix(normal, dtype=self.plausible.dtype), permc_spec="NATURAL")

    def _errors(self, centred: Array) -> Array:
        return np.concatenate([np.convolve(centred, each, "valid") for each in self._filters])

    def _solve(self, series: Array, shocks: Array | float) -> Array:
        centred, filled = series - self._mean, series.copy()
        centred[self._gaps] = 0
        guess = self._solver.solve(self._adjoint @ (shocks - self._errors(centred)))
        excess = np.maximum(np.abs(guess) / (self._limit or 1.0), 1)
        filled[self._gaps] = self._mean + guess / excess
        return filled
