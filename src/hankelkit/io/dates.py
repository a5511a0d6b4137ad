"""Dates and times as people write them."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hankelkit._types import Array

_MONTH_NAMES = [
    "january januar janvier janv enero ene gennaio gen jän",
    "february februar février févr fév febrero febbraio",
    "march märz mär mrz mars marzo",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag",
    "june juni juin junio giugno giu",
    "july juli juillet juil julio luglio lug",
    "august août agosto ago",
    "september sept septembre septiembre settembre set",
    "october oktober okt octobre octubre ottobre ott",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dic dicembre",
]
MONTHS = {name: k for k, names in enumerate(_MONTH_NAMES, 1) for name in [names[:3], *names.split()]}
_FILLERS = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|at|[年月日]")
ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cdt": -5,
}
ZONES |= {"cst": -6, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "bst": 1, "jst": 9}
_CLOCK = re.compile(
    r"(?:^|[t ,_]+)(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m)) ?(?:([ap])\.?m\.?)?"
    rf" ?({'|'.join(ZONES)})? ?(?:([-+])(\d\d?):?(\d\d)?)?( \d{{4}})?$"
)
EPOCH = datetime.date(1970, 1, 1).toordinal()
ORDERS = ("dmy", "mdy", "ymd")


class Stamp(NamedTuple):
    date: str
    seconds: float
    """Since midnight."""
    offset: float
    """From UTC in seconds; NaN if none is given."""


def split(cell: str) -> Stamp:
    cell = cell.lower().replace("\u202f", " ").replace("\xa0", " ").removeprefix("'")
    match = _CLOCK.search(cell) if len(cell) <= 80 else None
    if match is None:
        return Stamp(cell, 0.0, np.nan)
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes, year = match.groups("")
    hour, minute, second = int(hours), int(minutes or 0), float(seconds.replace(",", ".") or 0)
    if hour > (12 if half else 24) or minute > 59 or second >= 61:
        return Stamp(cell + "?", 0.0, np.nan)
    hour = hour % 12 + 12 * (half == "p") if half else hour
    offset = 3600.0 * ZONES[zone] if zone else np.nan
    if sign:
        offset = float(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    return Stamp(cell[: match.start()] + year, 3600 * hour + 60 * minute + second, offset)


class Fields(NamedTuple):
    year: int
    month: int
    day: int
    short_year: bool = False


@lru_cache(maxsize=1 << 16)
def fields(date: str, order: str) -> Fields | None:
    """Year, month and day. `order` matters only where the spelling leaves it open."""
    if len(date) > 80 or not re.fullmatch(r"[\w ,./'-]+", date):
        return None
    tokens = [token for token in re.findall(r"[0-9]+|[^\W0-9_]+", date) if not _FILLERS.fullmatch(token)]
    digits = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in digits]
    if len(digits) == 1 and not words and len(digits[0]) in (6, 8):
        digits = [part for part in (digits[0][:4], digits[0][4:6], digits[0][6:]) if part]
    if len(words) > 1 or not digits or max(map(len, digits)) > 4 or 3 in map(len, digits):
        return None
    word = words[0] if words else ""
    year_first = len(digits[0]) == 4 or (order == "ymd" and len(digits[-1]) != 4)
    if word == "q":
        year_first = len(digits[0]) > 1
    year, *rest = digits if year_first else [digits[-1], *digits[:-1]]
    numbers, short = [int(part) for part in rest], len(year) == 2
    if len(year) == 1 or any(number > 53 for number in numbers):
        return None
    if word in MONTHS and len(numbers) <= 1:
        month, day = MONTHS[word], numbers[0] if numbers else 1
    elif word == "q" and len(numbers) == 1:
        month, day = 3 * numbers[0] - 2, 1
    elif word == "w" and not short and len(numbers) in (1, 2):
        try:
            return Fields(
                *datetime.date.fromisocalendar(int(year), numbers[0], [*numbers, 1][1]).timetuple()[:3]
            )
        except ValueError:
            return None
    elif word in ("", "m") and len(numbers) == 1 and not short:
        month, day = numbers[0], 1
    elif not word and len(numbers) == 2:
        month, day = numbers[::-1] if order == "dmy" and not year_first else numbers
    else:
        return None
    return Fields(int(year), month, day, short) if 1 <= month <= 12 and 1 <= day <= 31 else None


def is_date(cell: str) -> bool:
    """Whether the cell is a date, a time of day, or both."""
    date = split(cell).date
    return (not date and bool(cell)) or any(fields(date, order) for order in ORDERS)


def days(dates: Sequence[str], order: str) -> tuple[Array, bool]:
    """Days since 1970 (NaN where there is no such date), and whether two-digit years were completed.

    Those are taken to lie within one century, broken at their widest gap, and to end by 2049.
    """
    distinct = {date: fields(date, order) for date in set(dates)}
    short = sorted({found.year for found in distinct.values() if found and found.short_year})
    latest = short[int(np.argmax(np.diff([*short, short[0] + 100])))] if short else 0
    end = latest + (2000 if latest < 50 else 1900)
    serial = {}
    for date, found in distinct.items():
        try:
            year = (
                0 if found is None else end - (latest - found.year) % 100 if found.short_year else found.year
            )
            serial[date] = datetime.date(year, *(found or (1, 1, 1))[1:3]).toordinal() - EPOCH + 0.0
        except ValueError:
            serial[date] = np.nan
    return np.array([serial[date] for date in dates]), bool(short)
