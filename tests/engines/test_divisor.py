import pickle
import tracemalloc

import numpy as np
import pytest
from helpers import assert_close, noise

import hankelkit as hk
from hankelkit.algebra import multiplication_matrix
from hankelkit.engines.divisor import growth
from hankelkit.engines.divisor.form import DivisorForm
from hankelkit.engines.problem import Problem

KINDS = pytest.mark.parametrize("complex_", [False, True])


def multiples(divisor, lengths, level=0.0):
    complex_ = np.iscomplexobj(divisor)
    return [
        np.convolve(divisor, noise(size - len(divisor) + 1, k, complex_))
        + level * noise(size, 9 + k, complex_)
        for k, size in enumerate(lengths)
    ]


def weighted_form(complex_):
    data, weights = noise(21, 0, complex_), np.linspace(0.2, 1, 21)
    return DivisorForm(Problem.plain(data, 0, weights), [9, 12]), data, weights


@KINDS
def test_the_projection_is_that_of_dense_least_squares(complex_):
    (form, data, weights), divisor = weighted_form(complex_), noise(4, 1, complex_)
    nearest = []
    for part in (slice(9), slice(9, None)):
        matrix, roots = multiplication_matrix(divisor, len(data[part]) - 4), np.sqrt(weights[part])
        nearest.append(matrix @ np.linalg.lstsq(roots[:, None] * matrix, roots * data[part], rcond=None)[0])
    point = form.at(divisor[None])
    assert_close(point.values, np.concatenate(nearest))
    assert point.cost == pytest.approx(weights @ np.abs(point.values - data) ** 2)


@KINDS
def test_the_jacobian_is_that_of_finite_differences(complex_):
    form, _, weights = weighted_form(complex_)
    point = form.at(noise(4, 1, complex_)[None])
    moves = form.directions(point.kernel)
    slopes = [
        (form.at(point.kernel + 1e-6 * move).values - form.at(point.kernel - 1e-6 * move).values) / 2e-6
        for move in moves
    ]
    assert_close(form.jacobian(point, moves), np.transpose(np.sqrt(weights) * slopes), 1e-6)


@pytest.mark.parametrize(
    "roots",
    [[0.0], [-3.0, 0.2], [1.0, 1.0, 1.0], np.exp([0.7j, -0.7j]), [40, 0.5j, -0.5j], [1.001j, 2 - 1j]],
    ids=str,
)
def test_a_planted_divisor_of_long_polynomials_is_found(roots):
    divisor = np.poly(roots)[::-1]
    given = multiples(divisor, [200, 260])
    fit = hk.common_divisor(given, len(roots))
    assert fit.converged
    assert_close(fit.divisor, divisor, 1e-7)
    for cofactor, polynomial in zip(fit.cofactors, given, strict=True):
        assert_close(np.convolve(fit.divisor, cofactor), polynomial, 1e-9)


@KINDS
def test_it_ends_where_the_search_in_the_kernel_does(complex_, monkeypatch):
    given = multiples(np.array([0.8, -1j if complex_ else -1, 1]), [25, 26], 0.01)
    weights = [np.append(np.linspace(1, 2, len(one) - 1), np.inf) for one in given]
    fit = hk.common_divisor(given, 2, weights=weights)
    monkeypatch.setattr(growth, "TUNING", growth.GrowthTuning(least_degree=99))
    twin = hk.common_divisor(given, 2, weights=weights, solver=hk.solvers.GlobalSearch(effort=0))
    assert "divisor" in fit.details.keys() - twin.details.keys()
    assert fit.cost == pytest.approx(twin.cost, rel=1e-6)
    assert [one[-1] for one in fit.values] == [one[-1] for one in given]
    assert abs(np.vdot(fit.details["kernel"], twin.details["kernel"])) == pytest.approx(1)
    assert_close(pickle.loads(pickle.dumps(fit)).divisor, twin.divisor, 1e-5)


@pytest.mark.parametrize("factor", [1, 1j])
def test_polynomials_with_nothing_in_common_still_get_a_divisor(factor):
    fit = hk.common_divisor([factor * np.eye(30)[0], np.eye(30)[-1]], 1)
    assert fit.cost <= 2 / 30 + 1e-9  # what a root on the unit circle costs


def test_memory_grows_only_with_the_degree():
    given = multiples(np.array([0.5, -1, 1]), [1500, 1500])
    hk.common_divisor([one[:30] for one in given], 1)  # imports
    tracemalloc.start()
    cofactors = hk.common_divisor(given, 2).cofactors
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(cofactors[0]) == 1498
    assert peak < 8 * 3000**2 / 10  # a tenth of the Sylvester matrix
