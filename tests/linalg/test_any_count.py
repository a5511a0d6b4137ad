"""The threaded kernels match their slow twins, and a verb's result does not depend on the count."""

import importlib
import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, noise
from scipy import signal

import hankelkit as hk
from hankelkit.engines.varpro import scan
from hankelkit.linalg import fft, grid_fft, parallel, vectors
from hankelkit.restoring.denoising import background, candidates, joint, local, mixing
from hankelkit.systems.identification import search


@pytest.fixture(autouse=True)
def loops(monkeypatch):
    """Make the smallest job worth its threads, and list those that got some."""
    monkeypatch.setattr(parallel, "THREAD_SECONDS", 1e-15)
    for module in (scan, background, candidates, joint, mixing):
        monkeypatch.setattr(module, "THREADS_FROM", 0)
    monkeypatch.setattr(importlib.import_module("hankelkit.verbs.backtest"), "THREADS_FROM", 0)
    monkeypatch.setattr(search, "TUNING", replace(search.TUNING, threads_from=0))
    seen, run = [], parallel._Loop.run
    monkeypatch.setattr(
        parallel._Loop, "run", lambda self, helpers: (seen.append(helpers), run(self, helpers))
    )
    return seen


@pytest.mark.parametrize("threads", [2, 3, 4])
@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize(("length", "count"), [(1, 1), (9, 4), (1001, 500), (70_001, 3)])
def test_groups_of_lanes_add_up_to_the_correlation(length, count, complex_, single, threads, monkeypatch):
    monkeypatch.setattr(fft, "SPLIT_FROM", 1000)
    x, block = noise(length, 0, complex_), noise((3, length - count + 1), 1, complex_)
    expected = np.array([np.correlate(x, row).conj() for row in block])
    with hk.threads(threads):
        correlator = fft.Correlator(x, single)
        assert_close(correlator.correlate(block[:1], count), expected[:1], 1e-5 if single else 1e-13)
        assert_close(correlator.correlate(block, count), expected, 1e-5 if single else 1e-13)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize(
    ("shape", "box"), [((1, 1), (1, 1)), ((2, 50), (2, 7)), ((30, 2), (4, 1)), ((12, 9, 8), (12, 3, 5))]
)
def test_slabs_give_the_correlation_of_a_grid(shape, box, complex_, threads):
    x, given = noise(shape, 0, complex_), noise(box, 1, complex_)
    expected, before = signal.correlate(x, given, "valid", "direct"), given.copy()
    with hk.threads(threads):
        assert_close(grid_fft.GridCorrelator(x).correlate(given[None], expected.shape), expected, 1e-13)
    assert_close(given, before, 0)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize(("rows", "size"), [(0, 5), (1, 2), (5, 7000)])
def test_products_of_long_rows(rows, size, complex_, threads):
    basis, block = noise((rows, size), 0, complex_), noise((2, size + 3), 1, complex_)[:, :size]
    products = block @ basis.conj().T
    with hk.threads(threads):
        np.testing.assert_allclose(vectors.inner_products(block, basis), products, rtol=1e-11)
        np.testing.assert_allclose(vectors.combinations(products, basis), products @ basis, atol=1e-11)
        for part in (0, slice(None)):
            left = block[part].copy()
            np.testing.assert_allclose(vectors.project_off(left, basis), products[part], rtol=1e-11)
            assert_close(left, (block - products @ basis)[part], 1e-13)


def tones(length, seed=0):
    t = np.arange(length)
    return np.sin(0.1 * t) + 2 * np.cos(0.73 * t) + 0.3 * noise(length, seed)


def with_gaps(x):
    return np.where(np.random.default_rng(1).random(len(x)) < 0.1, np.nan, x)


def chirp(length):
    return np.sin(np.arange(length) ** 2 / length) + 0.3 * noise(length, 2)


def reconstruction(x, window=None):
    return hk.decompose(x, window, n_components=4).reconstruct(range(4))


def late_response():
    u = noise(300, 4)
    y = signal.lfilter([0, 0, 0, 0, 1, 0.5], [1, -1.5, 0.8], u) + 0.2 * noise(300, 5)
    return hk.identify(u, y).simulate(u)


JOBS = {
    "folds": lambda: hk.backtest(20 + tones(90), 6).to_numpy(),
    "orders and dead times": late_response,
    "square": lambda: reconstruction(tones(30_000)),
    "oblong": lambda: reconstruction(tones(3000) + 1j * tones(3000, 1), 400),
    "inside the noise": lambda: hk.decompose(tones(20_000), n_components=6).singular_values,
    "several series": lambda: reconstruction(np.column_stack([tones(900), tones(900, 1)])),
    "image": lambda: reconstruction(tones(3000).reshape(50, 60), (12, 14)),
    "Cadzow": lambda: hk.approximate(tones(20_000), 4, solver=hk.solvers.Cadzow()).values,
    "tiles": lambda: hk.approximate(with_gaps(tones(20_000)), 4).values,
    "denoise": lambda: hk.denoise(chirp(400)).values,
    "channels": lambda: hk.denoise(chirp(60)[:, None] + 0.2 * noise((60, 3), 3), method="local").values,
}


@pytest.mark.parametrize("name", JOBS)
def test_a_verb_gives_the_same_for_any_count(name, loops):
    with hk.threads(1):
        expected = JOBS[name]()
    assert not loops
    for count in (2, 3):
        with hk.threads(count):
            assert_close(JOBS[name](), expected, 1e-9)
        assert max(loops) == count - 1


def test_stretches_are_denoised_to_the_same_bits_for_any_count(monkeypatch):
    for name, value in {"STRETCH": 400, "MARGIN": 32, "SAMPLE": 64}.items():
        monkeypatch.setattr(local, name, value)
    monkeypatch.setattr(candidates, "APART_FROM", 100)
    results = []
    for count in (1, 2, 3):
        with hk.threads(count):
            results.append(hk.denoise(chirp(1200), method="local").values)
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


def on_two_threads(name):
    with hk.threads(2):
        return JOBS[name]()


def test_callers_in_several_threads_get_the_same_bits():
    names = ["square", "image", "oblong", "tiles"]
    expected = [on_two_threads(name) for name in names]
    with ThreadPoolExecutor(4) as pool:
        assert all(map(np.array_equal, pool.map(on_two_threads, names), expected))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_process_gets_the_same_bits():
    expected = on_two_threads("square")
    context = multiprocessing.get_context("fork")
    child = context.Process(target=lambda: np.testing.assert_array_equal(on_two_threads("square"), expected))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # pytest has threads too
        child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
