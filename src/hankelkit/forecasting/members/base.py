"""What every member of the automatic forecast is given, and what it returns."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array
from hankelkit.bounds import Bounds, SoftScale
from hankelkit.forecasting.members.lags import Lags, lags_of
from hankelkit.forecasting.origins import Origins, is_long
from hankelkit.forecasting.prediction import Prediction, Settings, Task
from hankelkit.linalg.rows import by_key
from hankelkit.patterns.seasonal import fit_seasons, swings_with_level, usable_periods

LEARNABLE_CYCLES = 3.5
"""With fewer cycles of a season, the earliest origin has too few before it to learn that season."""

Replay = Callable[[Origins], Array]
"""The mean forecasts from earlier origins, each from the data before it: a row for each origin."""


@dataclass(frozen=True)
class Entry:
    """A member's forecast. Its mean is NaN at steps that it does not reach."""

    name: str
    prediction: Prediction
    replay: Replay
    log_prior: Array | float = 0.0
    """The log odds on it against pinned roots before any replay is scored, overall or at each step."""
    score: float = np.inf
    """The information criterion of its one-step errors; lower is better."""
    is_model: bool = True
    """Whether it has a band and fitted values. A learned recurrence has only a mean."""
    periods: Sequence[float] | None = None
    """Its seasons, if they are not the case's."""


@dataclass(frozen=True)
class Case:
    """A series whose first and last values are observed, and what is asked of it."""

    data: Array
    periods: list[float]
    task: Task
    settings: Settings
    bounds: Bounds
    shared: dict[object, object] = field(default_factory=dict)
    """Work that two members have in common."""

    @cached_property
    def is_long(self) -> bool:
        return is_long(self.data, self.periods)

    @property
    def kind(self) -> Hashable:
        """Cases of one kind are fitted as a stack. A long one goes alone, since its members are large."""
        return id(self) if self.is_long else (len(self.data), self.task, *self.periods)

    @cached_property
    def floor(self) -> float | None:
        return self.bounds.floor

    @cached_property
    def scale(self) -> SoftScale:
        return SoftScale(self.data, self.bounds)

    @cached_property
    def scaled(self) -> Array:
        """The data on a scale on which a trend levels off before the bounds."""
        return self.scale.forward(self.data)

    @cached_property
    def slow_periods(self) -> list[float]:
        """The seasons of a long series that are seen too seldom to be fitted anew at each origin."""
        return [p for p in self.periods if self.is_long and LEARNABLE_CYCLES * p > len(self.data)]

    @cached_property
    def fast_periods(self) -> list[float]:
        return [period for period in self.periods if period not in self.slow_periods]

    @cached_property
    def multiplies(self) -> bool:
        """Whether a long series has a short season whose swing follows a far longer one."""
        if not self.is_long or self.scale or len(seasons := usable_periods(self.periods, len(self.data))) < 2:
            return False
        return swings_with_level(self.data, seasons[-1])

    @cached_property
    def slow(self) -> Array:
        """The pattern of the slow seasons, past and future; a factor if the seasons multiply.

        Every member takes it as known.
        """
        data = np.log(self.data) if self.multiplies else self.scaled
        every, fast = (
            fit_seasons(data[None], periods, self.task.horizon)[1].values[0]
            for periods in (self.periods, self.fast_periods)
        )
        return np.asarray(np.exp(every - fast) if self.multiplies else every - fast)

    @cached_property
    def values(self) -> Array:
        """What most members see: the scaled data without the slow seasons."""
        if not self.slow_periods:
            return self.scaled
        slow = self.slow[: len(self.data)]
        return np.asarray(self.scaled / slow if self.multiplies else self.scaled - slow)

    @cached_property
    def filled(self) -> Array:
        """The same, with its gaps filled to match the seasons."""
        if not np.isnan(self.values).any():
            return self.values
        (filled,), _ = fit_seasons(self.values[None], self.fast_periods, 0)
        return np.asarray(np.clip(filled, np.nanmin(self.values), np.nanmax(self.values)))

    @cached_property
    def lags(self) -> Lags:
        return lags_of(self.filled, self.fast_periods)

    @property
    def is_transformed(self) -> bool:
        """Whether `values` differ from the data."""
        return bool(self.scale or self.slow_periods)

    def restored(self, entry: Entry) -> Entry:
        """On the data's scale, for an entry that was made from `values`."""
        if not self.is_transformed:
            return entry

        def replay(origins: Origins) -> Array:
            return self.restored_replay(entry.replay(origins), origins)

        return replace(entry, prediction=self.restored_prediction(entry.prediction), replay=replay)

    def restored_prediction(self, prediction: Prediction) -> Prediction:
        mean, lower, upper = (self._back(part, len(self.data)) for part in prediction[:3])
        return Prediction(mean, lower, upper, self._back(prediction.fitted, 0))

    def restored_replay(self, rows: Array, origins: Origins) -> Array:
        return np.array(list(map(self._back, rows, origins.starts))) if self.is_transformed else rows

    def _back(self, values: Array, first: int) -> Array:
        """For values whose last axis starts at sample `first`."""
        if self.slow_periods:
            slow = self.slow[first : first + values.shape[-1]]
            values = values * slow if self.multiplies else values + slow
        return self.scale.back(values, first)

    def learned(self, name: str, mean: Array, replay: Replay, log_prior: float) -> Entry:
        """The entry of a member that made only a mean, from `values`."""
        no_band = np.zeros((len(self.task.levels), len(mean)))
        prediction = Prediction.symmetric(mean, no_band, np.full(len(self.data), np.nan))
        return self.restored(Entry(name, prediction, replay, log_prior, is_model=False))


Offer = list[Entry] | str
"""A member's entries for a case, or why there are none."""


class Member(NamedTuple):
    """A way to forecast."""

    name: str
    fit: Callable[[Sequence[Case], Sequence[Sequence[Entry]]], Sequence[Offer]]
    """Takes cases of one kind, and each one's entries so far, so that it can give up early."""

    @classmethod
    def in_turn(cls, name: str, fit: Callable[[Case, Sequence[Entry]], Offer]) -> "Member":
        """One that is fitted to a case at a time."""
        return cls(name, lambda cases, rivals: list(map(fit, cases, rivals)))


@dataclass(frozen=True)
class StackedReplay:
    """The replay of one series of a stack. `replayed` runs those of a stack together."""

    work: Callable[[list[int], Origins], Iterable[Array]]
    """The replays of the series at these positions."""
    position: int

    def __call__(self, origins: Origins) -> Array:
        (rows,) = self.work([self.position], origins)
        return rows


def replayed(replays: Sequence[Replay], origins: Origins) -> Array:
    """By series, origin and step."""
    stacked = {k: replay for k, replay in enumerate(replays) if isinstance(replay, StackedReplay)}

    def together(alike: list[int]) -> Iterable[Array]:
        if alike[0] in stacked:
            return stacked[alike[0]].work([stacked[k].position for k in alike], origins)
        return [replays[k](origins) for k in alike]

    return np.array(
        by_key(together, (stacked[k].work if k in stacked else None for k in range(len(replays))))
    )


def by_refitting(values: Array, forecast: Callable[[Array, int], Array]) -> Replay:
    """The replay of a model that is cheap enough to fit anew: `forecast(past, steps)` is its mean."""
    return lambda origins: np.array([forecast(values[:start], origins.steps) for start in origins.starts])
