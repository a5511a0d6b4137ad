"""Forecasts repeated on the signal plus resampled residuals."""

from collections.abc import Callable, Iterator

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.triplets import Triplets
from hankelkit.structures import Structure


def replicated_forecasts(
    structure: Structure,
    signal: Array,
    residuals: list[Array],
    start: Triplets,
    indices: list[int],
    forecast: Callable[[Triplets], list[Array]],
    noisy: bool,
    rng: np.random.Generator,
) -> Iterator[list[Array]]:
    """Endless replicates, each a forecast for every series, with future noise added if `noisy`.

    `residuals` has a piece for each series, with NaN in its gaps. They are inflated by what the fit took.
    """
    inflation = (1 - min(2 * len(indices) / max(map(len, residuals)), 0.5)) ** -0.5
    pools = [inflation * piece[~np.isnan(piece)] for piece in residuals]
    while True:
        noise = [rng.choice(pool, len(piece)) for pool, piece in zip(pools, residuals, strict=True)]
        operator = structure.operator(signal + np.concatenate(noise))
        triplets = truncated_svd(operator, max(indices, default=0) + 1, start=start, tol=1e-4)
        futures = forecast(triplets.take(np.array(indices, int)))
        yield [one + noisy * rng.choice(pool, len(one)) for one, pool in zip(futures, pools, strict=True)]
