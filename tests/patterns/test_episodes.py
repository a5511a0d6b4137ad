"""An episode is an old stretch off the level. Seasons, cycles, random walks and new levels are none."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hankelkit as hk
from hankelkit.patterns.episodes import find_episodes

DAILY = [7, 365.25]
DAYS = np.arange(1096)
SUNSPOTS = Path(__file__).parents[3] / "shared" / "data" / "files" / "silso_SN_m_tot_V2.0.csv"


def episodes_of(values, periods):
    return find_episodes(values[None], periods)[0]


def level(count=1096, seed=0):
    return 100 + 5 * np.random.default_rng(seed).normal(size=count)


def scaled(values, start, stop, factor):
    values = values.copy()
    values[start:stop] *= factor
    return values


def recovery():
    return level() * np.interp(DAYS, [299, 300, 360, 480], [1, 0.1, 0.1, 1])


@pytest.mark.parametrize(
    ("values", "periods", "start", "stop"),
    [
        (scaled(level(), 70, 175, 0.1), DAILY, 70, 175),
        (scaled(level(), 70, 175, 0.1), [], 70, 175),
        (scaled(level(), 500, 700, 0), DAILY, 500, 700),
        (scaled(level(), 800, 830, 3), DAILY, 800, 830),
        (scaled(level(), 400, 500, 0.1) - 200, DAILY, 400, 500),
        (scaled(level() * (1 + DAYS / 500) * (DAYS % 7 > 0), 400, 500, 0.2), DAILY, 400, 500),
        (scaled(level() + 25 * np.sin(2 * np.pi * DAYS / 365.25), 400, 500, 0.1), DAILY, 400, 500),
        (scaled(level(120) * (1 + 0.4 * np.sin(np.arange(120) * np.pi / 6)), 62, 68, 0.3), [12], 62, 68),
        (
            scaled(level(9000) + 50 * np.sin(np.arange(9000) * np.pi / 12), 2000, 3500, 0.3),
            [24, 168],
            2000,
            3500,
        ),
        (recovery(), DAILY, 300, 430),
    ],
)
def test_an_episode_is_covered_with_little_to_spare(values, periods, start, stop):
    (found,) = episodes_of(values, periods)
    spare = (stop - start) / 2
    assert start - spare <= found.start <= start
    assert stop <= found.stop <= stop + spare


def test_two_episodes_that_are_no_year_apart():
    found = episodes_of(scaled(scaled(level(), 100, 170, 0.1), 300, 350, 0.2), DAILY)
    np.testing.assert_allclose([(one.start, one.stop) for one in found], [(100, 170), (300, 350)], atol=14)


@pytest.mark.parametrize(
    "values",
    [
        level() + 200 * (abs(DAYS % 365 - 200) < 20),
        (level() + 200 * (abs(DAYS % 354 - 200) < 15))[:730],
        scaled(level(), 1000, 1096, 0.1),
        scaled(level(), 500, 1096, 0.1),
        scaled(level(), 0, 100, 0.1),
        np.random.default_rng(0).poisson(0.05, 1096).astype(float),
        *np.random.default_rng(1).normal(size=(20, 1096)).cumsum(axis=1),
    ],
)
def test_what_recurs_or_lasts_or_wanders_is_no_episode(values):
    assert episodes_of(values, DAILY) == []


@pytest.mark.skipif(not SUNSPOTS.exists(), reason="the sunspot record is not shipped")
def test_sunspot_cycles_are_no_episodes():
    spots = pd.read_csv(SUNSPOTS, sep=";", header=None)[3].to_numpy()
    for count in (300, 600, 1200, len(spots)):
        assert episodes_of(spots[-count:], [12]) == []


def test_a_lockdown_is_listed_and_leaves_the_forecast_alone():
    series = pd.Series(scaled(level(), 70, 175, 0.1), pd.date_range("2020", periods=1096))
    result = hk.forecast(series, 365)
    assert re.search("episodes set aside +2020-03", result.summary())
    assert np.abs(result.mean - 100).max() < 8
    assert result.lower[95].min() > 65
