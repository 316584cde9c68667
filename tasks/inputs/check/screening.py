"""One series at its own step: mended, put through the checks, and cleared of what is not to be learned from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.forecasting.meter_faults import OUTAGES, Fault, Judge, is_left_out
from mgmodel.plant.plausible_ranges import Range
from mgmodel.site.inputs import Source
from mgmodel.site.state import OVER_READING
from mgmodel.timeseries.clock import holidays_of
from mgmodel.timeseries.clock_grid import ClockGrid
from tasks.inputs.check.cleaning import held_kw, on_axis, slightly_negative, spans, with_short_gaps_filled
from tasks.inputs.check.quality import run_suite
from tasks.inputs.horizon import Horizon
from tasks.inputs.sources.base import HOUR

_MINUTE = pd.Timedelta(minutes=1)
_LOOKS = {
    OUTAGES: "a blackout or a dead meter",
    (Fault.SPIKE,): "a false reading",
    (Fault.FROZEN,): "a frozen meter",
}


@dataclass(frozen=True, eq=False)
class Screened:
    """A series on a complete axis of its own step, and what was done to it."""

    values: pd.Series  # with short gaps filled
    measured: pd.Series  # with none filled, and without output that our plans left unused
    outage: pd.Series  # true where a blackout or a meter's fault was left out
    interpolated: pd.Series  # true where a gap was filled
    step: pd.Timedelta
    problems: list[str]  # what rules out the planned day
    checks: dict[str, str]
    filled: list[str]  # the planned day's gaps
    notes: list[str]


def screen(
    rows: pd.DataFrame,
    source: Source,
    allowed: Range,
    place: tuple[float, float] | None,
    horizon: Horizon,
    day: tuple[pd.Timestamp, pd.Timestamp] | None,
    held: pd.DataFrame | None,
    *,
    is_measured: bool,
) -> Screened:
    """Screen the rows of one series. `day` is the span to be planned, if these rows are to give it."""
    work = _Screening(rows, source, horizon, day, is_measured)
    work.zero_small_negatives(allowed)
    if is_measured and held is not None:
        work.allow_for_own_orders(held[held["variable"] == work.column])
    work.run_checks(allowed, place)
    return work.without_faults(allowed)


class _Screening:
    """The series as it passes through the stages, and what is noted on the way."""

    def __init__(
        self,
        rows: pd.DataFrame,
        source: Source,
        horizon: Horizon,
        day: tuple[pd.Timestamp, pd.Timestamp] | None,
        is_measured: bool,
    ) -> None:
        self.source, self.horizon, self.day, self.is_measured = source, horizon, day, is_measured
        self.column = rows["variable"].iloc[0]
        self.is_demand = self.column.endswith("_kw") and not self.column.endswith("_available_kw")
        self.values, self.step = on_axis(rows, day)
        self.values *= source.provides[self.column].scale
        self.curtailed = self.rejected_zeros = self.values.index[:0]
        self.problems, self.notes, self.checks = list[str](), list[str](), dict[str, str]()

    def zero_small_negatives(self, allowed: Range) -> None:
        """Take readings just below zero as zero."""
        negative = slightly_negative(self.values.to_numpy(), self.column, allowed)
        if negative.any():
            lowest = self.values[negative].min()
            self.notes.append(f"Small negative values in {self.source.label}, down to {lowest:g}, are taken as 0.")
            self.values = self.values.mask(negative, 0.0)

    def allow_for_own_orders(self, held: pd.DataFrame) -> None:
        """Add back the demand that our plans held back, and mark the output that they left unused."""
        held_back_kw = held_kw(self.values, self.step, held, as_metered=self.is_demand)
        times = self.values.index[held_back_kw > 0]
        if self.is_demand:
            self.values += held_back_kw
            self._note(times, "got back the demand that our own plans had curtailed or shed")
        else:
            self.curtailed = times
            self._note(times, "went unused for learning, as our own plans had curtailed the plant")

    def run_checks(self, allowed: Range, place: tuple[float, float] | None) -> None:
        """Make a gap of whatever fails a check. Within the planned day, that is a problem."""
        values, subject = self.values, f"{self.source.label}: {self.column}"
        rejected = np.zeros(len(values), dtype=bool)
        findings = run_suite(values, self.step, self.column, allowed, self.source, place, is_measured=self.is_measured)
        for finding in findings:
            check, times = finding.check, finding.times
            left_out = f"; {len(times)} steps of history left out" if len(times) and not self.day else ""
            self.checks[check] = f"passed{left_out}"
            if len(failing := self._in_day(times)):
                self.checks[check], reason = "failed", finding.reason(failing[0])
                self.problems.append(f"{subject} fails the {check} check from {self._spans(failing)}: {reason}")
            elif self.is_measured and check != "completeness":
                self._note(times, f"failed the {check} check and were left out of the history")
            rejected |= values.index.isin(times)
        self.rejected_zeros = values.index[rejected & (values == 0)]
        self.values = values.mask(rejected)[~values.index.duplicated()]

    def without_faults(self, allowed: Range) -> Screened:
        """The finished series: the meter's faults are left out of its history, and other short gaps are filled."""
        values, times, source = self.values, pd.DatetimeIndex(self.values.index), self.source
        is_history = self.is_measured & ~times.isin(self._in_day(times))
        listed = np.zeros(len(times), dtype=bool)
        for period in source.leave_out:
            listed |= is_history & period.touches(times.tz_convert(self.horizon.timezone), self.step // _MINUTE)
        self._note(times[listed], "were left out of the history, as `leave_out` asks")
        faults = self._faults(values.mask(listed), allowed)
        for kinds, look in _LOOKS.items():
            self._note(times[np.isin(faults, kinds) & ~is_history], f"look like {look}, but are planned as observed")
            self._note(
                times[np.isin(faults, kinds) & is_history], f"looked like {look} and were left out of the history"
            )
        outage = is_left_out(faults) & is_history

        kept = values.mask(outage | listed)
        values, filled = with_short_gaps_filled(kept, source.max_gap_h * HOUR / self.step)
        return Screened(
            values=values.mask(outage | listed),
            measured=kept.mask(times.isin(self.curtailed)),
            outage=pd.Series(outage | (self.is_demand & times.isin(self.rejected_zeros)), index=times),
            interpolated=pd.Series(times.isin(filled), index=times),
            step=self.step,
            problems=self.problems,
            checks=self.checks,
            filled=[self._spans(self._in_day(filled))] if len(self._in_day(filled)) else [],
            notes=self.notes,
        )

    def _faults(self, values: pd.Series, allowed: Range) -> np.ndarray:
        """The judge's verdict on each step of a meter of power."""
        if not self.is_measured or not self.column.endswith("_kw"):
            return np.full(len(values), Fault.NONE)
        clock, holidays = self.source.clock or self.horizon.timezone, holidays_of(self.horizon.holidays)
        grid = ClockGrid(pd.DatetimeIndex(values.index), clock, self.step, holidays)
        judge, kw = Judge(grid, hindsight=True), values.to_numpy()
        if not self.is_demand:
            return judge.output(kw, allowed[1] / OVER_READING, is_solar=False)
        return judge.demand(kw) if self.column == "demand_kw" else judge.consumer(kw)

    def _in_day(self, times: pd.Index) -> pd.Index:
        return times[(times > self.day[0] - self.step) & (times < self.day[1])] if self.day else times[:0]

    def _spans(self, times: pd.Index) -> str:
        return spans(pd.DatetimeIndex(times), self.step, self.horizon.timezone)

    def _note(self, times: pd.Index, what: str) -> None:
        """Tell the operator what became of those steps, as far as they lie in the history."""
        recent = times[times + self.step > self.horizon.past_times[0]].unique()
        if len(recent):
            hours = round(len(recent) * self.step / HOUR, 2)
            self.notes.append(f"{hours:g} h of {self.source.label} {what}: {self._spans(recent)}.")
