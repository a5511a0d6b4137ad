"""The forecast of a series, from its raw values to an answer that has been checked.

Each step takes a stack of series, and gives each the answer that it would get alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hankelkit._types import Array
from hankelkit.bounds import Bounds
from hankelkit.forecasting import by_completion, by_ssa, combination, free_roots, history
from hankelkit.forecasting.combination import Combined
from hankelkit.forecasting.finite_rank import continuations, rounding
from hankelkit.forecasting.history import History, span
from hankelkit.forecasting.members import counts, free, pinned_roots, pooled
from hankelkit.forecasting.members.base import Case
from hankelkit.forecasting.prediction import Notes, Prediction, Settings, Task, stack_of_bounds
from hankelkit.linalg.rows import by_key, completed, picked, stack_of, stack_size

METHODS = ("auto", "pinned", "lowrank", "recurrent", "vector", "nuclear")
CLEANING = ("auto", "pinned")
"""These methods set breaks and outliers aside first."""
COMPARED_LEVEL = 80.0
"""The members' bands are compared at this coverage, whichever the user asked for. It is the last of a
case."""


@dataclass(frozen=True)
class Outcome:
    """The forecast of one series, and what was decided on the way."""

    prediction: Prediction
    periods: list[float]
    outliers: Array
    notes: Notes
    shifts: tuple[int, ...] = ()
    """Where each new level begins."""
    start: int = 0
    """Where the series leaves a flat start."""
    correlations: Array | None = None
    """Between errors 0, 1, 2, ... steps apart, where that was measured."""
    demand: Array | None = None
    """For intermittent demand, the floor and the fields of `intermittent.Sizes`."""


def forecast(
    series: Sequence[Array], task: Task, settings: Settings, bounds: Sequence[Bounds]
) -> list[Outcome]:
    """Forecast each series, with NaN in its gaps. Its `bounds` cover it and the horizon."""

    def of_one_stack(alike: list[int]) -> list[Outcome]:
        return _forecast(stack_of(picked(series, alike)), task, settings, picked(bounds, alike))

    stacks = ((len(one), k // stack_size(len(one) + task.horizon)) for k, one in enumerate(series))
    return by_key(of_one_stack, stacks)


def _forecast(rows: Array, task: Task, settings: Settings, bounds: list[Bounds]) -> list[Outcome]:
    if settings.method not in ("auto", "lowrank"):
        return finished(_estimated(rows, task, settings, bounds), rows, task, bounds)
    exact = continuations(list(rows), task, settings.rank, bounds)
    outcomes = {
        k: _exact_outcome(prediction, why, rows[k], task, bounds[k])
        for k, (prediction, why) in enumerate(exact)
        if prediction is not None
    }

    def of_noisy(noisy: list[int]) -> list[Outcome]:
        own_rows, own_bounds = rows[noisy], picked(bounds, noisy)
        estimates = _estimated(own_rows, task, settings, own_bounds)
        reasons = ({"finite rank": f"not found, since {exact[k].why}"} for k in noisy)
        noted = [replace(one, notes=one.notes | why) for one, why in zip(estimates, reasons, strict=True)]
        return finished(noted, own_rows, task, own_bounds)

    return completed(outcomes, len(rows), of_noisy)


def finished(
    outcomes: Sequence[Outcome], rows: Array, task: Task, bounds: Sequence[Bounds], certain: bool = False
) -> list[Outcome]:
    """What holds for every model: the answer is inside the bounds, and its band is in proportion.

    `certain` answers keep their bands of zero width.
    """
    prediction = Prediction.stack([outcome.prediction for outcome in outcomes])
    if not certain:
        prediction = prediction.in_proportion(rows, task)
    inside = prediction.within(stack_of_bounds(bounds))
    with np.errstate(invalid="ignore"):  # an overflow is reported later
        has_moved = np.fmax.reduce(np.abs(inside.mean - prediction.mean), axis=1) > rounding(rows)
    answers = []
    for k, (outcome, own) in enumerate(zip(outcomes, inside.rows(), strict=True)):
        notes = outcome.notes
        if bounds[k].assumed and has_moved[k]:
            notes = notes | {"bounds": "held at 0, since the series has never been negative"}
        answers.append(replace(outcome, prediction=own, notes=notes))
    return answers


def _exact_outcome(prediction: Prediction, why: str, data: Array, task: Task, bounds: Bounds) -> Outcome:
    varies = np.diff(data[~np.isnan(data)]).any()
    notes: Notes = {"model": "exact" if varies else "constant", "why": why}
    outcome = Outcome(prediction, [], np.zeros(0, int), notes)
    is_inside = bool(bounds[len(data) :].excess(prediction.mean) <= rounding(data))
    return finished([outcome], data[None], task, [bounds], certain=is_inside)[0]


def _estimated(rows: Array, task: Task, settings: Settings, bounds: list[Bounds]) -> list[Outcome]:
    """The forecasts of series that have noise in them."""
    pasts = _histories(rows, task, settings, bounds)
    cases = [_case(past, task, settings, own) for past, own in zip(pasts, bounds, strict=True)]

    def of_one_kind(alike: list[int]) -> list[Combined]:
        own = picked(cases, alike)
        if settings.method == "auto":
            return _automatic(own, picked(pasts, alike))
        return list(map(_with_pool, own, _by_method(own)))

    kinds = ((case.kind, past.is_sparse) for case, past in zip(cases, pasts, strict=True))
    return list(map(_outcome, by_key(of_one_kind, kinds), pasts, rows))


def _case(past: History, task: Task, settings: Settings, bounds: Bounds) -> Case:
    inner = span(past.values)
    skipped = len(past.values) - inner.stop  # a gap at the end is forecast too
    longer = Task(skipped + task.horizon, (*task.levels, COMPARED_LEVEL))
    return Case(past.values[inner], past.periods, longer, settings, bounds[inner.start :])


def _outcome(answer: Combined, past: History, data: Array) -> Outcome:
    """For the series as it came, from the answer to its case."""
    stop = span(past.values).stop
    mean, lower, upper, fitted = answer.prediction.padded(stop).advanced(len(data) - stop)
    prediction = Prediction(mean, lower[:-1], upper[:-1], fitted - past.offsets)
    prediction = prediction.widened(past.widening(data, prediction.fitted))
    shifts = tuple(past.shifts.tolist())
    return Outcome(
        prediction,
        answer.periods,
        past.outliers,
        answer.notes,
        shifts,
        past.start,
        answer.correlations,
        answer.demand,
    )


def _histories(rows: Array, task: Task, settings: Settings, bounds: list[Bounds]) -> list[History]:
    if settings.method not in CLEANING:
        return list(map(History, rows, history.seasons_of_rows(rows, settings.periods, settings.expected)))
    floors = np.array([one.floor if settings.method == "auto" else None for one in bounds], float)
    return history.cleaned(rows, settings.periods, history.in_reach(settings.expected, task.horizon), floors)


def _automatic(cases: list[Case], pasts: list[History]) -> list[Combined]:
    """What was set aside may have hidden an exact recurrence."""
    altered = [k for k, past in enumerate(pasts) if past.is_altered]
    series, bounds = [cases[k].data for k in altered], [cases[k].bounds for k in altered]
    exact = continuations(series, cases[0].task, None, bounds)
    name = "a recurrence that leaves no noise, apart from the breaks and outliers"
    answers = {
        k: Combined(prediction, [], {"model": name})
        for k, (prediction, _) in zip(altered, exact, strict=True)
        if prediction is not None
    }
    forecast_of = _as_counts if pasts[0].is_sparse else _by_members
    return completed(answers, len(cases), lambda noisy: forecast_of(picked(cases, noisy)))


def _by_members(cases: list[Case]) -> list[Combined]:
    return combination.combine(cases, *combination.entries_for(cases))


def _as_counts(cases: list[Case]) -> list[Combined]:
    why = "not fitted, since the series is often zero, with no pattern in when"
    notes: list[Notes] = [{"pinned and free roots": why}] * len(cases)
    entries, demands = counts.fit(cases)
    answers = combination.combine(cases, [[entry] for entry in entries], notes, measure=False)
    return [
        answer._replace(demand=demand) if answer.notes["model"] == counts.NAME else answer
        for answer, demand in zip(answers, demands, strict=True)
    ]


def _with_pool(case: Case, answer: Combined) -> Combined:
    """A method that the user named is not weighed against the pooled recurrence: they share evenly."""
    if case.settings.pool is None:
        return answer
    mean, lower, upper, fitted = answer.prediction
    move = sum((entry.prediction.mean - mean) / 2 for entry in pooled.fit(case, []))
    return answer._replace(prediction=Prediction(mean + move, lower + move, upper + move, fitted))


def _by_method(cases: list[Case]) -> list[Combined]:
    """The method that the user named, on a scale on which it levels off before the bounds."""
    if cases[0].settings.method != "pinned":
        return list(map(_by_low_rank, cases))
    entries = pinned_roots.entries_with(cases, cases[0].periods, pinned_roots.NAME)
    pairs = zip(entries, cases, strict=True)
    return [Combined(entry.prediction, case.periods, {"model": entry.name}) for entry, case in pairs]


def _by_low_rank(case: Case) -> Combined:
    settings, periods, task = case.settings, case.periods, case.task
    data = case.scaled
    notes: Notes = {}
    if settings.method == "nuclear":
        prediction, notes = by_completion.forecast(data, periods, task, settings.window, settings.rank)
        name = "nuclear-norm completion"
    elif settings.method == "lowrank":
        recent = data[-free_roots.HISTORY :]
        fit = free_roots.fit_free(recent, task.horizon, settings.seed, settings.rank, settings.shared)
        entry = free.entry_of(fit, data, task)
        name, prediction = entry.name, entry.prediction
    else:
        vector = settings.method == "vector"
        (prediction,), notes = by_ssa.forecast([data], periods, task, vector, settings.window, settings.rank)
        name = f"{settings.method} SSA"
    return Combined(prediction.from_scale(case.scale), periods, {"model": name, **notes})
