"""The forecasts of one batch of rows."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, cast

import numpy as np
import pandas as pd

from hankelkit._errors import InputError
from hankelkit._types import Array
from hankelkit.data import long
from hankelkit.data.door import as_samples
from hankelkit.data.long_inputs import inputs_in
from hankelkit.forecasting.members import pooled as pooling
from hankelkit.linalg.threads import single_thread
from hankelkit.panels.request import FAULTS, Answer, Request

POOL_SIZE = 3000
"""The pooled recurrence is fitted to at most this many series, picked by a hash of their names."""


@dataclass(frozen=True)
class Job:
    request: Request
    id_type: Any
    time_type: Any
    recurrence: Array | None = None

    def empty(self) -> pd.DataFrame:
        """The result's columns and types."""
        bounds = [f"{side}_{level:g}" for level in self.request.task.levels for side in ("lower", "upper")]
        time = self.time_type
        if time.kind in "iu":
            time = "Int64"  # a series that fails has no time
        elif time.kind in "OU" and not isinstance(time, pd.PeriodDtype):
            time = "datetime64[us]"
        types = {
            "unique_id": self.id_type,
            "ds": time,
            **dict.fromkeys(["mean", *bounds], float),
            "error": "string",
        }
        return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in types.items()})

    def run(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Forecast every series of a frame that holds all their rows."""
        codes, names = pd.factorize(frame["unique_id"], use_na_sentinel=False)
        answers: list[Answer] = []
        is_left = np.ones(len(names), bool)
        with single_thread():
            for _, alike in groupby(long.cohorts(frame, codes), key=lambda cohort: len(cohort.times)):
                cohorts = [_named(cohort, names) for cohort in alike]
                answers += self.request.answers(cohorts, None, self.recurrence)
                is_left[np.concatenate([cohort.codes for cohort in cohorts])] = False
            for code, rows in long.groups(frame.assign(unique_id=codes)[is_left[codes]]):
                answers += self._alone(cast("int", code), names, rows)
        return self._table(answers, names, frame["unique_id"].dtype)

    def _alone(self, code: int, names: pd.Index, rows: pd.DataFrame) -> list[Answer]:
        """A series with covariates of its own, or with a fault in its rows."""
        try:
            if pd.api.types.is_scalar(names[code]) and pd.isna(names[code]):
                raise InputError(f"{len(rows)} rows have no unique_id")
            series, inputs = long.series_of(rows), inputs_in(rows)
        except FAULTS as error:
            return [Answer(np.array([code]), error=str(error))]
        cohort = long.Cohort(np.array([code]), series.index, series.to_numpy()[None])
        return self.request.answers([cohort], inputs, self.recurrence)

    def _table(self, answers: list[Answer], names: pd.Index, id_type: Any) -> pd.DataFrame:
        """A row for each series and step, or one for a series that failed; in the order of `names`."""
        empty = self.empty()
        if not answers:
            return empty
        figures = empty.columns[2:-1]
        times = [empty["ds"].reindex([0])]
        codes, places, blocks, errors = [], [], [], []
        first = 1  # the place of an answer's times among `times`, which begin with a missing one
        for answer in answers:
            if answer.future is None or answer.figures is None:
                steps = np.zeros(1, int)
                blocks.append(np.full((len(answer.codes), len(figures)), np.nan))
            else:
                steps = first + np.arange(len(answer.future))
                first += len(steps)
                times.append(pd.Series(answer.future).astype(empty["ds"].dtype))
                blocks.append(answer.figures.reshape(-1, len(figures)))
            codes.append(np.repeat(answer.codes, len(steps)))
            places.append(np.tile(steps, len(answer.codes)))
            errors.append(np.full(len(codes[-1]), answer.error, object))
        order = np.argsort(np.concatenate(codes), kind="stable")
        id_type = id_type if isinstance(self.id_type, pd.CategoricalDtype) else self.id_type
        columns = {
            "unique_id": pd.Series(names.take(np.concatenate(codes)[order])).astype(id_type),
            "ds": pd.concat(times).iloc[np.concatenate(places)[order]].reset_index(drop=True),
            **dict(zip(figures, np.concatenate(blocks)[order].T, strict=True)),
            "error": pd.Series(np.concatenate(errors)[order], dtype="string"),
        }
        return pd.DataFrame(columns)

    def pool_rows(self, frame: pd.DataFrame) -> list[tuple[int, Array]]:
        """Lagged vectors of the series with the lowest hashes; the same however the rows are split."""
        groups = list(long.groups(frame))
        hashes = pd.util.hash_array(np.array([str(name) for name, _ in groups], object))
        found = []
        for k in np.argsort(hashes)[:POOL_SIZE]:
            try:
                samples = as_samples(long.series_of(groups[k][1]))
            except (ValueError, TypeError):
                continue  # reported when it is forecast
            found.append(
                (
                    int(hashes[k]),
                    pooling.lagged_rows(samples.values, pooling.order_for(self.request.settings.periods)),
                )
            )
        return found

    def with_pool(self, parts: list[list[tuple[int, Array]]]) -> "Job":
        chosen = sorted((entry for part in parts for entry in part), key=lambda entry: entry[0])[:POOL_SIZE]
        return (
            replace(self, recurrence=pooling.recurrence_of(np.vstack([rows for _, rows in chosen])))
            if chosen
            else self
        )


def _named(cohort: long.Cohort, names: pd.Index) -> long.Cohort:
    """Without the rows that have no id."""
    is_named = ~pd.isna(names[cohort.codes].to_numpy(object))
    return long.Cohort(cohort.codes[is_named], cohort.times, cohort.rows[is_named])
