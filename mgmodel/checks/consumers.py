"""Checks of demand and of the consumers' contracts."""

import numpy as np

from mgmodel.checks.audit import Audit, hours_held
from mgmodel.site.base import inside_windows
from mgmodel.site.consumers import EnergyConsumer, Sheddable
from mgmodel.site.state import SheddableState


def connected_load_kw(audit: Audit) -> np.ndarray:
    return audit.total(["demand_kw", *(f"{consumer.name}_kw" for consumer in audit.site.sheddable)])


def check_demand(audit: Audit) -> None:
    audit.equal("demand", None, audit["demand_kw"], audit.inputs["demand_kw"])
    for consumer in audit.site.sheddable:
        drawn_kw = audit.inputs[f"{consumer.name}_kw"] * audit[f"{consumer.name}_connected"]
        audit.equal("demand", consumer.name, audit[f"{consumer.name}_kw"], drawn_kw)
    most_kw = connected_load_kw(audit) - audit["curtailed_kw"]
    audit.between("unserved_within_demand", None, audit["unserved_kw"], 0, most_kw)


def check_contracts(audit: Audit) -> None:
    terms, most_kw = audit.site.curtailment, audit.zeros
    if terms and audit.plan.summary["demand_response"]:
        most_kw = audit["demand_kw"] * terms.max_share * inside_windows(terms.windows, audit.times, audit.step_minutes)
    audit.between("curtailment", None, audit["curtailed_kw"], 0, most_kw)
    for sheddable in audit.site.sheddable:
        _check_shedding(audit, sheddable)
    for consumer in audit.site.energy_consumers:
        is_open = inside_windows(consumer.windows, audit.times, audit.step_minutes)
        audit.between("energy_power", consumer.name, audit[f"{consumer.name}_kw"], 0, consumer.max_kw * is_open)
        so_far_kwh = _daily_running_sum(audit, audit[f"{consumer.name}_kw"] * audit.step_h)
        audit.at_most("energy_agreed", consumer.name, so_far_kwh, energy_due_kwh(audit, consumer), "kWh")


def energy_due_kwh(audit: Audit, consumer: EnergyConsumer) -> np.ndarray:
    """For each step, the energy due over the day that it belongs to."""
    due_kwh = np.zeros(len(audit.times))
    today, *later = audit.days()
    state = audit.state.energy_consumers.get(consumer.name)
    due_kwh[today] = max(consumer.energy_kwh - (state.received_kwh if state else 0), 0)
    for day in later:
        due_kwh[day] = consumer.energy_kwh * (day.stop - day.start) * audit.step_h / 24
    return due_kwh


def _daily_running_sum(audit: Audit, amounts: np.ndarray) -> np.ndarray:
    return np.hstack([amounts[:, day].cumsum(axis=1) for day in audit.days()])


def _check_shedding(audit: Audit, consumer: Sheddable) -> None:
    name, shed = consumer.name, audit[f"{consumer.name}_connected"] == 0
    allowed = inside_windows(consumer.windows, audit.times, audit.step_minutes) & audit.plan.summary["demand_response"]
    audit.never("shed_window", name, shed & ~allowed, "is disconnected when it may not be")

    state = audit.state.sheddable.get(name, SheddableState())
    is_today = np.arange(len(audit.times)) < audit.today_steps
    was_shed = audit.before(shed, state.disconnected_for_h > 0) == 1
    if consumer.max_shed_h is not None:
        hours = _daily_running_sum(audit, shed * audit.step_h) + is_today * state.shed_h
        audit.at_most("shed_hours", name, shed * hours, consumer.max_shed_h, "h")
    if consumer.max_events is not None:
        begins = shed & ~was_shed
        events = _daily_running_sum(audit, begins) + is_today * state.events
        audit.at_most("shed_event_count", name, begins * events, consumer.max_events, "events")
    if consumer.max_event_h is not None:
        so_far_h = was_shed * hours_held(shed, audit.step_h, state.disconnected_for_h > 0, state.disconnected_for_h)
        audit.at_most("shed_event_length", name, shed * (so_far_h + audit.step_h), consumer.max_event_h, "h")
