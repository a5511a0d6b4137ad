"""Series as the rows of a stack: putting like with like, and statistics of rows with NaN in their gaps.

A row's result never depends on the other rows, so one series alone is a stack of one.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.vectors import interpolated, pieces

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

CACHED_ENTRIES = 200_000
"""Work that needs many entries for each row goes through a stack in parts of this size, which stay in the
processor's cache."""
STACK_VALUES = 30_000
"""A stack holds about so many values: enough to spread the cost of each NumPy call, and a bound on memory."""


def groups(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """The positions of each key."""
    found: dict[Key, list[int]] = {}
    for position, key in enumerate(keys):
        found.setdefault(key, []).append(position)
    return found


def by_key(work: Callable[[list[int]], Iterable[Item]], keys: Iterable[Hashable]) -> list[Item]:
    """A result for each key, in order. `work` is given the positions that share a key, and returns theirs."""
    found = list(groups(keys).values())
    if len(found) == 1:
        return list(work(found[0]))
    results: dict[int, Item] = {}
    for alike in found:
        results.update(zip(alike, work(alike), strict=True))
    return [results[position] for position in range(len(results))]


def by_length(work: Callable[[Array], Iterable[Item]], series: Sequence[Array]) -> list[Item]:
    """A result for each series, from `work` on the stack of each length."""
    return by_key(lambda alike: work(stack_of(picked(series, alike))), map(len, series))


def by_seasons(
    work: Callable[[Array, Sequence[float]], Iterable[Item]],
    series: Sequence[Array] | Array,
    periods: Sequence[Sequence[float]],
) -> list[Item]:
    """A result for each series, from `work` on each stack that has one length and the same periods."""
    keys = ((len(one), *own) for one, own in zip(series, periods, strict=True))
    return by_key(lambda alike: work(stack_of([series[k] for k in alike]), periods[alike[0]]), keys)


def completed(
    results: dict[int, Item], count: int, work: Callable[[list[int]], Iterable[Item]]
) -> list[Item]:
    """A result for each of `count` positions. `work` is given those that `results` lacks, if any."""
    if lacking := [position for position in range(count) if position not in results]:
        results = results | dict(zip(lacking, work(lacking), strict=True))
    return [results[position] for position in range(count)]


def picked(items: Sequence[Item], positions: Iterable[int]) -> list[Item]:
    return [items[position] for position in positions]


def stack_of(arrays: Sequence[Array]) -> Array:
    """Not to be written to: a stack of one is a view, which spares a long series the copy."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)


def stack_size(length: int) -> int:
    """How many series of this length, past and future, go into one stack."""
    return max(STACK_VALUES // length, 1)


def parts(count: int, entries: int) -> list[slice]:
    """Of `count` rows that each need so many entries."""
    return pieces(count, max(CACHED_ENTRIES // entries, 1))


def counts(values: Array) -> Array:
    """How many are observed, along the last axis."""
    return np.asarray(values.shape[-1] - np.isnan(values).sum(axis=-1))


def means(values: Array) -> Array:
    """As `np.nanmean` along the last axis, but quicker, and without its warning for an empty row."""
    missing = np.isnan(values)
    if missing.size and not missing.any():
        return np.asarray(values.sum(axis=-1) / values.shape[-1])
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(missing, 0, values).sum(axis=-1) / (~missing).sum(axis=-1))


def medians(values: Array) -> Array:
    """The same for `np.nanmedian`."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])  # NaN goes last
    rows, seen = np.arange(len(ordered)), counts(ordered)
    middle = (ordered[rows, (seen - 1) // 2] + ordered[rows, seen // 2]) / 2
    return np.asarray(middle.reshape(values.shape[:-1]))


def dots(first: Array, second: Array) -> Array:
    """Inner products along the last axis. A matrix product would round a row by its place in the stack."""
    return np.asarray((first[..., None, :] @ second[..., None])[..., 0, 0])


def inner(first: Array, second: Array) -> Array:
    """`np.vdot` along the last axis."""
    return dots(first.conj(), second)


def bridged(rows: Array, observed: Array) -> Array:
    """`interpolated` for each row."""
    filled = rows.copy()
    if not observed.all():
        for k in np.flatnonzero(~observed.all(axis=1)):
            filled[k] = interpolated(rows[k], observed[k])
    return filled


def latest_observed(rows: Array) -> Array:
    """For each time, the position of the latest observed value up to it; 0 where there is none yet."""
    return np.maximum.accumulate(np.where(np.isnan(rows), 0, np.arange(rows.shape[1])), axis=1)


def steps_between(rows: Array) -> Array:
    """Each value less the last observed one before it; NaN in a gap, and where there is none before."""
    steps = np.full(rows.shape, np.nan, rows.dtype)
    held = np.take_along_axis(rows, latest_observed(rows), 1) if np.isnan(rows).any() else rows
    steps[:, 1:] = rows[:, 1:] - held[:, :-1]
    return steps
