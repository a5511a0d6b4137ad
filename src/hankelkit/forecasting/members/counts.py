"""Sparse counts: a rate of demand, with intervals from a count distribution."""

from collections.abc import Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting import intermittent
from hankelkit.forecasting.members.base import Case, Entry, StackedReplay
from hankelkit.forecasting.origins import Origins

NAME = "a rate of intermittent demand"


def fit(cases: Sequence[Case]) -> tuple[list[Entry], Array]:
    """For each case of one kind, its entry; and its floor and law of sizes, from which paths are drawn."""
    floors = np.array([[case.floor or 0.0] for case in cases])
    rows = np.array([case.data for case in cases]) - floors

    def replays(chosen: list[int], origins: Origins) -> Array:
        means = [intermittent.rates(rows[chosen, :start], origins.steps)[0] for start in origins.starts]
        return np.asarray(np.stack(means, axis=1) + floors[chosen, None])

    sizes = list(map(intermittent.Sizes.of, rows))
    predictions = intermittent.forecast(rows, sizes, cases[0].task).shifted(floors).rows()
    entries = [Entry(NAME, prediction, StackedReplay(replays, k)) for k, prediction in enumerate(predictions)]
    return entries, np.hstack([floors, sizes])
