"""Reference cases and small series for the tests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not ours to ship, and is absent here")
    return SHARED / name


def cases(name, *kinds):
    found = json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())["cases"]
    return [pytest.param(case, id=case["name"]) for case in found if not kinds or case["kind"] in kinds]


def array(value):
    if isinstance(value, dict):
        return np.array(value["re"], float) + 1j * np.array(value["im"], float)
    return np.array(value, float)


def assert_close(actual, expected, tol=1e-7):
    """Relative to the largest expected entry."""
    expected = array(expected) if isinstance(expected, dict | list) else np.asarray(expected)
    assert np.shape(actual) == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tol * np.nanmax(np.abs(expected), initial=0))


def assert_same_set(actual, expected, tol=1e-7):
    distances = np.abs(np.subtract.outer(np.asarray(actual), np.asarray(expected)))
    assert distances.shape[0] == distances.shape[1]
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) <= tol


def noise(shape, seed=0, complex_=False):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape) if complex_ else rng.normal(size=shape)


def red_noise(length, alpha, seed=0):
    """AR(1) with unit variance."""
    return lfilter([np.sqrt(1 - alpha**2)], [1, -alpha], noise(length + 300, seed))[300:]


def tones(length, *frequencies, damping=0.0):
    t = np.arange(length)
    return sum(np.exp(-damping * t) * np.cos(2 * np.pi * f * t + 1 + k) for k, f in enumerate(frequencies))


def with_gaps(x, share, seed=0):
    return np.where(np.random.default_rng(seed + 1000).random(np.shape(x)) < share, np.nan, x)


def co2():
    return pd.read_csv(ROOT / "examples" / "co2.csv", index_col=0, parse_dates=True)["co2"]


def mixture(length, seed):
    """Two to seven modes of norm 10 to 300, that last from 0.3% of the series to all of it; and the rank."""
    rng, t, signal, rank = np.random.default_rng(seed), np.arange(length), 0, 0
    for _ in range(rng.integers(2, 8)):
        kind, life = rng.integers(6), 3 + length * 10 ** rng.uniform(-2.5, 0)
        decay, swell = np.exp(-t / life), t / length - rng.random()
        envelope = [decay, swell, decay, decay, decay[::-1], np.ones(length)][kind]
        carrier = np.cos(rng.uniform(0.01, 3.1) * t + rng.uniform(0, 6)) if kind else rng.choice([-1, 1])
        signal = signal + 10 ** rng.uniform(1, 2.5) / np.linalg.norm(envelope) * envelope * carrier
        rank += [1, 4, 2, 2, 2, 2][kind]
    return signal, rank
