"""Responses of `state[t + 1] = A state[t] + drive[t]`, without a loop over time."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.linalg

from hankelkit._types import Array
from hankelkit.linalg.vectors import orbit, pieces
from hankelkit.systems.identification.tuning import TUNING

Matrices: TypeAlias = tuple[Array, Array, Array, Array]
"""A, B, C and D."""

TINY = 1e-100
"""Smaller entries of a power of A are dropped, since subnormal numbers are slow."""
BLOCK = 8
"""Many responses advance so many steps at a time. Longer blocks cost more in products than they save."""
CACHED_VALUES = 32_000
"""They are formed in groups of about so many values, which stay in the cache while they are used."""


def accumulate(a: Array, terms: Array) -> Array:
    """`sums[..., t, :] = A sums[..., t − 1, :] + terms[..., t, :]`, by odd-even reduction."""
    sums = terms.astype(np.result_type(a, terms))
    length = terms.shape[-2]
    if length > 1 and a.any():
        square = a @ a
        square[np.abs(square) < TINY] = 0
        odd = accumulate(square, sums[..., 1::2, :] + sums[..., :-1:2, :] @ a.T)
        sums[..., 1::2, :] = odd
        sums[..., 2::2, :] += odd[..., : (length - 1) // 2, :] @ a.T
    return sums


def from_state(a: Array, state: Array, drive: Array) -> Array:
    """The states at the times of `drive`, the first being `state`."""
    terms = np.empty(drive.shape, np.result_type(state, drive))
    terms[..., 0, :] = state
    terms[..., 1:, :] = drive[..., :-1, :]
    return accumulate(a, terms)


def unforced(a: Array, c: Array, length: int) -> Array:
    """`C Aᵗ`, indexed `[t, output, state]`, by repeated doubling."""
    columns = np.empty((len(a), length * len(c)), np.result_type(a, c))
    columns[:, : len(c)] = c.T
    done, power = len(c), a.T
    while (step := min(done, columns.shape[1] - done)) > 0:
        np.matmul(power, columns[:, :step], out=columns[:, done : done + step])
        done += step
        if done < columns.shape[1]:
            power = power @ power
            power[np.abs(power) < TINY] = 0
    return columns.reshape(len(a), length, len(c)).transpose(1, 2, 0)


def by_blocks(a: Array, b: Array, c: Array, d: Array, u: Array) -> Iterator[Array]:
    """The outputs `[system, t, output]` from rest, for stacks of B and D; a few systems at a time.

    Only the state at the start of each block is formed. The inputs within a block act through a small
    Toeplitz matrix of the Markov parameters.
    """
    systems, order, inputs = b.shape
    blocks = -(-len(u) // BLOCK)
    lifted = np.zeros((blocks, BLOCK * inputs), np.result_type(a, b, c, d, u))
    lifted.ravel()[: u.size] = u.ravel()
    powers = orbit(a, np.eye(order), BLOCK + 1)
    reached = np.tensordot(b, powers[:BLOCK], (1, 2))  # [system, input, lag, state]
    markov = np.concatenate([d.transpose(0, 2, 1)[:, :, None], reached[:, :, :-1] @ c.T], axis=2)
    toeplitz = np.zeros((systems, BLOCK, inputs, BLOCK, len(c)), lifted.dtype)
    for step in range(BLOCK):
        toeplitz[:, step, :, step:] = markov[:, :, : BLOCK - step]

    drive = lifted @ reached[:, :, ::-1].transpose(0, 2, 1, 3).reshape(systems, -1, order)
    states = from_state(powers[BLOCK], np.zeros(order), drive)
    seen = (c @ powers[:BLOCK]).reshape(-1, order)
    for part in pieces(systems, max(CACHED_VALUES // (len(u) * len(c)), 1)):
        outputs = lifted @ toeplitz[part].reshape(-1, BLOCK * inputs, len(seen))
        outputs += states[part] @ seen.T
        yield outputs.reshape(len(outputs), -1, len(c))[:, : len(u)]


def radius(a: Array) -> float:
    return float(np.abs(np.linalg.eigvals(a)).max())


def stabilized(a: Array) -> Array:
    """With each pole outside the unit circle mirrored into it, which keeps the shape of its peak."""
    if radius(a) <= TUNING.max_radius:
        return a
    triangle, basis = scipy.linalg.schur(a)
    first = 0
    while first < len(a):
        size = 2 if first + 1 < len(a) and triangle[first + 1, first] else 1
        block = triangle[first : first + size, first : first + size]
        if (modulus := radius(block)) > TUNING.max_radius:
            block *= min(1 / modulus, TUNING.max_radius) / modulus
        first += size
    return np.asarray(basis @ triangle @ basis.conj().T)


class _Modes(NamedTuple):
    """An invariant subspace, with `A right = right a` and `left right = I`."""

    a: Array
    left: Array
    right: Array


class Dynamics:
    """Bounded solutions of the state equation over a record, whether or not A is stable.

    An unstable plant under feedback has bounded signals, but a simulation of it overflows on rounding alone.
    So modes that grow much are run backward from the end. The result differs from the forward one by a free
    response, which a fitted initial state takes up.
    """

    def __init__(self, a: Array, length: int) -> None:
        self._a = a
        self._split: tuple[_Modes, _Modes] | None = None
        limit = TUNING.max_growth ** (1 / length)
        if radius(a) <= limit:
            return

        def is_tame(real: complex, imaginary: float = 0.0) -> bool:
            return bool(abs(real + 1j * imaginary) <= limit)

        triangle, basis, count = scipy.linalg.schur(a, sort=is_tame)
        tame, growing = triangle[:count, :count], triangle[count:, count:]
        coupling: Array = triangle[:count, count:]
        if coupling.size:
            coupling = scipy.linalg.solve_sylvester(tame, -growing, -coupling)
        first, second = basis[:, :count], basis[:, count:]
        self._split = (
            _Modes(tame, first.conj().T - coupling @ second.conj().T, first),
            _Modes(growing, second.conj().T, second + first @ coupling),
        )

    def states(self, drive: Array) -> Array:
        """For `drive[..., t, state]`."""
        if self._split is None:
            return from_state(self._a, np.zeros(len(self._a)), drive)
        tame, growing = self._split
        forward = from_state(tame.a, np.zeros(len(tame.a)), drive @ tame.left.T)
        inverse = np.linalg.inv(growing.a)
        backward = accumulate(inverse, -drive[..., ::-1, :] @ (inverse @ growing.left).T)[..., ::-1, :]
        return np.asarray(forward @ tame.right.T + backward @ growing.right.T)

    def outputs(self, b: Array, c: Array, d: Array, u: Array) -> Array:
        """For `u[t, input]`."""
        return np.asarray(self.states(u @ b.T) @ c.T + u @ d.T)

    def many_outputs(self, b: Array, c: Array, d: Array, u: Array) -> Iterator[Array]:
        """The same for stacks of B and D, indexed `[system, t, output]`; a few systems at a time."""
        if self._split is None:
            return by_blocks(self._a, b, c, d, u)
        tame, growing = self._split
        inverse = np.linalg.inv(growing.a)
        # Read backward, the growing modes are a stable system, whose input acts at once.
        gains, seen = -inverse @ growing.left @ b, c @ growing.right
        backward = by_blocks(inverse, gains, seen @ inverse, d + seen @ gains, u[::-1])
        if not len(tame.a):
            return (outputs[:, ::-1] for outputs in backward)
        forward = by_blocks(tame.a, tame.left @ b, c @ tame.right, 0 * d, u)
        return (one + other[:, ::-1] for one, other in zip(forward, backward, strict=True))

    def free(self, c: Array, since: Array, until: Array) -> Array:
        """A basis `[state, t, output]` of the free responses, at so many steps from each end of a run."""
        if self._split is None:
            responses = unforced(self._a, c, since.max() + 1).transpose(2, 0, 1)
            return responses if responses.shape[1] == len(since) else responses.take(since, axis=1)
        tame, growing = self._split
        forward = unforced(tame.a, c @ tame.right, since.max() + 1)[since]
        backward = unforced(np.linalg.inv(growing.a), c @ growing.right, until.max() + 1)[until]
        return np.concatenate([forward, backward], axis=2).transpose(2, 0, 1)
