"""The automatic forecast and fill on series that are far from the model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, noise, shared_file, tones, with_gaps

import hankelkit as hk
from hankelkit import guard
from hankelkit.forecasting import combination
from hankelkit.forecasting.auto import METHODS

LAUNCH = np.r_[np.zeros(24), 198, 207, 191, 203, 210, 195, 188, 204, 199, 212, 193, 201]


def monthly(x):
    return pd.Series(x, pd.date_range("2020", periods=len(x), freq="MS"))


def line_of(result, key):
    return next(line for line in result.summary().splitlines() if line.strip().startswith(key))


@pytest.mark.parametrize("label", [np.array, monthly])
def test_a_launch_after_zeros_continues_at_its_level(label):
    f = hk.forecast(label(LAUNCH), 12)
    assert np.abs(f.mean - 200).max() < 5
    assert (f.lower[95] < 188).all()
    assert (f.lower[95] > 150).all()
    assert "exact" not in f.summary()
    assert "flat start" in f.summary()


def test_sparse_counts_get_a_rate():
    f = hk.forecast(np.r_[np.zeros(28), 1, 0, 0, 0, 0, 0, 0, 2, 1, 0, 0], 12)
    assert ((f.mean > 0) & (f.mean < 1)).all()
    assert not f.lower[95].any()
    assert (f.upper[95] > 1).all()


def test_the_rate_of_steady_counts_is_about_right():
    rates = [hk.forecast(np.random.default_rng(k).poisson(0.4, 200), 6).mean.mean() for k in range(20)]
    assert np.mean(rates) == pytest.approx(0.4, rel=0.1)


def test_a_yearly_sale_is_no_sparse_count():
    x = np.zeros(48)
    x[11::12] = 50, 56, 47, 52
    assert_close(hk.forecast(monthly(x), 12).mean, np.r_[np.zeros(11), 51], 0.1)


@pytest.mark.parametrize("seed", range(6))
def test_solar_output_is_zero_at_night(seed):
    sun = np.maximum(np.sin(2 * np.pi * (np.arange(768) - 6) / 24), 0)
    x = sun[:720] * np.repeat(np.random.default_rng(seed).uniform(0.2, 1, 30), 24)
    f = hk.forecast(x, 48)
    assert f.mean.sum() == pytest.approx(x.sum() / 15, rel=0.15)
    assert f.mean[sun[720:] < 1e-9].max() < 1e-9
    assert 0 < f.upper[95][sun[720:] < 1e-9].max() < 0.03


def test_a_growing_shop_stays_closed_on_sundays():
    t = np.arange(228)
    x = (100 + t / 4 + 5 * noise(228)) * (t % 7 != 6)
    f = hk.forecast(x[:200], 28)
    assert not f.mean[t[200:] % 7 == 6].any()
    assert np.abs(f.mean - x[200:]).mean() < 6


@pytest.mark.parametrize("method", METHODS)
def test_no_member_goes_negative(method):
    x = np.maximum(4 + 5 * np.sin(2 * np.pi * np.arange(120) / 17.3) + 0.5 * noise(120), 0)
    f = hk.forecast(x, 20, method=method)
    assert f.to_frame().to_numpy().min() == 0
    assert (f.upper[80] > f.lower[80]).all()


@pytest.mark.parametrize("method", ["auto", "iterative", "sequential", "simultaneous"])
def test_no_fill_goes_negative(method):
    truth = np.maximum(4 + 5 * np.sin(2 * np.pi * np.arange(300) / 17.3) + 0.5 * noise(300), 0)
    x = truth.copy()
    x[100:120] = x[200:215] = np.nan
    values = hk.fill(x, method=method).values
    assert values.min() >= 0
    assert np.abs(values - truth)[np.isnan(x)].mean() < 0.8


def test_the_assumed_zero_is_reported_and_can_be_lifted():
    x = np.arange(20.0, 0, -1)
    f = hk.forecast(x, 3)
    assert_close(f.mean + 1, [1, 1, 1])
    assert "never been negative" in f.summary()
    assert_close(hk.forecast(x, 3, bounds=(-np.inf, None)).mean, [0, -1, -2])


@pytest.mark.parametrize("level", [0, 0.5])
@pytest.mark.parametrize("rising", [True, False])
def test_a_share_levels_off_before_its_bound(level, rising):
    x = np.linspace(60, 97, 30) + level * noise(30)
    table = hk.forecast(x if rising else 100 - x, 24, bounds=(0, 100)).to_frame()
    mean = table["mean"] if rising else 100 - table["mean"]
    assert ((table > 0) & (table < 100)).all(axis=None)
    assert (np.diff(mean) > 0).all()
    assert (np.diff(mean, 2) < 0).all()
    assert mean.iloc[-1] > 98


def test_distant_bounds_change_nothing():
    x = 50 + noise(60).cumsum()
    assert_close(hk.forecast(x, 6, bounds=(-1e6, 1e6)).to_frame(), hk.forecast(x, 6).to_frame().to_numpy())


def test_bounds_for_each_sample():
    x = monthly(np.arange(24) + 0.2 * noise(24))
    cap = monthly(np.r_[np.full(24, 26.0), np.linspace(26, 27, 6)])
    by_label = hk.forecast(x, 6, bounds=(None, cap[::-1])).upper[95]
    assert (by_label < cap[24:]).all()
    assert by_label.equals(hk.forecast(x, 6, bounds=(None, cap.to_numpy())).upper[95])
    assert hk.forecast(x, 6, bounds=(None, np.full(6, 25))).mean.max() == 25


def test_a_bound_shapes_a_fill():
    truth = tones(200, 0.05) + 0.05 * noise(200)
    x, low = truth.copy(), np.full(200, np.nan)
    x[100:110], low[104] = np.nan, 3
    free, held = hk.fill(x, rank=2).values, hk.fill(x, rank=2, bounds=(low, None)).values
    assert held[104] == 3
    assert held[103] > free[103]


def test_backtest_and_many_series_keep_to_the_bounds():
    x = 100 - 40 * 0.88 ** np.arange(40) * np.exp(0.05 * noise(40))
    errors = [hk.backtest(x, 10, bounds=bounds).loc["hankelkit", "RMSE"] for bounds in (None, (0, 100))]
    assert errors[1] < errors[0]
    frame = pd.DataFrame({"unique_id": "a", "ds": range(30), "y": np.linspace(60, 97, 30) + 0.3 * noise(30)})
    for pooled in False, True:
        assert hk.forecast_many(frame, 12, bounds=(0, 100), pooled=pooled)["upper_95"].max() <= 100


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (5, "pair"),
        ((0, 1, 2), "pair"),
        ((3, 1), "must not exceed"),
        ((0, 5), "position 6 is 6, outside"),
        (("a", None), "numeric"),
        ((np.inf, None), "room"),
        ((None, np.full(7, 99)), "13 values"),
    ],
)
def test_bad_bounds_name_the_cause(bounds, message):
    with pytest.raises(hk.InputError, match=message):
        hk.forecast(np.arange(10), 3, bounds=bounds)


@pytest.mark.parametrize("position", range(8))
def test_an_outlier_in_a_short_series(position):
    f = hk.forecast(np.insert([12, 14, 13, 15, 14, 16, 15], position, 900), 4)
    assert list(np.flatnonzero(f.outliers)) == [position]
    assert np.abs(f.mean - 15).max() < 2


def test_a_burst_of_outliers():
    f = hk.forecast(np.r_[10 + noise(30), 300, 350, 10 + noise(2, 1)], 6)
    assert list(np.flatnonzero(f.outliers)) == [30, 31]


def test_a_step_is_no_trend_and_no_season():
    t = np.arange(84)
    x = np.where(t < 50, 100, 180) + 10 * np.sin(np.pi * t / 6) + noise(84)
    f = hk.forecast(x[:72], 12)
    assert np.abs(f.mean - x[72:]).mean() < 2
    assert line_of(f, "new levels").endswith("position 50")
    assert np.nanmean(np.abs(f.fitted - x[:72])) < 2


@pytest.mark.parametrize("size", [30, 3000])
def test_a_step_widens_the_band_in_measure(size):
    x = noise(72) - 10
    calm = hk.forecast(x, 6, season_length=1)
    x[40:] -= size
    f = hk.forecast(x, 6, season_length=1)
    ratios = (f.upper[95] - f.lower[95]) / (calm.upper[95] - calm.lower[95])
    assert ((ratios > 1.25) & (ratios < 2)).all()  # one error of 8 among 72 of 1 gives 1.37


def test_a_spike_does_not_hide_a_step():
    x = 10 + noise(60) + 50 * (np.arange(60) >= 40)
    x[15] += 80
    f = hk.forecast(x, 12)
    assert line_of(f, "new levels").endswith("position 40")
    assert list(np.flatnonzero(f.outliers)) == [15]
    assert np.abs(f.mean - 60).max() < 2


def test_a_band_stays_in_proportion_to_a_cycle_in_logs():
    logs = np.zeros(214)
    for t, shock in enumerate(noise(212), 2):
        logs[t] = 1.38 * logs[t - 1] - 0.75 * logs[t - 2] + 0.52 * shock
    x = np.exp(logs[100:])
    assert hk.forecast(x, 20).upper[95].max() < 2.5 * x.max()


@pytest.mark.parametrize(
    ("x", "future"),
    [
        ([1, 1, 2, 3, 5, 8], [13, 21, 34]),
        ([3, 5, 7, 9, 11, 13], [15, 17, 19]),
        (np.arange(8) ** 2, [64, 81, 100]),
        (np.arange(12) ** 3, [1728, 2197, 2744]),
        ([0, 0, 0, 4] * 6, [0, 0, 0]),
    ],
)
def test_short_recurrences_are_exact(x, future):
    f = hk.forecast(x, 3)
    assert "exact" in line_of(f, "model")
    assert f.mean == pytest.approx(future, abs=1e-8)


@pytest.mark.parametrize(
    "x",
    [
        np.r_[5, np.zeros(30), 2, 7, 3],
        np.r_[3, 1, 4, np.zeros(30)],
        np.r_[np.full(30, 4), 5, 9],
        np.minimum(np.arange(40), 6),
        100 / (1 + np.exp((22 - np.arange(40)) / 4)),
    ],
)
def test_low_rank_without_evidence_is_not_exact(x):
    f = hk.forecast(x, 30)
    assert "exact" not in f.summary()
    assert (f.upper[80] > f.lower[80]).all()
    assert f.mean.max() <= 1.5 * x.max()


def awkward(kind, rng):
    length = int(rng.choice([14, 24, 39, 60, 120]))
    t, shocks = np.arange(length), rng.choice([0.02, 0.1, 0.3]) * rng.normal(size=length)
    turn = rng.integers(length // 5, length - 1)
    before, after = rng.choice([0, 1, 10, 100], 2, replace=False)
    return {
        "flat start": np.where(t < turn, 0, np.abs(100 * (1 + shocks))),
        "sparse": rng.poisson(rng.choice([0.05, 0.2, 0.6]), length) * rng.choice([1.0, 1, 7], length),
        "step": np.abs(np.where(t < turn, before, after) + 0.3 * max(before, after) * shocks),
        "spikes": 10 * np.abs(1 + shocks) * np.where(rng.random(length) < 0.05, 100, 1),
        "clipped": np.clip(1 + 5 * np.sin(2 * np.pi * t / rng.choice([7, 12, 17.3])) + 3 * shocks, 0, 4),
        "saturating": np.clip(100 * t / turn + 20 * shocks, 0, 100),
    }[kind]


@pytest.mark.parametrize("kind", ["flat start", "sparse", "step", "spikes", "clipped", "saturating"])
def test_awkward_series_get_no_wild_answer(kind):
    for seed in range(1000, 1020):
        x = awkward(kind, np.random.default_rng(seed))
        table = hk.forecast(monthly(x) if seed % 2 else x, 12).to_frame()
        assert table.to_numpy().min() >= 0
        assert table["mean"].max() <= 3 * x.max()
        assert not np.ptp(x) or (table["upper_80"] > table["lower_80"]).all()
        if seed % 4 == 0:
            filled = hk.fill(with_gaps(x, 0.15, seed)).values
            assert 0 <= filled.min() <= filled.max() <= 2 * x.max()


def test_a_sample_of_the_car_parts():
    frame = pd.read_csv(shared_file("forecast/carparts.csv.gz"), parse_dates=["ds"])
    for _, rows in list(frame.groupby("unique_id"))[::20]:
        past = rows.set_index("ds")["y"][:-12]
        f = hk.forecast(past, 12)
        assert f.mean.max() <= 3 * past.max()
        assert past.nunique() == 1 or (f.upper[80] > f.lower[80]).all()


def test_the_summary_says_what_was_not_tried():
    f = hk.forecast(noise(200).cumsum(), 6)
    assert "not fitted" in line_of(f, "free roots")
    assert "on 6 values held back" in line_of(f, "check")
    assert "held back" in line_of(hk.fill(with_gaps(noise(100).cumsum(), 0.1)), "check")


def test_a_model_that_fails_the_check_gives_way(monkeypatch):
    sound = combination.entries_for

    def biased(cases):
        ((first, *_),), notes = sound(cases)
        prediction = first.prediction.shifted(1)
        return [
            [replace(first, prediction=prediction, replay=lambda origins: first.replay(origins) + 1)]
        ], notes

    monkeypatch.setattr(combination, "entries_for", biased)
    f = hk.forecast(50 + noise(100), 10)
    assert line_of(f, "model").endswith("the mean")
    assert "on 30 values held back" in line_of(f, "check")
    assert np.abs(f.mean - 50).max() < 0.5


def test_the_guard_allows_for_luck_on_few_values():
    def verdict(count):
        return guard.compare(
            np.zeros(count), np.full(count, 3.0), {"a": np.full(count, 9.0), "b": np.ones(count)}
        )

    assert (verdict(4).ratio, verdict(4).baseline) == (pytest.approx(3), "b")
    assert not verdict(4).far_worse
    assert verdict(100).far_worse
