"""What `forecast_many` asks of every series, and the answers for cohorts of series with the same times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hankelkit._types import Array
from hankelkit.arguments.bounds import Limits, checked_bounds
from hankelkit.arguments.known import Holidays, checked_known
from hankelkit.bounds import Bounds
from hankelkit.data import batch
from hankelkit.data.labels import Labels, strip
from hankelkit.data.long import Cohort
from hankelkit.data.samples import Samples
from hankelkit.forecasting import paths, stacked
from hankelkit.forecasting.known import layer
from hankelkit.forecasting.known.given import Known
from hankelkit.forecasting.prediction import Prediction, Settings, Task
from hankelkit.linalg.fft import recycle_temporaries
from hankelkit.linalg.rows import groups, picked, stack_size
from hankelkit.linalg.vectors import binary_scales, pieces

FAULTS = (ValueError, ArithmeticError, TypeError)
"""These errors fail one series, and not the call."""


class Answer(NamedTuple):
    """The forecasts of some series with the same times, or why they have none."""

    codes: Array
    future: pd.Index | None = None
    figures: Array | None = None
    """By series, step and column: the mean, and then each level's lower and upper bound."""
    error: str | None = None


@dataclass(frozen=True)
class _Sheet:
    """The usable series of a cohort, scaled, and the figures or errors that are filled in for them."""

    codes: Array
    rows: Array
    scales: Array
    labels: Labels
    future: pd.Index | None
    settings: Settings
    known: Known
    figures: Array
    errors: dict[int, str]

    def samples(self, row: int) -> Samples:
        return _samples(self.rows[row], self.scales[row], self.labels)

    def answers(self) -> list[Answer]:
        is_done = np.ones(len(self.codes), bool)
        is_done[list(self.errors)] = False
        failed = [Answer(self.codes[[row]], error=reason) for row, reason in self.errors.items()]
        return [Answer(self.codes[is_done], self.future, self.figures[is_done]), *failed]


class _Series(NamedTuple):
    """One row of a sheet."""

    sheet: _Sheet
    row: int
    bounds: Bounds


