"""Work that is spread over threads behaves as the loop that it replaces."""

import os
import signal
import subprocess
import sys
import threading
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import hankelkit as hk
from hankelkit._warnings import warn
from hankelkit.cli.job import with_job
from hankelkit.linalg import cores, parallel
from hankelkit.linalg.parallel import checkpoint, shares, spread, threads_for
from hankelkit.linalg.threads import ignoring_warnings, single_thread
from hankelkit.panels.job import Job

LONG = 1.0


def at_once(function, count=3):
    """Run `function(0)`, `function(1)` and so on, each in a thread of its own."""
    barrier = threading.Barrier(count, timeout=30)

    def item(index):
        barrier.wait()
        return function(index)

    with hk.threads(count):
        return spread(item, range(count), LONG)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("size", [0, 1, 2, 50])
def test_results_come_in_order(count, size):
    with hk.threads(count):
        assert spread(lambda k: k * k, range(size), LONG) == [k * k for k in range(size)]
        assert [k for share in shares(size, LONG) for k in range(size)[share]] == list(range(size))


@pytest.mark.parametrize(("least", "done"), [(0, [0, 1, 2, 3]), (10**7, [0, 1, 2])])
def test_a_lazy_loop_works_at_most_one_round_ahead(least, done):
    calls = []
    with hk.threads(2):
        results = parallel.spread_lazily(lambda k: calls.append(k) or -k, range(9), 10**6, least)
        assert [next(results) for _ in range(3)] == [0, -1, -2]
    assert sorted(calls) == done


def test_large_work_takes_every_thread_and_small_or_nested_work_none():
    assert len(set(at_once(lambda _: threading.get_ident()))) == 3
    assert at_once(lambda _: threads_for(LONG)) == [1, 1, 1]
    with hk.threads(8):
        assert set(spread(lambda _: threading.get_ident(), range(99), 1e-5)) == {threading.get_ident()}
        assert threads_for(10 * parallel.THREAD_SECONDS) == 3


def test_the_count_belongs_to_its_block_and_thread():
    default = threads_for(LONG)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        with hk.threads(77):
            with hk.threads(None):
                assert threads_for(LONG) == default
            assert threads_for(LONG) == 77
            assert pool.submit(threads_for, LONG).result() == default
    assert threads_for(LONG) == default


@pytest.mark.parametrize("count", [0, -1, 1.5, "2", True])
def test_a_bad_count_is_refused(count):
    with pytest.raises(hk.InputError, match="number of threads must be an integer of at least 1"):
        hk.threads(count)


@pytest.mark.parametrize("where", ["cores", "dask"])
def test_a_worker_of_forecast_many_has_one_thread(where, monkeypatch):
    counts, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, rows: (counts.append(threads_for(LONG)), run(job, rows))[1])
    monkeypatch.setattr(parallel, "usable_cores", lambda: 4)
    frame = pd.DataFrame({"unique_id": np.repeat([1, 2], 6), "ds": np.tile(range(6), 2), "y": range(12)})
    if where == "dask":
        parts = pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=2)
        hk.forecast_many(parts, 1).compute(scheduler="threads")
    else:
        with joblib.parallel_config("threading"):
            hk.forecast_many(frame, 1, n_jobs=2)
    assert set(counts) == {1}


def test_the_flag_sets_the_count():
    app, counts = typer.Typer(), []
    app.command()(with_job(lambda job: counts.append(threads_for(LONG))))
    CliRunner().invoke(app, ["data.csv", "--threads", "5"])
    assert counts == [5]


def test_the_first_failure_is_raised_after_the_warnings_before_it():
    last_failed = threading.Event()

    def item(index):
        if index < 2:
            last_failed.wait(30)
        warn(f"item {index}")
        last_failed.set()
        if index:
            raise KeyError(index)

    with pytest.warns(hk.ConvergenceWarning) as caught, pytest.raises(KeyError, match="1"):
        at_once(item)
    assert [(str(one.message), one.filename) for one in caught] == [
        ("item 0", __file__),
        ("item 1", __file__),
    ]


def test_errstate_and_ignored_warnings_reach_every_thread():
    with np.errstate(divide="raise", over="ignore"):
        assert at_once(lambda _: np.geterr()) == [np.geterr()] * 3
    with ignoring_warnings("expected"):
        at_once(lambda _: warnings.warn("expected", stacklevel=1))
    with pytest.raises(RuntimeWarning, match="divide"):
        at_once(lambda index: np.ones(1) / (index - 2))


@pytest.mark.parametrize("while_waiting", [False, True])
@pytest.mark.skipif(sys.platform == "win32", reason="needs pthread_kill")
def test_an_interrupt_stops_every_thread(while_waiting):
    caller, left, caller_done = threading.get_ident(), [], threading.Event()

    def item(_):
        if threading.get_ident() == caller:
            caller_done.set()
            if while_waiting:
                return
            raise KeyboardInterrupt
        try:
            caller_done.wait(30)
            if while_waiting:
                threading.Event().wait(0.05)
                signal.pthread_kill(caller, signal.SIGINT)
            while True:
                checkpoint()
        finally:
            left.append(True)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            at_once(item, 2)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert left == [True]
    assert at_once(int) == [0, 1, 2]


def test_the_pool_keeps_no_array_alive():
    with hk.threads(3):
        references = [weakref.ref(array) for array in spread(np.copy, [np.ones(3)] * 3, LONG)]
    assert [reference() for reference in references] == [None] * 3


def test_the_caller_does_it_all_if_no_thread_can_start(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(parallel, "_pool", parallel._Pool())
    monkeypatch.setattr(threading.Thread, "start", refuse)
    with hk.threads(3):
        assert spread(abs, [-1, -2, -3], LONG) == [1, 2, 3]


def test_the_default_leaves_a_core_to_each_other_caller(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    monkeypatch.setattr(parallel, "_pool", None)
    with single_thread(), ThreadPoolExecutor(1) as pool:
        assert pool.submit(spread, abs, [-1, -2], LONG).result() == [1, 2]


FORKING = """
import os, threading
import hankelkit as hk
from hankelkit.linalg.parallel import spread

def together():
    barrier = threading.Barrier(3, timeout=20)
    with hk.threads(3):
        assert sorted(spread(lambda _: barrier.wait(), range(3), 1.0)) == [0, 1, 2]

def fork():
    if not (child := os.fork()):
        together()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0

together()
fork()
assert threading.active_count() == 1
together()

def busy():
    with hk.threads(3):
        while not done.is_set():
            assert spread(abs, range(-9, 0), 1.0) == list(range(9, 0, -1))

done = threading.Event()
other = threading.Thread(target=busy)
other.start()
try:
    for _ in range(5):
        fork()
finally:
    done.set()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_both_sides_of_a_fork_have_threads():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/a/b", {"a/b/cpu.max": "600000 100000", "a/cpu.max": "300000 100000"}, 3),
        ("4:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("1:cpu:/\n0::/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ("nonsense", {"cpu.max": "1 0"}, 8),
    ],
)
def test_the_default_keeps_within_the_quota(groups, files, expected, tmp_path, monkeypatch):
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    quota = cores._quota(tmp_path)
    monkeypatch.setattr(cores, "_quota", lambda: quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert cores.usable_cores() == expected


@pytest.mark.parametrize(
    ("text", "expected"), [("3", 3), (" 2,4", 2), ("99", 8), ("0", 8), ("", 8), ("x", 8)]
)
def test_the_default_keeps_within_omp_num_threads(text, expected, monkeypatch):
    monkeypatch.setattr(cores, "_quota", lambda: 100)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert threads_for(LONG) == expected
