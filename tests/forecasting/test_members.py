"""Each member of the automatic forecast wins on the series that it is for, and sees nothing of the future."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import hankelkit as hk
from hankelkit.bounds import Bounds
from hankelkit.forecasting import combination, origins, weighing
from hankelkit.forecasting.members import same_phase
from hankelkit.forecasting.members.base import Case
from hankelkit.forecasting.members.lags import Lags, lags_of
from hankelkit.forecasting.members.learning import RobustRidge, trailing_mean
from hankelkit.forecasting.prediction import Settings, Task
from hankelkit.linalg.vectors import discounted_table
from hankelkit.patterns.lines import find_lines


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def red(count, root, seed=0):
    return lfilter([1], [1, -root], noise(count, seed))


def model_of(forecast):
    return next(line for line in str(forecast.summary()).splitlines() if line.strip().startswith("model"))


def rmse(one, other):
    return np.sqrt(np.mean((np.asarray(one) - np.asarray(other)) ** 2))


def hourly(count, seed=0):
    """A day that is lower at weekends, under weather that lasts for a day or so."""
    t = np.arange(count)
    day = 3 + np.sin(2 * np.pi * t / 24) + 0.5 * np.cos(2 * np.pi * t / 8)
    return day * np.where(t // 24 % 7 > 4, 0.6, 1) * np.exp(0.02 * red(count, 0.96, seed))


@pytest.mark.parametrize(("count", "seed"), [(500, 0), (500, 1), (500, 2), (150, 3)])
def test_red_noise_returns_to_its_mean_and_its_band_levels_off(count, seed):
    x = 50 + red(count, 0.7, seed)
    x[-1] = 55
    f = hk.forecast(x, 40)
    widths = f.upper[95] - f.lower[95]
    assert f.mean[0] > 52
    assert np.abs(f.mean[10:] - 50).max() < 0.9
    assert widths[0] < widths[10]
    assert widths[-1] < 1.25 * widths[10] < 10


@pytest.mark.parametrize("sunday", [0.0, 0.3])
def test_seasons_multiply(sunday):
    days = pd.date_range("2019", periods=1095 + 180)
    week = np.array([1, 0.8, 0.9, 1, 1.3, 1.8, sunday])[days.day_of_week]
    truth = week * (100 + 50 * np.sin(2 * np.pi * np.arange(len(days)) / 365.25))
    f = hk.forecast(pd.Series(truth * (1 + 0.05 * noise(len(days))), days)[:-180], 180)
    assert rmse(f.mean, truth[-180:]) < 5  # seasons that only add give over 12
    assert (f.upper[95][truth[-180:] == 0] < 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_calendar_season_must_earn_its_place(seed):
    x = 100 + noise(1500, seed).cumsum()
    dated = hk.forecast(pd.Series(x, pd.bdate_range("2015", periods=1500)), 30)
    assert dated.seasons == ()
    np.testing.assert_allclose(dated.mean, hk.forecast(x, 30).mean, rtol=1e-3)


def tide(count):
    hours = np.arange(count)
    sizes = {12.4206: 1, 12.0: 0.3, 12.6583: 0.2, 23.9345: 0.4, 25.8193: 0.25}
    return sum(size * np.cos(2 * np.pi * hours / period + period) for period, size in sizes.items())


def test_lines_are_found_above_red_noise():
    lines = find_lines(tide(3000) + 0.05 * red(3000, 0.98))
    np.testing.assert_allclose(
        np.sort(1 / lines.frequencies), [12, 12.4206, 12.6583, 23.9345, 25.8193], rtol=1e-3
    )
    assert not len(find_lines(red(3000, 0.98)).frequencies)


def test_a_tide_under_surges():
    hours = pd.date_range("2020", periods=3500, freq="h")
    f = hk.forecast(pd.Series(tide(3500) + 0.05 * red(3500, 0.98), hours)[:3000], 500)
    assert "spectral lines" in model_of(f)
    assert rmse(f.mean[200:], tide(3500)[3200:]) < 0.1  # the surges leave the mean in doubt by 0.05
    assert (f.upper[95] - f.lower[95]).max() < 1.6  # the surges alone need 1


def test_learned_recurrences_beat_pinned_roots_on_hourly_load():
    errors = np.zeros(2)
    for seed in range(4):
        count = 1500 + 37 * seed
        echoes = lfilter([0.2], [1, *np.zeros(23), 0.7], red(count, 0.8, seed + 10))
        x = hourly(count, seed) + echoes
        errors += [rmse(hk.forecast(x[:-24], 24, method=m).mean, x[-24:]) for m in ("auto", "pinned")]
    assert errors[0] < 0.9 * errors[1]


def test_a_trend_goes_on_smoothly_in_a_learned_recurrence():
    x = 0.01 * np.arange(1000) + 0.01 * noise(1000).cumsum()
    (entry,) = same_phase.fit(case_of(x - 1, [], 100), [])
    np.testing.assert_allclose(entry.prediction.mean + 1 - x[-1], 0.01 * np.arange(1, 101), rtol=0.35)
    assert np.mean(np.diff(entry.prediction.mean) > 0) > 0.95


def case_of(x, periods, horizon):
    return Case(x, periods, Task(horizon, (80,)), Settings(), Bounds.none(len(x) + horizon))


def test_no_regressor_depends_on_anything_after_its_origin():
    x = hourly(3000)
    other = np.append(x[:2500], x[2500:][::-1])
    lags, steps = Lags([24.0, 168.0], [900.5]), np.arange(1, 400)
    rows = [same_phase.Regressors(one, lags)(np.full(399, 2499), steps, 50.0) for one in (x, other)]
    np.testing.assert_allclose(rows[0][0], rows[1][0], atol=1e-3)  # but for the floor of the local change
    np.testing.assert_array_equal(rows[0][1], rows[1][1])


@pytest.mark.parametrize("member", [combination.MEMBERS[0], *combination.LEARNED], ids=lambda one: one.name)
def test_a_replay_cannot_forecast_white_noise(member):
    case = case_of(noise(500), [], 20)
    rolling = origins.spread(case.data, 20, [])
    for entry in member.fit([case], [[]])[0]:
        assert rmse(entry.replay(rolling), case.data[rolling.times]) > 0.98 * case.data[rolling.times].std()


def test_averages_of_the_same_phase_match_their_twin():
    x, period = noise(90), 7.4
    found = same_phase.averages(x, period, same_phase.Averages(5, (0.0, 0.5), (4,)))
    for t in range(90):
        earlier = np.array([x[t - round(k * period)] for k in range(5) if t >= round(k * period)])
        weighted = np.average(earlier, weights=0.5 ** np.arange(len(earlier)))
        np.testing.assert_allclose(found[:, t], [x[t], weighted, np.median(earlier[:4])])


def test_running_sums_match_their_twins():
    x, discounts = noise(111).reshape(3, 37), np.array([0.0, 0.6, 0.99])
    np.testing.assert_allclose(discounted_table(x, discounts), [lfilter([1], [1, -d], x) for d in discounts])
    np.testing.assert_allclose(trailing_mean(x[0], 5), pd.Series(x[0]).rolling(5, min_periods=1).mean())


def test_the_ridge_shrugs_off_outliers_and_forgets_later_rows():
    design = noise(600).reshape(200, 3)
    targets = design @ [[1.0], [2.0], [-1.0]] + 0.01 * noise(200, 1)[:, None]
    targets[::20] += 30
    fit = RobustRidge(design, targets, np.ones(200), np.arange(200), np.zeros(3), 4)
    np.testing.assert_allclose(fit.coefficients[:, 0], [1, 2, -1], atol=0.05)
    targets[150:] *= -1
    plain = RobustRidge(design, targets, np.ones(200), np.arange(200), np.zeros(3), 1)
    expected = np.linalg.lstsq(design[:150], targets[:150], rcond=None)[0]
    np.testing.assert_allclose(plain.before(150), expected, rtol=1e-6)


@pytest.mark.parametrize("periods", [[24.0], [168.0], [24.0, 168.0]])
def test_the_day_and_the_week_are_lags_whichever_is_named(periods):
    assert lags_of(hourly(1200), periods) == Lags([24.0, 168.0], [])


def test_weights_follow_the_horizon_where_there_are_origins_and_the_prior_where_there_are_none():
    steps = np.arange(1, 49)
    errors = np.array([np.ones(48), steps**0.5 / 4])[:, None] * np.ones((24, 1))
    many = origins.Origins(48 * np.arange(1, 25), 48)
    weights = weighing.weights_from(weighing.log_likelihoods(errors, many, 48))
    assert weights[1, 0] > 0.95
    assert weights[0, -1] > 0.95
    few = replace(many, starts=many.starts[:1])
    doubt = weighing.log_likelihoods(errors[:, :1], few, 48)
    assert np.abs(doubt).max() < 0.2 * np.abs(weighing.log_likelihoods(errors, many, 48)).max()


def test_an_early_dusk_is_no_new_level():
    x = hourly(2400)
    x[np.arange(2400) % 24 > 16] += 2 * (np.arange(2400) // 24 % 30 == 29)[np.arange(2400) % 24 > 16]
    assert "new levels" not in str(hk.forecast(x, 24).summary())


def test_a_named_week_that_adds_nothing_to_the_day_does_no_harm():
    x = np.sin(2 * np.pi * np.arange(700) / 24) + 0.1 * red(700, 0.9)
    both = hk.forecast(x, 24, season_length=[24, 168])
    assert "pinned roots without 168" in str(both.summary())
    assert rmse(both.mean, hk.forecast(x, 24, season_length=24).mean) < 0.06  # the noise is 0.23


def test_an_outlier_is_found_beside_gaps_that_it_would_spill_into():
    x = 100 + noise(60)
    x[20] = 5000
    x[[0, 9, 14, 15, 40]] = np.nan
    x = pd.Series(x, pd.date_range("2020", periods=60, freq="MS"))
    assert list(np.flatnonzero(hk.forecast(x, 6, season_length=12).outliers)) == [20]
