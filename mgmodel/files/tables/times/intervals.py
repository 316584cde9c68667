"""Which interval each row of a table stands for: whether its time is the start or the end, and of which year."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables.dates import DAY_S, looks_like_date
from mgmodel.files.tables.times.stamps import Stamps
from mgmodel.files.tables.times.zones import in_utc, zone_of
from mgmodel.files.tables.words import names_end, names_start

Mark = Literal["start", "end"]


@dataclass(frozen=True, eq=False)
class Timing:
    """The rows' times in UTC, and which end of their intervals these mark."""

    times: pd.DatetimeIndex
    mark: Mark
    names_intervals: bool  # the rows are labelled as spans of time, and not as moments
    notes: tuple[str, ...]
    wall: pd.Series  # what the file's clock shows
    has_year: bool


def find_timing(
    stamps: Stamps, options: ReadOptions, usual: Mark | None, is_empty: np.ndarray, *, is_standard_time: bool = False
) -> Timing:
    """`usual` is what the times of the file's maker mark, if that is known."""
    stamps = _with_closing_new_year(_with_closing_midnights(stamps))
    said = mark_in_headers(stamps.columns.headers[-2:])
    if stamps.are_ranges and options.stamps == "end":
        raise InputError(f"{stamps.table.name}: its times give both ends of each interval, so remove `stamps`")
    mark, notes = (options.stamps, []) if options.stamps else _mark_shown(stamps, said, usual)
    if (is_standard_time or not stamps.have_year) and np.isnan(stamps.offsets_s).any():
        stamps, note = _on_standard_time(stamps, zone_of(stamps, options))
        notes += note
    times = in_utc(stamps, options.model_copy(update={"stamps": mark}), is_empty=is_empty, notes=notes)
    names_intervals = bool(said or stamps.are_ranges or stamps.are_numbered)
    return Timing(
        pd.DatetimeIndex(times), mark, names_intervals, (*stamps.notes, *notes), stamps.wall, stamps.have_year
    )


def mark_in_headers(headers: list[str]) -> Mark | None:
    """What the headers of the times say that they mark."""
    if any(map(names_start, headers)):
        return "start"
    return "end" if any(map(names_end, headers)) else None


def _mark_shown(stamps: Stamps, said: Mark | None, usual: Mark | None) -> tuple[Mark, list[str]]:
    """What the file shows its times to mark, and a note wherever that is, or may be, the end."""
    if stamps.are_ranges or (said or usual) == "start":
        return "start", []
    wall = stamps.wall.dropna()
    first, last = wall.min(), wall.max()
    step = wall[wall > first].min() - first
    begins_late = step < pd.Timedelta(days=1) and first - step == first.normalize()
    # Forecasts, which have a second column of dates for their issue, begin one step late too.
    begins_late &= sum(map(looks_like_date, stamps.table.cells.iloc[0])) <= 1
    if said or usual:
        reason = "its header says so" if said else "they do in such files"
    elif stamps.are_numbered and stamps.seconds.max() >= DAY_S:
        reason = "its hours are numbered from 1"
    elif begins_late and last == last.normalize():
        reason = f"its days run from {first:%H:%M} to midnight"
    else:
        hint = f"if its times mark the end of each interval, {setting('stamps', 'end')}"
        if stamps.seconds.max() >= DAY_S:
            return "start", [f"its days end at 24:00; {hint}"]
        return "start", [f"it begins at {first:%H:%M}, one step after midnight; {hint}"] if begins_late else []
    return "end", [f"its times are taken to mark the end of each interval, as {reason}; `stamps` (--stamps) settles it"]


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """Some meters write 00:00 under the date of the day that it closes. That is 24:00."""
    midnights = np.flatnonzero(stamps.seconds == 0)
    if len(midnights) == 0 or midnights[0] == 0:
        return stamps
    before = midnights - 1
    if not ((stamps.days[before] == stamps.days[midnights]) & (stamps.seconds[before] >= DAY_S - 3600)).all():
        return stamps
    moved = replace(stamps, seconds=np.where(stamps.seconds == 0, DAY_S, stamps.seconds))
    is_in_order = (moved.wall.diff().iloc[1:] >= pd.Timedelta(0)).mean() > 0.9
    return moved if is_in_order else stamps


def _with_closing_new_year(stamps: Stamps) -> Stamps:
    """Where dates have no year, a last row at 00:00 on 1 January closes the 31 December above it."""
    if stamps.have_year or len(stamps.days) < 2 or stamps.seconds[-1] != 0:
        return stamps
    if stamps.days[-2] - stamps.days[-1] != np.timedelta64(364, "D"):
        return stamps
    days, seconds = np.append(stamps.days[:-1], stamps.days[-2]), np.append(stamps.seconds[:-1], DAY_S)
    return replace(stamps, days=days, seconds=seconds)


def _on_standard_time(stamps: Stamps, timezone: str) -> tuple[Stamps, list[str]]:
    """A year that is not named has no days on which the clock changes, so design tools keep to standard time."""
    year = pd.Timestamp.now().year
    offsets_s = {pd.Timestamp(year, month, 1, 12, tz=timezone).utcoffset().total_seconds() for month in (1, 7)}
    notes = [f"its times are taken to be standard time in {timezone} all year"] if len(offsets_s) > 1 else []
    return replace(stamps, offsets_s=np.nan_to_num(stamps.offsets_s, nan=min(offsets_s))), notes
