import naive
import numpy as np
import pytest
from helpers import assert_close, noise, tones

from hankelkit import InputError
from hankelkit.linalg import fft, lanczos, svd
from hankelkit.linalg.operator import Dense
from hankelkit.linalg.subspace import orthonormal
from hankelkit.linalg.svd import truncated_svd
from hankelkit.linalg.triplets import Triplets, dense_leading
from hankelkit.linalg.vectors import inner_products, orbit
from hankelkit.structures import Hankel, hankel


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize(("length", "window"), [(3, 2), (37, 5), (37, 19), (64, 32), (101, 90)])
def test_hankel_kernels_match_the_dense_matrix(length, window, complex_, split, monkeypatch):
    monkeypatch.setattr(hankel, "SMALL", 0 if split else 100)
    if split:
        monkeypatch.setattr(fft, "SPLIT_FROM", 1)
        monkeypatch.setattr(fft, "BATCH_ENTRIES", 1)
    x, structure = noise(length, 0, complex_), Hankel(length, window)
    matrix, operator = naive.hankel(x, window), structure.operator(x)
    u, v = noise((3, window), 1, complex_), noise((3, length - window + 1), 2, complex_)
    factors = Triplets(u, np.array([3.0, 2, 1]), v)
    assert_close(structure.dense(x), matrix, 0)
    assert_close(operator.multiply(v), v @ matrix.T, 1e-13)
    assert_close(operator.multiply_adjoint(u), u @ matrix.conj(), 1e-13)
    assert_close(structure.project(factors), naive.average(factors.dense()), 1e-13)
    assert_close(structure.adjoint(matrix), naive.antidiagonal_sums(matrix), 1e-13)
    assert operator.energy() == pytest.approx(np.linalg.norm(matrix) ** 2)
    wide = matrix if window <= matrix.shape[1] else matrix.conj().T
    assert_close(operator.gram(), wide @ wide.conj().T, 1e-13)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize(("length", "count"), [(1, 1), (9, 4), (60_001, 3), (300_000, 299_990)])
def test_transforms_of_every_layout_convolve_and_correlate(length, count, complex_):
    x, v = noise(length, 0, complex_), noise((2, length - count + 1), 1, complex_)
    transform = fft.Transform(length, not complex_)
    spectrum = transform.forward(x[None])
    expected = np.array([np.correlate(x, row).conj() for row in v])
    assert_close(transform.correlate(spectrum.conj(), v, count), expected, 1e-13)
    assert_close(transform.inverse(spectrum, length)[0], x, 1e-14)
    assert_close(fft.convolution_sum(v[:1], x[None, :count]), np.convolve(v[0], x[:count]), 1e-13)


def test_a_dense_matrix_takes_any_sequence_of_the_right_length():
    assert Hankel(4, 2).dense([1, 2, 3, 4]).tolist() == [[1, 2, 3], [2, 3, 4]]
    assert Hankel(3, 2).dense(np.arange(6)[::-2]).tolist() == [[5, 3], [3, 1]]
    for length in (3, 5):
        with pytest.raises(InputError, match="takes 4 values"):
            Hankel(4, 2).dense(np.ones(length))


