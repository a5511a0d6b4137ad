"""Isolated wild values: those that neither their past nor their future predicts, unlike their neighbours."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from hankelkit._types import Array
from hankelkit.norms.burg import error_filters
from hankelkit.restoring.denoising.gaps import interpolators
from hankelkit.restoring.denoising.rows import convolved, median, mirrored, running_median

WILD = 5.5
"""An outlier is this many standard deviations off; normal noise is once in 25 million values."""
CALM = 3.5
"""Both one-sided predictions must miss it by this many, which a step's do not."""
SHOULDER = 0.2
"""A peak of the signal has shoulders: its neighbours rise with it by more than this share."""
SHOULDER_DOUBT = 2.5
"""They must also rise by so many standard deviations."""
RIPPLE = 0.02
"""Errors under this share of an outlier count as calm beside it, however small the usual ones are."""
ORDER = 12
"""Of the autoregression that predicts each value."""
AROUND = 41
"""The spread is also measured over so many values, so that a burst is not taken for outliers."""
ROUNDS = 4
"""Outliers hide one another, and spoil the first autoregression."""
FEWEST = 8
"""Among fewer values none stands out."""
SIDE, ALONE = 10, 4.5
"""An outlier is this many times the errors in so many values on each side. In a burst, one is loud."""
LEVEL_WITH = 0.4
"""A value is level with its neighbour if they differ by less than this share of its miss."""
FEWEST_PULSES, REGULAR = 5, 0.7
"""Wild values are signal if so many, and this share of all beyond chance, follow each other at one period."""
NORMAL_MAD = 0.6745
"""The median size of a standard normal value."""


def find_outliers(rows: Array, rngs: Sequence[np.random.Generator]) -> Array:
    """A mask of the outliers in each row of a stack, which may have gaps. Each has its own generator."""
    suspects, taps = _suspects(rows, rngs)
    suspects[(suspects | np.isnan(rows)).all(axis=1)] = False
    for k in np.flatnonzero(suspects.sum(axis=1) >= FEWEST_PULSES):
        suspects[k] &= ~_recurring(suspects[k])
    active = np.flatnonzero(suspects.any(axis=1))
    for _ in range(ROUNDS):  # a suspect that is cleared speaks for the others around it
        if not len(active):
            break
        before = suspects[active]
        holed = np.where(before, np.nan, rows[active])
        fillers = interpolators(holed, [rngs[k] for k in active.tolist()])
        repaired = np.array([filler.fill(row) for filler, row in zip(fillers, holed, strict=True)])
        excess = np.where(before, rows[active] - repaired, 0)
        suspects[active] = confirmed = _confirmed(before, excess, repaired, taps[active])
        active = active[confirmed.any(axis=1) & (confirmed != before).any(axis=1)]
    return suspects


