"""State-space models from impulse responses and difference equations."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.triplets import dense_svd


def kung(markov: Array, order: int) -> tuple[Array, Array, Array, Array]:
    """Kung's (1978) balanced realization of `markov[t, output, input]`, whose first entry is `D`."""
    count, outputs, inputs = markov.shape
    rows = min(count // 2 + 1, max(200, 4 * order))
    blocks = markov[1 + np.add.outer(np.arange(rows), np.arange(count - rows))]
    left, values, right, _ = dense_svd(blocks.transpose(0, 2, 1, 3).reshape(rows * outputs, -1)).take(
        slice(order)
    )
    observability, reachability = left.T * np.sqrt(values), np.sqrt(values)[:, None] * right.conj()
    a = np.linalg.lstsq(observability[:-outputs], observability[outputs:], rcond=None)[0]
    return a, reachability[:, :inputs], observability[:outputs], markov[0]


def impulse_response(equations: Array, inputs: int, count: int) -> Array:
    """Of `Σ_k equations[:, :, k] @ (u, y)[t + k] = 0`."""
    outputs, channels, lags = equations.shape
    signals = np.zeros((count + lags - 1, channels, inputs), equations.dtype)
    signals[lags - 1, :inputs] = np.eye(inputs)
    for t in range(count):
        known = np.einsum("eck,kci->ei", equations, signals[t : t + lags])
        signals[t + lags - 1, inputs:] = -np.linalg.lstsq(equations[:, inputs:, -1], known, rcond=None)[0]
    return signals[lags - 1 :, channels - outputs :]
