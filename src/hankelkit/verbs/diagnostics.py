"""Tests built on SSA: for a change of structure, and for oscillations in red noise."""

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Data
from hankelkit.linalg.threads import single_thread
from hankelkit.ssa import heterogeneity as change
from hankelkit.ssa import monte_carlo
from hankelkit.verbs.samples import Samples, as_samples


def _whole_series(x: Data, what: str) -> Samples:
    samples = as_samples(x, min_length=8)
    samples.require_one(what)
    if samples.missing.any():
        raise InputError(f"{what} needs a series without gaps; fill them first with hk.fill")
    return samples


@single_thread()
def heterogeneity(
    x: Data,
    rank: int = 2,
    *,
    base: int | None = None,
    test: int | None = None,
    window: int | None = None,
    step: int | None = None,
) -> Data:
    """How badly each stretch of `x` obeys the recurrence of each other one, from 0 (exactly) to 1.

    A DataFrame with a row for each `base` stretch, by its first time, and a column for each `test` stretch,
    by its last time. The first row therefore rises where the series stops behaving as it began.

    Args:
        rank: Of the subspace that describes a base stretch.
        base: Its length; a quarter of the series by default. `test` is the same by default.
        window: Half of `base` by default.
        step: Between stretches; by default, 1 or whatever keeps to about 500 of them.
    """
    import pandas as pd

    samples = _whole_series(x, "heterogeneity")
    length = len(samples.values)
    base = _checks.integer("base", max(length // 4, 5) if base is None else base, 3, length)
    window = _checks.integer("window", (base + 1) // 2 if window is None else window, 2, base - 1)
    test = _checks.integer("test", base if test is None else test, window, length)
    rank = _checks.integer(
        "rank", rank, 1, min(window - 1, base - window + 1), ", since the window must exceed it"
    )
    step = _checks.integer("step", -(-length // 500) if step is None else step, -(-length // 20_000))
    times = pd.RangeIndex(length) if samples.labels.index is None else samples.labels.index
    matrix = change.heterogeneity(samples.values, base, test, window, rank, step)
    return pd.DataFrame(
        matrix,
        times[: length - base + 1 : step].rename("base from"),
        times[test - 1 :: step].rename("test up to"),
    )


@single_thread()
def monte_carlo_ssa(
    x: Data, window: int | None = None, *, alpha: float = 0.05, surrogates: int = 1000, seed: int = 0
) -> Data:
    """Test `x` for oscillations against AR(1) noise fitted to it. Remove any trend first.

    A DataFrame with a row for each of `window` directions: its `frequency` in cycles per sample, the data's
    `variance` along it, the `expected` variance and the `threshold` for noise, a `p_value`, and whether it is
    `significant`. Both allow for testing all rows at once: pure red noise has any significant row with
    probability `alpha`. `attrs["ar"]` is the fitted coefficient. The default window is a fifth of the length,
    up to 200.
    """
    import pandas as pd

    samples = _whole_series(x, "monte_carlo_ssa")
    values = samples.values
    if np.iscomplexobj(values) or np.ptp(values) == 0:
        raise InputError("monte_carlo_ssa needs a real series that is not constant")
    window = _checks.integer(
        "window",
        min(max(len(values) // 5, 3), 200) if window is None else window,
        3,
        min(len(values) // 2, 2000),
    )
    if not 0 < _checks.number("alpha", alpha) < 1:
        raise InputError(f"alpha must be between 0 and 1; got {alpha}")
    surrogates = _checks.integer("surrogates", surrogates, int(2 / alpha), why=f" for alpha={alpha}")
    verdict = monte_carlo.test(
        values, window, alpha, surrogates, np.random.default_rng(_checks.integer("seed", seed, 0))
    )
    sizes = {"variance": verdict.variances, "expected": verdict.expected, "threshold": verdict.thresholds}
    table = pd.DataFrame(
        {"frequency": verdict.frequencies, **{k: v * samples.scale * samples.scale for k, v in sizes.items()}}
    )
    table = table.assign(p_value=verdict.p_values, significant=verdict.p_values <= alpha)
    table.attrs["ar"] = verdict.memory
    return table
