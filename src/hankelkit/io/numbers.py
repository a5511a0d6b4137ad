"""Numbers as people write them, and the marks that stand for a missing one."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array

MARKERS = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "nil",
        "missing",
        "nd",
        "n.d.",
        "#n/a",
        "#na",
    }
    | {"<na>", "(na)", "(null)", "\\n", "?", ":", "m"}
)
_DASHES = re.compile(r"[-–—*._]+")
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪฿¢]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|Fr\.)"
)
_DRESSED = re.compile(
    rf"([-+]?) ?(?:{_CURRENCY} ?)?([-+(]?) ?([\d.,][\d.,' ]*?)"
    rf"([eEdD][-+]?\d+)?(\)?-?) ?(?:{_CURRENCY}|%|°[CF]?)?"
)
_STYLES = {
    ".": re.compile(r"(?:[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+|(?:[' ]\d{3})+)|\d+)(?:\.\d*)?|\.\d+"),
    ",": re.compile(r"(?:[1-9]\d{0,2}(?:(?:\.\d{3})+|(?:[' ]\d{3})+)|\d+)(?:,\d+)?|,\d+"),
}
_SPELLINGS = str.maketrans("−–\xa0\u202f\u2009’", "--   '")
_SENTINEL = re.compile(r"-99+(\.9+)?|999+(\.9+)?|99\.99+|-9\.99+|-32768|-32767|32767")


def is_marker(cell: str) -> bool:
    return cell.lower() in MARKERS or bool(_DASHES.fullmatch(cell))


def _undressed(cell: str) -> tuple[str, str, str] | None:
    """The sign, digits and exponent, without currency, brackets or a spreadsheet's text guard."""
    cell = cell.translate(_SPELLINGS).removeprefix("'")
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    bracketed = cell.startswith("(") and cell.endswith(")")
    if len(cell) > 80 or not (match := _DRESSED.fullmatch(cell[1:-1] if bracketed else cell)):
        return None
    before, inner, digits, exponent, after = match.groups("")
    signs = "-" * bracketed + before + inner.replace("(", "-") + after.replace(")", "")
    if len(signs) > 1 or ("(" in inner) != (")" in after):
        return None
    return signs, digits.strip(), exponent.lower().replace("d", "e")


def _value(parts: tuple[str, str, str] | None, decimal: str) -> float:
    if parts is None or not _STYLES[decimal].fullmatch(parts[1]):
        return np.nan
    return float(parts[0] + re.sub(rf"[^\d{decimal}]", "", parts[1]).replace(",", ".") + parts[2])


def is_number(cell: str) -> bool:
    parts = _undressed(cell)
    return parts is not None and any(style.fullmatch(parts[1]) for style in _STYLES.values())


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that most cells prove, if any does. `1,234` and `1.234` prove nothing."""
    parts = [found[1] for cell in cells if (found := _undressed(cell))]
    point, comma = (sum(bool(style.fullmatch(digits)) for digits in parts) for style in _STYLES.values())
    return "." if point > comma else "," if comma > point else None


def first_doubtful(cells: Sequence[str]) -> int | None:
    """The first cell whose value depends on the decimal mark."""
    for row, cell in enumerate(cells):
        if ("." in cell or "," in cell) and abs(
            _value(parts := _undressed(cell), ".") - _value(parts, ",")
        ) > 0:
            return row
    return None


class Parsed(NamedTuple):
    values: Array
    bad: Array
    """The rows that are neither a finite number nor a marker. They are NaN in `values`."""


def parse(cells: Sequence[str] | Array, decimal: str, markers: Collection[str] = ()) -> Parsed:
    if isinstance(cells, np.ndarray):
        return Parsed(np.where(np.isinf(cells), np.nan, cells), np.flatnonzero(np.isinf(cells)))

    def plain(cell: str) -> float:
        try:
            return np.nan if "_" in cell else float(cell)
        except ValueError:
            return np.nan

    values = np.array([plain(cell) for cell in cells]) if decimal == "." else np.full(len(cells), np.nan)
    bad = []
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        cell, value = cells[row], np.nan
        if (
            not is_marker(cell)
            and cell not in markers
            and not np.isfinite(value := _value(_undressed(cell), decimal))
        ):
            bad.append(row)
        values[row] = value if np.isfinite(value) else np.nan
    return Parsed(values, np.array(bad, int))


def sentinels(values: Array) -> list[float]:
    """Values such as -99.99 that stand for "missing": all nines or absurdly large, and far from the rest."""
    found: list[float] = []
    rest = values[~np.isnan(values)] if np.isrealobj(values) else np.zeros(0)
    for extreme in (np.min, np.max, np.min):
        if not len(rest):
            break
        suspect = float(extreme(rest))
        others = rest[rest != suspect]
        if len(others) < 3:
            continue
        low, high = float(others.min()), float(others.max())
        distance, typical = max(low - suspect, suspect - high), max(abs(low), abs(high))
        if _SENTINEL.fullmatch(f"{suspect:.7g}"):
            apart = distance > (high - low) * (1 if suspect < 0 else 3) and distance > 0.5 * abs(suspect)
            apart = apart or suspect < -90 < 0 <= low
        else:
            apart = abs(suspect) >= 1e20 and abs(suspect) > 1e10 * typical
        if apart:
            found, rest = [*found, suspect], others
    return found
