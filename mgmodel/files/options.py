"""Settings that settle what a file leaves open. Each is a key of a source in a site file, and a flag of `read`."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator

from mgmodel.files.section import Section


def _known_zone(timezone: str) -> str:
    try:
        ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise ValueError("not an IANA time zone, such as Atlantic/Canary or UTC") from None
    return timezone


TimeZone = Annotated[str, AfterValidator(_known_zone)]


class ReadOptions(Section):
    """How to read a file that could be read in two ways."""

    timezone: TimeZone | None = None
    """The clock of times that have no offset."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read 03/05/2016."""
    decimal: Literal["point", "comma"] | None = None
    """How to read 1.234."""
    repeated_hour: Literal["file-order", "drop"] | None = None
    """For the hour that an autumn clock change repeats: tell its two runs apart by the rows' order, or leave a gap."""
    skipped_hour: Literal["drop"] | None = None
    """Leave out rows whose time lies in the hour that a spring clock change skips."""
    duplicates: Literal["drop"] | None = None
    """Leave a gap where rows with the same time disagree."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time marks. By default the start, unless the file shows otherwise."""
    energy: Literal["per-step", "register"] | None = None
    """Whether kWh are the energy of each step, or a meter's running total. By default the values show which."""
    where: dict[str, str] | None = None
    """Which rows of a table with several series to read, as in `{Register: Import}`. A `*` stands for any text."""
    time_column: str | None = None
    """The header of the times, where a table has several."""
    sheet: str | None = None
    """The sheet of an Excel workbook that has several."""


def setting(key: str, values: str) -> str:
    """How a message names the setting that resolves an ambiguity."""
    return f"set `{key}` (--{key.replace('_', '-')}) to {values}"
