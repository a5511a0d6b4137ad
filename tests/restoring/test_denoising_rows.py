"""The kernels that prepare a stack of series, against slow twins; and the stack against each row alone."""

import numpy as np
import pytest
from helpers import assert_close, noise, red_noise, tones, with_gaps
from scipy.ndimage import median_filter

import hankelkit as hk
from hankelkit.engines.rank import stacked
from hankelkit.linalg.rows import inner
from hankelkit.norms.burg import burg, error_filters, preferred_filters
from hankelkit.restoring.denoising import noise as models
from hankelkit.restoring.denoising import residuals, rows, similar
from hankelkit.restoring.denoising.background import backgrounds
from hankelkit.restoring.denoising.colour import WHITE, Colour

both_types = pytest.mark.parametrize("complex_", [False, True])


def varied(length):
    """Series that take different ways through the preparation."""
    t, rng, wave = np.arange(length), np.random.default_rng(0), 3 * tones(length, 0.07)
    white = noise((8, length), 1)
    spikes = 15.0 * np.isin(t, [length // 4, length // 2])
    return np.array(
        [
            wave + white[0],
            wave + red_noise(length, 0.7),
            wave + 0.5 * white[1] + spikes,
            white[2] + spikes,
            with_gaps(wave + 0.3 * white[3], 0.1),
            with_gaps(wave + red_noise(length, 0.6), 0.2),
            8.0 * (t > length // 3) + 0.4 * white[4],
            wave + white[5] * np.where(t % 60 < 30, 0.1, 2),
            wave + white[6] * (1.1 + np.sin(t / 2)),
            10.0 * (t % 12 == 0) + 0.3 * white[7],
            rng.poisson(3, length),
            rng.poisson(0.2, length),
            np.full(length, 2.0),
            np.where(t < 5, wave, np.nan),
        ]
    )


@pytest.mark.parametrize(("length", "method"), [(12, "auto"), (72, "auto"), (300, "local")])
def test_varied_series_get_together_what_each_gets_alone(length, method):
    table = varied(length)
    many = hk.denoise(table.T, method=method, separately=True)
    for k, row in enumerate(table):
        alone = hk.denoise(row, method=method)
        assert_close(many.values[:, k], alone.values, 1e-9)
        assert many.noise[k] == pytest.approx(alone.noise, rel=1e-9)
        assert np.array_equal(many.outliers[:, k], alone.outliers)


@both_types
def test_each_row_is_convolved_with_its_own_taps(complex_):
    x, taps = noise((3, 20), 0, complex_), noise((3, 4), 1, complex_)
    each = [np.convolve(row, own, "valid") for row, own in zip(x, taps, strict=True)]
    assert_close(rows.convolved(x, taps), np.array(each))
    assert_close(rows.convolved(x, taps[1])[1], each[1])
    assert_close(inner(taps, x[:, :4])[2], np.vdot(taps[2], x[2, :4]))


@pytest.mark.parametrize("length", [1, 2, 9, 10])
@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_quantiles_are_those_of_numpy(length, share):
    x = noise((3, length))
    assert_close(rows.quantile(x, share), np.quantile(x, share, axis=1, keepdims=True))


@pytest.mark.parametrize(("mode", "named"), [("reflect", "mirror"), ("symmetric", "reflect")])
@pytest.mark.parametrize("size", [5, 8, 21])
def test_running_medians_keep_the_rows_apart(size, mode, named):
    x = noise((3, 21))
    assert_close(rows.running_median(x, size, mode), median_filter(x, (1, size), mode=named))


@both_types
def test_the_filters_of_a_stack_are_those_of_burg(complex_):
    x = noise((4, 90), 0, complex_) * [[1], [0.1], [0.1], [0]]
    x[1:3] += [red_noise(90, 0.8), tones(90, 0.1, 0.3)]
    for row, taps in zip(x, error_filters(x, 20), strict=True):
        assert_close(taps, np.r_[1, -burg(row - row.mean(), 11)[0]])
    x = np.vstack([x, with_gaps(x[1], 0.2), np.where(np.arange(90) < 20, x[2], np.nan)])
    for row, order, taps in zip(x, *preferred_filters(x, 4), strict=True):
        coefficients = burg(row, None)[0]
        assert order == len(coefficients)
        assert_close(taps, np.r_[1, -coefficients, np.zeros(4 - order)])


@pytest.mark.parametrize("length", [60, 900])
def test_the_noise_models_are_fitted_one_by_one(length):
    [found] = backgrounds(1e-8 * (red_noise(length, 0.7) + 5 * tones(length, 0.31))[None])
    polynomials, shares = models._grid()
    deviances, log_troughs = models._Models(found)._fits
    for row, column in zip(range(0, len(polynomials), 87), range(len(shares)), strict=True):
        spectrum = Colour(tuple(polynomials[row])).spectrum(found.frequencies).mean(axis=1)
        shape = (1 - shares[column]) * spectrum / spectrum.min() + shares[column]
        misses = np.log(found.levels / shape) + found.errors**2 / 2
        offset = np.sort(misses)[len(misses) // 4]
        for _ in range(3):
            counted = misses - offset < models.SIGNAL_BAND * found.errors
            offset = np.average(misses[counted], weights=found.errors[counted] ** -2)
        deviance = np.sum(np.minimum((misses - offset) / found.errors, models.SIGNAL_BAND) ** 2)
        price = models.SECOND_POLE * (polynomials[row, 2] != 0)
        assert deviances[row, column] == pytest.approx(deviance + price, rel=1e-4)
        assert log_troughs[row, column] == pytest.approx(offset, abs=1e-5)


def test_steadiness_is_judged_stretch_by_stretch():
    verdicts = []
    for seed, swell in enumerate(np.linspace(0, 1, 30)):
        x = noise(200, seed) * (1 + swell * np.sin(np.arange(200) / 20))
        parts = sorted(np.array_split(x**2, residuals.STRETCHES), key=np.mean)[: -residuals.MISSED]
        power = np.concatenate(parts)
        chi_square = sum(len(part) / 2 * (part.mean() / power.mean() - 1) ** 2 for part in parts)
        drifts = chi_square > len(parts) + 3 * np.sqrt(2 * len(parts))
        heavy = np.mean((power / power.mean()) ** 2) > 3 + 3 * np.sqrt(24 / len(power))
        verdicts.append(not (drifts or heavy))
        assert residuals.is_steady(x, WHITE) == verdicts[-1]
    assert 0 < sum(verdicts) < 30


@both_types
@pytest.mark.parametrize("colour", [WHITE, Colour((1, -0.5))])
def test_similar_frames_are_sought_within_each_series(colour, complex_, monkeypatch):
    monkeypatch.setattr(similar, "BATCH", 1000)
    pilots = 3 * np.array([tones(70, frequency) for frequency in (0.05, 0.11, 0.23, 0.4, 0.11)])
    x, plan = pilots + noise((5, 70), 0, complex_), similar.Stacking(8, 4, 16, 12)
    each = [similar.shrink_similar(*pair, plan, colour) for pair in zip(x, pilots, strict=True)]
    assert_close(similar.shrink_similar(x, pilots, plan, colour, 1), np.array(each))


@pytest.mark.parametrize("length", [1, 16, 45])
def test_the_basis_is_of_damped_sinusoids(length):
    logs, t = np.array([-0.1, 0.05 + 0.7j, 0.05 + 0.7j]), np.arange(length)
    growing = np.exp(0.05 * (t - t[-1]))
    expected = np.array([np.exp(-0.1 * t), growing * np.cos(0.7 * t), growing * np.sin(0.7 * t)])
    assert_close(stacked._Modes(logs, np.array([False, False, True])).basis(length), expected)
