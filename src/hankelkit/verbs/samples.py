"""From a user's data to a scaled array, and from arrays back to the user's form."""

import sys
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hankelkit import _checks
from hankelkit._errors import InputError
from hankelkit._types import Array, Data
from hankelkit.linalg.vectors import binary_scale

MIN_LENGTH = 3


@dataclass(frozen=True)
class Labels:
    """The form of one series. Plain arrays have no index."""

    index: Any = None
    name: Any = None
    rows: Array | None = None
    """Where the user's rows lie in `index`, if their times skip some slots of the grid."""
    original: Any = None

    def attach(self, values: Array) -> Data:
        """In the input's form, for exactly the input's rows."""
        if self.index is None:
            return values
        return self._series(values if self.rows is None else values[self.rows], self.original)

    def attach_grid(self, values: Array) -> Data:
        """On the whole grid, continued as far as `values` goes."""
        if self.index is None:
            return values
        index = self.original if self.rows is None else self.index
        extra = len(values) - len(index)
        return self._series(values, index.append(self.later(extra)).rename(index.name) if extra else index)

    def attach_future(self, values: Array, skip: int = 0) -> Data:
        return values if self.index is None else self._series(values, self.later(skip + len(values))[skip:])

    def attach_to(self, values: Array, index: Any) -> Data:
        return values if self.index is None else self._series(values, index)

    def calendar_periods(self) -> list[float]:
        if self.index is None:
            return []
        from hankelkit import timegrid

        return timegrid.calendar_periods(self.index)

    def period_name(self, period: float, taken: Container[str] = ()) -> str:
        """Such as "period 12 months", for a period in samples, with enough digits to be new."""
        size, unit = 1.0, None
        if self.index is not None:
            from hankelkit import timegrid

            size, unit = timegrid.step_of(self.index)
        names = (
            f"period {float(f'{period * size:.{digits}g}'):.15g}{f' {unit}s' if unit else ''}"
            for digits in range(3, 18)
        )
        return next(name for name in names if name not in taken)

    def name_of(self, position: int) -> str:
        """A position as the user knows it."""
        if self.index is None:
            return f"position {position}"
        from hankelkit import timegrid

        return timegrid.label(self.index[position])

    def later(self, horizon: int) -> Any:
        from hankelkit import timegrid

        return timegrid.continuation(self.index, horizon)

    def _series(self, values: Array, index: Any) -> Data:
        import pandas as pd

        return pd.Series(values, index=index, name=self.name)


@dataclass(frozen=True)
class Samples:
    """The data divided by `scale`, a power of two that brings it near 1. NaN marks a gap."""

    values: Array
    scale: float
    labels: Labels

    @property
    def missing(self) -> Array:
        return np.asarray(np.isnan(self.values))

    def restore(self, values: Array) -> Data:
        """A fresh copy in the input's units and form."""
        return self.labels.attach(values * self.scale)

    def table(self, columns: dict[str, Array]) -> Data:
        """Several series like the input, as a DataFrame."""
        import pandas as pd

        return pd.DataFrame({name: self.restore(values) for name, values in columns.items()})

    def future(self, values: Array, skip: int = 0) -> Data:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.labels.attach_future(_checks.continued(values * self.scale), skip)

    def spread(self, weights: Array) -> Array:
        """Weights for the input's rows, as weights for the grid."""
        rows = self.labels.rows
        if rows is None or len(weights) != len(rows):
            return weights
        full = np.zeros(len(self.values))
        full[rows] = weights
        return full

    def describe(self) -> str:
        gaps = int(self.missing.sum())
        kind = "complex values" if np.iscomplexobj(self.values) else "values"
        return f"{len(self.values):,} {kind}" + (f", {gaps:,} missing" if gaps else "")


def is_pandas(value: object, kind: str) -> bool:
    """Whether `value` is of this pandas class, without importing pandas for users who never did."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def as_samples(x: Data, min_length: int = MIN_LENGTH) -> Samples:
    values, labels = one_series(x, min_length)
    scale = binary_scale(values)
    values /= scale
    return Samples(values, scale, labels)


def one_series(x: Data, min_length: int, name: str = "x") -> tuple[Array, Labels]:
    """A validated float64 or complex128 copy, on a regular grid."""
    values, labels = _from_series(x, name) if is_pandas(x, "Series") else (_checks.numeric(name, x), Labels())
    if values.ndim != 1:
        raise InputError(f"{name} must be one series (1-D); got shape {values.shape}")
    if len(values) < min_length:
        size = f"has only {len(values)}" if len(values) else "is empty"
        raise InputError(f"{name} needs at least {min_length} values, but {size}")
    check_values(name, values, min_length)
    return values, labels


def check_values(name: str, values: Array, min_observed: int) -> None:
    finite = np.isfinite(values)
    if not finite.all() and len(bad := np.flatnonzero(np.isinf(values))):
        raise InputError(
            f"{name} is infinite at position {bad[0]}; values must be finite, or NaN where they are missing"
        )
    if (count := int(np.count_nonzero(finite))) < min_observed:
        raise InputError(
            f"{name} needs at least {min_observed} observed values, but only {count} are not NaN"
        )


def _from_series(x: Any, name: str) -> tuple[Array, Labels]:
    import pandas as pd

    from hankelkit import timegrid

    plain = isinstance(x.dtype, np.dtype) and x.dtype.kind != "O"
    values = _checks.numeric(
        name, x.to_numpy() if plain else x.astype(object).where(x.notna(), None).to_numpy()
    )
    labels, index = Labels(x.index, x.name, None, x.index), x.index
    if index.dtype == object and index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None))
    if not timegrid.is_time(index) or not len(index):
        return values, labels
    remedy = f"pass {name}.to_numpy() to take the values as evenly spaced in their order"
    if index.hasnans or not index.is_unique or not index.is_monotonic_increasing:
        raise InputError(
            f"the times in the index of {name} must increase, without repeats or NaT; "
            f"sort or aggregate them, or {remedy}"
        )
    try:
        grid = timegrid.grid_of(index)
    except timegrid.Irregular as error:
        raise InputError(f"{error}; resample {name}, or {remedy}") from None
    if len(grid.index) == len(values):
        return values, replace(labels, index=grid.index)
    full = np.full(len(grid.index), np.nan, values.dtype)
    full[grid.positions] = values
    return full, replace(labels, index=grid.index, rows=grid.positions)
