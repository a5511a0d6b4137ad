"""The members' weights at each step ahead, from their priors and their errors on rolling origins."""

from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.prediction import MAX_ERROR
from hankelkit.guard import ROUNDING


@dataclass(frozen=True)
class WeighingTuning:
    sharpness: float = 8.0
    sharpness_power: float = 0.25
    """A member's odds fall with its mean absolute error to the power sharpness × windows^sharpness_power,
    where windows counts the replays as if they did not overlap. With few, the prior stands."""
    forgetting: float = 1.0
    """The e-foldings of the origins' weights, from the latest to the earliest."""
    bandwidth: float = 0.7
    """Errors are averaged over neighbouring steps, by a normal kernel of this width in log steps."""
    windows_for_steps: float = 5.0
    """With so many windows, the error at a step and that over all steps count alike."""
    least_share: float = 0.02
    """A member that has less weight than this at every step is left out."""


TUNING = WeighingTuning()
KNOTS = 12
"""The weights are found at so many steps, and interpolated between them in log steps."""


def recency(origins: Origins) -> Array:
    """The weight of each origin."""
    return np.exp(-TUNING.forgetting * np.linspace(1, 0, len(origins)))


def log_likelihoods(errors: Array, origins: Origins, horizon: int) -> Array:
    """By member, series and step, from `errors` by member, series, origin and step; NaN where there is none.

    A member is compared with the first one on the errors that both have.
    """
    sizes = np.minimum(np.abs(errors), MAX_ERROR)
    weights = recency(origins)[:, None] * ~np.isnan(sizes + sizes[0])
    sizes = np.where(np.isnan(sizes), 0, sizes)
    own = np.sum(weights * sizes, axis=-2)
    first = np.sum(weights * sizes[0], axis=-2)

    log_steps = np.log(np.arange(1, origins.steps + 1))
    knots = np.linspace(0, log_steps[-1], KNOTS)
    kernel = np.exp(-0.5 * ((log_steps[:, None] - knots) / TUNING.bandwidth) ** 2)
    kernel = np.hstack([kernel, np.ones((origins.steps, 1))])  # the last is over all steps
    log_ratios = np.log((own @ kernel + ROUNDING) / (first @ kernel + ROUNDING))
    by_step = origins.windows / (origins.windows + TUNING.windows_for_steps)
    at_knots = by_step * log_ratios[..., :-1] + (1 - by_step) * log_ratios[..., -1:]

    power = TUNING.sharpness * origins.windows**TUNING.sharpness_power
    ahead = np.log(np.arange(1, horizon + 1))
    places = np.interp(ahead, knots, np.arange(KNOTS))
    hats = np.maximum(1 - np.abs(places - np.arange(KNOTS)[:, None]), 0)
    return np.asarray(-power * at_knots @ hats)


def weights_from(log_odds: Array) -> Array:
    """They sum to 1 over the members, at each step."""
    weights = np.exp(log_odds - log_odds.max(axis=0))
    weights /= weights.sum(axis=0)
    weights[weights.max(axis=-1) < TUNING.least_share] = 0
    return np.asarray(weights / weights.sum(axis=0))
