"""Argument checks. Each returns the clean value or raises an InputError that gives the valid range."""

import math
import numbers
from collections.abc import Collection
from decimal import Decimal

import numpy as np

from hankelkit._errors import InputError
from hankelkit._types import Array

MAX_HORIZON = 10_000_000


def integer(name: str, value: object, low: int, high: int | None = None, why: str = "") -> int:
    """A whole number from `low` to `high`. `why` explains the range."""
    if (
        isinstance(value, (int, numbers.Integral))  # the first is the quick test
        and not isinstance(value, bool)
        and low <= int(value) <= (math.inf if high is None else high)
    ):
        return int(value)
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be an integer {span}{why}; got {_shown(value)}")


def number(
    name: str, value: object, low: float = -math.inf, *, strict: bool = False, high: float = math.inf
) -> float:
    """A finite real number of at least `low`, or above it if `strict`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        clean = float(value)
        if math.isfinite(clean) and clean <= high and (clean > low or (clean == low and not strict)):
            return clean
    span = "" if low == -math.inf else f" {'above' if strict else 'of at least'} {low:g}"
    span += "" if high == math.inf else f" and at most {high:g}"
    raise InputError(f"{name} must be a finite number{span}; got {_shown(value)}")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {_shown(value)}")


def numeric(name: str, value: object) -> Array:
    """A float64 or complex128 copy. None and masked entries become NaN; text is refused, not parsed."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind == "O":
        array = np.array([_scalar(name, item) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "biufc":
        kind = "text" if array.dtype.kind in "SUT" else f"values of type {array.dtype}"
        raise InputError(f"{name} must be numeric, but holds {kind}; convert it to numbers first")
    clean = np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    if isinstance(value, np.ma.MaskedArray):
        clean[np.ma.getmaskarray(value)] = np.nan
    return clean


def finite(name: str, value: object, ndim: int | tuple[int, ...] = 1) -> Array:
    """A non-empty numeric array with `ndim` axes, and neither NaN nor infinity."""
    array = numeric(name, value)
    allowed = (ndim,) if isinstance(ndim, int) else ndim
    if array.ndim not in allowed or array.size == 0:
        wanted = " or ".join(f"{n}-D" for n in allowed)
        raise InputError(f"{name} must be a non-empty {wanted} array; got shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return array


def continued(values: Array) -> Array:
    """A continuation, unless it has overflowed."""
    if not (finite := np.isfinite(values)).all():
        raise InputError(
            f"the continuation grows beyond floating point at step {finite.argmin() + 1}; use a shorter "
            "horizon, or a model without the growing root"
        )
    return values


def _scalar(name: str, item: object) -> complex:
    if item is None:
        return math.nan
    if isinstance(item, numbers.Real | Decimal | np.bool_):
        return float(item)
    if isinstance(item, numbers.Complex):
        return complex(item)
    raise InputError(f"{name} must be numeric, but holds {_shown(item)}; use NaN for a missing value")


def _shown(value: object) -> str:
    text = " ".join(repr(value.item() if isinstance(value, np.generic) else value).split())
    return text if len(text) <= 60 else text[:57] + "..."
