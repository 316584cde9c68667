"""A site's readings as the judge leaves them, and its findings in the operator's words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.forecasting.fills import with_daylight_filled, with_disconnections_filled
from mgmodel.forecasting.meter_faults import OUTAGES, Fault, Judge, is_left_out
from mgmodel.forecasting.record import Readings, as_power, grid_of, out_of_range
from mgmodel.phrases import phrase
from mgmodel.plant.plausible_ranges import most_supply_kw
from mgmodel.site import Site
from mgmodel.site.state import OVER_READING, State
from mgmodel.timeseries.clock_grid import ClockGrid

LONGEST_FALL_H = 3  # a replan follows a moderate fall in demand that has lasted longer
_HOUR = pd.Timedelta(hours=1)
_NOW, _NIGHT = 2 * _HOUR, 18 * _HOUR  # how long ago a fault's last reading may be, for it to hold now
_IDLE_KW = 0.5  # what a PV plant's meter may read at night
_REPORTED = 24 * _HOUR
ALARM_AFTER_H = {Fault.SPIKE: np.inf, Fault.FALL: np.inf, Fault.LOW: 3, Fault.NO_OUTPUT: 3}  # others alarm at once


@dataclass(frozen=True)
class Finding:
    """A run of steps in which one series had one kind of fault."""

    series: str
    fault: Fault
    start: pd.Timestamp  # on the site's clock
    end: pd.Timestamp
    holds_now: bool  # no later reading has shown that the meter is right again
    is_alarm: bool  # it holds now, and someone should see to it

    @property
    def kind(self) -> str:
        """The fault in a word or two, such as "frozen"."""
        return self.fault.name.lower().replace("_", " ")

    @property
    def message(self) -> str:
        """What was found, and what was done about it."""
        cause = {
            Fault.NEGATIVE: phrase("is negative"),
            Fault.IMPOSSIBLE: phrase("is outside what is possible at this site"),
            Fault.SPIKE: phrase("jumps far above its usual value"),
            Fault.FROZEN: phrase("does not change, as if the meter were frozen"),
            Fault.ZERO: phrase("reads nothing, as in a blackout or with a dead meter"),
            Fault.LOW: phrase("is far below its usual value"),
            Fault.FALL: phrase("falls suddenly, as in a partial blackout"),
            Fault.NIGHT: phrase("shows sun at night"),
            Fault.NO_OUTPUT: phrase("shows no output in daylight"),
        }[self.fault]
        start, end = f"{self.start:%Y-%m-%d %H:%M}", f"{self.end:%Y-%m-%d %H:%M}"
        if self.fault == Fault.NO_OUTPUT:
            return phrase(f"From {start} to {end}, {self.series} {cause}. These readings are taken as true.")
        return phrase(f"From {start} to {end}, {self.series} {cause}. These readings are left out of the forecast.")

    @property
    def advice(self) -> str:
        """What the operator should do."""
        if self.fault == Fault.NEGATIVE:
            return phrase("Check the meter's sign: demand and output must both be positive.")
        if self.fault == Fault.IMPOSSIBLE:
            return phrase("Check the meter's unit and scale, and the ratings in the site file.")
        if self.fault == Fault.NO_OUTPUT:
            return phrase("Check that the PV plant is running, and then check its meter.")
        if self.fault in OUTAGES:
            return phrase("If all consumers have power, check the meter and its link.")
        return phrase("Check the meter and its link.")


@dataclass(frozen=True, eq=False)
class Judged:
    """The site's `power_columns`, without what is left out, and the fault of each step of each series."""

    kw: dict[str, np.ndarray]
    faults: dict[str, np.ndarray]
    is_read: dict[str, np.ndarray]  # which steps have any reading, true or not


def judge_readings(site: Site, state: State, measurements: pd.DataFrame) -> list[Finding]:
    """What is wrong with the meters at the state's time, or was within the last day. Replans find the same."""
    readings = Readings.until(site, state, measurements)
    grid = grid_of(site, pd.DatetimeIndex(readings.series.index))
    return findings_of(site, judged(site, readings.series, grid, readings), readings)


