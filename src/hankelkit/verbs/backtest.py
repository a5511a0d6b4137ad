"""Measuring forecasts on the past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Values
from hankelkit.arguments.bounds import Limits, checked_sides
from hankelkit.arguments.forecast import Numbers, checked_settings, checked_task
from hankelkit.arguments.known import Covariates, Holidays, checked_known
from hankelkit.bounds import Bounds
from hankelkit.data.covariates import require_future
from hankelkit.data.door import MIN_LENGTH, as_samples
from hankelkit.data.samples import Samples
from hankelkit.forecasting import backtesting, baselines, history
from hankelkit.forecasting.known import layer
from hankelkit.forecasting.known.given import Known
from hankelkit.linalg.parallel import spread_from
from hankelkit.linalg.threads import single_thread

DEFAULT_FOLDS = 5
THREADS_FROM = 3000
"""From so many values, threads share out the folds."""


@single_thread()
def backtest(
    x: Values,
    horizon: int,
    *,
    season_length: Numbers = None,
    level: Numbers = (80, 95),
    method: str = "auto",
    folds: int | None = None,
    step: int | None = None,
    seed: int = 0,
    bounds: Limits = None,
    covariates: Covariates = None,
    holidays: Holidays = None,
) -> pd.DataFrame:
    """Forecast from several past origins, and score that beside the naive and seasonal naive forecasts.

    Nothing after an origin reaches its forecast, not even the choice of seasons; only the covariates
    over its horizon do.

    Parameters
    ----------
    x : array_like, Series, DataFrame or DataArray
        One series. NaN is missing.
    horizon : int
        How many steps each forecast goes ahead.
    season_length : float or sequence of float, optional
        Samples per season, not necessarily whole; 1 for none. By default the seasons come from the
        times and from the data.
    level : float or sequence of float
        The coverages of the intervals, in percent.
    method : str
        As in `hk.forecast`.
    folds : int, optional
        The number of origins; by default up to 5, within the later half of the series.
    step : int, optional
        Samples between origins; the horizon by default.
    seed : int
        For the steps that draw random numbers.
    bounds : (low, high), optional
        As in `hk.forecast`, for the samples of `x`.
    covariates : array_like, Series, DataFrame, DataArray or dict, optional
        As in `hk.forecast`, for the samples of `x`. A value may be missing after an origin only where
        `x` is missing too.
    holidays : str, sequence of dates or dict, optional
        As in `hk.forecast`.

    Returns
    -------
    pandas.DataFrame
        The rows "hankelkit", "naive" and "seasonal naive", and the columns MASE, sMAPE (percent), RMSE
        and `coverage_80` and so on (shares). `attrs` holds the `origins` (how many values each forecast
        saw) and the `season_length` of the seasonal naive forecast and of MASE's scale: the longest
        season at the first origin.

    Examples
    --------
    >>> import hankelkit as hk
    >>> hk.backtest(range(30), 3, season_length=1)["MASE"].round(6).to_dict()
    {'hankelkit': 0.0, 'naive': 2.0, 'seasonal naive': 2.0}
    """
    samples, task = as_samples(x), checked_task(horizon, level)
    settings, values = checked_settings(samples, season_length, method, seed), samples.values
    samples.require_one("backtest")
    (sides,) = checked_sides(bounds, samples)
    (known,) = checked_known(samples, covariates, holidays)
    origins = _origins(samples.missing, task.horizon, folds, step)
    first_seasons = history.seasons_of(values[: origins[0]], settings.periods, settings.expected)
    lag = round(max(first_seasons, default=1))

    def scores_from(origin: int) -> pd.DataFrame:
        past, actual = values[:origin], values[origin : origin + task.horizon]
        own_bounds = Bounds.of(past, origin + task.horizon, *sides)
        own = layer.forecast(
            past, task, settings, own_bounds, _known_at(known, origin, actual, samples)
        ).prediction
        predictions = own, baselines.naive(past, 1, task), baselines.naive(past, lag, task)
        return pd.DataFrame([backtesting.scores(past, actual, one, lag) for one in predictions])

    folds_scores = spread_from(scores_from, origins.tolist(), origins[0], THREADS_FROM)
    table = pd.concat(folds_scores).groupby(level=0).mean()
    table.columns = pd.Index(["MASE", "sMAPE", "RMSE", *(f"coverage_{value:g}" for value in task.levels)])
    table["RMSE"] = np.sqrt(table["RMSE"]) * samples.scale  # the mean square, until now
    table.index = pd.Index(["hankelkit", "naive", "seasonal naive"], name="model")
    table.attrs = {"origins": origins.tolist(), "season_length": lag}
    return table


def _known_at(known: Known, origin: int, actual: Array, samples: Samples) -> Known:
    """Up to the end of one forecast. Where nothing is scored, a missing input keeps its last value."""
    known = known.at(slice(origin + len(actual)))
    is_unscored = np.append(np.zeros(origin, bool), np.isnan(actual))
    inputs = tuple(
        one._replace(values=np.where(is_unscored, pd.Series(one.values).ffill(), one.values))
        for one in known.inputs
    )
    for one in inputs:
        require_future(one._replace(categories=()), origin, samples.labels)
    return replace(known, inputs=inputs)


def _origins(missing: Array, horizon: int, folds: int | None, step: int | None) -> Array:
    """How many values each forecast sees, earliest first. The last one ends at the last observed value."""
    step = horizon if step is None else _checks.integer("step", step, 1)
    known = np.flatnonzero(~missing)
    earliest = int(known[MIN_LENGTH - 1]) + 1
    latest = int(known[-1]) + 1 - horizon
    if latest < earliest:
        raise InputError(
            f"a backtest needs {MIN_LENGTH} observed values before the horizon; for this series the horizon "
            f"can be at most {known[-1] + 1 - earliest}"
        )
    most = (latest - earliest) // step + 1
    if folds is None:
        in_later_half = max((latest - len(missing) // 2) // step + 1, 1)
        folds = min(DEFAULT_FOLDS, most, in_later_half)
    count = _checks.integer("folds", folds, 1, most, " for this horizon and step")
    return latest - step * np.arange(count)[::-1]
