"""Checks that the reserve really at hand, with the published shortfall, meets the requirement."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.consumers import connected_load_kw
from mgmodel.checks.diesel import UnitHistory
from mgmodel.checks.frequency import missing_for_frequency_kw
from mgmodel.checks.store_content import Content, Path, content_of
from mgmodel.site.policy import Requirement
from mgmodel.site.storage import Storage


def check_reserve(audit: Audit) -> None:
    """The published shortfall is at least the true one."""
    for column, missing_kw in _missing_kw(audit).items():
        # A level is checked to so many kWh, which over a short duration are more kW.
        slack_kw = audit.tolerance / audit.site.reserve.duration_h if audit.site.reserve else 0.0
        least_kw = np.maximum(missing_kw - slack_kw, 0)
        audit.at_least(column.removesuffix("_shortfall_kw"), None, audit[column], least_kw)


def missing_reserve_kw(audit: Audit) -> dict[str, np.ndarray]:
    """Each true shortfall of reserve and against the frequency limit, under the name of its dispatch column."""
    frequency = {"frequency_shortfall_kw": missing_for_frequency_kw(audit)} if audit.site.frequency else {}
    return _missing_kw(audit) | frequency


def _missing_kw(audit: Audit) -> dict[str, np.ndarray]:
    return {
        f"reserve_{direction}_shortfall_kw": np.maximum(required_kw - held_kw, 0)
        for direction, (held_kw, required_kw) in held_and_required_kw(audit).items()
    }


def held_and_required_kw(audit: Audit) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The reserve at hand and the reserve asked for, `up` and `down`, in each direction that the site asks for."""
    reserve = audit.site.reserve
    if reserve is None:
        return {}
    up_kw, down_kw, worst_loss_kw = audit.zeros.copy(), audit.zeros.copy(), audit.zeros
    for unit in audit.site.diesel:
        history = UnitHistory(audit, unit)
        up_kw += history.highest_kw(unit) - history.power_kw
        down_kw += np.minimum(history.power_kw - history.on * unit.min_kw, history.fall_kw)
        worst_loss_kw = np.maximum(worst_loss_kw, history.highest_kw(unit))  # its output and its reserve
    for store in audit.site.storage:
        content = content_of(audit, store)
        levels_kwh = np.column_stack([audit.zeros[:, 0] + content.start, content.level])  # at each edge of a step
        energy_kwh = (levels_kwh - _lowest_usable_kwh(audit, store, content)) * min(
            way.efficiency for way in content.ways_out
        )
        room_kwh = (content.ceiling - levels_kwh) / max(way.efficiency for way in content.ways_in)
        up_kw += audit[f"{store.name}_charge_kw"] + _extra_kw(audit, content.ways_out, energy_kwh / reserve.duration_h)
        down_kw += np.sum([way.power_kw - way.lowest_kw for way in content.ways_out], axis=0)
        down_kw += _extra_kw(audit, content.ways_in, room_kwh / reserve.duration_h)

    reserves = {}
    if reserve.up or reserve.largest_unit:
        needed_kw = np.maximum(_required_kw(audit, reserve.up or Requirement()), worst_loss_kw * reserve.largest_unit)
        reserves["up"] = up_kw, needed_kw
    if reserve.down:
        reserves["down"] = down_kw, _required_kw(audit, reserve.down)
    return reserves


def _extra_kw(audit: Audit, ways: list[Path], lasting_kw: np.ndarray) -> np.ndarray:
    """What the running machines could add, if the whole of their power must last from either end of the step."""
    lasting_kw = np.maximum(lasting_kw, 0)
    planned_kw = np.sum([way.power_kw for way in ways], axis=0)
    extra_kw = np.minimum(np.sum([way.highest_kw - way.power_kw for way in ways], axis=0), lasting_kw[:, 1:])
    return extra_kw if audit.is_format_1 else np.minimum(extra_kw, lasting_kw[:, :-1] - planned_kw)


def _lowest_usable_kwh(audit: Audit, store: Storage, content: Content) -> np.ndarray | float:
    """The floor, or what a firm target still needs after all the refilling that the later steps could do."""
    if audit.is_format_1 or not (firm_kwh := content.firm_end(audit, store)):
        return content.floor
    refill_kw = audit.zeros + sum(way.rated_kw for way in content.ways_in)
    if audit.plan.summary["rules"] != "free":
        flexible_kw = audit.total([f"{user.name}_kw" for user in [*audit.site.sheddable, *audit.site.energy_consumers]])
        refill_kw = np.minimum(refill_kw, np.maximum(audit["surplus_kw"] + flexible_kw, 0))
    so_far_kwh = np.column_stack([audit.zeros[:, 0], (refill_kw * audit.step_hours).cumsum(axis=1)])
    later_kwh = (so_far_kwh[:, -1:] - so_far_kwh) * max(way.efficiency for way in content.ways_in)
    return np.maximum(content.floor, firm_kwh - later_kwh)


def _required_kw(audit: Audit, requirement: Requirement) -> np.ndarray:
    renewable_kw = audit.total([f"{plant.name}_kw" for plant in audit.site.renewables])
    by_demand_kw = requirement.demand_share * connected_load_kw(audit)
    return requirement.fixed_kw + by_demand_kw + requirement.renewable_share * renewable_kw
