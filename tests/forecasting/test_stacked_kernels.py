"""The default forecast's kernels on a stack, each beside a slow twin that takes one series."""

import numpy as np
import pytest
from scipy.linalg import hankel, svdvals

from hankelkit import guard
from hankelkit.forecasting import free_roots, intermittent, level

WALKS = np.random.default_rng(0).normal(size=(6, 31)).cumsum(axis=1)
GAPPY = np.where(np.arange(31) % np.array([[40], [40], [9], [7], [5], [4]]) == 3, np.nan, WALKS)


def test_a_level_is_a_discounted_mean_of_the_values_carried_forward():
    slopes = level._slopes(WALKS)
    last_levels, errors = level._levels_and_errors(WALKS, slopes)
    for series, gain, drift in [(0, 0, 0), (1, 3, 2), (5, 8, 4)]:
        values, slope = WALKS[series], slopes[series, drift]
        discount = 1 - level.TUNING.gains[gain]
        levels = [
            np.average(
                [values[s] + slope[s:t].sum() for s in range(t + 1)], weights=discount ** np.arange(t, -1, -1)
            )
            for t in range(31)
        ]
        assert last_levels[series, gain, drift] == pytest.approx(levels[-1])
        np.testing.assert_allclose(
            errors[series, gain, drift], values[1:] - (levels + slope)[:-1], atol=1e-12
        )


def test_a_wander_is_what_a_parabola_explains():
    rows = GAPPY + 3 * np.random.default_rng(1).normal(size=(8, *GAPPY.shape))
    expected = []
    for row in rows.reshape(-1, 31):
        times = np.flatnonzero(~np.isnan(row))
        parabola = np.polyval(np.polyfit(times, row[times], 2), times)
        expected.append(parabola.var() >= free_roots.TUNING.wander_share * row[times].var())
    assert 0 < sum(expected) < len(expected)
    assert free_roots.wanders(rows).ravel().tolist() == expected


def test_the_least_variances_are_those_of_the_truncated_svd():
    squares = np.array([svdvals(hankel(row[:16], row[15:])) ** 2 for row in WALKS])
    expected = np.transpose([squares[:, rank:].sum(axis=1) / 16**2 for rank in range(6)])
    np.testing.assert_allclose(free_roots._least_variances(WALKS, 5), expected)


def test_a_rate_of_demand_is_a_discounted_mean_times_the_chance_that_it_goes_on():
    rows = np.floor(np.maximum(np.diff(GAPPY, prepend=0) + 0.5, 0))
    rows[:, 1] = 1
    for row, mean, fitted in zip(rows, *intermittent.rates(rows, 3), strict=True):
        times = np.flatnonzero(~np.isnan(row))
        rate = np.average(row[times], weights=np.exp(times / (intermittent.MEMORY * len(row))))
        demands, count = np.flatnonzero(row[times]), len(times)
        chance, lull = len(demands) / (demands[-1] + 2), count - 1 - demands[-1]
        by_luck = (1 - chance) ** lull
        has_ceased = sum((1 - chance) ** step for step in range(lull)) / count
        survival = count / (count + np.arange(1, 4))
        np.testing.assert_allclose(mean, rate * by_luck / (by_luck + has_ceased) * survival)
        assert fitted[1] == row[0]


def test_the_guard_judges_each_row_on_its_own_known_values():
    plain = {"zero": 0 * WALKS, "the value before": np.roll(WALKS, 1, axis=1)}
    answers = WALKS + np.arange(6)[:, None]
    for k, verdict in enumerate(guard.compare_rows(GAPPY, answers, plain, np.full(6, 2.5))):
        errors = {name: np.sqrt(np.nanmean((guess[k] - GAPPY[k]) ** 2)) for name, guess in plain.items()}
        assert verdict.baseline == min(errors, key=errors.get)
        assert verdict.ratio == pytest.approx(k / min(errors.values()), abs=1e-7)
        assert (verdict.count, verdict.matters) == (np.isfinite(GAPPY[k]).sum(), k > 2)
