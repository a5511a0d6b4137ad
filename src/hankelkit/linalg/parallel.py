"""An ordered map over threads, which behaves as the loop that it replaces.

It pays where the items spend their time in long NumPy and SciPy calls, which release the GIL. These hold it:
`scipy.linalg.blas` and `scipy.linalg.lapack`, and `@` or `numpy.linalg` with a result of at most 500 entries.
`numpy.dot` releases it whatever its result.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import reduce
from operator import iadd
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

import numpy as np

from hankelkit._types import Array
from hankelkit._warnings import HeldWarning, held_warnings, warn
from hankelkit.linalg.cores import usable_cores
from hankelkit.linalg.threads import other_callers, single_thread

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

THREAD_SECONDS = 1.25e-4
"""What each thread adds to a loop: waking it, and its turns with the GIL. With a third of this, FFT products
of 60,000 to 100,000 values were shared, and on a virtual machine usually took longer for it."""

ITEM_SECONDS_PER_VALUE = 1e-7
"""About the time of the cheapest item that makes many calls, for each of its values."""

FORK_PATIENCE = 0.1
"""The seconds for which a fork waits for the pool's threads to end. Idle ones end at once."""

_asked: ContextVar[int | None] = ContextVar("threads", default=None)
_inside: ContextVar["tuple[_Loop[Any, Any], int] | None"] = ContextVar("loop and index", default=None)


@contextmanager
def using(count: int | None) -> Iterator[None]:
    """Set the number of threads for this thread or task. None is the default."""
    token = _asked.set(count)
    try:
        yield
    finally:
        _asked.reset(token)


def threads_for(seconds: float) -> int:
    """The threads that are worth using on work that would take one thread about so long.

    With `n` threads it takes `seconds / n + n · THREAD_SECONDS`, which is least at the root of their ratio.
    """
    if seconds < 4 * THREAD_SECONDS or _inside.get():
        return 1
    return int(min(_asked.get() or usable_cores(), math.sqrt(seconds / THREAD_SECONDS)))


def shares(count: int, seconds: float) -> list[slice]:
    """`range(count)` in even slices, one for each thread that is worth using."""
    parts = max(1, min(count, threads_for(seconds)))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def spread(function: Callable[[_Item], _Result], items: Iterable[_Item], seconds: float) -> list[_Result]:
    """`[function(item) for item in items]`, which would take one thread about so many seconds.

    The items are started in order, and must not write to what another reads. The error of the first item
    that fails is raised, after the library's warnings up to there. A `spread` within an item is a plain loop.
    """
    checkpoint()
    items = list(items)
    count = min(len(items), threads_for(seconds))
    if count > 1 and _asked.get() is None:
        count = min(count, usable_cores() - other_callers())
    if count <= 1:
        return [function(item) for item in items]
    loop = _Loop(function, items)
    with single_thread():
        loop.run(helpers=count - 1)
    return loop.outcome()


def spread_from(
    function: Callable[[_Item], _Result], items: Sequence[_Item], size: int, least: int
) -> list[_Result]:
    """`spread` for items that each make many NumPy calls on arrays of about this `size`.

    Under `least`, those calls are so short that threads would only queue for the GIL.
    """
    return spread(function, items, _seconds_of(size, len(items)) if size >= least else 0)


def spread_rounds(
    function: Callable[[_Item], _Result], items: Sequence[_Item], size: int, least: int
) -> list[_Result]:
    """The same for items that can use threads within. Those left over from the last full round do so."""
    whole = len(items) - len(items) % threads_for(_seconds_of(size, len(items)))
    return spread_from(function, items[:whole], size, least) + [function(item) for item in items[whole:]]


def spread_lazily(
    function: Callable[[_Item], _Result], items: Sequence[_Item], size: int, least: int
) -> Iterator[_Result]:
    """The same for a loop that may end early: a round is done when its first result is asked for."""
    count = threads_for(_seconds_of(size, len(items))) if size >= least else 1
    for first in range(0, len(items), count):
        yield from spread_from(function, items[first : first + count], size, least)


def _seconds_of(size: int, count: int) -> float:
    return ITEM_SECONDS_PER_VALUE * size * count


