"""Each fast kernel of denoising against a slow, obvious twin."""

import itertools

import numpy as np
import pytest
from helpers import assert_close, noise, tones, with_gaps
from scipy.linalg import convolution_matrix
from scipy.optimize import minimize

from hankelkit.restoring.denoising import frames, pieces, similar, spectral, splicing
from hankelkit.restoring.denoising.background import backgrounds
from hankelkit.restoring.denoising.colour import WHITE, Colour
from hankelkit.restoring.denoising.gaps import RIDGE, Interpolator, interpolators
from hankelkit.restoring.denoising.mixing import Trial, least_on_simplex, mix
from hankelkit.restoring.denoising.shrinkage import shrink

both_types = pytest.mark.parametrize("complex_", [False, True])


def slow_shrink(matrix, margin):
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    aspect, unit = min(matrix.shape) / max(matrix.shape), np.sqrt(margin * max(matrix.shape))
    shrunk = np.array(
        [
            unit * np.sqrt((y**2 - aspect - 1) ** 2 - 4 * aspect) / y if y > 1 + np.sqrt(aspect) else 0
            for y in values / unit
        ]
    )
    return (left * shrunk) @ right, np.sum((shrunk / np.maximum(values, 1e-9)) ** 2)


@both_types
@pytest.mark.parametrize("shape", [(20, 7), (7, 20)])
def test_stacked_shrinkage_is_that_of_the_svd(shape, complex_):
    stack = 1.5 * noise((5, *shape), 0, complex_)
    shrunk, ranks = shrink(stack, None, 1.2)
    assert_close(shrunk, np.array([slow_shrink(each, 1.2)[0] for each in stack]))
    assert_close(ranks, np.array([slow_shrink(each, 1.2)[1] for each in stack]))


@both_types
def test_frames_are_shrunk_hankel_matrices_overlap_added(complex_):
    x = 4 * tones(50, 0.1) + noise(50, 0, complex_)
    sums, totals = np.zeros_like(x), np.zeros(50)
    for start in [*range(0, 38, 3), 38]:
        frame = x[start : start + 12]
        hankel = np.array([frame[k : k + 4] for k in range(9)]) - frame.mean()
        matrix, rank = slow_shrink(hankel, frames.MARGIN)
        averaged = np.array([matrix[::-1].diagonal(k).mean() for k in range(-8, 4)])
        weight = np.hanning(14)[1:-1] / (1 + rank)
        sums[start : start + 12] += weight * (frame.mean() + averaged)
        totals[start : start + 12] += weight
    assert_close(frames.shrink_frames(x, 12, WHITE), sums / totals)


def test_wiener_frames_are_filtered_one_by_one():
    x, pilot = noise(40), 2 * tones(40, 0.1)
    window = np.sin(np.pi * (np.arange(16) + 0.5) / 16) ** 1.5
    padded, guide = (np.pad(each - x.mean(), 12, "reflect") for each in (x, pilot))
    sums, totals = np.zeros((2, 64))
    for part in (slice(start, start + 16) for start in range(0, 49, 4)):
        power = np.abs(np.fft.rfft(window * guide[part])) ** 2
        gains = power / (power + window @ window)
        sums[part] += window * np.fft.irfft(gains * np.fft.rfft(window * padded[part])) / (1 + gains @ gains)
        totals[part] += window**2 / (1 + gains @ gains)
    assert_close(spectral.shrink_spectra(x, 16, WHITE, pilot), x.mean() + (sums / totals)[12:-12])


@both_types
@pytest.mark.parametrize("shape", [(101,), (23, 30)])
def test_a_signal_far_above_the_noise_passes_through(shape, complex_):
    x = 1e6 * noise(shape, 0, complex_)
    assert_close(spectral.shrink_spectra(x, 8, WHITE), x, 1e-6)
    assert_close(similar.shrink_similar(x, x, similar.Stacking(4, 3, 12, 20), WHITE), x, 1e-6)


def test_the_nearest_vectors_are_found():
    x, offsets, others = noise(80), np.arange(6), np.arange(75)
    vectors = [x[k : k + 6] - similar.LEVEL * x[k : k + 6].mean() for k in others]
    for leader, found in zip(
        (3, 40), similar._nearest(x[None], np.array([3, 40]), others, offsets, 5)[0], strict=True
    ):
        assert set(found) == set(np.argsort([np.linalg.norm(each - vectors[leader]) for each in vectors])[:5])


