"""The history and the forecasts that replans rest on. Feeds can be slow, so a replan takes their last reading."""

import threading
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from flows.service.loop.reports import wall_clock
from mgmodel.errors import MgmodelError
from mgmodel.forecasting.record import remembered_days
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start
from tasks.inputs.acquire.ingest import stored_only
from tasks.inputs.horizon import Horizon
from tasks.inputs.past_range import outside_forecasts
from tasks.inputs.prepare import checked_sources, prepare_inputs
from tasks.inputs.site_files import SiteFiles
from tasks.live.journal import Journal
from tasks.runtime.workspace import Workspace

Forecasts = list[tuple[pd.Timestamp, pd.DataFrame]]
_READ_EVERY = pd.Timedelta(hours=3)
_AFTER_FAILURE = pd.Timedelta(minutes=15)
_DAY, _WEEK = pd.Timedelta(days=1), pd.Timedelta(days=7)
_LONGEST_FETCH = pd.Timedelta(hours=1)
_SIMULATION_WAITS_S, _LAST_RESORT_WAIT_S = 3, 15


@dataclass(frozen=True, eq=False)
class _Reading:
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    forecasts: Forecasts = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_exhausted: bool = False  # there are only files of observations, and their last day was posted or is missing


class Sources:
    """The site's sources as they were last read, under what has been posted since.

    With `is_simulated` the clock runs fast, and would outrun the reading. Replans then wait for files, and a moment for
    feeds.
    """

    def __init__(self, files: SiteFiles, workspace: Workspace, journal: Journal, *, is_simulated: bool) -> None:
        self.files, self.site, self.workspace, self.journal = files, files.site, workspace, journal
        self._is_simulated = is_simulated
        self._has_feeds = any(source.feed for source in files.sources) and not self.site.example_date
        self._reading: _Reading | None = None
        self._given: _Reading | None = None
        self._failure: list[str] = []
        self._read_at: pd.Timestamp | None = None
        self._reader: threading.Thread | None = None

    @property
    def has_news(self) -> bool:
        """Whether feeds have been fetched since the last replan."""
        return self._has_feeds and self._given is not None and self._given is not self._reading

    def read_if_due(self, now: pd.Timestamp) -> None:
        """Read the sources again every few hours, in the background. The first reading is of what is on disk."""
        if self._reading is None:
            with stored_only():
                self._renew(now)
            self._read_at = None if self._has_feeds else now
        is_due = self._read_at is None or abs(now - self._read_at) >= self._pause  # clocks also go back
        if is_due and not (self._reader and self._reader.is_alive()):
            self._read_at, self._reader = now, threading.Thread(target=self._renew, args=(now,), daemon=True)
            self._reader.start()
            if self._is_simulated:
                self._reader.join(_SIMULATION_WAITS_S if self._has_feeds else None)

    def wait_for_news(self) -> bool:
        """Wait a little for a fetch that is under way. Returns whether it has brought a new reading."""
        if self._reader:
            self._reader.join(_LAST_RESORT_WAIT_S)
        return self.has_news

    def as_of(self, now: pd.Timestamp) -> tuple[pd.DataFrame, Forecasts, list[str]]:
        """The measurements up to now, the outside forecasts, and what is amiss with them."""
        self.read_if_due(now)
        self._given = reading = self._reading or _Reading()
        measurements = self.journal.means().reindex(columns=self.files.columns).dropna(how="all")
        if not reading.history.empty:
            times = measurements.index.union(reading.history.index)
            posted, stored = (table.reindex(times).to_numpy(dtype=float) for table in (measurements, reading.history))
            measurements = pd.DataFrame(np.where(np.isnan(posted), stored, posted), times, self.files.columns)
        return measurements, reading.forecasts, [*self._failure, *reading.notes]

    @property
    def _pause(self) -> pd.Timedelta:
        """Reading takes longer than many replans, so a simulation seldom reads files that have nothing more to give."""
        if self._failure:
            return _AFTER_FAILURE
        return _WEEK if self._is_simulated and self._reading and self._reading.is_exhausted else _READ_EVERY

    def _renew(self, now: pd.Timestamp) -> None:
        """If it fails, the last reading stays, with a note."""
        try:
            self._reading, self._failure = self._example_day(now) if self.site.example_date else self._read(now), []
        except Exception as error:  # the posted measurements may still suffice
            self._reading = self._reading or _Reading()
            self._failure = [phrase(f"The site's sources could not be read: {' '.join(str(error).split())}")]

    def _read(self, now: pd.Timestamp) -> _Reading:
        start = step_start(self.site, now)
        today = Horizon.of(self.site, start.tz_convert(self.site.timezone).date(), hindsight=False, start=start)
        today = replace(today, known_at=now, history_days=remembered_days(self.site))
        history, notes = pd.DataFrame(index=today.past_times, columns=self.files.columns, dtype=float), []
        for offer in checked_sources(self.workspace, self.files, today)[1]:
            if offer.basis == "observations":
                history[offer.column], label = history[offer.column].fillna(offer.history), offer.source.label
                notes += [phrase(f"{label} could not be fetched: {offer.failure}")] if offer.failure else []
        first = now - pd.Timedelta(days=self.site.inputs.history_days)
        # A forecast is dated by the moment at which it was fetched, which is a little later than now.
        is_live = self._has_feeds and abs(wall_clock() - now) < _LONGEST_FETCH
        try:
            issued = outside_forecasts(self.workspace, self.files, first, now + _LONGEST_FETCH if is_live else now)
            forecasts = [(at, table) for at, table in issued if at <= max(now, wall_clock())]
        except MgmodelError as error:
            forecasts = []
            notes.append(phrase(f"The forecast comes from measurements alone: {' '.join(str(error).split())}"))
        notes += [phrase(f"Degraded: {why}.") for _, last in forecasts[-1:] for why in last.attrs["degradation"]]
        last_day = history[history.index >= now - _DAY]
        is_from_files = last_day.notna() & self.journal.means(since=now - _DAY).reindex_like(last_day).isna()
        is_exhausted = not (self._has_feeds or forecasts or is_from_files.any(axis=None))
        return _Reading(history, forecasts, list(dict.fromkeys(notes)), is_exhausted)

    def _example_day(self, now: pd.Timestamp) -> _Reading:
        """So that a new user can try the loop today, the example day's values stand in at the same time of day."""
        site = self.site
        assert site.example_date
        example = prepare_inputs(self.workspace, self.files, Horizon.of(site, site.example_date))[0].forecast.to_frame()
        by_clock = example.groupby(example.index.tz_convert(site.timezone).time).first()
        times = pd.date_range(step_start(site, now), now + pd.Timedelta(days=3), freq=f"{site.step_minutes}min")
        forecast = by_clock.reindex(times.tz_convert(site.timezone).time).set_axis(times).ffill()
        day = site.example_date
        note = phrase(f"The forecast is the example day, {day}. Delete the site's example_date for real use.")
        return _Reading(forecasts=[(now, forecast)], notes=[note])
