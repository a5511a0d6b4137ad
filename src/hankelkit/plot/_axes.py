"""The look that all plots share, and drawing a labelled series."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from hankelkit._errors import InputError
from hankelkit._types import Array, Data

GREY, BLUE, ORANGE = "#6b7280", "#1d4ed8", "#ea580c"
MAX_POINTS = 8000
Kind = TypeVar("Kind")


def require(value: object, kind: type[Kind], maker: str) -> Kind:
    if not isinstance(value, kind):
        raise InputError(f"this plot takes the result of {maker}; got {type(value).__name__}")
    return value


def prepared(ax: Axes | None, size: tuple[float, float] = (9, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def as_series(values: Data) -> Data:
    """With an index that Matplotlib can draw. Of complex values, the real part."""
    if np.ndim(values) != 1 or isinstance(values, list):
        raise InputError("this plot shows one series; draw the columns of a joint result one by one")
    series = pd.Series(values)
    if np.iscomplexobj(series):
        series = pd.Series(series.to_numpy().real, series.index, name=f"{series.name or 'value'} (real part)")
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds().rename("seconds")
    elif isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    elif index.inferred_type in ("date", "datetime"):
        index = pd.DatetimeIndex(index)
    elif getattr(index.dtype, "kind", "O") not in "iuf":
        index = pd.RangeIndex(len(index))
    return series.set_axis(index)


def line(ax: Axes, series: Data, **style: Any) -> None:
    """A long series is drawn by the extremes of short stretches, which looks the same."""
    values, times = series.to_numpy(float), series.index.to_numpy()
    if len(values) > MAX_POINTS:
        starts = np.arange(0, len(values), 2 * len(values) // MAX_POINTS + 1)
        values = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]).ravel()
        times = np.repeat(times[starts], 2)
    seen = np.pad(~np.isnan(values), 1)
    alone: Array = seen[1:-1] & ~seen[:-2] & ~seen[2:]  # a line would leave these out
    marks = {"marker": ".", "markersize": 3, "markevery": list(alone)} if alone.any() else {}
    ax.plot(times, values, **{"linewidth": 1.0, **marks, **style})


def label(ax: Axes, series: Data, name: object = None) -> None:
    """Name the axes after the series. Users' text is never read as mathematics."""
    if isinstance(series.index, pd.DatetimeIndex):
        locator = AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        ax.set_xlabel(
            _short("sample" if series.index.name is None else series.index.name),
            parse_math=False,
            usetex=False,
        )
    name = series.name if name is None else name
    ax.set_ylabel("" if name is None else _short(name), parse_math=False, usetex=False)
    ax.grid(alpha=0.25, linewidth=0.6)


def _short(text: object) -> str:
    shown = "".join(character if character.isprintable() else " " for character in str(text))
    return shown if len(shown) <= 48 else shown[:47] + "…"
