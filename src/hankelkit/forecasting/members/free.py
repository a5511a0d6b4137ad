"""Damped sinusoids whose roots are fitted. They are dear, so a screen first asks whether they could win."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hankelkit import guard
from hankelkit._types import Array
from hankelkit.forecasting import free_roots
from hankelkit.forecasting.members.base import Case, Entry, Offer
from hankelkit.forecasting.members.learning import FOLDS
from hankelkit.forecasting.origins import Origins
from hankelkit.forecasting.prediction import Prediction, Task
from hankelkit.linalg.rows import counts

NAME = "free roots"


@dataclass(frozen=True)
class FreePriorTuning:
    min_values: int = 20
    log_prior: float = -1.5
    odds_per_score: float = 0.25
    max_score_odds: float = 14
    """The log odds for each unit by which their score beats the best other, and the most from that."""


TUNING = FreePriorTuning()


def fit(cases: Sequence[Case], rivals: Sequence[Sequence[Entry]]) -> list[Offer]:
    recent = np.array([case.data[-free_roots.HISTORY :] for case in cases])
    seen = counts(recent)
    best = [min(own, key=lambda entry: entry.score) for own in rivals]
    has_chance = seen >= TUNING.min_values
    if has_chance.any() and not cases[0].settings.shared:
        stand_ins = np.array([entry.prediction.fitted[-recent.shape[1] :] for entry in best])
        even_odds = np.array([entry.score for entry in best]) + TUNING.log_prior / TUNING.odds_per_score
        tried = np.flatnonzero(has_chance)
        has_chance[tried] = free_roots.could_score(recent[tried], stand_ins[tried], even_odds[tried])
    return [
        _offer(case, best[k], rivals[k][0]) if has_chance[k] else _why_not(int(seen[k]))
        for k, case in enumerate(cases)
    ]


def _why_not(count: int) -> str:
    if count < TUNING.min_values:
        return f"not fitted, since they need {TUNING.min_values} values"
    screen = f"a quick screen of ranks up to {free_roots.highest_rank(count)}"
    return f"not fitted, since {screen} gave them no chance"


def _offer(case: Case, best: Entry, pinned: Entry) -> Offer:
    recent, settings = case.data[-free_roots.HISTORY :], case.settings
    model = free_roots.fit_free(recent, case.task.horizon, settings.seed, None, settings.shared)
    future = model.point.model.continuation(case.task.horizon)
    lead = best.score - model.score
    if lead < 0:
        return f"fitted at rank {model.rank}, but they explain the past less well"
    if free_roots.runs_away(future, recent):
        return f"fitted at rank {model.rank}, but they would run away"
    if case.scale and case.bounds[len(case.data) :].excess(future):
        return f"fitted at rank {model.rank}, but they would cross the bounds"

    entry = entry_of(model, case.data, case.task)
    log_prior = best.log_prior + TUNING.log_prior + _band_trust(entry.prediction, pinned.prediction)
    # A fit that leaves white noise is believed on its score; one that does not must win the replays.
    if not len(free_roots.residual_autoregression(model)[0]):
        log_prior += min(TUNING.odds_per_score * lead, TUNING.max_score_odds)
    return [replace(entry, log_prior=log_prior, score=model.score)]


def entry_of(model: free_roots.FreeFit, data: Array, task: Task) -> Entry:
    def replay(origins: Origins) -> Array:
        rows = []
        for starts in origins.folds(FOLDS):
            past = data[: starts[0]][-free_roots.HISTORY :]
            if np.count_nonzero(~np.isnan(past)) <= 2 * model.rank:  # too few values to fit it again
                rows += [np.full(origins.steps, np.nan)] * len(starts)
                continue
            ahead = Task(int(starts[-1] - starts[0]) + origins.steps)
            mean = free_roots.predict_free(free_roots.refit(model, past), ahead).mean
            rows += [mean[offset : offset + origins.steps] for offset in starts - starts[0]]
        return np.array(rows)

    kind = f"{NAME} shared by the series" if model.series > 1 else NAME
    return Entry(f"{kind}, rank {model.rank}", free_roots.predict_free(model, task).padded(len(data)), replay)


def _band_trust(free: Prediction, pinned: Prediction) -> Array:
    """Log odds of 0 at each step; less where their band is far the wider, as when a smooth curve leaves its
    data."""
    free_width, pinned_width = (np.abs(one.upper[-1] - one.lower[-1]) + 1e-100 for one in (free, pinned))
    return np.asarray(2 * np.log(np.minimum(guard.FAR_WORSE * pinned_width / free_width, 1)))
