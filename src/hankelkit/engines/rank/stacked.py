"""The fits of every low rank to many short real series at once. The first axis of each array is the series.

As in `Search.quick`, a rank starts from ESPRIT and from the two ranks below with one more root or pair, and
descends by variable projection. Here a step is a few NumPy calls for the whole stack. The basis is the plain
one of damped sinusoids, which only approaches a repeated root, so nearly exact series are declined.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from hankelkit._types import Array
from hankelkit.engines.rank import selection
from hankelkit.linalg.rows import bridged, counts
from hankelkit.linalg.stacked import leading_by_svd
from hankelkit.linalg.triangles import upper_mask
from hankelkit.linalg.vectors import pieces
from hankelkit.norms.burg import burg_orders, first_reflections


class _Tuning(NamedTuple):
    """Set by trial."""

    nearly_exact: float = 1e-6
    """A series is declined if a singular value up to the highest rank's next is this share of the first."""
    exact_with_gaps: float = 1e-3
    """One with gaps is declined if the highest rank leaves under this share of its size."""
    eruption: float = 3.0
    """A fit is ruled out if it swings so many times further in a gap than anywhere else."""
    trial_steps: int = 3
    further_steps: int = 12
    """Every start gets the first, and the best of a series the second."""
    tol: float = 0.01
    """A descent ends once a step promises under this share of one value's cost."""
    damping: float = 0.1
    damping_ratio: float = 8.0
    """Marquardt's damping at the start, and its change after each step."""
    ridge: float = 1e-10
    """On the amplitudes, so that roots may coincide."""
    steepest: float = 2.0
    """The highest rate of growth or decay in a step. Such a mode is one value at an end."""
    pair_rates: tuple[float, ...] = (0.0, -4.0, 4.0, -16.0, 16.0)
    single_rates: tuple[float, ...] = (0.0, -0.5, 0.5, -2.5, 2.5, -6.0, 6.0, -16.0, 16.0, -50.0, 50.0)
    """The rates at which new roots are sought, over the whole record."""
    trend: float = 3.0
    """A root is part of the trend if its logarithm, times the length, is within this of 0."""
    spacing: float = 1.0
    """Roots that stand for a polynomial start so many radians apart over the whole record."""
    overlap: float = 1e-6
    """Bounds the gain of a real root whose series the fit all but contains already."""
    cached: int = 2**16
    """Matrix entries factorised at once, so that they stay in the cache."""


TUNING = _Tuning()


class Fit(NamedTuple):
    """One series' fit of one rank."""

    values: Array
    frequencies: Array
    """Of the roots, one of each conjugate pair, in cycles a sample."""
    cost: float
    score: float
    """That of `selection.signal_score`."""


class _Modes(NamedTuple):
    """The roots of each series. A pair takes two places, the cosine and then the sine."""

    logs: Array
    """`rate + i angle`; the same in both places of a pair."""
    is_sine: Array

    def of(self, series: Array | slice) -> "_Modes":
        return _Modes(self.logs[series], self.is_sine[series])

    def basis(self, length: int) -> Array:
        """Axes series, mode and time. Each envelope peaks at 1."""
        powers = np.empty((length, *self.logs.shape), complex)
        peaks = np.exp(np.maximum(self.logs.real, 0) * (length - 1))
        powers[0] = np.where(self.is_sine, -1j, 1) / peaks
        done, factors = 1, np.exp(self.logs)
        while done < length:  # by doubling, whose products do not wait for each other as `cumprod`'s do
            np.multiply(powers[: min(done, length - done)], factors, out=powers[done : 2 * done])
            done, factors = 2 * done, factors * factors
        return powers.real.transpose(*range(1, powers.ndim), 0)


