"""The automatic forecast of cleaned series: fit the members, weigh them, measure the band, and check it."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from hankelkit import guard
from hankelkit._types import Array
from hankelkit.forecasting import baselines, origins
from hankelkit.forecasting.members import (
    direct,
    free,
    pinned_roots,
    pooled,
    reduced_rank,
    same_phase,
    shares,
    spectral_lines,
    stationary,
)
from hankelkit.forecasting.members.base import Case, Entry, Member
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.panel import Panel
from hankelkit.forecasting.prediction import Notes, Prediction
from hankelkit.linalg.rows import by_key, picked

LEARNED = (
    Member.in_turn(same_phase.NAME, same_phase.fit),
    Member.in_turn(direct.NAME, direct.fit),
    Member.in_turn(reduced_rank.NAME, reduced_rank.fit),
)
MEMBERS = (
    Member(pinned_roots.NAME, pinned_roots.fit),
    Member(stationary.NAME, stationary.fit),
    Member.in_turn(spectral_lines.NAME, spectral_lines.fit),
    Member(free.NAME, free.fit),
    Member.in_turn(pooled.NAME, pooled.fit),
    *LEARNED,
)
"""Pinned roots come first, since the others are measured against them."""


class Combined(NamedTuple):
    prediction: Prediction
    periods: list[float]
    notes: Notes
    correlations: Array | None = None
    """Between its errors, where they were measured."""
    demand: Array | None = None


def entries_for(cases: Sequence[Case]) -> tuple[list[list[Entry]], list[Notes]]:
    """For each case of one kind, the members' entries, and why the others have none."""
    offers = (shares.fit(case, []) for case in cases)
    entries = [[] if isinstance(offer, str) else offer for offer in offers]
    closed = "not fitted, since they would not keep the closed times"
    notes: list[Notes] = [{"pinned and free roots": closed} if own else {} for own in entries]
    never_closed = [k for k, own in enumerate(entries) if not own]
    for member in MEMBERS:
        is_learned = member in LEARNED
        tried = range(len(cases)) if is_learned else never_closed
        if not tried:
            continue
        for k, offer in zip(tried, member.fit(picked(cases, tried), picked(entries, tried)), strict=True):
            if isinstance(offer, str):
                notes[k]["learned recurrences" if is_learned else member.name] = offer
            else:
                entries[k] += offer
    return entries, notes


def combine(
    cases: Sequence[Case], entries: Sequence[Sequence[Entry]], notes: Sequence[Notes], measure: bool = True
) -> list[Combined]:
    """For cases of one kind. Without `measure`, the entries' own band stands even in a long series."""
    periods = [list(own[0].periods or case.periods) for case, own in zip(cases, entries, strict=True)]
    gaps = ((np.isnan(case.data).tobytes(), *own) for case, own in zip(cases, periods, strict=True))
    plans = by_key(lambda alike: [_Plan.of(cases[alike[0]], periods[alike[0]])] * len(alike), gaps)

    def in_one_panel(alike: list[int]) -> list[Combined]:
        own = picked(cases, alike)
        return _combined(own, picked(entries, alike), picked(notes, alike), plans[alike[0]], measure)

    keys = ((plan.key, *(entry.is_model for entry in own)) for plan, own in zip(plans, entries, strict=True))
    return by_key(in_one_panel, keys)


class _Plan(NamedTuple):
    """From where a series is replayed. It depends only on the seasons and on where the gaps are."""

    periods: list[float]
    weighed: Origins
    checked: list[Origins]
    """A short series is checked on its last window, and on earlier ones only if it fails there."""

    @classmethod
    def of(cls, case: Case, periods: list[float]) -> "_Plan":
        if case.is_long:
            rolling = origins.spread(case.data, case.task.horizon, periods)
            return cls(periods, rolling, [rolling])
        rolling = origins.adjacent(case.data, case.task.horizon, periods, origins.TUNING.few)
        every = origins.adjacent(case.data, case.task.horizon, periods, baselines.MAX_WINDOWS)
        return cls(periods, rolling, [every.latest(count) for count in range(1, len(every) + 1)])

    @property
    def key(self) -> Hashable:
        return tuple(self.periods), *(one.starts.tobytes() for one in (self.weighed, *self.checked))


def _combined(
    cases: list[Case], entries: list[Sequence[Entry]], notes: list[Notes], plan: _Plan, measure: bool
) -> list[Combined]:
    panel = Panel(cases, entries, plan.weighed)
    verdicts = baselines.check(panel.rows, plan.periods, plan.checked, panel.replay)
    names, errors = panel.names(), panel.notes()
    answers = []
    for k, (case, prediction) in enumerate(zip(cases, panel.predictions(), strict=True)):
        answer = Combined(prediction, list(plan.periods), {"model": names[k], **errors[k], **notes[k]})
        if measure and case.is_long and panel.has_errors(k):
            measured, correlations = panel.with_measured_band(k, prediction)
            answer = answer._replace(prediction=measured, correlations=correlations)
        answers.append(_judged(answer, verdicts[k], case))
    return answers


def _judged(answer: Combined, verdict: guard.Verdict | None, case: Case) -> Combined:
    """With the verdict in its notes. An answer that fails gives way to the baseline."""
    if verdict is None or not verdict.far_worse:
        return answer._replace(notes=answer.notes | {"check": str(verdict or "too few values for one")})
    plain = baselines.plain_forecasts(case.data, answer.periods, case.task)[verdict.baseline]
    check = f"{answer.notes['model']} gave {verdict}"
    return Combined(plain, answer.periods, answer.notes | {"model": verdict.baseline, "check": check})
