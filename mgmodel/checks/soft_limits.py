"""Checks of the limits that give way only to the demand: quiet hours and continuous ratings."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.consumers import connected_load_kw
from mgmodel.checks.diesel import UnitHistory
from mgmodel.checks.store_content import content_of
from mgmodel.site.diesel import Diesel


def check_soft_limits(audit: Audit) -> None:
    """They hold unless the summary says that they yield, or a step that is run in real time shows the need."""
    if audit.plan.summary.get("limits_yield") is True:
        return
    for unit in audit.site.diesel:
        if unit.continuous_kw:
            _check_continuous(audit, unit, unit.continuous_kw)
        if unit.quiet_hours:
            _check_quiet(audit, unit)


def _check_continuous(audit: Audit, unit: Diesel, continuous_kw: float) -> None:
    history = UnitHistory(audit, unit)
    allowed_kw = np.maximum(continuous_kw, history.least_kw)
    if audit.in_real_time:
        allowed_kw = np.fmax(allowed_kw, history.previous_kw - history.fall_kw)
        allowed_kw = np.maximum(allowed_kw, _left_to_kw(audit, unit))
    audit.at_most("diesel_continuous", unit.name, history.power_kw, allowed_kw)


def _check_quiet(audit: Audit, unit: Diesel) -> None:
    history = UnitHistory(audit, unit)
    is_noisy = history.on & history.quiet
    if audit.in_real_time:
        run_numbers = history.starts.cumsum(axis=1)
        is_needed = is_noisy & (_left_to_kw(audit, unit) > audit.tolerance)
        in_needed_run = np.array(
            [np.isin(runs, runs[needed]) for runs, needed in zip(run_numbers, is_needed, strict=True)]
        )
        cannot_stop = history.was_on & ((history.held_h < unit.min_up_h) | (history.previous_kw > history.stop_kw))
        is_noisy &= ~(in_needed_run | cannot_stop)
    audit.never("diesel_quiet_hours", unit.name, is_noisy, "is on in its quiet hours")


def _left_to_kw(audit: Audit, unit: Diesel) -> np.ndarray:
    """The demand that sun, wind, stores and the other running engines could not meet within their limits."""
    site = audit.site
    supply_kw = audit.total([plant.available_column for plant in site.renewables]) + audit["curtailed_kw"]
    for other in site.diesel:
        if other is not unit:
            supply_kw += np.minimum(UnitHistory(audit, other).highest_kw(other), other.continuous_kw or np.inf)
    for store in site.storage:
        content = content_of(audit, store)
        kept_kwh = audit.before(content.level, content.start) * (1 - store.self_discharge_per_h) ** audit.step_hours
        usable_kwh = np.maximum(kept_kwh - content.floor, 0) * min(way.efficiency for way in content.ways_out)
        ready_kw = sum(way.power_kw if store.machines else way.highest_kw for way in content.ways_out)
        supply_kw += np.minimum(ready_kw, usable_kwh / audit.step_hours)
    return connected_load_kw(audit) - supply_kw
