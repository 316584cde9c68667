"""Checks of the diesel fleet."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.site.diesel import Diesel

_INSTANT_H = 1e-6


class UnitHistory:
    """What a unit does in each step, and what it did just before."""

    def __init__(self, audit: Audit, unit: Diesel) -> None:
        state = audit.state.diesel.get(unit.name)
        self.ran_before = state is not None and state.running
        self.hours_before = np.inf if state is None or state.for_h is None else state.for_h
        self.on, self.power_kw = audit[f"{unit.name}_on"] == 1, audit[f"{unit.name}_kw"]
        self.was_on = audit.before(self.on, self.ran_before) == 1
        self.starts, self.stops = self.on & ~self.was_on, self.was_on & ~self.on
        self.held_h = audit.hours_held(self.on, self.ran_before, self.hours_before)
        self.outage = np.zeros(len(audit.times), dtype=bool)
        for period in unit.outages:
            self.outage |= period.touches(audit.times, audit.step_minutes)

        # An unknown previous output is NaN, against which no comparison fails.
        if state is None or (state.running and state.output_kw is None):
            first_kw = np.nan
        else:
            first_kw = min(max(state.output_kw or 0, unit.min_kw), unit.max_kw) if state.running else 0.0
        self.previous_kw = audit.before(self.power_kw, first_kw)
        self.rise_kw = np.inf if unit.ramp_up_kw_per_h is None else unit.ramp_up_kw_per_h * audit.step_h
        self.fall_kw = np.inf if unit.ramp_down_kw_per_h is None else unit.ramp_down_kw_per_h * audit.step_h
        self.start_kw = max(self.rise_kw, unit.min_kw) if unit.start_max_kw is None else unit.start_max_kw
        self.stop_kw = max(self.fall_kw, unit.min_kw) if unit.stop_max_kw is None else unit.stop_max_kw

        # An engine that ran before the plan may need its first steps to come down, whatever else holds.
        self.least_kw = np.nan_to_num(first_kw) - self.fall_kw * np.arange(1, len(audit.times) + 1)
        winds_down = np.append(first_kw, self.least_kw[:-1]) > self.stop_kw + 1e-7
        self.quiet = (audit.open_shares(unit.quiet_hours) > 0) & ~(winds_down & (self.outage.cumsum() == 0))

    def highest_kw(self, unit: Diesel) -> np.ndarray:
        """The most that the unit could give in each step."""
        by_ramp_kw = np.where(self.was_on, self.previous_kw + self.rise_kw, self.previous_kw + self.start_kw)
        last_step_on = np.roll(self.stops & ~self.outage, -1, axis=1)
        last_step_on[:, -1] = False
        return self.on * np.fmin(by_ramp_kw, np.where(last_step_on, min(self.stop_kw, unit.max_kw), unit.max_kw))


def check_diesel(audit: Audit) -> None:
    """Every unit keeps to its range, its ramps, its run times and its outages."""
    could_run = np.zeros(len(audit.times))
    for unit in audit.site.diesel:
        history = UnitHistory(audit, unit)
        _check_output(audit, unit, history)
        _check_commitment(audit, unit, history)
        unit_could_run = _could_run(audit, unit, history)
        audit.never("diesel_must_run", unit.name, unit.must_run & unit_could_run & ~history.on, "is off, but must run")
        could_run += unit_could_run
    online = audit.total([f"{unit.name}_on" for unit in audit.site.diesel])
    audit.at_least("diesel_min_online", None, online, np.minimum(could_run, audit.site.min_diesel_online), "units")


def _check_output(audit: Audit, unit: Diesel, history: UnitHistory) -> None:
    power_kw, previous_kw, on = history.power_kw, history.previous_kw, history.on
    audit.between("diesel_capacity", unit.name, power_kw, on * unit.min_kw, on * unit.max_kw)
    change_kw, keeps_running = np.nan_to_num(power_kw - previous_kw), on & history.was_on
    audit.at_most("diesel_ramp_up", unit.name, keeps_running * change_kw, history.rise_kw)
    audit.at_most("diesel_ramp_down", unit.name, keeps_running * -change_kw, history.fall_kw)
    audit.at_most("diesel_start_limit", unit.name, history.starts * change_kw, history.start_kw)
    audit.at_most("diesel_stop_limit", unit.name, (history.stops & ~history.outage) * -change_kw, history.stop_kw)


def _check_commitment(audit: Audit, unit: Diesel, history: UnitHistory) -> None:
    # Quiet hours cut short a run that began before the plan, and in real time any run.
    is_first_run = history.ran_before & (history.starts.cumsum(axis=1) == 0)
    is_cut_short = history.outage | (is_first_run & (history.quiet.cumsum() > 0)) | (audit.in_real_time & history.quiet)
    too_soon = history.stops & ~is_cut_short & (history.held_h < unit.min_up_h - _INSTANT_H)
    audit.never("diesel_min_up", unit.name, too_soon, f"stops after less than {unit.min_up_h:g} h")
    too_soon = history.starts & (history.held_h < unit.min_down_h - _INSTANT_H)
    audit.never("diesel_min_down", unit.name, too_soon, f"starts after less than {unit.min_down_h:g} h off")
    audit.never("diesel_outage", unit.name, history.on & history.outage, "is on during an outage")


def _could_run(audit: Audit, unit: Diesel, history: UnitHistory) -> np.ndarray:
    """The steps in which nothing outside the plan keeps the unit off."""
    barred = history.outage | history.quiet
    is_stopped = barred & ~np.append(not history.ran_before, barred[:-1])
    stopped_before_h = -np.inf if history.ran_before else -history.hours_before
    stopped_at_h = np.maximum.accumulate(np.where(is_stopped, audit.elapsed_h, stopped_before_h))
    could_run = ~barred & (audit.elapsed_h - stopped_at_h >= unit.min_down_h - _INSTANT_H)

    # It is not started for less than its minimum run before quiet hours.
    free_h = audit.hours_held(could_run[None], history.ran_before, np.inf)[0]
    for step in np.flatnonzero(history.quiet & ~history.outage & (free_h < unit.min_up_h - _INSTANT_H)):
        could_run[:step] &= audit.elapsed_h[:step] < audit.elapsed_h[step] - free_h[step] - _INSTANT_H
    return could_run
