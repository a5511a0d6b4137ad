"""Monte Carlo SSA: is any oscillation stronger than red noise would make it? (Allen & Smith, 1996)"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from hankelkit._types import Array
from hankelkit.linalg.vectors import discounted_sums


class Verdict(NamedTuple):
    frequencies: Array
    variances: Array
    expected: Array
    thresholds: Array
    p_values: Array
    memory: float


def _lag_covariances(rows: Array, window: int) -> Array:
    length = rows.shape[1]
    size = fft.next_fast_len(length + window, real=True)
    # Without a taper, the two ends of a red series would leak into every direction.
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(edge / min(length / 6, window), 1)) ** 2
    power = np.abs(fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper, size)) ** 2
    return np.asarray(fft.irfft(power, size)[:, :window] / (taper @ taper))


def _memory(covariances: Array) -> Array:
    return np.asarray(covariances[:, 1] / covariances[:, 0])


def test(values: Array, window: int, alpha: float, surrogates: int, rng: np.random.Generator) -> Verdict:
    """Compare the variance along each eigenvector of the noise's covariance with AR(1) surrogates'.

    Two things keep the false-alarm rate at `alpha` over all vectors together. The statistic is the largest
    standardised excess (Golyandina, 2023), and each surrogate is judged against its own fitted AR(1) model,
    just as the data is.
    """
    length, lags = len(values), np.arange(window)
    own = _lag_covariances(values[None], window)
    plain = float(_memory(own)[0])
    memory = float(np.clip(plain + (1 + 3 * plain) / length, -0.995, 0.995))  # corrected for its bias
    weak = np.copysign(max(abs(memory), 0.01), memory)  # white noise has no eigenvectors of its own
    vectors = np.linalg.eigh(weak ** np.abs(lags[:, None] - lags))[1].T
    spectra = np.abs(fft.rfft(vectors, 16 * window)) ** 2
    order = np.argsort(spectra.argmax(axis=1), kind="stable")
    forms = fft.irfft(spectra[order])[:, :window] * np.where(lags, 2, 1)  # uᵀ C u, from the lags of C

    def excess(covariances: Array) -> tuple[Array, Array]:
        model = covariances[:, :1] * _memory(covariances)[:, None] ** lags @ forms.T
        return np.cbrt(covariances @ forms.T / model), model  # the cube root makes a chi-square nearly normal

    batches = []
    for count in np.diff(np.append(np.arange(0, surrogates, max(2_000_000 // length, 1)), surrogates)):
        shocks = rng.standard_normal((count, length))
        shocks[:, 0] /= np.sqrt(1 - memory**2)
        batches.append(excess(_lag_covariances(discounted_sums(shocks, np.array([memory])), window))[0])
    null, (found, model) = np.vstack(batches), excess(own)
    centre, spread = null.mean(axis=0), null.std(axis=0) + 1e-300
    largest = np.sort(((null - centre) / spread).max(axis=1))
    above = surrogates - np.searchsorted(largest, (found[0] - centre) / spread)
    limit = centre + spread * largest[surrogates - int(alpha * (surrogates + 1))]
    frequencies = spectra[order].argmax(axis=1) / (16 * window)
    return Verdict(
        frequencies,
        found[0] ** 3 * model[0],
        model[0],
        limit**3 * model[0],
        (above + 1) / (surrogates + 1),
        memory,
    )
