"""The history and the forecasts that replans rest on. Feeds can be slow, so a replan takes their last reading."""

import threading
from dataclasses import dataclass, field, replace

import pandas as pd

from mgmodel.errors import MgmodelError
from mgmodel.forecasting.record import remembered_days
from mgmodel.plant.step_start import step_start
from tasks.inputs.horizon import Horizon
from tasks.inputs.past_range import outside_forecasts
from tasks.inputs.prepare import checked_sources, prepare_inputs
from tasks.inputs.site_files import SiteFiles
from tasks.live.journal import Journal
from tasks.runtime.workspace import Workspace

Forecasts = list[tuple[pd.Timestamp, pd.DataFrame]]
_READ_EVERY = pd.Timedelta(hours=3)
_AFTER_FAILURE = pd.Timedelta(minutes=15)


@dataclass(frozen=True, eq=False)
class _Reading:
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    forecasts: Forecasts = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Sources:
    """The site's sources as they were last read, under what has been posted since."""

    def __init__(self, files: SiteFiles, workspace: Workspace, journal: Journal) -> None:
        self.files, self.site, self.workspace, self.journal = files, files.site, workspace, journal
        self._reading: _Reading | None = None
        self._failure: list[str] = []
        self._due_at: pd.Timestamp | None = None
        self._lock = threading.Lock()

    def read_if_due(self, now: pd.Timestamp) -> None:
        """Read the sources again every few hours. If that fails, the last reading stays, with a note."""
        with self._lock:
            if self._due_at and now < self._due_at:
                return
            try:
                self._reading = self._example_day(now) if self.site.example_date else self._read(now)
                self._failure, self._due_at = [], now + _READ_EVERY
            except Exception as error:  # the posted measurements may still suffice
                self._reading = self._reading or _Reading()
                self._failure = [f"The site's sources could not be read: {' '.join(str(error).split())}"]
                self._due_at = now + _AFTER_FAILURE

    def as_of(self, now: pd.Timestamp) -> tuple[pd.DataFrame, Forecasts, list[str]]:
        """The measurements up to now, the outside forecasts, and what is amiss with them."""
        if self._reading is None:
            self.read_if_due(now)
        reading = self._reading or _Reading()
        posted = self.journal.means().reindex(columns=self.files.columns).dropna(how="all")
        measurements = posted if reading.history.empty else posted.combine_first(reading.history)
        return measurements, reading.forecasts, [*self._failure, *reading.notes]

    def _read(self, now: pd.Timestamp) -> _Reading:
        start = step_start(self.site, now)
        today = Horizon.of(self.site, start.tz_convert(self.site.timezone).date(), hindsight=False, start=start)
        today = replace(today, known_at=now, history_days=remembered_days(self.site))
        history, notes = pd.DataFrame(index=today.past_times, columns=self.files.columns, dtype=float), []
        for offer in checked_sources(self.workspace, self.files, today)[1]:
            if offer.basis == "observations":
                history[offer.column] = history[offer.column].fillna(offer.history)
                notes += [f"{offer.source.label} could not be fetched: {offer.failure}"] if offer.failure else []
        first = now - pd.Timedelta(days=self.site.inputs.history_days)
        try:
            forecasts = list(outside_forecasts(self.workspace, self.files, first, now))
        except MgmodelError as error:
            forecasts = []
            notes.append(f"The forecast comes from measurements alone: {' '.join(str(error).split())}")
        notes += [f"Degraded: {reason}." for _, last in forecasts[-1:] for reason in last.attrs["degradation"]]
        return _Reading(history, forecasts, list(dict.fromkeys(notes)))

    def _example_day(self, now: pd.Timestamp) -> _Reading:
        """So that a new user can try the loop today, the example day's values stand in at the same time of day."""
        site = self.site
        assert site.example_date
        example = prepare_inputs(self.workspace, self.files, Horizon.of(site, site.example_date))[0].forecast.to_frame()
        by_clock = example.groupby(example.index.tz_convert(site.timezone).time).first()
        times = pd.date_range(step_start(site, now), now + pd.Timedelta(days=3), freq=f"{site.step_minutes}min")
        forecast = by_clock.reindex(times.tz_convert(site.timezone).time).set_axis(times).ffill()
        note = f"The forecast is the example day, {site.example_date}. Delete the site's example_date for real use."
        return _Reading(forecasts=[(now, forecast)], notes=[note])
