"""Many short series as one stack, against the same work on each alone."""

import numpy as np
import pytest
from helpers import assert_close, noise, red_noise, tones
from scipy.ndimage import maximum_filter

import hankelkit as hk
from hankelkit.engines.loop import Deadline
from hankelkit.engines.problem import Problem
from hankelkit.engines.rank import stacked
from hankelkit.engines.rank.selection import signal_score
from hankelkit.engines.varpro.finish import search_of
from hankelkit.norms.burg import burg, burg_orders
from hankelkit.panels import denoising
from hankelkit.restoring.denoising import background, joint, local, series, whole
from hankelkit.restoring.denoising.colour import WHITE, Colour
from hankelkit.restoring.denoising.mixing import Trial

T = np.arange(120)
SIGNALS = [
    (tones(120, 0.05, 0.17), 4),
    (3 * 0.97**T * np.cos(0.9 * T) + 1.01**T, 3),
    (5 + 0.03 * T + np.sin(T / 2), 4),
    (4 * (T / 60 - 1) ** 2 + (-1.0) ** T, 4),
]


def test_burg_on_a_stack_is_burg_on_each_row():
    rows = np.array([noise(90), red_noise(90, 0.8), tones(90, 0.1, 0.3) + 0.1 * noise(90), np.zeros(90)])
    for row, order, log_share in zip(rows, *burg_orders(rows), strict=True):
        coefficients, expected = burg(row, None)
        assert (order, log_share) == (len(coefficients), pytest.approx(expected))


@pytest.mark.parametrize("gaps", [[], [0, 7, 50, 51, 52, 53, 90]])
def test_the_stack_finds_the_fits_and_scores_of_the_general_search(gaps):
    rows = np.array([truth + 0.1 * noise(120, k) for k, (truth, _) in enumerate(SIGNALS)])
    rows[:, gaps] = np.nan
    for row, fits, (_, rank) in zip(rows, stacked.sweep(rows, 6), SIGNALS, strict=True):
        problem = Problem.plain(row, 0)
        search = search_of(problem, Deadline())
        point = search.thorough(rank, 1.0)
        assert min(fits, key=lambda each: fits[each].score) == rank
        assert fits[rank].score == pytest.approx(
            signal_score(problem, search, point), abs=0.5 if gaps else 0.3
        )
        assert np.abs(fits[rank].values - point.model.values()).max() < 0.02


@pytest.mark.parametrize(
    ("level", "gaps"),
    [
        *((level, []) for level in (0, 1e-12, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3)),
        (0, [30, 31, 77]),
        (1e-3, [30, 31, 77]),
    ],
)
def test_nearly_exact_series_move_no_further_than_their_noise(level, gaps):
    truths = np.array([T / 120, (T / 60 - 1) ** 3, (T / 120) ** 5, *(truth for truth, _ in SIGNALS)])
    rows = truths + level * noise(truths.shape)
    rows[:, gaps] = np.nan
    found = hk.denoise(rows.T, separately=True).values
    assert np.sqrt(np.mean((found.T - truths) ** 2, axis=1)).max() <= 1.1 * level + 1e-9


def test_a_batch_gives_what_each_series_gets_alone(monkeypatch):
    monkeypatch.setattr(denoising, "CHUNK_VALUES", 9 * 120)
    truths = [truth for truth, _ in SIGNALS] + [np.sin(T**2 / 200), 2.0 * (T > 50), 0 * T]
    rows = [truth + 0.2 * noise(120, k) for k, truth in enumerate(truths)]
    rows += [truth + 0.3 * red_noise(120, 0.6) for truth in truths[:3]]
    rows += [T / 7, 0.0 * T, noise(120).cumsum(), rows[0] + 9 * (T == 40), rows[1][:50], rows[4][:50]]
    many = hk.denoise(rows, separately=True)
    for row, values, level in zip(rows, many.values, many.noise, strict=True):
        alone = hk.denoise(row)
        assert_close(values, alone.values, 1e-9)
        assert level == pytest.approx(alone.noise)


@pytest.mark.parametrize("colour", [WHITE, Colour((1, -0.5))])
def test_the_passes_keep_the_series_of_a_stack_apart(colour):
    truths = [3 * SIGNALS[0][0], 4 * np.sin(T**2 / 200), 1e4 * (T > 50)]
    trials = [Trial.of(x + noise(120, k), noise((2, 120), 9 + k), k != T % 7) for k, x in enumerate(truths)]
    fits = [trial.versions_of(truths[0], 8) for trial in trials]
    together = local.denoise_stack(trials, colour, fits, [True, True, False])
    assert [mixture.shares[local.GLOBAL] == 1 for mixture in together] == [True, False, False]
    for k, mixture in enumerate(together):
        alone = local.denoise_locally(trials[k], colour, fits[k], k < 2)
        assert_close(mixture.values, alone.values)
        assert mixture.shares == pytest.approx(alone.shares)
        assert mixture.risk == pytest.approx(alone.risk)


def test_the_levels_of_all_bands_are_those_of_each():
    power = np.abs(noise((3, 6, 5), 0, True)) ** 2
    power[1, 2, 2], power[2, ::2, ::2] = 1e3, 1e3  # one peak; and so many that no cell is quiet
    for band, found in zip(power, background._levels(power).T, strict=True):
        level, share = np.quantile(band, 0.4) / -np.log(0.6), 0.25
        for _ in range(3):
            quiet = maximum_filter(band, 3) <= background.STANDS_OUT * level
            if quiet.mean() >= 0.25:
                level, share = band[quiet].mean() / background.TRIMMED_MEAN, quiet.mean()
        assert found == pytest.approx([level, share, band.mean()])


def test_short_series_are_worked_on_together(monkeypatch):
    sizes = []

    def counted(function):
        return lambda stack, *rest: sizes.append(len(stack)) or function(stack, *rest)

    monkeypatch.setattr(whole, "sweep", counted(stacked.sweep))
    monkeypatch.setattr(joint, "denoise_stack", counted(local.denoise_stack))
    hk.denoise(tones(60, 0.1)[:, None] + 0.1 * noise((60, 5)), noise=0.1, separately=True)
    assert sizes == [5, 5]


def test_a_failure_spares_the_rest_of_its_chunk(monkeypatch):
    def prepare(rows, *rest, real=series.prepare, **options):
        if (rows[:, 0] < 0).any():
            raise FloatingPointError("overflow")
        return real(rows, *rest, **options)

    monkeypatch.setattr(series, "prepare", prepare)
    x = np.array([5, -5, 5]) + noise((40, 3))
    with pytest.warns(UserWarning, match="1 of 3 series could not be denoised"):
        many = hk.denoise(x, separately=True)
    assert list(many.errors) == [1]
    assert_close(many.values[:, 2], hk.denoise(x[:, 2]).values)
