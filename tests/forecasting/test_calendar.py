"""The clock, special days and holidays."""

import numpy as np
import pandas as pd
import pytest

import hankelkit as hk
from hankelkit.arguments.forecast import checked_settings
from hankelkit.arguments.known import checked_known
from hankelkit.bounds import Bounds
from hankelkit.data.door import as_samples
from hankelkit.forecasting.known import layer, special_days

DAYS = pd.date_range("2019-01-01", "2024-12-31")
PAST = DAYS < "2024"


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def adjusted(series, horizon=30, holidays=None):
    samples = as_samples(series)
    (known,) = checked_known(samples, None, holidays, horizon, [samples.labels.later(horizon)])
    bounds = Bounds.of(samples.values, len(samples.values) + horizon)
    return layer.adjusted([samples.values], checked_settings(samples, None, "auto", 0), [bounds], [known])[0]


def change_found(series, horizon, holidays=None):
    """What the calendar adds to a level of 100 over the horizon."""
    (step,) = adjusted(series, horizon, holidays).steps
    values = step.values[-horizon:]
    return 100 * (values - 1) if step.multiplies else values * as_samples(series).scale


def test_the_first_of_the_month():
    days = pd.date_range("2021-01-01", "2023-12-31")
    result = hk.forecast(pd.Series(100 + 5 * noise(len(days)) + 200 * (days.day == 1), days), 70)
    is_first = result.mean.index.day == 1
    np.testing.assert_allclose(result.mean, 100 + 200 * is_first, atol=8)
    assert (result.upper[95] - result.lower[95]).max() < 35
    assert "day 1 of the month +" in result.summary()
    assert not result.outliers.any()


