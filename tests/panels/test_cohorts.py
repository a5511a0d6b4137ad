"""`forecast_many` shares the work on times, and stacks the series. Its slow twin is `forecast` in a loop."""

import numpy as np
import pandas as pd
import pytest

import hankelkit as hk
from hankelkit.forecasting import history
from hankelkit.linalg import rows as stacks
from hankelkit.ssa import stacked


def series_table(count):
    """Series of two lengths and several seasons, some near or below zero; and awkward ones."""
    rng, found = np.random.default_rng(0), {}
    for k in range(count):
        t = np.arange(40 if k % 4 else 31)
        wave = 3 * np.sin(2 * np.pi * t / (12, 7.3, 5)[k % 3] + k)
        found[f"s{k}"] = rng.choice([0, 4, 3000]) + wave + rng.normal(size=len(t)).cumsum() / 2
    found |= {
        "falls to zero": np.linspace(9, 0.1, 40) + rng.uniform(0, 0.1, 40),
        "gap": np.where(np.arange(40) == 9, np.nan, found["s1"]),
        "zero": np.zeros(40),
        "ends in a spike": np.eye(40)[-1],
        "three values": np.array([1.0, 4, 2]),
        "three others": np.array([5.0, 4, 7]),
    }
    times = {name: pd.date_range("2015", periods=len(y), freq="MS", name="ds") for name, y in found.items()}
    times["s2"] = times["s2"].shift(5)
    return {name: pd.Series(y, times[name], name="y") for name, y in found.items()}


def long(series):
    return pd.concat(series, names=["unique_id"]).reset_index().sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (4, {}),
        (4, {"method": "pinned", "bounds": (-50, None), "level": None}),
        (16, {"method": "recurrent"}),
        (16, {"method": "recurrent", "season_length": 12, "level": None}),
        (16, {"method": "vector", "season_length": 1}),
        (4, {"method": "vector", "bounds": (None, 4000)}),
    ],
)
def test_each_series_gets_what_it_would_alone(count, options, monkeypatch):
    monkeypatch.setattr(stacked, "CHUNK_ENTRIES", 30_000)  # so that there are several chunks
    series = series_table(count)
    frame = long(series)
    result = hk.forecast_many(frame, 5, **options)
    assert list(result["unique_id"].unique()) == list(frame["unique_id"].unique())
    for name, one in series.items():
        alone = hk.forecast(one, 5, **options).to_frame()
        ours = result[result["unique_id"] == name].set_index("ds")[alone.columns]
        pd.testing.assert_frame_equal(ours, alone, check_freq=False, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("method", ["auto", "recurrent"])
def test_a_fault_fails_only_its_own_series(method):
    y = np.sin(np.arange(30.0))
    times = np.arange(30)
    series = {
        "good": pd.Series(y, times),
        "infinite": pd.Series(np.r_[y[1:], np.inf], times),
        "observed": pd.Series(np.nan, times),
        "repeated": pd.Series(y, np.r_[0, times[:-1]]),
        "fine": pd.Series(-y, times),
    }
    frame = pd.concat(series, names=["unique_id", "ds"]).rename("y").reset_index()
    with pytest.warns(UserWarning, match="3 of 5 series"):
        result = hk.forecast_many(frame, 2, method=method)
    failed = result.dropna(subset="error")
    assert list(failed["unique_id"]) == ["infinite", "observed", "repeated"]
    assert all(name in reason for name, reason in zip(failed["unique_id"], failed["error"], strict=True))
    np.testing.assert_allclose(
        result["mean"].dropna(), np.outer([1, -1], np.sin([30, 31])).ravel(), atol=1e-8
    )


def varied_table():
    """Each kind of series as it is, and spoiled in each way; of one length, but not with the same times."""
    rng, t, found = np.random.default_rng(1), np.arange(96), {}
    kinds = {
        "noise": lambda noise: 50 + noise,
        "walk": lambda noise: noise.cumsum(),
        "growth": lambda noise: np.exp(0.02 * t + 0.05 * noise.cumsum()),
        "season": lambda noise: 30 + 3 * rng.permutation(12)[t % 12] + noise,
        "closed": lambda noise: (t % 12 > 3) * (30 + noise),
        "sparse": lambda noise: np.floor(np.maximum(2 * noise, 0)),
    }
    flaws = {
        "sound": lambda y: y,
        "outlier": lambda y: y + 90 * (t == 80),
        "shift": lambda y: y + 40 * (t >= 50),
        "launch": lambda y: y * (t >= 30),
        "gaps": lambda y: np.where(np.isin(t, [0, 40, 41, 89]), np.nan, y),
        "late gap": lambda y: np.where(t > 92, np.nan, y),
    }
    for kind, made in kinds.items():
        for flaw, spoiled in flaws.items():
            found[f"{kind}, {flaw}"] = spoiled(made(rng.normal(size=len(t))))
    found |= {
        "constant": np.full(96, 3.0),
        "line": 2 + 0.1 * t,
        "one demand": np.eye(96)[20],
        "episode": 50 - 30 * (np.abs(t - 40) < 5) + rng.normal(size=96),
        "free roots": np.sin(t) + np.sin(t / 2.2) + 0.02 * rng.normal(size=96),
    }
    return {
        name: pd.Series(y, pd.date_range(f"201{k % 2}", periods=96, freq="MS", name="ds"), name="y")
        for k, (name, y) in enumerate(found.items())
    }


@pytest.mark.parametrize("options", [{}, {"method": "pinned", "season_length": 12, "bounds": (-40, 200)}])
def test_a_series_does_not_depend_on_its_stack(options, monkeypatch):
    series = varied_table()
    alone = np.vstack([hk.forecast(one, 7, **options).to_frame() for one in series.values()])
    monkeypatch.setattr(stacks, "STACK_VALUES", 3000)  # so that there are two stacks
    monkeypatch.setattr(stacks, "CACHED_ENTRIES", 20_000)
    result = hk.forecast_many(long(series), 7, **options).set_index("unique_id").loc[list(series)]
    np.testing.assert_allclose(result.drop(columns=["ds", "error"]), alone, rtol=1e-9, atol=1e-9)


def test_a_failure_inside_a_stack_spares_the_rest_and_stacks_stay_small(monkeypatch):
    sound, sizes = history.cleaned, []

    def fragile(rows, *others):
        sizes.append(rows.size)
        if (rows < 0).any():
            raise np.linalg.LinAlgError("no convergence")
        return sound(rows, *others)

    walks = 100 + np.random.default_rng(0).normal(size=(9, 15)).cumsum(axis=1)
    walks[2] *= -1
    frame = (
        pd.DataFrame(walks.T).rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
    )
    expected = hk.forecast_many(frame, 2).query("unique_id != 2")
    monkeypatch.setattr(history, "cleaned", fragile)
    monkeypatch.setattr(stacks, "STACK_VALUES", 60)
    with pytest.warns(UserWarning, match="1 of 9 series.*2: no convergence"):
        result = hk.forecast_many(frame, 2)
    np.testing.assert_allclose(result["mean"].dropna(), expected["mean"], rtol=1e-12)
    assert max(sizes) == 3 * 15
