"""Several members' forecasts as one."""

from collections.abc import Sequence

import numpy as np

from hankelkit import guard
from hankelkit._types import Array
from hankelkit.bounds import Bounds
from hankelkit.forecasting import bands, weighing
from hankelkit.forecasting.members import shares
from hankelkit.forecasting.members.base import Case, Entry, replayed
from hankelkit.forecasting.members.learning import trailing_mean
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.prediction import MAX_ERROR, Notes, Prediction, stack_of_bounds
from hankelkit.linalg.rows import counts, stack_of

FADE = 0.25
"""A member that stops short of the horizon loses its weight over this last share of its steps."""


class Panel:
    """Some cases' entries with their weights. The axes of its arrays are member, series, origin and step.

    The cases are of one kind. Each has as many entries, with its models in the same places.
    """

    def __init__(self, cases: Sequence[Case], entries: Sequence[Sequence[Entry]], rolling: Origins) -> None:
        self.rows = stack_of([case.data for case in cases])
        self._cases = cases
        self._entries = entries
        self._origins = rolling
        self._horizon = cases[0].task.horizon
        self._members = len(entries[0])
        self._bounds = stack_of_bounds([case.bounds for case in cases])
        self._replays: dict[tuple[int, int], tuple[Array, Array]] = {}
        """By member and start: each series' replay, and whether it has been made."""
        steps = max(self._horizon, rolling.steps)
        pairs = zip(cases, entries, strict=True)
        self._closed = np.array([shares.closed_times(case, own[0], steps) for case, own in pairs])
        self._log_odds = self._priors(steps)
        self._errors = np.zeros((self._members, len(cases), 0, rolling.steps))
        if len(rolling) and (self._members > 1 or cases[0].is_long):
            everyone = np.arange(len(cases))
            replays = np.array([self._replayed(member, rolling, everyone) for member in range(self._members)])
            self._errors = self._actual(rolling) - replays
            self._log_odds += weighing.log_likelihoods(self._errors, rolling, steps)
        self._weights = weighing.weights_from(self._log_odds)

    def has_errors(self, k: int) -> bool:
        return bool(np.count_nonzero(~np.isnan(self._errors[0, k])) >= len(self._origins))

    def _priors(self, steps: int) -> Array:
        """At each step. A prior fades to nothing where the entry's forecast ends early."""
        horizon = self._horizon
        log_priors = np.empty((self._members, len(self._cases), steps))
        for k, own in enumerate(self._entries):
            for member, entry in enumerate(own):
                log_priors[member, k, :horizon] = entry.log_prior
        log_priors[..., horizon:] = log_priors[..., horizon - 1, None]
        for member in range(1, self._members):
            reach = counts(np.array([own[member].prediction.mean for own in self._entries]))
            ends_early = reach < horizon
            with np.errstate(divide="ignore"):
                left = 1 - np.arange(steps) / reach[ends_early, None]
                log_priors[member, ends_early] += np.log(np.clip(left / FADE, 0, 1))
        return log_priors

    def _actual(self, rolling: Origins) -> Array:
        """Closed times are left out: they are the same whoever forecasts."""
        return np.where(
            self._closed.take(rolling.times, axis=1), np.nan, self.rows.take(rolling.times, axis=1)
        )

    def _replayed(self, member: int, rolling: Origins, among: Array) -> Array:
        """One member's replays for some of the series, inside the bounds. Each origin is replayed once."""
        starts = rolling.starts.tolist()
        for start in starts:
            if (member, start) not in self._replays:
                blank = np.empty((len(self.rows), rolling.steps), self.rows.dtype)
                self._replays[member, start] = blank, np.zeros(len(self.rows), bool)
        new = [start for start in starts if not self._replays[member, start][1][among].all()]
        if new:
            origins = Origins(np.array(new), rolling.steps)
            with np.errstate(over="ignore", invalid="ignore"):
                means = replayed([self._entries[k][member].replay for k in among], origins)
            places = among[:, None, None], origins.times
            means = Bounds(self._bounds.low[places], self._bounds.high[places]).clip(means)
            means = np.where(np.abs(means) > MAX_ERROR, MAX_ERROR, means)
            for start, own in zip(new, means.swapaxes(0, 1), strict=True):
                table, is_made = self._replays[member, start]
                table[among], is_made[among] = own, True
        return np.stack([self._replays[member, start][0][among] for start in starts], axis=1)

    def replay(self, rolling: Origins, among: Array) -> Array:
        """The combination's for some of the series, under its final weights."""
        first = self._replayed(0, rolling, among)
        if self._members == 1:
            return first
        replays = np.full((self._members, *first.shape), np.nan, first.dtype)
        for member in range(self._members):
            is_used = self._weights[member, among].any(axis=1)
            if is_used.any():
                replays[member, is_used] = self._replayed(member, rolling, among[is_used])
        mixed = _mean_of_known(replays, self._weights[:, among, None, : rolling.steps])
        return np.where(self._closed[among].take(rolling.times, axis=1) | np.isnan(mixed), first, mixed)

    def predictions(self) -> list[Prediction]:
        """The weighted means, with the band and the fitted values of the members that have them."""
        if self._members == 1:
            return [own[0].prediction for own in self._entries]
        by_member = zip(*self._entries, strict=True)
        predictions = [Prediction.stack([entry.prediction for entry in member]) for member in by_member]
        only_first = np.eye(self._members, 1)[..., None]
        weights = np.where(self._closed_ahead, only_first, self._weights[..., : self._horizon])
        mean = _weighted([one.mean for one in predictions], weights)

        is_model = np.array([entry.is_model for entry in self._entries[0]])
        models = [predictions[member] for member in np.flatnonzero(is_model)]
        weights = weighing.weights_from(self._log_odds[is_model, :, : self._horizon])
        lower = mean + _weighted([one.lower - one.mean for one in models], weights)
        upper = mean + _weighted([one.upper - one.mean for one in models], weights)
        fitted = _mean_of_known(stack_of([one.fitted for one in models]), weights[..., :1])
        return Prediction(mean, lower, upper, fitted).rows()

    @property
    def _closed_ahead(self) -> Array:
        return self._closed[:, self.rows.shape[1] :][:, : self._horizon]

    def with_measured_band(self, k: int, prediction: Prediction) -> tuple[Prediction, Array]:
        """For series `k`. Shrunk to the models' band, which also says how it grows beyond the replays."""
        case, rolling, mean = self._cases[k], self._origins, prediction.mean
        (replays,) = self.replay(rolling, np.array([k]))
        band = bands.measured(case, rolling, replays, self._actual(rolling)[k] - replays, mean)
        growth = _growth_after(prediction, rolling.steps, round(case.lags.shortest))
        trust = rolling.windows / (rolling.windows + bands.TUNING.prior_windows)
        is_closed = self._closed_ahead[k]

        def shrunk(own: Array, models: Array) -> Array:
            own = own * growth
            blend = np.where(models > 0, own**trust * np.abs(models) ** (1 - trust), own)
            return np.where(is_closed, models, blend)

        lower = mean - shrunk(band.below, mean - prediction.lower)
        upper = mean + shrunk(band.above, prediction.upper - mean)
        return prediction._replace(lower=lower, upper=upper), band.correlations

    def names(self) -> list[str]:
        if self._members == 1:
            return [own[0].name for own in self._entries]
        weights = self._weights[..., : self._horizon].mean(axis=2)
        return list(map(_name, self._entries, weights.T.tolist()))

    def notes(self) -> list[Notes]:
        """Each member's mean absolute error, over that of the first."""
        if self._members == 1 or not self._errors.size:
            return [{} for _ in self._cases]
        sizes = np.abs(self._errors)
        both = ~np.isnan(sizes + sizes[0])
        own, first = (
            np.sum(np.where(both, one, 0), axis=(2, 3)) + guard.ROUNDING for one in (sizes, sizes[0])
        )
        count = len(self._origins)
        heading = f"relative errors from {count} earlier origin{'s' * (count > 1)}"
        return [
            {
                heading: ", ".join(
                    f"{entry.name} {ratio:.2f}" for entry, ratio in zip(entries, ratios, strict=True)
                )
            }
            for entries, ratios in zip(self._entries, (own / first).T.tolist(), strict=True)
        ]