EASTERS = pd.to_datetime(["2019-04-21", "2020-04-12", "2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31"])
RULES = {
    "month end": DAYS.is_month_end,
    "last business day": DAYS.isin(pd.date_range("2019", "2025", freq="BME")),
    "first business day": DAYS.isin(pd.date_range("2019", "2025", freq="BMS")),
    "a date after 29 February": (DAYS.month == 7) & (DAYS.day == 14),
    "fourth Thursday": (DAYS.month == 11) & DAYS.isin(pd.date_range("2019", "2025", freq="WOM-4THU")),
    "third Friday": DAYS.isin(pd.date_range("2019", "2025", freq="WOM-3FRI")),
    "Good Friday": DAYS.isin(EASTERS - pd.Timedelta(days=2)),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("size", [50, -100])
def test_rules_are_found_from_the_times_alone(rule, size):
    series = pd.Series((100 + 3 * noise(len(DAYS))) * (1 + size / 100 * RULES[rule]), DAYS)
    np.testing.assert_allclose(change_found(series[PAST], 366), size * RULES[rule][~PAST], atol=7)


def test_a_shop_that_opens_on_the_first_sunday():
    is_extra = (DAYS.day_of_week == 6) & (DAYS.day <= 7)
    series = pd.Series((100 + noise(len(DAYS))) * ((DAYS.day_of_week < 6) | is_extra), DAYS)
    np.testing.assert_allclose(change_found(series[PAST], 366), 100 * is_extra[~PAST], atol=3)


def test_an_amount_that_failed_to_come_leaves_a_gap():
    days = pd.date_range("2021-01-01", "2024-01-01")
    series = pd.Series(np.linspace(400, 50, len(days)) + noise(len(days)) + 200 * (days.day == 1), days)
    series.iloc[-1] = 50
    rest = adjusted(series).data
    assert np.flatnonzero(np.isnan(rest)).tolist() == [len(days) - 1]


def test_business_days_and_amounts_on_a_trend():
    days = pd.bdate_range("2021-01-01", "2024-03-31")
    is_last = days.isin(pd.date_range("2021", "2025", freq="BME"))
    series = pd.Series(np.linspace(50, 400, len(days)) + noise(len(days)) + 80 * is_last, days)
    np.testing.assert_allclose(change_found(series[:-60], 60), 80 * is_last[-60:], atol=2)


@pytest.mark.parametrize("seed", range(4))
def test_nothing_is_found_where_there_is_nothing(seed):
    rng = np.random.default_rng(seed)
    count = 1096
    times = np.arange(count)
    for values in (
        rng.normal(size=count),
        rng.standard_t(2, count),
        100 + rng.normal(size=count).cumsum(),
        rng.poisson(0.1, count),
        10 * np.sin(2 * np.pi * times / 30) + rng.normal(size=count),
        100 + 30 * np.sin(2 * np.pi * times / 365.25) + rng.normal(size=count),
        100 + 30 * np.sin(2 * np.pi * times / 30.4375),
    ):
        assert adjusted(pd.Series(values, DAYS[:count])).steps == ()


def test_usual_values_are_the_medians_of_the_weeks_around():
    daily = np.where(noise(60, 1) > 1, np.nan, noise(60))
    expected = [
        np.nanmedian(
            [daily[other] for other in range(day - 21, day + 22, 7) if 0 <= other < 60 and other != day]
        )
        for day in range(60)
    ]
    np.testing.assert_allclose(special_days.usual_values(daily), expected)


def test_a_moving_feast_and_its_eve_come_from_the_holidays():
    new_years = pd.to_datetime(
        ["2019-02-05", "2020-01-25", "2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10"]
    )
    effect = -60 * DAYS.isin(new_years) + 40 * DAYS.isin(new_years - pd.Timedelta(days=1))
    series = pd.Series(100 + 2 * noise(len(DAYS)) + effect, DAYS)[PAST]
    texts = list(new_years.strftime("%Y-%m-%d"))
    for holidays in (
        new_years,
        texts,
        iter(texts),
        new_years.to_numpy(),
        dict.fromkeys(new_years.date, "Tet"),
    ):
        np.testing.assert_allclose(change_found(series, 100, holidays), effect[~PAST][:100], atol=5)


def test_a_holiday_that_does_nothing_is_told_from_those_that_do():
    import holidays

    names = holidays.country_holidays("US", years=range(2019, 2025), language="en_US")
    is_off = DAYS.isin(pd.to_datetime([day for day, name in names.items() if "Columbus" not in name]))
    is_working = DAYS.day_of_week < 5
    series = pd.Series(50 + 50 * (is_working & ~is_off) + noise(len(DAYS)), DAYS)[PAST]
    for given in ("us", holidays.country_holidays("US")):
        np.testing.assert_allclose(
            change_found(series, 366, given), -50 * (is_off & is_working)[~PAST], atol=4
        )


@pytest.mark.parametrize("way", ["holidays", "covariates"])
def test_bare_dates_are_told_apart_by_their_rules(way):
    small = ["2022-02-21", "2022-05-30", "2022-07-04", "2022-09-05", "2023-02-20", "2023-05-29", "2023-07-04"]
    dates = pd.to_datetime([*small, "2023-09-04", "2022-11-24", "2023-11-23"])
    days = pd.date_range("2022-01-01", "2023-11-30")
    truth = pd.Series(100.0 - 20 * days.isin(dates) - 40 * days.isin(dates[-2:]), days)
    given = {way: dates if way == "holidays" else days.isin(dates)}
    result = hk.forecast((truth + noise(len(days)))[:-14], 14, **given)
    np.testing.assert_allclose(result.mean, truth[-14:], atol=5)


def test_a_holiday_has_the_shape_of_a_sunday():
    hours = pd.date_range("2024-01-01", "2024-05-27 23:00", freq="h")
    dates = pd.to_datetime(["2024-01-15", "2024-02-19", "2024-04-10", "2024-05-27"])
    rests = (hours.day_of_week >= 5) | hours.normalize().isin(dates)
    truth = pd.Series(50 + 100 * np.exp(-((hours.hour - np.where(rests, 14, 8)) ** 2) / 8), hours)
    result = hk.forecast((truth + 2 * noise(len(hours)))[:-48], 48, holidays=dates)
    np.testing.assert_allclose(result.mean, truth[-48:], atol=12)


@pytest.mark.parametrize("step", ["W-SUN", "W-MON", "MS", "QE"])
def test_easter_in_weeks_months_and_quarters(step):
    days = pd.date_range("1990-01-01", "2024-12-31")
    fridays = pd.date_range("1990", "2025", freq=pd.offsets.Easter()) - pd.Timedelta(days=2)
    side = {"label": "left", "closed": "left"} if step == "W-MON" else {}
    counts = pd.Series(days.isin(fridays), days).resample(step, **side).sum()
    counts = counts["2017":] if step[0] == "W" else counts
    series = 100 + 30 * counts + noise(len(counts))
    horizon = len(series["2024":])
    result = hk.forecast(series[:-horizon], horizon, holidays="NO")
    np.testing.assert_allclose(result.mean, 100 + 30 * counts[-horizon:], atol=5)


def test_february_of_a_leap_year():
    months = pd.date_range("2010", "2024-12", freq="MS")
    totals = pd.Series(1000.0 * months.days_in_month, months)
    result = hk.forecast((totals + 50 * noise(len(months)))[:-12], 12)
    assert result.mean["2024-02-01"] == pytest.approx(29_000, abs=150)


@pytest.mark.parametrize(
    ("series", "holidays", "message"),
    [
        (np.arange(50.0), "US", "needs a series with dates"),
        (pd.Series(1.0, DAYS[:50]), "Atlantis", "unknown country"),
        (pd.Series(1.0, DAYS[:50]), "AU-XYZ", "VIC"),
        (pd.Series(1.0, DAYS[:50]), ["2020-01-01", "soon"], "'soon'"),
        (pd.Series(1.0, DAYS[:50]), [3], "must be dates"),
        (pd.Series(1.0, DAYS[:50]), [pd.NaT], "must be dates"),
        (pd.Series(1.0, DAYS[:50]), True, "a code such as"),
        (pd.Series(1j, DAYS[:50]), "US", "complex"),
    ],
)
def test_bad_holidays_are_named(series, holidays, message):
    with pytest.raises(hk.InputError, match=message):
        hk.forecast(series, 3, holidays=holidays)


def peak_at_nine(times):
    return pd.Series(10 + 20 * np.exp(-((times.hour + times.minute / 60 - 9) ** 2) / 2), times)


def berlin(end, step="h"):
    """Five weeks to `end`, in UTC, and two days more."""
    last = pd.Timestamp(end, tz="UTC")
    times = pd.date_range(last - pd.Timedelta(weeks=5), last + pd.Timedelta(days=2), freq=step)
    return times.tz_convert("Europe/Berlin"), int((times > last).sum())


@pytest.mark.parametrize(
    ("end", "step"),
    [
        ("2024-04-02 00:00", "h"),
        ("2024-10-29 00:00", "30min"),
        ("2024-03-30 12:00", "h"),
        ("2024-03-31 00:00", "h"),
        ("2024-10-27 00:00", "h"),
        ("2024-10-27 01:00", "30min"),
    ],
)
def test_people_follow_the_local_clock(end, step):
    times, horizon = berlin(end, step)
    truth = peak_at_nine(times)
    result = hk.forecast((truth + 0.5 * noise(len(times)))[:-horizon], horizon)
    pd.testing.assert_index_equal(result.mean.index, times[-horizon:])
    np.testing.assert_allclose(result.mean, truth[-horizon:], atol=2)
    assert len(result.fitted) == len(times) - horizon


@pytest.mark.parametrize("end", ["2024-04-02", "2024-10-29", "2024-03-30", "2024-10-26"])
def test_the_tide_and_the_sun_keep_to_utc(end):
    times, horizon = berlin(end)
    hours = np.arange(len(times))
    tide = np.cos(2 * np.pi * hours / 12.42) + 0.4 * np.cos(2 * np.pi * hours / 12) + 0.05 * noise(len(times))
    assert adjusted(pd.Series(tide, times)[:-horizon], horizon).steps == ()
    if end in ("2024-04-02", "2024-10-29"):
        sun = peak_at_nine(times.tz_convert("UTC")).set_axis(times) + noise(len(times))
        assert adjusted(sun[:-horizon], horizon).steps == ()
