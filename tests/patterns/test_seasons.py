import numpy as np
import pytest
from helpers import assert_close, noise, with_gaps

from hankelkit.patterns import seasons
from hankelkit.patterns.seasonal import fit_seasons, moving_average, usable_periods
from hankelkit.patterns.seasons import find_seasons

PATTERN = np.array([3, 1, 0, -1, -3, -2, 0, 2, 4, 1, -2, -3.0])


@pytest.mark.parametrize(
    ("period", "kernel"), [(4, [0.5, 1, 1, 1, 0.5]), (5, np.ones(5)), (4.5, [0.75, 1, 1, 1, 0.75])]
)
def test_the_moving_average_is_a_convolution(period, kernel):
    x = noise(37)
    assert_close(moving_average(x, period)[2:-2], np.convolve(x, kernel, "valid") / period, 1e-13)


def test_seasons_are_found():
    t = np.arange(96)
    business = 50 + 0.2 * t + 2 * PATTERN[t % 12] + 0.3 * np.cumsum(noise(96, 99)) + noise(96)
    assert find_seasons(business) == [12]
    assert find_seasons(noise(300)) == find_seasons(np.cumsum(noise(300))) == []
    t = np.arange(1500)
    both = np.abs(np.sin(np.pi * t / 29.53)) * 4 + np.array([0, 0, 1, 0, 0, 2, 3])[t % 7] + 0.5 * noise(1500)
    assert find_seasons(both + 0.1 * np.cumsum(noise(1500, 1))) == pytest.approx([7, 29.53], abs=0.03)


def test_usable_periods_have_two_cycles_and_lie_in_no_other():
    assert usable_periods([1, 7, 24, 168, 30.4, 365.25], 400) == [168, 30.4]


@pytest.mark.parametrize(("share", "tolerance"), [(0, 1e-12), (0.05, 0.15)])
def test_a_season_is_continued_beside_a_trend(share, tolerance):
    t = np.arange(132)
    _, season = fit_seasons(with_gaps((0.1 * t + PATTERN[t % 12])[:120], share)[None], [12], 12)
    assert_close(season.values[0, 120:], PATTERN, tolerance)


def test_a_stack_finds_the_seasons_that_each_row_would():
    t = np.arange(150)
    periods = [2, 7, 12, 7.3, 29.53]
    rows = [np.sin(2 * np.pi * t / period + 1) + 0.1 * noise(150, k) for k, period in enumerate(periods)]
    rows += [rows[1] + rows[4], noise(150), 0 * t, t, np.where(t % 11, rows[2], np.nan)]
    rows += [np.where(t < 5, rows[0], np.nan)]
    for expected in ((), (12, 7)):
        found = seasons.find_seasons_of_rows(np.array(rows), expected)
        assert found == [find_seasons(row, expected) for row in rows]
        assert found[1:3] == [[7], [12]]


def test_the_evidence_for_many_periods_at_once_is_the_sum_over_each_ones_harmonics():
    spectra = seasons._Spectra(np.array([noise(90, k) + np.sin(np.arange(90) / (k + 1)) for k in range(3)]))
    owners, periods = np.array([2, 0, 1, 1, 0, 2]), np.array([6.3, 12, 12, 2.4, 33.3, 7])
    rough = spectra.rough(owners, periods[:, None], (periods // 2).astype(int))[:, 0]
    for k, (owner, period) in enumerate(zip(owners, periods, strict=True)):
        frequencies = np.arange(1, period // 2 + 1) / period
        places = spectra._places(frequencies)
        power = np.abs(np.exp(2j * np.pi * np.outer(frequencies, np.arange(89))) @ spectra.series[owner]) ** 2
        tuning = seasons.TUNING
        price = tuning.whole_price + tuning.whole_price_per_log_period * np.log(period)
        if period % 1:
            price = tuning.real_price + tuning.real_price_per_log_length * np.log(89)
        expected = seasons._evidence(power / spectra._background[owner, places]).sum() - price
        assert spectra.exact(owners, periods)[k] == pytest.approx(expected)
        assert rough[k] == pytest.approx(seasons._evidence(spectra._ratio[owner, places]).sum())
        assert spectra.for_whole(periods)[owner, k] == pytest.approx(rough[k])
