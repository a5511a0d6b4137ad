"""The check that every automatic answer passes: against a plain baseline, on values that it did not see.

A verb holds some known values back, has its method and one or more baselines predict them, and calls
`compare`. If the verdict is `far_worse`, the verb falls back on something safer or warns. Either way the
verdict goes into its summary.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array

FAR_WORSE = 2.0
"""An answer fails at this many times the baseline's error. Sound methods differ by tens of percent."""
LUCK = 1.5
"""The logarithm of a ratio of two errors, each over n values, scatters by about 1/√n. So many such
standard errors are put down to luck."""
ROUNDING = 1e-9
"""Errors below this share of the values' size count as equal."""
LEAST_ERROR = 1e-150
"""Keeps a ratio of errors finite where all the values are zero."""


@dataclass(frozen=True)
class Verdict:
    """How an answer did beside the best of the baselines."""

    ratio: float
    """The answer's root mean square error over the baseline's."""
    baseline: str
    count: int
    """How many values were held back."""
    matters: bool = True
    """Whether the answer's error is large enough to care about."""

    @property
    def far_worse(self) -> bool:
        return self.matters and self.ratio > FAR_WORSE * math.exp(LUCK / math.sqrt(self.count))

    def __str__(self) -> str:
        values = "1 value" if self.count == 1 else f"{self.count:,} values"
        text = f"{_rounded(self.ratio)} times the error of {self.baseline} on {values} held back"
        if self.ratio > FAR_WORSE and not self.matters:
            text += ", but a small error"
        return text


def _rounded(ratio: float) -> str:
    if ratio < 1e-3:
        return "under 0.001"
    if ratio > 1e3:
        return "over 1,000"
    return f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}"


def compare(actual: Array, answer: Array, baselines: Mapping[str, Array], small: float = 0.0) -> Verdict:
    """Score `answer` and the named `baselines` wherever `actual` is not NaN; there must be such a place.

    An error below `small` passes, since in a lull the last value can be perfect by luck.
    """
    known = ~np.isnan(actual)
    rows = {name: guess[known][None] for name, guess in baselines.items()}
    return compare_rows(actual[known][None], answer[known][None], rows, np.array([small]))[0]


def compare_rows(
    actual: Array, answers: Array, baselines: Mapping[str, Array], small: Array
) -> list[Verdict]:
    """`compare` for each row of the arrays."""
    known = ~np.isnan(actual)
    floors = ROUNDING * np.fmax.reduce(np.abs(actual), axis=1) + LEAST_ERROR
    own, *plain = _errors(actual, np.array([answers, *baselines.values()]), known)
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = (own + floors) / (np.min(plain, axis=0) + floors)
    names = list(baselines)
    best = [names[k] for k in np.argmin(plain, axis=0)]
    return list(map(Verdict, ratios.tolist(), best, known.sum(axis=1).tolist(), (own >= small).tolist()))


def error(actual: Array, guess: Array) -> float:
    """The root mean square error; infinite if the guess is not finite."""
    return float(_errors(actual.ravel(), guess.ravel(), np.ones(actual.size, bool)))


def _errors(actual: Array, guesses: Array, known: Array) -> Array:
    """The same along the last axis, where the values are `known`."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.where(known, np.abs(guesses - actual) ** 2, 0)
        errors = np.sqrt(squares.sum(axis=-1) / known.sum(axis=-1))
    return np.where(np.isfinite(errors), errors, np.inf)
