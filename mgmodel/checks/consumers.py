"""Checks of demand and of the consumers' contracts."""

import numpy as np
import pandas as pd

from mgmodel.checks.audit import Audit
from mgmodel.site.base import inside_windows
from mgmodel.site.consumers import EnergyConsumer, Sheddable
from mgmodel.site.state import SheddableState
from mgmodel.timeseries.clock import day_steps


def connected_load_kw(audit: Audit) -> np.ndarray:
    """The local demand and the sheddable consumers who are connected."""
    return audit.total(["demand_kw", *(f"{consumer.name}_kw" for consumer in audit.site.sheddable)])


def check_demand(audit: Audit) -> None:
    """The dispatch serves the scenarios' demand, and no more goes unserved than was asked for."""
    audit.equal("demand", None, audit["demand_kw"], audit.inputs["demand_kw"])
    for consumer in audit.site.sheddable:
        drawn_kw = audit.inputs[f"{consumer.name}_kw"] * audit[f"{consumer.name}_connected"]
        audit.equal("demand", consumer.name, audit[f"{consumer.name}_kw"], drawn_kw)
    most_kw = connected_load_kw(audit) - audit["curtailed_kw"]
    audit.between("unserved_within_demand", None, audit["unserved_kw"], 0, most_kw)


def check_contracts(audit: Audit) -> None:
    """Curtailing, shedding and shifting keep to their agreements."""
    terms, most_kw = audit.site.curtailment, audit.zeros
    if terms and audit.plan.summary["demand_response"]:
        most_kw = audit["demand_kw"] * terms.max_share * inside_windows(terms.windows, audit.times, audit.step_minutes)
    audit.between("curtailment", None, audit["curtailed_kw"], 0, most_kw)
    for sheddable in audit.site.sheddable:
        _check_shedding(audit, sheddable)
    for consumer in audit.site.energy_consumers:
        power_kw, open_share = audit[f"{consumer.name}_kw"], audit.open_shares(consumer.windows)
        least_kw = np.where(power_kw > audit.tolerance, consumer.min_kw * open_share, 0)
        audit.between("energy_power", consumer.name, power_kw, least_kw, consumer.max_kw * open_share)
        so_far_kwh = _daily_running_sum(audit, power_kw * audit.step_hours)
        audit.at_most("energy_agreed", consumer.name, so_far_kwh, energy_due_kwh(audit, consumer), "kWh")


def energy_due_kwh(audit: Audit, consumer: EnergyConsumer) -> np.ndarray:
    """For each step, the energy due over the day that it belongs to."""
    due_kwh = np.zeros(len(audit.times))
    days, state = audit.days(), audit.state.energy_consumers.get(consumer.name)
    for day in days:
        steps = day.stop - day.start
        if day.start == 0 and (state or audit.state.time or len(days) == 1 or audit.is_format_1):
            due_kwh[day] = max(consumer.energy_kwh - (state.received_kwh if state else 0), 0)
        elif audit.is_format_1:
            due_kwh[day] = consumer.energy_kwh * steps * audit.step_h / 24
        elif day.start > 0 and day.stop < len(audit.times) and consumer.windows != []:  # a whole day
            due_kwh[day] = consumer.energy_kwh
        else:
            first = audit.times[day.start]
            whole_day = day_steps(first.date(), audit.site.timezone, audit.step_minutes)
            open_in_day = _open_minutes(audit, consumer, whole_day[0], len(whole_day)).sum()
            due_kwh[day] = (
                consumer.energy_kwh * _open_minutes(audit, consumer, first, steps).sum() / max(open_in_day, 1)
            )
    return due_kwh


def _open_minutes(audit: Audit, consumer: EnergyConsumer, first: pd.Timestamp, steps: int) -> np.ndarray:
    minutes = pd.date_range(first, periods=steps * audit.step_minutes, freq="min").tz_convert(audit.site.timezone)
    return inside_windows(consumer.windows, minutes, 1).reshape(steps, -1).sum(axis=1)


def _daily_running_sum(audit: Audit, amounts: np.ndarray) -> np.ndarray:
    return np.hstack([amounts[:, day].cumsum(axis=1) for day in audit.days()])


def _check_shedding(audit: Audit, consumer: Sheddable) -> None:
    name, shed = consumer.name, audit[f"{consumer.name}_connected"] == 0
    allowed = inside_windows(consumer.windows, audit.times, audit.step_minutes) & audit.plan.summary["demand_response"]
    audit.never("shed_window", name, shed & ~allowed, "is disconnected when it may not be")

    state = audit.state.sheddable.get(name, SheddableState())
    is_today = np.arange(len(audit.times)) < audit.days()[0].stop
    was_shed = audit.before(shed, state.disconnected_for_h > 0) == 1
    if consumer.max_shed_h is not None:
        hours = _daily_running_sum(audit, shed * audit.step_hours) + is_today * state.shed_h
        audit.at_most("shed_hours", name, shed * hours, consumer.max_shed_h, "h")
    if consumer.max_events is not None:
        begins = shed & ~was_shed
        events = _daily_running_sum(audit, begins) + is_today * state.events
        audit.at_most("shed_event_count", name, begins * events, consumer.max_events, "events")
    if consumer.max_event_h is not None:
        so_far_h = was_shed * audit.hours_held(shed, state.disconnected_for_h > 0, state.disconnected_for_h)
        audit.at_most("shed_event_length", name, shed * (so_far_h + audit.step_hours), consumer.max_event_h, "h")