def hard_series(name, length):
    t = np.arange(length)
    return {
        "noise": noise(length),
        "complex noise": noise(length, 0, True),
        "low rank": tones(length, 0.1, 0.23),
        "complex low rank": np.exp(0.3j * t) + np.exp(1.1j * t),
        "repeated, high rank": noise(40)[t % 40],
        "four equal values": tones(length, 0.1, 0.2) + 0.5 * tones(length, 0.3, 0.4),
        "impulse": 1.0 * (t == length // 2),
        "spike at the end": 1.0 * (t == length - 1),
        "zero": np.zeros(length),
        "large offset": 1e7 + tones(length, 0.1) + 0.01 * noise(length),
        "zero border": np.where(t < length // 3, noise(length), 0),
    }[name]


@pytest.mark.parametrize(
    ("length", "window", "by_gram"),
    [(399, 200, 0), (400, 200, 0), (400, 201, 0), (399, 80, 0), (399, 320, 0), (399, 80, 1), (399, 320, 1)],
)
@pytest.mark.parametrize(
    "name",
    [
        "noise", "complex noise", "low rank", "complex low rank", "repeated, high rank", "four equal values",
        "impulse", "spike at the end", "zero", "large offset", "zero border",
    ],
)  # fmt: skip
def test_the_truncated_svd_matches_lapack(name, length, window, by_gram, monkeypatch):
    if not by_gram:
        monkeypatch.setattr(svd, "_by_gram", lambda *_: None)
    monkeypatch.setattr(svd, "prefers_dense", lambda shape, count: False)
    x = hard_series(name, length)
    matrix = naive.hankel(x, window)
    for count in (1, 4, 9):
        left, values, right, converged = truncated_svd(Hankel(length, window).operator(x), count)
        assert converged
        assert_close(values, np.linalg.svd(matrix, compute_uv=False)[:count], 1e-12)
        assert_close(left @ left.conj().T, np.eye(count), 1e-12)
        assert_close(right @ right.conj().T, np.eye(count), 1e-12)
        allowed = 1e-8 * values[:, None] + 1e-13 * values[0]
        assert (np.abs(right @ matrix.T - values[:, None] * left) <= allowed).all()
        assert (np.abs(left @ matrix.conj() - values[:, None] * right) <= allowed).all()


@pytest.mark.parametrize("seed", range(20))
def test_residuals_are_as_small_as_promised(seed):
    rng = np.random.default_rng(seed)
    length, pairs = 3000 + seed % 3, 1 + seed % 5
    x = sum(10 ** rng.uniform(-1, 1) * tones(length, rng.uniform(0, 0.5)) for _ in range(pairs))
    operator = Hankel(length).operator(x + 10 ** rng.uniform(-3, 0) * noise(length, seed, seed % 4 == 0))
    left, values, right, converged = truncated_svd(operator, 2 * pairs)
    assert converged
    assert_close(right @ right.conj().T, np.eye(2 * pairs), 1e-10)
    for image, vectors in ((operator.multiply(right), left), (operator.multiply_adjoint(left), right)):
        assert (np.linalg.norm(image - values[:, None] * vectors, axis=1) <= 1e-8 * values).all()


def test_an_oblong_matrix_takes_one_product_for_each_triplet(monkeypatch):
    counts, correlate = [], fft.Correlator.correlate
    monkeypatch.setattr(
        fft.Correlator,
        "correlate",
        lambda self, block, count: counts.append(len(block)) or correlate(self, block, count),
    )
    truncated_svd(Hankel(5000, 100).operator(noise(5000)), 7)
    assert counts == [1, 7]


def test_every_copy_of_a_repeated_value_is_found():
    spectrum = np.concatenate([[9, 9, 9, 7, 7], np.linspace(3, 0, 195)])
    u, v = np.linalg.qr(noise((300, 200), 1))[0], np.linalg.qr(noise((200, 200), 2))[0]
    assert_close(truncated_svd(Dense((u * spectrum) @ v.T), 5).values, spectrum[:5], 1e-12)


def test_warm_start_saves_products_and_a_wrong_one_does_no_harm():
    class Counting(Dense):
        calls = 0

        def multiply(self, block):
            self.calls += 1
            return super().multiply(block)

    matrix = naive.hankel(tones(600, 0.1, 0.2) + noise(600), 250)
    cold, warm = Counting(matrix), Counting(matrix)
    many = truncated_svd(Dense(matrix), 8)
    truncated_svd(cold, 4)
    assert_close(truncated_svd(warm, 4, start=many.take(slice(4))).values, many.values[:4], 1e-12)
    assert warm.calls < cold.calls
    assert_close(truncated_svd(Dense(matrix), 4, start=many.take(slice(4, 8))).values, many.values[:4], 1e-12)


@pytest.mark.parametrize("window", [1000, 1500])
def test_the_flat_spectrum_of_a_chirp_converges(window):
    x = np.sin(4e-4 * np.arange(3000) ** 2)
    found = truncated_svd(Hankel(3000, window).operator(x), 8)
    assert found.converged
    assert_close(found.values, np.linalg.svd(naive.hankel(x, window), compute_uv=False)[:8], 1e-9)


def test_symmetric_process_hands_over_when_its_basis_is_full(monkeypatch):
    monkeypatch.setattr(lanczos, "SYMMETRIC_BASIS_BYTES", 0)
    x = noise(1200)
    expected = np.linalg.svd(naive.hankel(x, 600), compute_uv=False)[:6]
    assert_close(truncated_svd(Hankel(1200).operator(x), 6).values, expected, 1e-12)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("strength", [0, 1, 1e4])
def test_a_long_run_inside_the_noise_stays_orthogonal(strength, complex_):
    x = noise(2000, 3, complex_) + strength * tones(2000, 0.05, 0.2, 0.33)
    left, values, right, _ = truncated_svd(Hankel(2000).operator(x), 20)
    matrix = naive.hankel(x, 1000)
    np.testing.assert_allclose(values, np.linalg.svd(matrix, compute_uv=False)[:20], rtol=1e-10)
    assert_close(left @ left.conj().T, np.eye(20), 1e-10)
    assert (np.linalg.norm(right @ matrix.T - values[:, None] * left, axis=1) <= 2e-8 * values).all()


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("spread", [2, 200, 1e9])
@pytest.mark.parametrize("count", [3, 20])
def test_dense_leading_triplets_are_accurate_however_spread(count, spread, complex_):
    u, v = (np.linalg.qr(noise((size, 30), size, complex_))[0] for size in (30, 50))
    spectrum = np.geomspace(1, spread ** (-29 / (count - 1)), 30)
    found = dense_leading((u * spectrum) @ v.conj().T, count)
    np.testing.assert_allclose(found.values, spectrum[:count], rtol=1e-10, atol=1e-15)
    assert_close(found.right @ found.right.conj().T, np.eye(count), 1e-10)
    assert_close(found.dense(), (u * spectrum)[:, :count] @ v.conj().T[:count], 1e-11)


@pytest.mark.parametrize("mixing", [np.diag([1, 1e-6, 1e-12]), np.ones((3, 3)), np.vander([1, 1.001, 1.002])])
def test_orthonormal_factors_any_block(mixing):
    block = mixing @ noise((3, 9000), 0, True)
    basis, coordinates = orthonormal(block)
    assert_close(inner_products(basis, basis), np.eye(3), 1e-13)
    for row, expected in zip(coordinates @ basis, block, strict=True):
        assert_close(row, expected, 1e-12)


def test_orbit_is_repeated_multiplication():
    matrix, start = noise((3, 3)) / 2, noise(3, 1)
    assert_close(
        orbit(matrix, start, 11),
        np.array([start @ np.linalg.matrix_power(matrix, t) for t in range(11)]),
        1e-13,
    )