def sweep(rows: Array, most: int) -> list[dict[int, Fit]]:
    """Each row's fits of the ranks from 0 to `most`, under half the length; none if it is nearly exact.

    NaN marks a gap. The subspace starts bridge the gaps by straight lines, so these must be few.
    """
    length = rows.shape[1]
    lagged = sliding_window_view(bridged(rows, ~np.isnan(rows)), length // 2 + 1, axis=1)
    vectors, singular, _ = leading_by_svd(lagged, most + 1)
    noisy = np.flatnonzero(singular[:, -1] > TUNING.nearly_exact * singular[:, 0])
    fits: list[dict[int, Fit]] = [{} for _ in rows]
    if not len(noisy):
        return fits

    rows, vectors = rows[noisy], vectors[noisy]
    seen = ~np.isnan(rows)
    modes = _Modes(np.zeros((len(rows), 0), complex), np.zeros((len(rows), 0), bool))
    grown: dict[int, list[_Modes]] = defaultdict(list)
    for rank in range(most + 1):
        if rank:
            modes = _best(rows, [_esprit(vectors[:, :rank]), *grown.pop(rank)])
        span, values = _projected(rows, seen, modes)
        residuals = np.where(seen, rows - values, 0)
        costs, scores = (residuals**2).sum(axis=1), _scores(rows - values, rank)
        scores[_erupts(values, seen)] = np.inf
        cycles = np.abs(np.angle(np.exp(modes.logs))) / (2 * np.pi)
        for k, series in enumerate(noisy):
            fits[series][rank] = Fit(values[k], cycles[k, ~modes.is_sine[k]], costs[k], scores[k])
        grown[rank + 1] += [_with_single(modes, span, residuals), _with_higher_trend(modes, length)]
        # In red noise the highest peak is a slow swing of the noise, which hides a weak fast tone.
        whitened = residuals[:, 1:] - first_reflections(residuals)[:, None] * residuals[:, :-1]
        grown[rank + 2] += [_with_pair(modes, residuals), _with_pair(modes, whitened)]

    # The bridges hide from the singular values that a series with gaps is exact.
    is_exact = ~seen.all(axis=1) & (costs <= TUNING.exact_with_gaps**2 * np.nansum(rows**2, axis=1))
    for series in noisy[is_exact]:
        fits[series] = {}
    return fits


def _projected(rows: Array, seen: Array, modes: _Modes) -> tuple[Array, Array]:
    """Orthonormal columns that span the modes where the rows are seen, and the fits at all times."""
    basis, rank = modes.basis(rows.shape[1]), modes.logs.shape[1]
    span = np.linalg.qr((basis * seen[:, None]).swapaxes(1, 2))[0]
    values = (span @ (np.where(seen, rows, 0)[:, None] @ span).swapaxes(1, 2))[..., 0]
    if rank and len(gapped := np.flatnonzero(~seen.all(axis=1))):
        amplitudes = _amplitudes(_triangles(rows[gapped], modes.of(gapped)), rank)
        values[gapped] = np.where(seen[gapped], values[gapped], (amplitudes @ basis[gapped])[:, 0])
    return span, values


def _erupts(values: Array, seen: Array) -> Array:
    swings = np.abs(values - values.mean(axis=1, keepdims=True, where=seen))
    return np.asarray(swings.max(axis=1) > TUNING.eruption * (swings * seen).max(axis=1))


def _scores(residuals: Array, rank: int) -> Array:
    """`selection.signal_score` of the fits of this rank that leave these residuals."""
    orders, log_shares = burg_orders(residuals)
    seen, costs = counts(residuals), np.nansum(residuals**2, axis=1)
    scores = selection.criterion(seen, costs, rank, rank, orders, log_shares)
    has_offset = 2 * np.nansum(residuals, axis=1) ** 2 > seen * costs  # the mean exceeds the spread
    return np.asarray(scores + selection.TUNING.offset_price * has_offset)


# Starts.


def _esprit(vectors: Array) -> _Modes:
    """From the shift invariance of orthonormal rows."""
    earlier, later = vectors[..., :-1], vectors[..., 1:]
    gram = earlier @ earlier.swapaxes(1, 2) + TUNING.ridge * np.eye(vectors.shape[1])
    roots = np.linalg.eigvals(np.linalg.solve(gram, earlier @ later.swapaxes(1, 2))).astype(complex)
    rates = np.log(np.maximum(np.abs(roots), np.finfo(float).tiny))
    return _Modes(_limited(rates + 1j * np.abs(np.angle(roots))), roots.imag < 0)  # LAPACK's order in a pair


def _with_single(modes: _Modes, span: Array, residuals: Array) -> _Modes:
    """With the real root that gains most, given the orthonormal columns that `span` the fit."""
    length = residuals.shape[1]
    logs = _limited(np.add.outer([0, 1j * np.pi], np.array(TUNING.single_rates) / length).ravel())
    series = _Modes(logs, np.zeros(len(logs), bool)).basis(length)
    series = series / np.linalg.norm(series, axis=1, keepdims=True)
    outside = 1 + TUNING.overlap - ((series @ span) ** 2).sum(axis=2)
    gains = (series @ residuals[..., None])[..., 0] ** 2 / outside
    return _extended(modes, logs[gains.argmax(axis=1)], [False])


def _with_pair(modes: _Modes, residuals: Array) -> _Modes:
    """With a pair at the highest peak of the residuals' periodograms under exponential windows."""
    length = residuals.shape[1]
    rates = _limited(np.array(TUNING.pair_rates) / length).real
    windows = np.exp(np.outer(rates, np.arange(length)))
    windows /= np.linalg.norm(windows, axis=1, keepdims=True)
    size = 4 * fft.next_fast_len(length, real=True)
    heights = np.abs(fft.rfft(residuals[:, None] * windows, size)[..., 1:-1])
    rate, line = np.unravel_index(heights.reshape(len(heights), -1).argmax(axis=1), heights.shape[1:])
    return _extended(modes, rates[rate] + 2j * np.pi * (line + 1) / size, [False, True])


def _with_higher_trend(modes: _Modes, length: int) -> _Modes:
    """With the trend's roots and one more made nearly a polynomial, which no single new root resembles."""
    modes = _extended(modes, np.zeros(len(modes.logs), complex), [False])
    in_trend = np.abs(modes.logs) * length < TUNING.trend
    order = np.argsort(~in_trend, axis=1, kind="stable")
    logs, is_sine, in_trend = (np.take_along_axis(each, order, axis=1) for each in (*modes, in_trend))
    # The trend now comes first: as pairs, and then the root 1 if its order is odd.
    places = np.arange(logs.shape[1])
    angles = TUNING.spacing / length * (in_trend.sum(axis=1, keepdims=True) // 2 - places // 2)
    return _Modes(np.where(in_trend, 1j * angles, logs), np.where(in_trend, places % 2 == 1, is_sine))


def _extended(modes: _Modes, logs: Array, is_sine: list[bool]) -> _Modes:
    added = np.broadcast_arrays(logs[:, None], is_sine)
    return _Modes(*map(np.hstack, zip(modes, added, strict=True)))


def _limited(logs: Array) -> Array:
    return np.asarray(np.clip(logs.real, -TUNING.steepest, TUNING.steepest) + 1j * logs.imag)


# Descents.


def _best(rows: Array, starts: list[_Modes]) -> _Modes:
    """For each row, the end of the descent from its most promising start."""
    logs, is_sine = map(np.array, zip(*starts, strict=True))  # axes start, row and mode
    is_new = np.ones(logs.shape[:2], bool)  # the two searches for a pair often find the same one
    is_new[1:] = ((logs[1:] != logs[:-1]) | (is_sine[1:] != is_sine[:-1])).any(axis=2)
    places = is_new.cumsum().reshape(is_new.shape) - 1
    descent = _Descent(rows[is_new.nonzero()[1]], _Modes(logs[is_new], is_sine[is_new]))
    descent.run(places[is_new], TUNING.trial_steps)
    winners = np.where(is_new, descent.costs[places], np.inf).argmin(axis=0)
    best = places[winners, np.arange(len(rows))]
    descent.run(best, TUNING.further_steps)
    return descent.modes.of(best)


class _Descent:
    """Levenberg–Marquardt on each row's rates and angles, with the amplitudes eliminated."""

    def __init__(self, rows: Array, modes: _Modes) -> None:
        self._rows, self.modes = rows, modes
        self.costs, self._normals, self._slopes = _linearised(rows, modes)
        self._damping = np.full(len(rows), TUNING.damping)

    def run(self, active: Array, steps: int) -> None:
        """At most so many steps for these rows. One that does not lower the cost is not taken."""
        for _ in range(steps):
            moves = self._moves(active)
            promised = (moves * self._slopes[active]).sum(axis=1)
            goes_on = promised > TUNING.tol * self.costs[active] / self._rows.shape[1]
            active = active[goes_on]
            if not len(active):
                return
            moved = _moved(self.modes.of(active), moves[goes_on])
            costs, normals, slopes = _linearised(self._rows[active], moved)
            fell = costs < self.costs[active]
            self._damping[active] *= np.where(fell, 1 / TUNING.damping_ratio, TUNING.damping_ratio)
            taken = active[fell]
            self.modes.logs[taken], self.costs[taken] = moved.logs[fell], costs[fell]
            self._normals[taken], self._slopes[taken] = normals[fell], slopes[fell]

    def _moves(self, active: Array) -> Array:
        normals = self._normals[active]
        diagonals = np.einsum("bii->bi", normals)
        # The cost is added as the curvature of a mode too weak to have any, which thus stays near.
        diagonals += self._damping[active, None] * (diagonals + self.costs[active, None])
        return np.linalg.solve(normals, self._slopes[active, :, None])[..., 0]


def _linearised(rows: Array, modes: _Modes) -> tuple[Array, Array, Array]:
    """The costs, and `JᵀJ` and `Jᵀ residuals`. A sine's parameter is its angle, and any other's its rate.

    A mode's derivatives are combinations of the basis times time. So one QR factorisation of the basis,
    those products and the data gives the amplitudes, the cost and the projected Jacobian.
    """
    rank, length = modes.logs.shape[1], rows.shape[1]
    step = max(TUNING.cached // ((2 * rank + 1) * length), 1)
    triangle = np.concatenate([_triangles(rows[part], modes.of(part)) for part in pieces(len(rows), step)])
    amplitudes = _amplitudes(triangle, rank)
    timed, residuals = triangle[:, rank:, rank:-1], triangle[:, rank:, -1]

    is_sine = modes.is_sine[:, None]
    own = amplitudes * timed
    by_rate = own + _next(own * is_sine)
    by_angle = amplitudes * _previous(timed) - _previous(amplitudes) * timed
    jacobian = np.where(is_sine, by_angle, by_rate)
    slopes = (residuals[:, None] @ jacobian)[:, 0]
    return (residuals**2).sum(axis=1), jacobian.swapaxes(1, 2) @ jacobian, slopes


def _amplitudes(triangles: Array, rank: int) -> Array:
    return np.linalg.solve(triangles[:, :rank, :rank], triangles[:, :rank, -1:]).swapaxes(1, 2)


def _triangles(rows: Array, modes: _Modes) -> Array:
    """For each row, the `R` of its basis with a ridge, of the basis times time, and of itself."""
    (count, rank), length = modes.logs.shape, rows.shape[1]
    columns = np.zeros((count, 2 * rank + 1, length + rank))
    basis = columns[:, :rank, :length]
    basis[...] = modes.basis(length)
    columns[:, :rank, length:] = TUNING.ridge * np.eye(rank)
    np.multiply(basis, np.arange(length, dtype=float), out=columns[:, rank:-1, :length])
    columns[:, -1, :length] = rows
    series, times = np.nonzero(np.isnan(rows))
    columns[series, :, times] = 0
    transposed = np.linalg.qr(columns.swapaxes(1, 2), mode="raw")[0][..., : 2 * rank + 1]
    return np.asarray(transposed * upper_mask(2 * rank + 1).T).swapaxes(1, 2)


def _moved(modes: _Modes, moves: Array) -> _Modes:
    changes = moves + 1j * _next(moves * modes.is_sine)
    return _Modes(_limited(modes.logs + np.where(modes.is_sine, _previous(changes), changes)), modes.is_sine)


def _next(places: Array) -> Array:
    """Of a cosine, its sine. The first place is never a sine, so wrapping round does no harm."""
    return np.concatenate([places[..., 1:], places[..., :1]], axis=-1)


def _previous(places: Array) -> Array:
    return np.concatenate([places[..., -1:], places[..., :-1]], axis=-1)
