"""The search over windows, ranks and methods for one series."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from hankelkit._errors import InputError
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Problem
from hankelkit.engines.varpro.finish import search_of
from hankelkit.restoring.filling.iterated import climb
from hankelkit.restoring.filling.members import IteratedSSA, LeastSquares, Member, Textbook
from hankelkit.restoring.filling.plan import Plan
from hankelkit.restoring.filling.residuals import with_residuals
from hankelkit.restoring.filling.tuning import TUNING
from hankelkit.restoring.filling.validation import Trial
from hankelkit.structures import Hankel

EXACT = 1e-10
"""No higher rank can improve on this error; the data is scaled to about 1."""


def choose(trial: Trial, gap: int, method: str, window: int | None, rank: int | None) -> Plan:
    """The best plan for gaps of up to `gap` values. Whichever of window and rank is None is chosen."""
    longest = min(len(trial.values) // 2, max(TUNING.longest_window, TUNING.window_in_gaps * gap))
    windows = windows_under(longest, TUNING.window_divisors, rank)[::-1] if window is None else [window]
    plans = []
    for tried in windows:
        plans += while_improving(_by_subspace(trial, method, tried, rank))
    if not plans:
        return Plan(_member(method, windows[0], rank or 1, climbs=rank is None))
    if method != "auto":
        return min(plans, key=lambda plan: plan.score)

    leader = min(plans, key=lambda plan: plan.error)
    plans += while_improving(_by_least_squares(trial, leader.member, rank))
    best_of_kind: dict[tuple[str, int], Plan] = {}
    for plan in sorted(plans, key=lambda plan: plan.score):
        best_of_kind.setdefault((plan.member.method, plan.member.window), plan)
    best, *rest = best_of_kind.values()
    close = [plan.member for plan in rest if plan.score < TUNING.near_equal * best.score]
    return replace(best, runners_up=tuple(close[: TUNING.runners_up]))


def windows_under(longest: int, divisors: Iterable[int], rank: int | None) -> list[int]:
    """Fractions of the longest window that leave room for the rank, in rising order."""
    shortest = max(min(longest, TUNING.shortest_window), (rank or 1) + 1)
    return sorted({max(longest // divisor, shortest) for divisor in divisors})


def while_improving(plans: Iterable[Plan], patience: int = TUNING.patience) -> list[Plan]:
    """Follow plans of rising rank until several in a row bring no real gain."""
    tried = []
    best = math.inf
    idle = 0
    for plan in plans:
        tried.append(plan)
        if plan.error < TUNING.least_gain * best:
            best = plan.error
            idle = 0
        else:
            idle += 1
        if idle == patience or plan.error < EXACT:
            break
    return tried


def _member(method: str, window: int, rank: int, climbs: bool) -> Member:
    return IteratedSSA(window, rank, climbs) if method == "auto" else Textbook(window, rank, method)


def _by_subspace(trial: Trial, method: str, window: int, rank: int | None) -> Iterator[Plan]:
    values, visible = trial.values, trial.visible
    full_rank = min(window, len(values) - window + 1)
    supported = 2 * int(visible.sum()) // 3  # by the number of values
    ranks = [k for k in TUNING.ranks if k < full_rank and k <= supported] if rank is None else [rank]
    if not ranks or ranks[-1] > full_rank:
        return
    members = [_member(method, window, k, climbs=rank is None) for k in ranks]
    if method in ("auto", "iterative"):  # one climb serves all the ranks
        states = climb(values * visible, visible, Hankel(len(values), window), ranks)
        for member, state in zip(members, states, strict=True):
            filled = with_residuals(values, visible, state.smooth) if method == "auto" else state.values
            yield trial.scored(member, filled)
        return
    try:
        yield from map(trial.tried, members)
    except InputError:  # too few windows without a gap, at this rank and so at any higher
        return


def _by_least_squares(trial: Trial, leader: Member, rank: int | None) -> Iterator[Plan]:
    highest = rank or min(leader.rank + TUNING.fit_extra_rank, TUNING.fit_max_rank)
    search = search_of(Problem.plain(np.where(trial.visible, trial.values, np.nan), 1), Deadline())
    search.subspace(highest)
    for k in range(rank or 1, min(highest, search.max_rank) + 1):
        smooth = search.plain(k, TUNING.fit_steps).model.values()
        yield trial.scored(
            LeastSquares(leader.window, k), with_residuals(trial.values, trial.visible, smooth)
        )