def test_pieces_average_over_every_partition():
    x = noise(9) + np.array([0, 0, 0, 5, 5, 5, 7, 10, 13])
    total, mean = 0, 0
    for cuts in itertools.product([False, True], repeat=8):
        parts = np.split(x, 1 + np.flatnonzero(cuts))
        if max(map(len, parts)) > 6:
            continue
        chance, fits = 1, []
        for part in parts:
            size, times = len(part), np.arange(len(part))
            level = np.full(size, part.mean())
            line = np.polyval(np.polyfit(times, part, 1), times) if size > 1 else level
            flat = np.exp(-np.sum((part - level) ** 2) / 2)
            sloped = np.exp(-np.sum((part - line) ** 2) / 2 - pieces.SLOPE_PRICE) / np.sqrt(size)
            chance *= (flat + sloped) * np.exp(-pieces.PIECE_PRICE) / np.sqrt(size)
            fits.append((flat * level + sloped * line) / (flat + sloped))
        total, mean = total + chance, mean + chance * np.concatenate(fits)
    assert_close(pieces.average_pieces(x[None], 6)[0], mean / total)


def test_the_weights_are_the_least_on_the_simplex():
    factors, linear = noise((10, 4, 9)), noise((10, 4), 1)
    quadratic = factors @ factors.swapaxes(1, 2)
    for weights, q, c in zip(least_on_simplex(quadratic, linear), quadratic, linear, strict=True):
        sum_one = {"type": "eq", "fun": lambda w: w.sum() - 1}
        best = minimize(
            lambda w, q, c: w @ q @ w + c @ w, [0.25] * 4, (q, c), bounds=[(0, 1)] * 4, constraints=sum_one
        )
        assert weights.min() >= 0
        assert weights.sum() == pytest.approx(1)
        assert weights @ q @ weights + c @ weights <= best.fun + 1e-3


@pytest.mark.parametrize("colour", [WHITE, Colour((1, -0.7))])
def test_the_estimated_risk_is_the_true_one(colour):
    rng, truth = np.random.default_rng(0), 3 * tones(40_000, 0.03)
    trial = Trial.of(truth + colour.draw(truth, rng), colour.draw(truth, rng)[None], np.ones(40_000, bool))
    estimate = np.stack([frames.shrink_frames(each, 20, colour) for each in trial.versions])
    assert trial.risk(estimate) == pytest.approx(np.mean((estimate[0] - truth) ** 2), abs=0.05)


def test_mixing_picks_the_right_estimate_in_each_place():
    truth, early = 5 * tones(8000, 0.1), np.arange(8000) < 4000
    trial = Trial.of(truth + noise(8000), noise((1, 8000), 1), np.ones(8000, bool))
    mixture = mix(
        trial, {"a": trial.versions_of(truth * early, 0), "b": trial.versions_of(truth * ~early, 0)}
    )
    # The whole record's risk keeps a twelfth of the weight on the other estimate, which is 0 here.
    assert np.abs(mixture.values[0] - truth)[np.r_[:3000, 5500:8000]].max() < 0.5
    assert mixture.shares["a"] == pytest.approx(0.5, abs=0.02)


@both_types
def test_the_background_of_white_noise_is_its_variance(complex_):
    [found] = backgrounds(noise((1, 50_000), 0, complex_) + 30 * tones(50_000, 0.2))
    assert np.median(found.levels) == pytest.approx(1 + complex_, rel=0.03)


def test_stretches_between_jumps_are_joined_at_their_means():
    series = np.repeat([0.0, 5, 9, 2], [30, 2, 40, 25]) + 0.01 * tones(97, 0.23)
    series -= np.median(np.diff(series)) * np.arange(len(series))
    joined, _, *rest = np.split(series, [30, 32, 72])
    for stretch in rest:
        joined = np.r_[joined, stretch - stretch[:4].mean() + joined[-4:].mean()]
    assert_close(splicing.without_jumps(series, 0), joined)
    assert splicing.has_jumps(np.array([series, noise(97)])).tolist() == [True, False]
    assert not splicing.has_jumps(noise((1, 500)))


def test_gaps_in_tones_are_interpolated():
    x = tones(600, 0.05, 0.21)
    holed = with_gaps(x, 0.1)
    assert_close(interpolators(holed[None], [np.random.default_rng(0)])[0].fill(holed), x, 0.02)


@both_types
@pytest.mark.parametrize("gaps", [[20], [0, 1, 3, 17, 18, 19, 20, 21, 22, 26, 38, 39]])
def test_gaps_are_filled_for_the_least_prediction_errors(gaps, complex_):
    x, taps = noise(40, 0, complex_), np.r_[1, 0.2 * noise(4, 1, complex_)]
    x[gaps] = np.nan
    filler, mean = Interpolator(x), np.nanmean(x)
    filler.refill(taps, np.random.default_rng(0))
    errors = np.vstack([convolution_matrix(each, 40, "valid") for each in (taps, taps[::-1].conj())])
    best = np.linalg.lstsq(errors[:, gaps], -errors @ np.where(np.isnan(x), 0, x - mean), rcond=None)[0]
    assert_close(filler.fill(x)[gaps], mean + best, 1e3 * RIDGE)
