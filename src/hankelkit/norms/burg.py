"""Autoregressions by Burg's method: for one series, and for each row of a stack."""

import numpy as np

from hankelkit._types import Array
from hankelkit.linalg.rows import counts, inner

MAX_ORDER = 4
VALUES_EACH = 8
"""A noise model's order is at most the first, and has so many values for each coefficient."""
SHRINK = 1 - 1e-9
"""Reflection coefficients shrink by this, so that even a pure tone gives a stationary model."""
VANISHED = 1e-200
"""Errors with less power than this, in a row scaled to 1, have nothing left to predict."""


def burg(values: Array, order: int | None, max_order: int = MAX_ORDER) -> tuple[Array, float]:
    """AR coefficients by Burg's method, and the log of the share of the variance left in the innovations.

    NaN is missing. Without an `order`, the Bayesian information criterion (BIC) chooses it.
    """
    count = max(int(np.count_nonzero(~np.isnan(values))), 2)
    highest = min(max_order, count // VALUES_EACH) if order is None else order
    largest = np.fmax.reduce(np.abs(values), initial=0.0)
    forward = backward = values / (largest or 1.0)  # the prediction errors in each direction
    coefficients = np.zeros(0, values.dtype)
    log_share = bic = best_bic = 0.0
    best = (coefficients, log_share)
    for _ in range(highest):
        forward, backward = forward[1:], backward[:-1]
        both = ~(np.isnan(forward) | np.isnan(backward))
        ahead, behind = (forward, backward) if both.all() else (forward[both], backward[both])
        power = np.vdot(ahead, ahead).real + np.vdot(behind, behind).real
        reflection = 2 * SHRINK * np.vdot(behind, ahead) / power if power > VANISHED else 0.0
        coefficients = np.append(coefficients - reflection * coefficients[::-1].conj(), reflection)
        forward, backward = forward - reflection * backward, backward - np.conj(reflection) * forward
        gain = float(np.log1p(-(abs(reflection) ** 2)))
        log_share += gain
        bic = bic + len(ahead) * gain + np.log(count)
        if order is not None or bic < best_bic:
            best = (coefficients, log_share)
            best_bic = bic
    return best


def error_filters(rows: Array, order: int) -> Array:
    """For rows without gaps, less their means. The order is lower if the rows are too short for it."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    reflections, _ = _reflections(centred, min(order, rows.shape[1] // VALUES_EACH))
    return _filters(reflections)


def first_reflections(rows: Array) -> Array:
    """The coefficient of `burg` at order 1."""
    return _reflections(rows, 1)[0][:, 0]


def burg_orders(rows: Array) -> tuple[Array, Array]:
    """The order that `burg` chooses, and its log share."""
    orders, reflections = _preferred(rows, MAX_ORDER)
    return orders, np.log1p(-(np.abs(reflections) ** 2)).sum(axis=1)


def preferred_filters(rows: Array, most: int) -> tuple[Array, Array]:
    """The order that `burg` chooses, and its filter padded with zeros."""
    orders, reflections = _preferred(rows, most)
    return orders, _filters(reflections)


def _preferred(rows: Array, most: int) -> tuple[Array, Array]:
    """The orders that BIC prefers, and the reflection coefficients up to them. The rows may have gaps."""
    seen = np.maximum(counts(rows), 2)[:, None]
    reflections, pairs = _reflections(rows, most)
    steps = np.arange(1, most + 1)
    changes = pairs * np.log1p(-(np.abs(reflections) ** 2)) + np.log(seen)
    criteria = np.zeros((len(rows), most + 1))
    criteria[:, 1:] = np.where(steps <= seen // VALUES_EACH, changes.cumsum(axis=1), np.inf)
    orders = criteria.argmin(axis=1)
    return orders, reflections * (steps <= orders[:, None])


def _reflections(rows: Array, order: int) -> tuple[Array, Array]:
    """A column for each order: the reflection coefficients, and the pairs of errors that each rests on."""
    largest = np.fmax.reduce(np.abs(rows), axis=1, keepdims=True, initial=0.0)
    forward = backward = rows / np.where(largest, largest, 1)  # the prediction errors in each direction
    has_gaps = np.isnan(rows).any()
    reflections, pairs = np.zeros((len(rows), order), rows.dtype), np.zeros((len(rows), order))
    for step in range(order):
        ahead, behind = forward, backward = forward[:, 1:], backward[:, :-1]
        pairs[:, step] = ahead.shape[1]
        if has_gaps:
            lost = np.isnan(forward) | np.isnan(backward)
            ahead, behind = np.where(lost, 0, forward), np.where(lost, 0, backward)
            pairs[:, step] -= np.count_nonzero(lost, axis=1)
        power = inner(ahead, ahead).real + inner(behind, behind).real
        np.divide(2 * SHRINK * inner(behind, ahead), power, out=reflections[:, step], where=power > VANISHED)
        reflection = reflections[:, step, None]
        forward, backward = forward - reflection * backward, backward - reflection.conj() * forward
    return reflections, pairs


def _filters(reflections: Array) -> Array:
    """By Levinson's recursion."""
    taps = np.zeros((len(reflections), reflections.shape[1] + 1), reflections.dtype)
    taps[:, 0] = 1
    for step in range(reflections.shape[1]):
        taps[:, 1 : step + 2] -= reflections[:, step, None] * taps[:, step::-1].conj()
    return taps
