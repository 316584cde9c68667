"""The spellings of dates and clock times. The patterns match lower case."""

import re
from datetime import date
from typing import NamedTuple

from mgmodel.files.limits import YEARS

TYPICAL_YEAR = 2001  # given to dates that have no year; any year without a leap day would do
DAY_S = 24 * 3600

_MONTH_NAMES = "jan|ene feb|fev mar|mär apr|abr may|mai jun jul aug|ago sep|set oct|okt nov dec|dic|dez"
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
_NAME = f"(?:{'|'.join(_MONTHS)})[a-z]*\\.?"
# Abbreviations that mean one offset all over the world, in hours. Others, such as CST, leave the zone open.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}

COMPACT = r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])"
SEPARATOR = r"(?:[-/_]|\. ?| )"
# Each spelling, and the order of its year, month and day. `ab` stands for a day and a month in either order.
_WITH_YEAR = {
    rf"([0-9]{{4}}){SEPARATOR}([0-9]{{1,2}}|{_NAME}){SEPARATOR}([0-9]{{1,2}})\.?": "ymd",
    r"([0-9]{4})年([0-9]{1,2})月([0-9]{1,2})日": "ymd",
    COMPACT: "ymd",
    r"([0-9]{1,2})(?:\.? |_)([0-9]{1,2})(?:\.? |_)([0-9]{4})": "aby",
    r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})": "aby",
    r"([0-3][0-9]) ([0-3][0-9]) ([0-9]{2})": "aby",
    rf"([0-9]{{1,2}})(?:\. ?)?({_NAME}) ?([0-9]{{4}})": "dmy",
    rf"([0-9]{{1,2}})(?:[-/ ]| de )({_NAME})(?:[-/ ]| de )([0-9]{{4}}|[0-9]{{2}})": "dmy",
    rf"({_NAME}) ([0-9]{{1,2}}),? ([0-9]{{4}})": "mdy",
}
_WITHOUT_YEAR = {
    rf"({_NAME})[- ]([0-9]{{1,2}})": "md",
    rf"([0-9]{{1,2}})[-/ ]({_NAME})": "dm",
    r"([0-9]{1,2})/([0-9]{1,2})": "ab",
    r"([0-9]{1,2})\.([0-9]{1,2})\.": "ab",
}
_SPELLINGS = _WITH_YEAR | _WITHOUT_YEAR
_DATE = re.sub(r"\((?!\?)", "(?:", "|".join(_SPELLINGS))
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"

STAMP = rf"^{_WEEKDAY}(?P<date>{_DATE})(?:(?:t|,? +(?:- +)?|_|:)(?P<clock>.+))?$"
CLOCK = (
    r"(?P<hour>[0-9]{1,2})(?P<fold>[ab](?=:))?"
    r"(?:[:.h ]?(?P<minute>[0-5][0-9])(?:[: ]?(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*\(?(?P<zone>z|utc|gmt|[a-z]{2,3}t)?"
    r"(?P<offset>[-+](?:0?[0-9]|1[0-4])(?::?[0-5][0-9])?)?\)?"
)
# What follows the first clock time in `A - B`, `A to B` and `A/B`. The group is the end of A.
RANGE_END = r"(:[0-9]{2}[^/]*?)(?:[ \xa0]+(?:-|–|to|a|bis)[ \xa0]+|/)[0-9a-z].*$"
# Without blanks this is also how an offset is written, so one cell alone cannot tell.
TIGHT_RANGE = r"([0-9]{1,2}):([0-9]{2})[-–]([0-9]{1,2}):([0-9]{2})"


class Clock(NamedTuple):
    """A clock time as written."""

    seconds: float  # since midnight
    offset_s: float  # NaN if the cell has none
    fold: int  # 1 for REE's hour `A`, 2 for `B`, otherwise 0


def looks_like_date(cell: str) -> bool:
    """Whether a cell begins with a date. Without a year, `1/2` needs a clock time after it."""
    match = re.match(STAMP, cell.lower()) if len(cell) < 90 else None
    if match is None:
        return False
    return has_year(match["date"]) or bool(match["clock"]) or re.search("[a-z]", match["date"]) is not None


def has_year(cell: str) -> bool:
    """Whether a date names its year."""
    return any(re.fullmatch(pattern, cell) for pattern in _WITH_YEAR)


def parse_date(cell: str, day_first: bool) -> date | None:
    """The date that a cell spells. The leap day of a year that is not named is None."""
    for pattern, order in _SPELLINGS.items():
        if match := re.fullmatch(pattern, cell):
            part = dict(zip(order.replace("ab", "dm" if day_first else "md"), match.groups(), strict=True))
            break
    else:
        raise ValueError("write the date like 2016-05-03")
    month, day = _MONTHS.get(part["m"][:3]) or int(part["m"]), int(part["d"])
    if "y" not in part:
        return None if (month, day) == (2, 29) else date(TYPICAL_YEAR, month, day)
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 2000 if year < 70 else 1900
    if year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    return date(year, month, day)


def parse_clock(cell: str) -> Clock:
    """The clock time that a cell spells. It may be up to 25:00, which ends the day of an autumn clock change."""
    match = re.fullmatch(CLOCK, cell)
    if not match:
        raise ValueError("write the clock time like 13:30 or 13:30:00+01:00")
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM, the hour runs from 1 to 12")
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + float((match["second"] or "0").replace(",", "."))
    if seconds > DAY_S + 3600:
        raise ValueError("a day ends at 24:00")
    offset_s = 3600 * _ZONES.get(match["zone"], float("nan"))
    if match["offset"]:
        digits = match["offset"][1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        offset_s = (3600 * int(hours) + 60 * int(minutes)) * (-1 if match["offset"][0] == "-" else 1)
    return Clock(seconds, offset_s, " ab".index(match["fold"] or " "))
