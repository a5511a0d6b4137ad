"""Breaks, outliers and intermittent demand."""

import numpy as np
import pytest
from helpers import noise

from hankelkit.patterns import breaks, sparsity
from hankelkit.patterns.outliers import find_outliers


def test_a_flat_start_is_longer_than_any_later_run():
    assert breaks.flat_starts(np.r_[np.zeros(10), 5 + noise(20)][None]) == 10
    assert breaks.flat_starts(np.r_[np.zeros(10), 5, np.zeros(8), 3, 4][None]) == 0


def test_a_step_is_a_shift_and_a_spike_is_an_outlier():
    x = noise(200)
    x[20] += 40
    x[50:] += 30
    (jumps,) = breaks.level_shifts(x[None], [])
    assert np.flatnonzero(jumps).tolist() == [50]
    assert jumps[50] == pytest.approx(30, abs=2)
    assert find_outliers(x[None], [])[0].tolist() == [20]


def test_spikes_a_season_apart_are_no_outliers():
    x = noise(120)
    x[[40, 53]] += 40
    assert find_outliers(x[None], [])[0].tolist() == [40, 53]
    assert not len(find_outliers(x[None], [12])[0])


def test_a_yearly_sale_has_a_pattern_and_random_demand_has_none():
    sale = 50.0 * (np.arange(60) % 12 == 11)
    demand = np.random.default_rng(0).poisson(0.3, 60).astype(float)
    assert sparsity.is_intermittent(sale)
    assert sparsity.is_intermittent(demand)
    assert not sparsity.is_intermittent(demand + 1)
    assert sparsity.has_pattern(sale, [12])
    assert not sparsity.has_pattern(demand, [12])
