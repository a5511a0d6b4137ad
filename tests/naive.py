"""Slow, obvious twins of the fast kernels."""

import numpy as np


def hankel(x, window):
    return np.array([x[i : i + len(x) - window + 1] for i in range(window)])


def antidiagonal_sums(matrix):
    sums = np.zeros(sum(matrix.shape) - 1, matrix.dtype)
    for (i, j), value in np.ndenumerate(matrix):
        sums[i + j] += value
    return sums


def average(matrix):
    return antidiagonal_sums(matrix) / antidiagonal_sums(np.ones(matrix.shape))


def truncate(matrix, rank):
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    return (u[:, :rank] * s[:rank]) @ vh[:rank]


def rank_ratio(x, rank):
    s = np.linalg.svd(hankel(np.asarray(x), (len(x) + 1) // 2), compute_uv=False)
    return s[rank] / s[0]


def kernel_costs(x, kernels):
    """The classic variable-projection cost of each recurrence, by a dense solve."""
    order = kernels.shape[1] - 1
    constraints = np.zeros((len(kernels), len(x) - order, len(x)))
    for t in range(len(x) - order):
        constraints[:, t, t : t + order + 1] = kernels
    misfit = constraints @ x
    gram = constraints @ constraints.transpose(0, 2, 1)
    return np.sum(misfit * np.linalg.solve(gram, misfit[..., None])[..., 0], axis=1)


def brute_force(x, rank, points=4000):
    """The least cost over an even grid on the half sphere of all recurrences of order 1 or 2."""
    k = np.arange(points) + 0.5
    if rank == 1:
        kernels = np.column_stack([np.cos(np.pi * k / points), np.sin(np.pi * k / points)])
    else:
        height, turn = k / points, k * np.pi * (3 - 5**0.5)
        radius = np.sqrt(1 - height**2)
        kernels = np.column_stack([radius * np.cos(turn), height, radius * np.sin(turn)])
    return kernel_costs(x, kernels).min()


def ar_covariance(coefficients, length):
    impulse = np.zeros(3000, np.result_type(np.asarray(coefficients), float))
    impulse[0] = 1
    for t in range(1, len(impulse)):
        impulse[t] = sum(c * impulse[t - 1 - k] for k, c in enumerate(coefficients) if t > k)
    lags = [np.vdot(impulse[: len(impulse) - k], impulse[k:]) for k in range(length)]
    return np.array(
        [[lags[i - j] if i >= j else np.conj(lags[j - i]) for j in range(length)] for i in range(length)]
    )
