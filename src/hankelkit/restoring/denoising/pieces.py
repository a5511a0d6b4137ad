"""One-sided frames: the series as pieces of rank 1 or 2 (a level or a line) that end where it jumps.

A jump has a high rank in every frame that spans it, so the frames must end there. Rather than pick the
ends, this averages over every partition by its posterior probability, with the forward and backward
recursions of a product partition model (Barry & Hartigan, 1992).
"""

import math
from collections.abc import Iterator

import numpy as np

from hankelkit._types import Array
from hankelkit.restoring.denoising.shrinkage import scatter

PIECE_PRICE = 7.0
"""Minus the log prior odds of one more piece: a jump in about 300 values, of a few times the noise."""
SLOPE_PRICE = 2.0
"""The same for a line in place of a level."""
NEGLIGIBLE = 40.0
"""Log odds beyond this are certainty, to rounding. A cap avoids overflow and slow subnormal numbers."""
TILE = 8
"""A long series is cut into overlapping tiles of so many longest pieces, which are handled side by side."""
BATCH = 2**21
"""Tiles with so many pieces in all are handled at once, which bounds the memory."""


def average_pieces(series: Array, longest: int) -> Array:
    """The posterior mean of each row of `series`, whose noise is white and of unit variance.

    The cost grows with `longest`, the length of the longest piece.
    """
    size = series.shape[1]
    length = min(TILE * longest, size)
    starts = np.unique(np.r_[0 : size - length : (TILE - 1) * longest, size - length])
    places = (size * np.arange(len(series))[:, None] + starts).reshape(-1, 1) + np.arange(length)
    tiles = series.ravel()[places]
    batches = np.array_split(tiles, -(-tiles.size * longest // BATCH))
    means = np.concatenate([_posterior(batch, longest) for batch in batches])
    ramp = np.minimum(np.arange(1.0, length + 1), longest) ** 3
    weights = np.minimum(ramp, ramp[::-1])
    blend = scatter(places, weights * means, series.size) / scatter(places, weights, series.size)
    return np.asarray(blend).reshape(series.shape)


def _posterior(tiles: Array, longest: int) -> Array:
    """The posterior mean of each row."""
    count, size = tiles.shape
    longest = min(longest, size)
    # The axes are the start of a piece, the offset of its last value, and the tile.
    chances = np.empty((size, longest, count))
    lines = []
    for last, (evidence, height, slope) in enumerate(_fits(tiles.T, longest)):
        chances[:, last] = evidence
        lines.append((height, slope))
    _to_chances(chances)

    # For each start, the weighted sum of the lines that reach as far as this offset.
    heights, slopes = np.zeros((2, size, count), tiles.dtype)
    means = np.zeros((size + longest, count), tiles.dtype)
    for offset in reversed(range(longest)):
        height, slope = lines.pop()
        chance = chances[:, offset].copy()
        heights += chance * height
        slopes += chance * slope
        means[offset : offset + size] += heights + offset * slopes
    return means[:size].T


def _fits(columns: Array, longest: int) -> Iterator[tuple[Array, Array, Array]]:
    """For pieces of each length in turn: the log evidence, and the posterior mean's first value and slope."""
    half = 1.0 if np.iscomplexobj(columns) else 0.5
    padded = np.ascontiguousarray(np.pad(columns, [(0, longest - 1), (0, 0)], "edge"))
    level = padded[: len(columns)]
    moment = np.zeros_like(level)  # of the values about the middle of the piece
    misfit = np.zeros(level.shape)  # of the level
    for last in range(longest):
        # Welford's updates, which lose no digits to a high level.
        length = last + 1
        surprise = padded[last : last + len(columns)] - level
        level = level + surprise * (1 / length)
        moment += surprise * (last / 2)
        misfit += _squares(surprise) * (half * last / length)

        spread = max(length * (length**2 - 1) / 12, 0.5)
        price = half * math.log(length)
        odds = _squares(moment) * (half / spread) - (price + SLOPE_PRICE)  # of a line against a level
        capped = np.minimum(odds, NEGLIGIBLE)
        total = 1 + np.exp(capped)
        slope = (moment - moment / total) * (1 / spread)
        evidence = np.log(total) + (odds - capped) - misfit - (price + PIECE_PRICE)
        yield evidence, level - slope * (last / 2), slope


def _squares(values: Array) -> Array:
    return np.asarray(np.square(np.abs(values) if values.dtype.kind == "c" else values))


def _to_chances(evidence: Array) -> None:
    """Turn each piece's log evidence into its posterior probability, in place."""
    size, longest, count = evidence.shape
    # Backward: the chance of each piece, given that one starts there.
    after = np.full((size + longest, count), -np.inf)
    after[size] = 0
    for start in reversed(range(size)):
        terms = evidence[start]
        terms += after[start + 1 : start + 1 + longest]
        top = terms.max(axis=0)
        terms -= top
        np.exp(np.maximum(terms, -NEGLIGIBLE, out=terms), out=terms)
        total = terms.sum(axis=0)
        terms /= total
        after[start] = top + np.log(total)
    # Forward: the chance that one does.
    begins = np.zeros((size + longest, count))
    begins[0] = 1
    for start, terms in enumerate(evidence):
        terms *= begins[start]
        begins[start + 1 : start + 1 + longest] += terms