def _name(entries: Sequence[Entry], weights: list[float]) -> str:
    heaviest_first = sorted(zip(weights, entries, strict=True), key=lambda pair: -pair[0])
    used = [(weight, entry.name) for weight, entry in heaviest_first if round(100 * weight)]
    return used[0][1] if len(used) == 1 else ", ".join(f"{weight:.0%} {name}" for weight, name in used)


def _mean_of_known(parts: Array, weights: Array) -> Array:
    """Over the members that are not NaN, even if those have no weight; NaN where all are."""
    is_known = ~np.isnan(parts)
    weights = (weights + guard.ROUNDING) * is_known
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sum(weights * np.nan_to_num(parts), axis=0) / weights.sum(axis=0))


def _weighted(parts: Sequence[Array], weights: Array) -> Array:
    """What has no weight may be NaN or infinite."""
    with np.errstate(invalid="ignore"):
        return np.asarray(
            sum(np.where(own > 0, own * part, 0) for part, own in zip(parts, weights, strict=True))
        )


def _growth_after(prediction: Prediction, steps: int, period: int) -> Array:
    """The width of the models' band over its width at `steps`, without its seasonal swing; 1 up to there."""
    widths = trailing_mean(prediction.upper[-1] - prediction.lower[-1], period)
    growth = np.ones(len(widths))
    if len(widths) > steps and widths[steps - 1] > 0:
        growth[steps:] = np.maximum.accumulate(np.maximum(widths[steps:] / widths[steps - 1], 1))
    return growth
