"""The forecast of a series of whose times something is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hankelkit._types import Array
from hankelkit.bounds import Bounds
from hankelkit.forecasting import auto, free_roots
from hankelkit.forecasting.intermittent import Sizes
from hankelkit.forecasting.known import calendar, clock, covariates, holidays, periods
from hankelkit.forecasting.known.effect import Adjustment, Effect
from hankelkit.forecasting.known.given import DAY, Known
from hankelkit.forecasting.prediction import Notes, Settings, Task
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import by_key, by_length
from hankelkit.patterns.episodes import find_episodes
from hankelkit.patterns.exact import exact_fit

LEAST_LEFT = 3
"""An adjustment that would leave fewer values is not made."""
FAR_TAIL = 99.5
"""A band of greater coverage caps the paths of sparse demand, so it has to hold their sizes."""


@dataclass(frozen=True)
class Adjusted:
    """A history without the effects of what is known, and the way back."""

    data: Array
    bounds: Bounds
    given_data: Array
    given_bounds: Bounds
    steps: tuple[Adjustment, ...] = ()
    remarks: tuple[tuple[str, object], ...] = ()
    """For the summary, on what was given and had no effect."""

    def task(self, task: Task) -> Task:
        """On the local clock the horizon can be an hour longer or shorter."""
        return task._replace(horizon=len(self.bounds.low) - len(self.data))

    def without(self, step: Adjustment | None) -> "Adjusted":
        if step is None:
            return self
        data, bounds = step.removed(self.data, self.bounds)
        if np.count_nonzero(~np.isnan(data)) < LEAST_LEFT:
            return self
        return replace(self, data=data, bounds=bounds, steps=(*self.steps, step))

    def restored(self, outcome: auto.Outcome, task: Task) -> auto.Outcome:
        """The forecast of the series as it came, from that of `data`."""
        if not (self.steps or self.remarks):
            return outcome
        for step in reversed(self.steps):
            outcome = step.restored(outcome)
        if outcome.demand is not None and self.steps:
            outcome = _in_counts(outcome, task, outcome.demand[0], self.given_data)
        notes: Notes = {key: line for step in self.steps for key, line in step.notes.items()}
        prediction = outcome.prediction.within(self.given_bounds) if self.steps else outcome.prediction
        return replace(outcome, prediction=prediction, notes=outcome.notes | notes | dict(self.remarks))


def _in_counts(outcome: auto.Outcome, task: Task, floor: float, data: Array) -> auto.Outcome:
    """With the sizes of sparse demand as they came, and large enough to give the highest of its means."""
    prediction = outcome.prediction
    sizes = Sizes.of(data - floor)
    highest = float(prediction.mean.max()) - floor
    if highest > 0:  # Poisson's law at that mean, without its zeros
        sizes = sizes._replace(mean=max(sizes.mean, highest / -np.expm1(-highest / sizes.unit)))
    upper = floor + sizes.unit * np.ceil((prediction.upper - floor) / sizes.unit - ROUNDING)
    coverages = np.array(task.levels)[:, None]
    tail = floor + sizes.quantiles(prediction.mean - floor, 0.5 + coverages / 200)
    upper = np.where(coverages > FAR_TAIL, np.maximum(upper, tail), upper)
    prediction = prediction._replace(upper=np.maximum(upper, prediction.mean))
    return replace(outcome, prediction=prediction, demand=np.array([floor, *sizes]))


def forecast(data: Array, task: Task, settings: Settings, bounds: Bounds, known: Known) -> auto.Outcome:
    """As `auto.forecast`, which it equals if nothing that is known has an effect."""
    return forecast_each(adjusted([data], settings, [bounds], [known]), task, settings)[0]


def forecast_each(rests: Sequence[Adjusted], task: Task, settings: Settings) -> list[auto.Outcome]:
    """The forecasts of the series as they came."""
    tasks = [rest.task(task) for rest in rests]

    def of_one_horizon(alike: list[int]) -> list[auto.Outcome]:
        series, bounds = [rests[k].data for k in alike], [rests[k].bounds for k in alike]
        return auto.forecast(series, tasks[alike[0]], settings, bounds)

    outcomes = by_key(of_one_horizon, tasks)
    return [rest.restored(outcome, task) for rest, outcome in zip(rests, outcomes, strict=True)]


def adjusted(
    series: Sequence[Array], settings: Settings, bounds: Sequence[Bounds], known: Sequence[Known]
) -> list[Adjusted]:
    """Each series on its own. Only the automatic method looks for more than it was given."""
    untouched = list(map(Adjusted, series, bounds, series, bounds))
    if np.iscomplexobj(series[0]):
        return untouched
    return list(map(_settled, _adjusted(untouched, settings, known), untouched, known))


def _settled(rest: Adjusted, untouched: Adjusted, known: Known) -> Adjusted:
    """Untouched after all if the series has finite rank; and with remarks on what had no effect."""
    if rest.steps and not known.inputs and _has_finite_rank(untouched.data):
        rest = untouched
    if not known.inputs and known.holidays is None:
        return rest

    notes = {key for step in rest.steps for key in step.notes}
    remarks = [(covariates.heading(one), covariates.NO_EFFECT) for one in known.inputs]
    if known.holidays is not None and not notes & {"calendar", "days of another shape", "holidays"}:
        remarks.append(("holidays", covariates.NO_EFFECT))
    return replace(rest, remarks=tuple(remark for remark in remarks if remark[0] not in notes))


def _adjusted(rests: list[Adjusted], settings: Settings, known: Sequence[Known]) -> list[Adjusted]:
    """Covariates come before episodes and special days, since they may be what explains those."""
    pairs = [_without_given(rest, settings, own) for rest, own in zip(rests, known, strict=True)]
    rests, known = [rest for rest, _ in pairs], [own for _, own in pairs]
    if settings.method == "auto":
        seasons = [*(settings.periods or ()), *settings.expected]
        episodes = by_length(lambda rows: find_episodes(rows, seasons), [rest.data for rest in rests])
        rests = list(map(_without_episodes, rests, episodes, known))
    return [_without_days(rest, settings, own) for rest, own in zip(rests, known, strict=True)]


def _without_given(rest: Adjusted, settings: Settings, known: Known) -> tuple[Adjusted, Known]:
    """Without the effects of the clock, leap days and covariates; and what is known of the times then."""
    searches = settings.method == "auto"
    if searches and known.times is not None and (local := clock.wall_clock(rest.data, known.times)):
        rest = rest.without(local)
        known = local.known(known) if rest.steps else known
    times = known.times
    has_days = _has_days(known)
    if times is not None and known.holidays:
        known = replace(known, holidays=holidays.named(known.holidays, times))

    if searches and times is not None:
        rest = rest.without(periods.leap_days(rest.data, times))
    if times is not None and known.holidays and not has_days:
        known = replace(known, inputs=(*known.inputs, *periods.holiday_counts(times, known.holidays)))
    if known.inputs:
        rest = rest.without(covariates.effect_of_inputs(rest.data, known, settings))
    if has_days and known.inputs and not known.holidays:
        used = [
            one for one in known.inputs if any(covariates.heading(one) in step.notes for step in rest.steps)
        ]
        known = replace(known, holidays=holidays.in_flags(replace(known, inputs=tuple(used))))
    return rest, known


def _without_days(rest: Adjusted, settings: Settings, known: Known) -> Adjusted:
    if _has_days(known) and (settings.method == "auto" or known.holidays):
        return rest.without(calendar.effect_of_days(rest.data, known))
    return rest


def _has_days(known: Known) -> bool:
    return known.times is not None and known.times.step <= DAY


def _without_episodes(rest: Adjusted, episodes: list[slice], known: Known) -> Adjusted:
    if not episodes:
        return rest
    listed = ", ".join(f"{known.name_of(one.start)} to {known.name_of(one.stop - 1)}" for one in episodes)
    inside = np.concatenate([np.arange(one.start, one.stop) for one in episodes])
    return rest.without(Effect(np.zeros(len(rest.bounds.low)), False, {"episodes set aside": listed}, inside))


def _has_finite_rank(data: Array) -> bool:
    """Such a series is continued exactly, however its terms may resemble a calendar or an episode."""
    seen = np.flatnonzero(~np.isnan(data))
    return exact_fit(data[seen[0] : seen[-1] + 1][-free_roots.HISTORY :]).model is not None