def judged(site: Site, series: pd.DataFrame, grid: ClockGrid, live: Readings | None = None) -> Judged:
    """Judge series on the grid's steps. Only `live` readings, which all lie in the past, are judged in hindsight."""
    judge = Judge(grid, hindsight=live is not None)
    powers = as_power(site, series, live.modelled if live else None)
    kw = {column: powers[column].to_numpy() for column in powers}
    faults, is_read = {}, {column: ~np.isnan(values) for column, values in kw.items()}
    for column in (column for column in series if column not in site.inputs.daily_profiles):
        values = series[column].to_numpy()
        is_negative, is_impossible = out_of_range(site, column, values)
        faults[column] = np.select([is_negative, is_impossible], [Fault.NEGATIVE, Fault.IMPOSSIBLE], Fault.NONE)
        is_read[column] = ~np.isnan(values) | is_read.get(column, False)

    def leave_out(column: str, found: np.ndarray) -> None:
        faults[column] = np.where(found == Fault.NONE, faults.get(column, Fault.NONE), found)
        kw[column] = np.where(is_left_out(found), np.nan, kw[column])

    is_dark = np.zeros(len(series), dtype=bool)
    if "demand_kw" not in site.inputs.daily_profiles:
        found = judge.demand(kw["demand_kw"], OVER_READING * most_supply_kw(site) or np.inf, LONGEST_FALL_H)
        if live:  # a rise that other readings bear out needs no time to prove itself
            is_borne_out = (np.arange(len(found)) >= live.step - 1) & (kw["demand_kw"] <= live.borne_out_kw)
            found[is_borne_out & (found == Fault.SPIKE)] = Fault.NONE
        leave_out("demand_kw", found)
        is_dark = np.isin(found, OUTAGES)
    for consumer in site.sheddable:
        if (column := f"{consumer.name}_kw") not in site.inputs.daily_profiles:
            kw[column] = np.where(is_dark, np.nan, kw[column])  # a blackout takes every consumer with it
            if live:
                kw[column][live.disconnected_from(consumer.name) :] = np.nan
                kw[column] = with_disconnections_filled(kw[column], consumer, pd.DatetimeIndex(series.index), grid)
            leave_out(column, judge.consumer(kw[column]))
    for plant in site.renewables:
        if (column := plant.available_column) not in site.inputs.daily_profiles:
            leave_out(column, judge.output(kw[column], plant.max_kw, is_solar=plant in site.pv))
            if plant in site.pv:
                until = len(series) if live is None else live.step
                kw[column][:until] = with_daylight_filled(kw[column][:until], grid)
    return Judged(kw, faults, is_read)


def notes_on(findings: list[Finding]) -> list[str]:
    """The latest finding of each kind and series, with advice where it calls for some."""
    latest = {(finding.series, finding.fault): finding for finding in findings}
    return [f"{found.message} {found.advice}" if found.is_alarm else found.message for found in latest.values()]


def findings_of(site: Site, verdicts: Judged, readings: Readings) -> list[Finding]:
    """The faults that hold now, or ended within the last day, in order of their series and start."""
    findings, step = [], pd.Timedelta(minutes=site.step_minutes)
    times, now = pd.DatetimeIndex(readings.series.index).tz_convert(site.timezone), readings.now
    solar, consumers = {plant.available_column for plant in site.pv}, site.demand_columns[1:]
    for column, all_faults in verdicts.faults.items():
        is_telling = verdicts.is_read[column]
        if column in solar:  # the night's zeros neither show a fault nor end one
            is_telling = is_telling & ((all_faults != Fault.NONE) | (verdicts.kw[column] > _IDLE_KW))
        steps = np.flatnonzero(is_telling)
        faults = all_faults[steps]
        edges = np.flatnonzero(np.diff(faults, prepend=-1, append=-1))
        is_recent = steps[edges[1:] - 1] >= readings.step - _REPORTED // step
        for first, after in zip(edges[:-1][is_recent], edges[1:][is_recent], strict=True):
            if (fault := Fault(faults[first])) != Fault.NONE:
                start, end = times[steps[first]], min(times[steps[after - 1]] + step, now.tz_convert(site.timezone))
                holds_now = after == len(steps) and now - end <= (_NIGHT if column in solar else _NOW)
                lasted_h = (after - first) * site.step_h
                may_be_off = fault == Fault.ZERO and column in consumers
                is_alarm = holds_now and lasted_h >= ALARM_AFTER_H.get(fault, 0) and not may_be_off
                findings.append(Finding(column, fault, start, end, bool(holds_now), bool(is_alarm)))
    return findings