def spread_sum(function: Callable[[_Item], Array], items: Sequence[_Item], seconds: float) -> Array:
    """The sum of the arrays `function(item)`, which it overwrites. Each thread keeps one running total."""
    totals = spread(
        lambda share: reduce(iadd, map(function, items[share])), shares(len(items), seconds), seconds
    )
    total: Array = reduce(iadd, totals)
    return total


def checkpoint() -> None:
    """Leave an item whose result is no longer wanted. Long items pass here, so that Ctrl-C is prompt."""
    if (place := _inside.get()) and place[1] >= place[0].end:
        raise _Abandoned


class _Abandoned(BaseException):
    """Unwinds an item after an interrupt, or after the failure of an earlier one."""


class _Loop(Generic[_Item, _Result]):
    """One call of `spread`. The caller works too, and never waits for a thread that has not begun."""

    def __init__(self, function: Callable[[_Item], _Result], items: list[_Item]) -> None:
        self._work = [(function, item) for item in items]
        self._indices = iter(range(len(items)))
        self.end = len(items)
        """Items from here on are not wanted."""
        self._results: dict[int, _Result] = {}
        self._errors: dict[int, BaseException] = {}
        self._warnings: list[list[HeldWarning]] = [[] for _ in items]
        self._context = copy_context()
        self._floating_point: dict[str, Any] = {"call": np.geterrcall(), **np.geterr()}
        self._lock = threading.Lock()
        self._open = True
        self._helping: list[threading.Lock] = []
        """A lock for each thread that has begun, which it holds until it is done."""

    def run(self, helpers: int) -> None:
        try:
            _pool.offer(self.help, helpers)
            self._context.copy().run(self._take_items, Exception)
            self._wait()
        except BaseException:  # Ctrl-C
            self.end = 0
            self._wait()
            raise
        finally:
            self._work = []  # an offer that no thread has taken yet must not keep the arrays alive

    def help(self) -> None:
        busy = threading.Lock()
        with busy:
            with self._lock:
                if not self._open:
                    return
                self._helping.append(busy)
            # Each thread has its own BLAS limit under OpenMP, and its own `errstate` before NumPy 2.
            with single_thread(), np.errstate(**self._floating_point):
                self._context.copy().run(self._take_items, BaseException)

    def _take_items(self, caught: type[BaseException]) -> None:
        while True:
            with self._lock:
                index = next(self._indices, self.end)
            if index >= self.end:
                return
            _inside.set((self, index))
            held_warnings.set(self._warnings[index])
            try:
                function, item = self._work[index]
                self._results[index] = function(item)
            except _Abandoned:
                return
            except caught as error:
                with self._lock:
                    self._errors[index] = error
                    self.end = min(self.end, index + 1)

    def _wait(self) -> None:
        with self._lock:
            self._open = False
        for busy in self._helping:
            with busy:
                pass

    def outcome(self) -> list[_Result]:
        results, self._results = self._results, {}
        for held in self._warnings[: self.end]:
            for message, category in held:
                warn(message, category)
        if self._errors:
            raise self._errors[min(self._errors)]
        return [results[index] for index in range(self.end)]


class _Pool:
    """Threads that all callers share. They are started when first needed, and sleep between offers."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.RLock()
        self._offers: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []

    def offer(self, work: Callable[[], None], count: int) -> None:
        with self._lock:
            while len(self._threads) < count:
                thread = threading.Thread(target=_serve, args=(self._offers,), name="hankelkit", daemon=True)
                try:
                    thread.start()
                except RuntimeError:  # no more threads are to be had
                    break
                self._threads.append(thread)
            for _ in self._threads[:count]:
                self._offers.put(work)

    def retire(self) -> None:
        """End the threads, so that a program with none of its own forks with one."""
        with self._lock:
            offers, self._offers = self._offers, SimpleQueue()
            threads, self._threads = self._threads, []
        for _ in threads:
            offers.put(None)
        deadline = time.monotonic() + FORK_PATIENCE
        for thread in threads:
            if thread is not threading.current_thread():
                thread.join(max(0.0, deadline - time.monotonic()))


def _serve(offers: SimpleQueue[Callable[[], None] | None]) -> None:
    while work := offers.get():
        work()
        del work


_pool = _Pool()
if hasattr(os, "register_at_fork"):  # this runs before the hook of `threads`, whose lock the pool may need
    os.register_at_fork(before=_pool.retire, after_in_child=_pool.reset)