@dataclass(frozen=True)
class Request:
    task: Task
    settings: Settings
    bounds: Limits
    covariates: pd.DataFrame | None
    """Those that all the series share."""
    holidays: Holidays

    @property
    def is_stacked(self) -> bool:
        """Whether the method is SSA that runs on stacks, as far as the request goes."""
        is_plain = all(one is None for one in (*(self.bounds or ()), self.covariates, self.holidays))
        return is_plain and self.settings.method in stacked.METHODS

    def answers(
        self, cohorts: Sequence[Cohort], inputs: pd.DataFrame | None, pool: Array | None
    ) -> list[Answer]:
        """What `forecast` gives each series of cohorts of one length, with each cohort's times read once.

        `inputs` are the cohorts' own covariates, and `pool` is the recurrence fitted to all the series.
        """
        recycle_temporaries()
        covariates = self.covariates if inputs is None else inputs
        answers, sheets = [], []
        for cohort in cohorts:
            faults = batch.faults_of(cohort.rows, "x")
            answers += [Answer(cohort.codes[[row]], error=reason) for row, reason in faults.items()]
            usable = np.setdiff1d(np.arange(len(cohort.rows)), list(faults))
            if not len(usable):
                continue
            rest = Cohort(cohort.codes[usable], cohort.times, cohort.rows[usable])
            try:
                sheets.append(self._sheet(rest, covariates, pool))
            except FAULTS as error:  # in what they share
                answers.append(Answer(rest.codes, error=str(error)))
        for alike in groups(tuple(sheet.settings.expected) for sheet in sheets).values():
            self._fill_in(picked(sheets, alike))
        return answers + [answer for sheet in sheets for answer in sheet.answers()]

    def _sheet(self, cohort: Cohort, covariates: pd.DataFrame | None, pool: Array | None) -> _Sheet:
        """Its figures are NaN, but for those that SSA gives the whole stack."""
        horizon, labels = self.task.horizon, strip(pd.Series(cohort.rows[0], cohort.times), "x")[1]
        expected = labels.calendar_periods() if self.settings.periods is None else []
        settings = replace(self.settings, expected=expected, pool=pool)
        future = labels.later(horizon)
        scales = binary_scales(cohort.rows)
        rows = cohort.rows / scales[:, None]
        figures = np.full((len(rows), horizon, 1 + 2 * len(self.task.levels)), np.nan)

        if self.is_stacked and covariates is None and pool is None:
            whole = np.flatnonzero(~np.isnan(rows).any(axis=1))
            for members, prediction in stacked.forecast(rows[whole], self.task, settings):
                figures[whole[members]] = self._figures(prediction, scales[whole[members]])

        known = Known()
        if _not_finite(figures):
            first = _samples(rows[0], scales[0], labels)
            (known,) = checked_known(first, covariates, self.holidays, horizon, [future])
        return _Sheet(cohort.codes, rows, scales, labels, future, settings, known, figures, {})

    def _fill_in(self, sheets: list[_Sheet]) -> None:
        """The figures that are lacking or have overflowed, a stack at a time. The sheets' settings agree."""
        waiting = [(sheet, row) for sheet in sheets for row in _not_finite(sheet.figures)]
        for part in pieces(len(waiting), stack_size(sheets[0].rows.shape[1] + self.task.horizon)):
            stack = []
            for sheet, row in waiting[part]:
                try:
                    (bounds,) = checked_bounds(self.bounds, sheet.samples(row), self.task.horizon)
                    stack.append(_Series(sheet, row, bounds))
                except FAULTS as error:
                    sheet.errors[row] = str(error)
            if stack:
                self._fill_in_stack(stack)

    def _fill_in_stack(self, stack: list[_Series]) -> None:
        """A stack that fails is halved, until the series at fault is alone."""
        try:
            for (sheet, row, _), figures in zip(stack, self._forecast(stack), strict=True):
                sheet.figures[row] = figures
            return
        except FAULTS as error:
            reason = str(error)
        if len(stack) == 1:
            stack[0].sheet.errors[stack[0].row] = reason
        else:
            self._fill_in_stack(stack[: len(stack) // 2])
            self._fill_in_stack(stack[len(stack) // 2 :])

    def _forecast(self, stack: list[_Series]) -> Array:
        settings = stack[0].sheet.settings
        series = [sheet.rows[row] for sheet, row, _ in stack]
        scales = np.array([sheet.scales[row] for sheet, row, _ in stack])
        known = [
            replace(one.sheet.known, unit=scale) for one, scale in zip(stack, scales.tolist(), strict=True)
        ]
        rests = layer.adjusted(series, settings, [one.bounds for one in stack], known)
        outcomes = layer.forecast_each(rests, paths.with_law(self.task), settings)
        prediction = Prediction.stack([outcome.prediction for outcome in outcomes])
        figures = self._figures(prediction, scales)
        for k in _not_finite(figures):
            stack[k].sheet.samples(stack[k].row).require_finite([prediction.mean[k]])
        return figures

    def _figures(self, prediction: Prediction, scales: Array) -> Array:
        """Of a stack, in the units of the data."""
        mean, lower, upper, _ = prediction
        sides = [side[k] for k in range(len(self.task.levels)) for side in (lower, upper)]
        with np.errstate(over="ignore"):  # an overflow is reported later
            return np.asarray(np.stack([mean, *sides], axis=-1) * scales[:, None, None])


def _not_finite(figures: Array) -> list[int]:
    """The series whose mean is not finite throughout."""
    return list(np.flatnonzero(~np.isfinite(figures[..., 0]).all(axis=1)).tolist())


def _samples(values: Array, scale: float, labels: Labels) -> Samples:
    return Samples(values, float(scale), (labels,), (len(values),))
