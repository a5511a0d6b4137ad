"""The tests that a season must pass to get a column."""

import math
from collections.abc import Sequence

import numpy as np

from hankelkit._types import Array
from hankelkit.norms.burg import burg
from hankelkit.restoring.parts.background import EXACT
from hankelkit.restoring.parts.gathering import MINOR
from hankelkit.restoring.parts.harmonics import FAR_APART, Period
from hankelkit.restoring.parts.model import Model
from hankelkit.restoring.parts.priors import evidence

LEAST_EVIDENCE = {"expected": 3.0, "found": 6.0}
"""The log odds that a season needs. One that was searched for has had many chances."""
FEW = 20
"""On this many values it needs twice as much, since the noise is itself uncertain."""
SHORT = 1000
"""In a longer series no single value makes a season or hides one, and the noise's spectrum is well known."""
RIVAL_ORDER = 2
"""The least order at which an autoregression swings."""
TOO_REGULAR = 5
"""No chance swing has this many times the power of the rest, though an autoregression may predict one."""


def admitted(data: Array, periods: Sequence[Period], refine: bool = True) -> Model:
    """The fit with those of the periods whose steady pattern stands out from the noise."""
    while True:
        model = Model(data, periods, refine)
        periods = [
            basis.period
            for k, (basis, ratios) in enumerate(zip(model.bases, model.steady_ratios(), strict=True))
            if evidence(basis, ratios) > _needed(data, basis.period) and not _is_faint_harmonic(model, k)
        ]
        if periods == model.periods:
            return model


def confirmed(model: Model) -> Model:
    """The fit without the seasons that chance explains in a short series, in ways that `admitted` cannot see.

    That test takes the noise for Gaussian, with no hump in its spectrum.
    """
    if len(model.observed) > SHORT:
        return model
    kept = [
        period
        for k, period in enumerate(model.periods)
        if period.origin not in LEAST_EVIDENCE
        or (_outlasts_its_best_value(model, k) and (period.origin != "found" or _beats_swings(model, k)))
    ]
    return model if kept == model.periods else admitted(model.data, kept)


def _needed(data: Array, period: Period) -> float:
    """The log odds that this period needs."""
    values = data[~np.isnan(data)]
    # In sparse counts only the values that are not zero say anything about a season.
    informative = max(int(np.count_nonzero(values != np.median(values))), 1)
    return (1 + FEW / informative) * LEAST_EVIDENCE.get(period.origin, -math.inf)


def _is_faint_harmonic(model: Model, k: int) -> bool:
    """Whether the calendar's season is only a detail of a longer one, as the hour often is of the day."""
    period = model.periods[k]
    powers = [float(np.var(season)) for season in model.solution.seasons]
    return period.origin == "expected" and any(
        other.length % period.length == 0
        and other.length <= FAR_APART * period.length
        and powers[k] < MINOR * power
        for other, power in zip(model.periods[k + 1 :], powers[k + 1 :], strict=True)
    )


def _rest(model: Model) -> Array:
    """What the seasons and the events leave, less its line; NaN in the gaps and at the spikes."""
    times = model.times
    values = (model.without_events() - sum(model.solution.seasons))[times]
    rest = np.full(len(model.data), np.nan)
    rest[times] = values - np.polynomial.Polynomial.fit(times, values, 1)(times)
    return rest


def _outlasts_its_best_value(model: Model, k: int) -> bool:
    """Whether the season passes without the value that favours it most: two sales can be a year apart."""
    season = model.solution.seasons[k]
    data = model.data.copy()
    data[np.nanargmax(season * (season + _rest(model)))] = np.nan
    return model.periods[k] in admitted(data, model.periods, refine=False).periods


def _beats_swings(model: Model, k: int) -> bool:
    """Whether the season predicts better than an autoregression, whose swings look regular for a while."""
    rest = _rest(model)
    if np.var(model.solution.seasons[k]) > TOO_REGULAR * np.nanvar(rest):
        return True
    whole = rest + model.solution.seasons[k]
    gain = len(model.times) / 2 * (_log_innovations(whole) - _log_innovations(rest))
    freedom = 2 * float(model.priors[k].gains().sum())
    return gain - freedom > _needed(model.data, model.periods[k])


def _log_innovations(values: Array) -> float:
    """The logarithm of the variance that the rival autoregression cannot predict."""
    return math.log(float(np.nanvar(values)) + EXACT**2) + burg(values, RIVAL_ORDER)[1]