def _suspects(rows: Array, rngs: Sequence[np.random.Generator]) -> tuple[Array, Array]:
    """A mask of the values that their neighbours predict worst, and each row's prediction-error filter."""
    suspects, known = np.zeros(rows.shape, bool), ~np.isnan(rows)
    order = min(ORDER, rows.shape[1] // 16)
    taps = np.zeros((len(rows), order + 1), rows.dtype)
    active = np.flatnonzero(known.sum(axis=1) >= FEWEST)
    for _ in range(ROUNDS):
        if not len(active):
            break
        holed = np.where(suspects[active], np.nan, rows[active])
        fillers = interpolators(holed, [rngs[k] for k in active.tolist()])
        repaired = np.array([filler.plausible for filler in fillers])
        taps[active] = error_filters(repaired, order)
        forward = np.pad(_errors(repaired, taps[active])[0], [(0, 0), (0, order)])
        both_ways = convolved(forward, taps[active, ::-1].conj())
        scores = np.abs(both_ways / _spread(both_ways)) * known[active]
        new = (scores > WILD) & (scores == maximum_filter1d(scores, 5)) & ~suspects[active]
        suspects[active] |= new
        active = active[new.any(axis=1)]
    return suspects, taps


def _recurring(found: Array) -> Array:
    """Those that keep one period, to within a place: a train of pulses, or a peak every month."""
    places = np.flatnonzero(found)
    period = int(np.median(np.diff(places)))
    near = np.pad(maximum_filter1d(found, 3), period)
    regular = found & (near[: len(found)] | near[2 * period :])
    # By chance, any of three places on each side may hold one. Within a period of 3 it is its own match.
    by_chance = 6 * len(places) / len(found)
    if period <= 3 or regular.sum() < max(FEWEST_PULSES, (REGULAR + by_chance) * len(places)):
        return np.zeros_like(found)
    return np.asarray(regular)


def _confirmed(suspects: Array, excess: Array, repaired: Array, taps: Array) -> Array:
    """The suspects that stand out from both sides, and leave calm neighbours once they are replaced."""
    confirmed = suspects.copy()
    for errors in _errors(repaired, taps):
        spread = _spread(errors)
        outward = ((errors + excess) * excess.conj()).real
        confirmed &= outward > CALM * spread * np.abs(excess)
        confirmed &= maximum_filter1d(np.abs(errors), 3) < np.maximum(CALM * spread, RIPPLE * np.abs(excess))
        confirmed &= np.abs(excess) > ALONE * _louder_side(errors)
    # An end has one side only, and may be the start of a step or a pulse like the series' others.
    ends = [0, -1]
    extents = np.abs(repaired - repaired.mean(axis=1, keepdims=True)).max(axis=1, keepdims=True)
    confirmed[:, ends] &= np.abs(excess[:, ends]) > 2 * extents
    # A value that is level with a sound neighbour is the edge of a step, which came sooner than predicted.
    beside, given = mirrored(repaired, 1), repaired + excess
    nearest = np.minimum(np.abs(given - beside[:, :-2]), np.abs(given - beside[:, 2:]))
    confirmed &= nearest > LEVEL_WITH * np.abs(excess)
    # The neighbours' mean rise is measured from values further out, and set against its usual size.
    rise = convolved(mirrored(repaired, 4), np.array([-1, -1, 0, 2, 0, 2, 0, -1, -1]) / 4)
    least = np.maximum(SHOULDER * np.abs(excess), SHOULDER_DOUBT * _spread(rise))
    return np.asarray(confirmed & ((rise * excess.conj()).real <= least * np.abs(excess)))


def _errors(rows: Array, taps: Array) -> tuple[Array, Array]:
    """The errors of prediction from the past and from the future. At an end, each stands in for the other."""
    order, centred = taps.shape[1] - 1, rows - median(rows.real)
    ahead, behind = convolved(centred, taps), convolved(centred, taps[:, ::-1].conj())
    forward = np.hstack([behind[:, :order], ahead])
    backward = np.hstack([behind, ahead[:, ahead.shape[1] - order :]])
    return forward - _middle(forward), backward - _middle(backward)


def _louder_side(errors: Array) -> Array:
    """The root mean square of the errors just before each value, or of those just after if it is larger."""
    power = convolved(mirrored(np.abs(errors) ** 2, SIDE), np.full(SIDE, 1 / SIDE))
    return np.asarray(np.sqrt(np.maximum(power[:, : errors.shape[1]], power[:, SIDE + 1 :])))


def _middle(rows: Array) -> Array:
    return median(rows.real) + 1j * median(rows.imag) if np.iscomplexobj(rows) else median(rows)


def _spread(errors: Array) -> Array:
    """A robust standard deviation: that around each value, or that of its whole row if it is larger."""
    sizes = np.abs(errors)
    rounding = np.maximum(1e-12 * sizes.max(axis=1, keepdims=True), 1e-150)
    around = running_median(sizes, min(AROUND, sizes.shape[1]), "symmetric")
    return np.asarray(np.maximum(around, np.maximum(median(sizes), rounding)) / NORMAL_MAD)
