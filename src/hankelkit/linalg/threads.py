"""One BLAS thread for work made of many small calls."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Holders:
    """The limit is process-wide, so the first caller sets it and the last one lifts it."""

    def __init__(self) -> None:
        self.count = 0
        self.lifted: list[tuple[Any, int]] = []
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()


_holders = _Holders()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holders.renew_lock)


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def single_thread() -> Iterator[None]:
    """Hold BLAS to one thread. NumPy and SciPy each keep a pool, and on small matrices the two fight."""
    with _holders.lock:
        if not _holders.count:
            _holders.lifted = [(one, count) for one in _libraries() if (count := one.num_threads) > 1]
            for library, _ in _holders.lifted:
                library.set_num_threads(1)
        _holders.count += 1
    try:
        yield
    finally:
        with _holders.lock:
            _holders.count -= 1
            if not _holders.count:
                for library, count in _holders.lifted:
                    library.set_num_threads(count)
