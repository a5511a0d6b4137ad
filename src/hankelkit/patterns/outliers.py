"""Finding isolated outliers, so that a forecast can treat them as gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hankelkit._types import Array
from hankelkit.guard import ROUNDING
from hankelkit.linalg.rows import counts, medians
from hankelkit.patterns.scales import MAD_TO_SIGMA
from hankelkit.patterns.seasonal import fit_seasons
from hankelkit.ssa.imputation import gap_runs


@dataclass(frozen=True)
class OutlierTuning:
    """Tuned on M3 and on simulated series."""

    threshold: float = 8.0
    """In robust standard deviations of the distance from the neighbours."""
    log_threshold: float = 4.0
    """The same in logs, where an outlier of positive data must be confirmed."""
    settled_count: int = 20
    """On fewer values the robust scale is unsteady, and the threshold rises in proportion."""
    suspect_share_of_threshold: float = 0.6
    """A suspect need not reach the threshold, since it has pulled the seasons towards itself."""
    suspect_share_of_largest: float = 0.3
    """Nor is it much nearer than the farthest value, which displaces others."""
    max_suspect_share: float = 0.02
    max_outlier_share: float = 0.03
    """With more suspects, or more values over the threshold, spikes are the nature of the series."""
    max_burst: int = 3
    """So many outliers may follow one another."""
    isolation: float = 3.0
    """An outlier is this many times as far out as anything within `reach` samples of it."""
    reach: int = 6
    last_value_factor: float = 2.0
    """The last value must be this much farther out, since it may be the start of a new level."""


TUNING = OutlierTuning()
NEIGHBOURS = 4
MIN_VALUES = NEIGHBOURS + 2


def find_outliers(rows: Array, periods: Sequence[float]) -> list[Array]:
    """For each row, the positions of values far from their neighbours once the seasons are removed.

    Each suspect is judged against seasons fitted without it, since it would drag them along. If spikes are
    common, as in intermittent demand, they are the data and none is reported.
    """
    if np.iscomplexobj(rows):
        real, imaginary = (np.where(np.isnan(rows), np.nan, part) for part in (rows.real, rows.imag))
        return list(map(np.union1d, find_outliers(real, periods), find_outliers(imaginary, periods)))
    found = _spikes(rows, periods, TUNING.threshold)
    positive = [k for k, spikes in enumerate(found) if len(spikes) and np.nanmin(rows[k]) > 0]
    if positive:  # growth makes late values look wild, which logs undo
        in_logs = _spikes(np.log(rows[positive]), periods, TUNING.log_threshold)
        for k, spikes in zip(positive, in_logs, strict=True):
            found[k] = np.intersect1d(found[k], spikes)
    return found


def _spikes(rows: Array, periods: Sequence[float], threshold: float) -> list[Array]:
    found = [np.zeros(0, int)] * len(rows)
    if rows.shape[1] < MIN_VALUES:
        return found
    seen = counts(rows)
    thresholds = threshold * np.maximum(1, TUNING.settled_count / seen)

    distances, scales = _distances(rows, rows, periods)
    far = TUNING.suspect_share_of_threshold * thresholds * scales
    near_the_largest = TUNING.suspect_share_of_largest * distances.max(axis=1)
    is_suspect = distances > np.maximum(far, near_the_largest)[:, None]
    suspects = is_suspect.sum(axis=1)
    are_few = suspects <= np.maximum(2 * TUNING.max_burst, TUNING.max_suspect_share * seen)
    tried = np.flatnonzero((seen >= MIN_VALUES) & (suspects > 0) & are_few)
    if not len(tried):
        return found

    distances, scales = _distances(rows[tried], np.where(is_suspect[tried], np.nan, rows[tried]), periods)
    for k, distance, limit in zip(tried, distances, thresholds[tried] * scales, strict=True):
        if np.count_nonzero(distance > limit) <= max(TUNING.max_burst, TUNING.max_outlier_share * seen[k]):
            found[k] = _isolated(rows[k], np.flatnonzero(is_suspect[k]), distance, limit, periods)
    return found


def _isolated(data: Array, suspects: Array, distance: Array, limit: float, periods: Sequence[float]) -> Array:
    """The suspects whose distance is over the `limit`, with none like it nearby or a season away."""
    if distance[suspects].max() <= limit:
        return suspects[:0]
    least = np.maximum(limit, TUNING.isolation * _largest_nearby(distance, suspects, limit))
    if suspects[-1] == len(data) - 1:
        typical_step = np.median(np.abs(np.diff(data[~np.isnan(data)])))  # it may be the end of a trend
        least[-1] = max(TUNING.last_value_factor * least[-1], TUNING.isolation * typical_step)
    still_far = suspects[distance[suspects] > TUNING.suspect_share_of_threshold * limit]
    recurring = still_far[_recurs(still_far, periods)]
    return np.setdiff1d(suspects[distance[suspects] > least], recurring)


def _distances(rows: Array, trusted: Array, periods: Sequence[float]) -> tuple[Array, Array]:
    """How far each value is from what the `trusted` ones suggest, and each row's robust scale of that."""
    observed = ~np.isnan(rows)
    filled, season = fit_seasons(trusted, periods, 0)
    distances = _from_neighbours(np.where(observed, rows, filled) - season.values, filled - season.values)
    rounding = ROUNDING * np.fmax.reduce(np.abs(rows), axis=1)
    return distances * observed, MAD_TO_SIGMA * medians(np.where(observed, distances, np.nan)) + rounding


def _from_neighbours(rows: Array, neighbours: Array) -> Array:
    """The distance from the median of the nearest `neighbours`, with the typical slope taken out."""
    times = np.arange(rows.shape[1])
    half = NEIGHBOURS // 2
    lines = medians(np.diff(neighbours))[:, None] * times
    window = np.clip(times - half, 0, len(times) - NEIGHBOURS - 1)[:, None] + np.arange(NEIGHBOURS)
    window += window >= times[:, None]  # skip the value itself
    ordered = np.sort((neighbours - lines).take(window, axis=1))
    return np.asarray(np.abs(rows - lines - (ordered[..., half - 1] + ordered[..., half]) / 2))


def _largest_nearby(distance: Array, suspects: Array, limit: float) -> Array:
    """The greatest distance among the other values around each suspect.

    Suspects in a burst over the `limit` do not count, if the series then returns to its level.
    """
    others = distance.copy()
    starts, stops = gap_runs(distance <= limit)
    is_suspect = np.zeros(len(distance), bool)
    is_suspect[suspects] = True
    for start, stop in zip(starts, stops, strict=True):
        if start > 0 and stop < len(distance) and stop - start <= TUNING.max_burst:
            others[start:stop][is_suspect[start:stop]] = 0
    reach = TUNING.reach
    around = np.delete(np.arange(2 * reach + 1), reach)
    return np.asarray(np.pad(others, reach)[suspects[:, None] + around].max(axis=1))


def _recurs(suspects: Array, periods: Sequence[float]) -> Array:
    """Whether each suspect has another one a season away, give or take a sample."""
    lags = np.abs(suspects[:, None] - suspects)
    is_seasonal = np.zeros(lags.shape, bool)
    for period in periods:
        is_seasonal |= np.abs(lags - round(period)) <= 1
    return np.asarray((is_seasonal & (lags > 1)).any(axis=1))
