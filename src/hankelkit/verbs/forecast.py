"""Forecasting with every choice made automatically."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.forecasting import auto
from hankelkit.forecasting.prediction import Task
from hankelkit.linalg.threads import single_thread
from hankelkit.verbs.posing import at_rank, pose
from hankelkit.verbs.result import Result
from hankelkit.verbs.samples import Samples, as_samples

Numbers: TypeAlias = float | Sequence[float] | None


@single_thread()
def forecast(
    x: Data,
    horizon: int,
    *,
    season_length: Numbers = None,
    level: Numbers = (80, 95),
    method: str = "auto",
    seed: int = 0,
    window: int | None = None,
    rank: int | None = None,
) -> "Forecast":
    """The next `horizon` values of `x`, with prediction intervals. NaN is missing.

    Args:
        season_length: Samples per season: one number or several, not necessarily whole; 1 for none. By
            default the seasons come from the index and from the data.
        level: The coverages of the intervals, in percent.
        method: "auto" continues a finite-rank series exactly, and otherwise weighs "pinned" (roots fixed
            at 1 and at the seasons, under exponential weights) against "lowrank" (damped sinusoids with
            free roots). "recurrent" and "vector" are SSA; "nuclear" is nuclear-norm completion.
        window: For "recurrent", "vector" and "nuclear"; chosen if not given.
        rank: For those three and "lowrank"; chosen if not given.
    """
    samples, task = as_samples(x), checked_task(horizon, level)
    settings = checked_settings(samples, season_length, method, seed, window, rank)
    index = None if samples.labels.index is None else samples.labels.later(task.horizon)
    outcome = auto.forecast(samples.values, task, settings)
    with np.errstate(over="ignore", invalid="ignore"):
        _checks.continued(outcome.prediction.mean * samples.scale)
    return Forecast(_samples=samples, _task=task, _outcome=outcome, _index=index, _settings=settings)


def _numbers(name: str, value: Numbers, low: float) -> list[float]:
    items = (
        []
        if value is None
        else list(value)
        if isinstance(value, Iterable) and not isinstance(value, str)
        else [value]
    )
    return [_checks.number(name, item, low) for item in items]


def checked_task(horizon: int, level: Numbers) -> Task:
    levels = sorted(set(_numbers("level", level, 0)))
    if any(not 1 <= value < 100 for value in levels):
        raise InputError(f"level is in percent and must be from 1 to below 100, such as 95; got {level!r}")
    whole = tuple(int(value) if value == int(value) else value for value in levels)
    return Task(_checks.integer("horizon", horizon, 1, _checks.MAX_HORIZON), whole)


def checked_settings(
    samples: Samples,
    season_length: Numbers,
    method: str,
    seed: int,
    window: int | None = None,
    rank: int | None = None,
) -> auto.Settings:
    _checks.choice("method", method, auto.METHODS)
    if (window is not None and method in ("auto", "pinned", "lowrank")) or (
        rank is not None and method in ("auto", "pinned")
    ):
        raise InputError(
            f"method {method!r} takes no {'window' if window is not None else 'rank'}; use method='recurrent' or 'vector'"
        )
    if window is not None or rank is not None:
        problem = pose(samples, window=window)
        window, rank = (
            window and problem.structure.shape[0],
            None if rank is None else at_rank(problem, rank).rank,
        )
    periods = None if season_length is None else _numbers("season_length", season_length, 1)
    if any(1 < period < 2 for period in periods or ()):
        raise InputError(f"season_length must be 1 (no season) or at least 2; got {season_length!r}")
    expected = samples.labels.calendar_periods() if periods is None else []
    return auto.Settings(method, periods, expected, window, rank, _checks.integer("seed", seed, 0))


class Forecast(Result):
    """Future values with prediction intervals, labelled like the input."""

    _samples: Samples
    _task: Task
    _outcome: auto.Outcome
    _settings: auto.Settings
    _index: Data

    def _future(self, values: Array) -> Data:
        return self._samples.labels.attach_to(values * self._samples.scale, self._index)

    @property
    def data(self) -> Data:
        """The input."""
        return self._samples.restore(self._samples.values)

    @property
    def mean(self) -> Data:
        return self._future(self._outcome.prediction.mean)

    @property
    def lower(self) -> dict[float, Data]:
        """The lower bounds by level, as in `lower[95]`."""
        return dict(zip(self._task.levels, map(self._future, self._outcome.prediction.lower), strict=True))

    @property
    def upper(self) -> dict[float, Data]:
        return dict(zip(self._task.levels, map(self._future, self._outcome.prediction.upper), strict=True))

    @property
    def fitted(self) -> Data:
        """The model's values for the past: one step ahead for pinned roots, else the smooth fit."""
        return self._samples.restore(self._outcome.prediction.fitted)

    @property
    def seasons(self) -> tuple[float, ...]:
        """The season lengths that were used, in samples."""
        return tuple(self._outcome.periods)

    @property
    def outliers(self) -> Data:
        """True for each past value that was set aside as an isolated outlier."""
        return self._samples.labels.attach(
            np.isin(np.arange(len(self._samples.values)), self._outcome.outliers)
        )

    def to_frame(self) -> Data:
        """The columns `mean`, `lower_80`, `upper_80` and so on, indexed by time."""
        import pandas as pd

        prediction, start = self._outcome.prediction, len(self._samples.values)
        columns = {"mean": prediction.mean}
        for level, lower, upper in zip(self._task.levels, prediction.lower, prediction.upper, strict=True):
            columns |= {f"lower_{level:g}": lower, f"upper_{level:g}": upper}
        index = pd.RangeIndex(start, start + self._task.horizon) if self._index is None else self._index
        return pd.DataFrame(columns, index=index) * self._samples.scale

    def _facts(self) -> dict[str, object]:
        outcome, given = self._outcome, self._settings.periods
        facts: dict[str, object] = {
            "data": self._samples.describe(),
            "horizon": self._task.horizon,
            **outcome.notes,
        }
        if outcome.notes["model"] != "exact":
            facts["seasons"] = ", ".join(f"{period:.6g}" for period in outcome.periods) or "none"
            if short := [
                f"{period:g}" for period in given or () if period >= 2 and period not in outcome.periods
            ]:
                facts["seasons"] = (
                    f"{facts['seasons']} ({', '.join(short)} not used: that needs two whole cycles)"
                )
        if len(outcome.outliers):
            names = [self._samples.labels.name_of(position) for position in outcome.outliers]
            facts["outliers set aside"] = ", ".join(names[:8]) + f" and {len(names) - 8} more" * (
                len(names) > 8
            )
        return facts
