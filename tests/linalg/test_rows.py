"""The statistics and screens of a stack, each beside a slow twin that takes one series."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hankel

from hankelkit.linalg import rows as stacks
from hankelkit.patterns import exact, sparsity


def gappy(rows, seed=0):
    """The first row has no gaps, and each later one more."""
    shares = np.linspace(0, 0.4, len(rows))[:, None]
    return np.where(np.random.default_rng(seed).random(rows.shape) < shares, np.nan, rows)


def test_results_come_back_in_the_order_of_their_keys():
    found = stacks.by_key(lambda alike: [(k, len(alike)) for k in alike], "abaca")
    assert found == [(0, 3), (1, 1), (2, 3), (3, 1), (4, 3)]


def test_statistics_skip_the_gaps():
    rows = gappy(np.random.default_rng(1).normal(size=(8, 21)))
    np.testing.assert_allclose(stacks.means(rows), np.nanmean(rows, axis=1))
    np.testing.assert_array_equal(stacks.medians(rows), np.nanmedian(rows, axis=1))
    steps = [pd.Series(row).dropna().diff().reindex(range(21)) for row in rows]
    np.testing.assert_array_equal(stacks.steps_between(rows), steps)
    empty = np.full((1, 4), np.nan)
    assert np.isnan([stacks.means(empty), stacks.medians(empty)]).all()


@pytest.mark.parametrize("length", [9, 40, 121])
def test_the_screen_for_full_rank_errs_only_on_the_safe_side(length):
    sizes = np.append(10.0 ** -np.arange(17), 0)
    noise = np.random.default_rng(0).normal(size=(len(sizes), length))
    rows = 1 + np.sin(np.arange(length)) + sizes[:, None] * noise
    window = (length + 1) // 2
    conditions = np.array([np.linalg.cond(hankel(row[:window], row[window - 1 :])) for row in rows])
    is_full = exact.clearly_full(rows)
    assert is_full[conditions < 1e5].all()
    assert not is_full[conditions > 1e7].any()
    assert exact.clearly_full(gappy(rows[[0, 0]])).tolist() == [True, False]


def predicts(data, lag, cycles):
    pairs = []
    for t in range(lag, len(data)):
        earlier = [value for value in data[t - lag :: -lag][:cycles] if not np.isnan(value)]
        if earlier and not np.isnan(data[t]):
            pairs.append((data[t], np.mean(earlier)))
    actual, predicted = np.array(pairs).T
    is_high = predicted > predicted.mean()
    chance = is_high.mean() ** np.sum(is_high & (actual > actual.mean()))
    is_good = np.mean((actual - predicted) ** 2) < sparsity.PATTERN_GAIN * actual.var()
    return chance < sparsity.PATTERN_CHANCE and is_good


def test_sparse_rows_are_those_without_a_pattern():
    rng, t = np.random.default_rng(0), np.arange(60)
    rates = np.array([0.5 + 0 * t, 6.0 * (t % 6 == 0), 40.0 * (t // 15 % 2), 9 + 0 * t] * 4)
    rows = gappy(rng.poisson(rates) * 1.0)
    expected = [
        sparsity.is_intermittent(row)
        and not (predicts(row, 1, 1) or predicts(row, 6, sparsity.PATTERN_CYCLES))
        for row in rows
    ]
    assert expected[:4] == [True, False, False, False]
    assert sparsity.are_sparse(rows, [6]).tolist() == expected
