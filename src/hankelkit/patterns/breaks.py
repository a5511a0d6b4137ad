"""Breaks in a series' history: a flat start before it came to life, and shifts of its level."""

from collections.abc import Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import counts, medians, steps_between
from hankelkit.patterns.scales import MAD_TO_SIGMA
from hankelkit.ssa.imputation import longest_gap

MIN_AFTER = 3
"""A new level is believed once it has lasted for this many values."""
FLAT_FACTOR = 2
"""A flat start is more than this many times as long as any later flat run, plus one."""
SHIFT_THRESHOLD = 6.0
"""In robust standard deviations of the steps."""
MAX_SHIFTS = 0.02
"""Where a greater share of the steps are jumps, jumps are the nature of the series."""
FEW_SHIFTS = 2
"""So many jumps are allowed in a series of any length."""
LASTING_CYCLES = 2
LASTING_SHARE = 0.9
"""In a seasonal series, this share of the next cycles' values must keep half of the jump."""
MIN_CYCLES = 3
"""A median needs so many cycles to tell a jump from the season."""


def flat_starts(rows: Array) -> Array:
    """For each row, the position after a first run of equal values that the rest never comes near; or 0."""
    starts = np.zeros(len(rows), int)
    begins_with_a_step = np.abs(rows[:, 1:2] - rows[:, :1]).sum(axis=1) > 0
    for k in np.flatnonzero(~begins_with_a_step):
        starts[k] = _flat_start(rows[k])
    return starts


def _flat_start(data: Array) -> int:
    times = np.flatnonzero(~np.isnan(data))
    values = data[times]
    run = int(np.argmax(values != values[0]))
    later_run = 1 + longest_gap(np.diff(values[run:]) != 0)
    is_flat = run > FLAT_FACTOR * later_run + 1 and len(values) - run >= MIN_AFTER
    return int(times[run]) if is_flat else 0


def level_shifts(rows: Array, periods: Sequence[float]) -> Array:
    """The size of the lasting jump at each position of each row; zero at most or all of them."""
    jumps = np.zeros(rows.shape)
    if np.iscomplexobj(rows):
        return jumps
    steps = _unusual_steps(rows, periods)
    sizes = np.abs(steps)
    scales = MAD_TO_SIGMA * medians(sizes) + ROUNDING * np.fmax.reduce(sizes, axis=1)
    is_suspect = sizes > SHIFT_THRESHOLD * scales[:, None]
    # A spike is a step there and one back.
    events = (is_suspect[:, 1:] & ~is_suspect[:, :-1]).sum(axis=1)
    seen = counts(sizes)
    are_few = (events > 0) & (events <= np.maximum(FEW_SHIFTS, MAX_SHIFTS * seen))
    for k in np.flatnonzero(are_few & (seen >= 2 * MIN_AFTER)):
        jumps[k] = _lasting_jumps(rows[k], steps[k], np.flatnonzero(is_suspect[k]), periods)
    return jumps


def _lasting_jumps(data: Array, steps: Array, suspects: Array, periods: Sequence[float]) -> Array:
    jumps = np.zeros(len(data))
    path = np.cumsum(np.where(np.isnan(steps), 0, steps))
    reach = 2 * MIN_AFTER
    for time in suspects[(suspects >= MIN_AFTER) & (suspects <= len(data) - MIN_AFTER)]:
        before = path[max(time - reach, 0) : time]
        after = path[time : time + reach]
        size = float(medians(after) - medians(before))
        is_level = max(np.ptp(before), np.ptp(after)) < abs(size) / 2
        if is_level and all(_outlasts(data, time, size, round(period)) for period in periods[:1]):
            jumps[time] = size
    return jumps


def _outlasts(data: Array, time: int, size: float, period: int) -> bool:
    """Whether the jump is still there after two seasons, as an early dusk or a wet rush hour is not."""
    before = data[max(time - LASTING_CYCLES * period, 0) : time]
    after = data[time : time + LASTING_CYCLES * period]
    lag = period * (len(before) // period)
    changes = after[:lag] - before[len(before) - lag :][: len(after)]
    changes = changes[~np.isnan(changes)] / size
    return bool(len(changes) and np.mean(changes > 1 / 2) >= LASTING_SHARE)


def _unusual_steps(rows: Array, periods: Sequence[float]) -> Array:
    """Each step less the usual one at its phase of the longest season. NaN where the data is missing."""
    count, length = rows.shape
    period = max((round(period) for period in periods if MIN_CYCLES * period <= length + 1), default=1)
    padding = np.full((count, -length % period), np.nan)
    table = np.concatenate([steps_between(rows), padding], axis=1).reshape(count, -1, period)
    usual = medians(table.swapaxes(1, 2))
    return np.asarray((table - usual[:, None]).reshape(count, -1)[:, :length])
