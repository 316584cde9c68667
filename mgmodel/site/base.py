"""What every part of a site or state file has in common."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mgmodel.files.section import Percent, Section

NonNegative = Annotated[float, Field(ge=0, le=1e12)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
Share = Annotated[float, Field(ge=0, le=1), Percent]
Efficiency = Annotated[float, Field(gt=0, le=1), Percent]
# For choices among numbers, which would otherwise refuse one in quotation marks.
Unquoted = BeforeValidator(lambda value: int(value) if isinstance(value, str) and value.isdecimal() else value)
Count = Annotated[int, Field(ge=1, le=1_000)]
# No user name, password or query: site files are copied into every plan.
WebAddress = Annotated[str, Field(pattern=r"^https?://[^\s/@?#]+(/[^\s?#]*)?$")]
ClockTime = Annotated[str, Field(pattern=r"^(([01]?\d|2[0-3]):[0-5]\d|24:00)$")]


def _plain_name(name: str) -> str:
    if not name.isprintable() or name != name.strip():
        raise ValueError("a name has no control characters and no blanks at its ends")
    if "/" in name or "\\" in name or not name.strip("."):
        raise ValueError("a name has no slashes and is more than dots, because it may become a folder's name")
    return name


def _token_place(place: str) -> str:
    if not re.fullmatch(r"env:[A-Za-z_]\w*|secret:[a-z0-9-]+", place):
        raise ValueError("give where the token is kept, as env:VARIABLE or secret:block-name, and never the token")
    return place


TokenPlace = Annotated[str, AfterValidator(_token_place)]
Name = Annotated[str, Field(min_length=1, max_length=60), AfterValidator(_plain_name)]


class Asset(Section):
    """Anything in a site that has a name."""

    name: Name
    """Unique in the site. It heads the asset's columns in scenario files and plans."""

    def columns(self) -> list[str]:
        """The asset's columns in a plan's dispatch."""
        raise NotImplementedError


class Rotating(Asset):
    """An asset with a synchronous machine, whose rotating mass slows a fall of the frequency."""

    inertia_s: Annotated[float, Field(gt=0, le=60)] | None = None
    """The inertia constant H of one machine. While it runs, its kinetic energy is `inertia_s` times `rating_kva`."""
    rating_kva: Positive | None = None
    """The rated apparent power of one machine, to which `inertia_s` refers."""

    @model_validator(mode="after")
    def _inertia_has_a_base(self) -> Self:
        if (self.inertia_s is None) != (self.rating_kva is None):
            raise ValueError("inertia_s and rating_kva go together")
        self.require_order("max_kw", "rating_kva")
        return self


class Window(Section):
    """A part of every day on the site's clock. It may run past midnight."""

    start: ClockTime
    """Such as "08:00"."""
    end: ClockTime
    """Such as "17:30" or "24:00"."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if _minutes(self.start) == _minutes(self.end):
            raise ValueError("start and end are equal; the whole day is 00:00 to 24:00")
        return self


class Outage(Section):
    """A period in which a unit cannot run. Times without an offset are on the site's clock."""

    start: datetime
    """Such as 2026-03-01 08:00."""
    end: datetime
    """The first moment at which the unit is back."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.start.tzinfo is None) != (self.end.tzinfo is None):
            raise ValueError("give start and end both with an offset, or both without")
        self.require_order("start", "end")
        return self

    def touches(self, local_times: pd.DatetimeIndex, step_minutes: int) -> np.ndarray:
        """Which steps overlap the outage at all."""
        starts = local_times if self.start.tzinfo else local_times.tz_localize(None)
        return np.asarray((starts < self.end) & (starts + pd.Timedelta(minutes=step_minutes) > self.start))


def _minutes(clock_time: str) -> int:
    hours, minutes = clock_time.split(":")
    return 60 * int(hours) + int(minutes)


def inside_windows(windows: Sequence[Window] | None, local_times: pd.DatetimeIndex, step_minutes: int) -> np.ndarray:
    """Which steps lie wholly inside the windows. `None` stands for all day."""
    if windows is None:
        return np.ones(len(local_times), dtype=bool)
    is_open = np.zeros(24 * 60, dtype=bool)
    for window in windows:
        start, end = _minutes(window.start), _minutes(window.end)
        is_open[np.arange(start, end if end > start else end + len(is_open)) % len(is_open)] = True
    first_minutes = np.asarray(local_times.hour * 60 + local_times.minute)
    return is_open[(first_minutes[:, None] + np.arange(step_minutes)) % len(is_open)].all(axis=1)
