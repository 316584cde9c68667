"""Comparing what each engine was ordered to do with what it did."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import AwareDatetime, BaseModel

from flows.service.loop.messages import CLOCK_SLACK
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel
from mgmodel.site.state import DieselState

Fault = Literal["tripped", "not_started"]
HOUR = pd.Timedelta(hours=1)
TIME_TO_START = pd.Timedelta(minutes=5)  # three attempts to crank, with their rests, and warming up
_TIME_TO_REACT = pd.Timedelta(minutes=1)  # a report that comes sooner after an order says nothing about it
_TIME_TO_STOP = pd.Timedelta(seconds=10)  # an engine that ran until its order ended still turns for this long
_COOLING_DOWN = pd.Timedelta(minutes=15)  # a stop that was called off may still take place for this long
_REPORTS_WITHOUT_START = 2
_REMEMBERED = pd.Timedelta(days=1)


class Run(NamedTuple):
    """A period for which an engine was ordered on."""

    start: pd.Timestamp
    end: pd.Timestamp


@dataclass(frozen=True)
class OrderedRuns:
    """Each engine's runs: those of the past as they stood then, and those to come as they stand now."""

    by_engine: dict[str, list[Run]] = field(default_factory=dict)

    def revised(self, site: Site, setpoints: pd.DataFrame, now: pd.Timestamp) -> Self:
        """With these set-points in force from now on."""
        times, step = pd.DatetimeIndex(setpoints["time"]), pd.Timedelta(minutes=site.step_minutes)
        by_engine, step_began = {}, step_start(site, now)
        for unit in site.diesel:
            earlier = self.by_engine.get(unit.name, [])
            runs = [Run(start, min(end, now)) for start, end in earlier if start < now < end + _REMEMBERED]
            on = setpoints[f"{unit.name}_on"].to_numpy(dtype=int)
            for first, after in np.flatnonzero(np.diff(on, prepend=0, append=0)).reshape(-1, 2):
                start, end = max(times[first], now), times[after - 1] + step
                has_just_run_out = runs and runs[-1].end == step_began and start - step_began < _TIME_TO_REACT
                if runs and (runs[-1].end == start or has_just_run_out):
                    start = runs.pop().start
                if end > now:
                    runs.append(Run(start, end))
            by_engine[unit.name] = runs
        return type(self)(by_engine)


class EngineRecord(BaseModel, frozen=True):
    """What the reports have shown of an engine."""

    running: bool
    since: AwareDatetime | None = None  # None stands for longer than any limit
    missed_reports: int = 0  # reports without a start, since it last ran
    started_unordered: bool = False

    def for_h(self, moment: pd.Timestamp) -> float | None:
        """How long it has been on, or off, by then."""
        return None if self.since is None else max((moment - self.since) / HOUR, 0.0)

    @classmethod
    def of(cls, state: DieselState, moment: pd.Timestamp) -> Self:
        """From a state alone."""
        hours = None if state.for_h is None or state.for_h > 100 * 8760 else state.for_h
        return cls(running=state.running, since=None if hours is None else (moment - hours * HOUR).floor("us"))


@dataclass(frozen=True)
class EngineReport:
    """One report of an engine, with what is needed to judge it."""

    unit: Diesel
    state: DieselState
    time: pd.Timestamp
    before: EngineRecord | None
    before_at: pd.Timestamp | None  # the time of the report before, unless that is stale
    runs: list[Run]  # none while nobody follows the orders
    is_needed: bool  # the stores are low, or another engine had to step in
    is_replaced: bool  # another engine runs

    def judged(self) -> tuple[EngineRecord, Fault | None]:
        """The engine's new record, and the fault for which it must be taken out, if there is one."""
        record, before = EngineRecord.of(self.state, self.time), self.before
        if before is None:
            return record, None
        has_changed = record.running != before.running
        if self.state.for_h is None:
            record = record.model_copy(update={"since": self._changed_at() if has_changed else before.since})
        if record.running:
            is_unordered = self._was_not_ordered() if has_changed else before.started_unordered
            return record.model_copy(update={"started_unordered": is_unordered}), None
        if self._has_tripped(before, record):
            return record, "tripped"
        run = self._missed_run(record)
        record = record.model_copy(update={"missed_reports": before.missed_reports + (1 if run else 0)})
        if run and record.missed_reports >= _REPORTS_WITHOUT_START and self.time - run.start >= TIME_TO_START:
            return record, "not_started"
        return record, None

    @property
    def _runs_by_itself(self) -> bool:
        return self.unit.notice_h == 0

    def _changed_at(self) -> pd.Timestamp:
        """When it was ordered to, if that was since the report before. Else now, so that no minimum time ends early."""
        if self.before_at is None:
            return self.time
        edges = [run.start if self.state.running else run.end for run in self.runs]
        since_then = [edge for edge in edges if self.before_at <= edge <= self.time]
        return max(since_then, default=self.time)

    def _was_not_ordered(self) -> bool:
        earliest = self.before_at or self.time
        is_ordered = any(run.start - CLOCK_SLACK <= self.time and earliest < run.end for run in self.runs)
        return not (is_ordered or self._runs_by_itself)

    def _has_tripped(self, before: EngineRecord, record: EngineRecord) -> bool:
        """Whether it was running, and stopped in the middle of an ordered run."""
        if self._runs_by_itself or not before.running or self.before_at is None:
            return False
        stopped_at = self.time if self.state.for_h is None or record.since is None else pd.Timestamp(record.since)
        stopped_at = max(stopped_at, self.before_at)
        was_cranking = before.since is not None and stopped_at - before.since < _TIME_TO_REACT
        was_told_to_stop = any(stopped_at - _COOLING_DOWN < run.end <= stopped_at + CLOCK_SLACK for run in self.runs)
        was_ordered = any(run.start <= self.before_at + _TIME_TO_REACT and stopped_at < run.end for run in self.runs)
        return was_ordered and not (was_cranking or was_told_to_stop)

    def _missed_run(self, record: EngineRecord) -> Run | None:
        """The run in which it is standing still, if it has had time to react."""
        assert self.before
        is_repeated = self.before_at == self.time
        if is_repeated or (self._runs_by_itself and not self.is_needed):
            return None
        for run in self.runs:
            if run.start + _TIME_TO_REACT <= self.time <= run.end + _TIME_TO_STOP:
                has_run = self.before.running or (record.since is not None and record.since > run.start)
                is_ending = self.time >= run.end - CLOCK_SLACK
                return None if has_run and is_ending else run
        if self.before.missed_reports and self.before_at and self.is_replaced:
            # After one report without a start, a replan may keep the other engine and no longer order this one.
            for run in self.runs:
                if run.start + TIME_TO_START <= self.before_at <= run.end + _TIME_TO_STOP:
                    return run
        return None
