"""Checks that the reserve really at hand, with the published shortfall, meets the requirement."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.consumers import connected_load_kw
from mgmodel.checks.diesel import UnitHistory
from mgmodel.checks.storage import content_of
from mgmodel.site.policy import Requirement


def check_reserve(audit: Audit) -> None:
    reserve = audit.site.reserve
    if reserve is None:
        return
    up_kw, down_kw, worst_loss_kw = audit.zeros.copy(), audit.zeros.copy(), audit.zeros
    for unit in audit.site.diesel:
        history = UnitHistory(audit, unit)
        up_kw += history.highest_kw(unit) - history.power_kw
        down_kw += np.minimum(history.power_kw - history.on * unit.min_kw, history.fall_kw)
        worst_loss_kw = np.maximum(worst_loss_kw, history.highest_kw(unit))  # its output and its reserve
    for store in audit.site.storage:
        content = content_of(audit, store)
        energy_kwh = np.maximum(content.level - content.floor, 0) * min(way.efficiency for way in content.ways_out)
        room_kwh = np.maximum(content.ceiling - content.level, 0) / max(way.efficiency for way in content.ways_in)
        more_out_kw, more_in_kw = (
            np.sum([way.highest_kw - way.power_kw for way in ways], axis=0)
            for ways in (content.ways_out, content.ways_in)
        )
        up_kw += audit[f"{store.name}_charge_kw"] + np.minimum(more_out_kw, energy_kwh / reserve.duration_h)
        down_kw += np.sum([way.power_kw - way.lowest_kw for way in content.ways_out], axis=0)
        down_kw += np.minimum(more_in_kw, room_kwh / reserve.duration_h)

    if reserve.up or reserve.largest_unit:
        needed_kw = np.maximum(_required_kw(audit, reserve.up or Requirement()), worst_loss_kw * reserve.largest_unit)
        audit.at_least("reserve_up", None, audit["reserve_up_shortfall_kw"], np.maximum(needed_kw - up_kw, 0))
    if reserve.down:
        missing_kw = np.maximum(_required_kw(audit, reserve.down) - down_kw, 0)
        audit.at_least("reserve_down", None, audit["reserve_down_shortfall_kw"], missing_kw)


def _required_kw(audit: Audit, requirement: Requirement) -> np.ndarray:
    renewable_kw = audit.total([f"{plant.name}_kw" for plant in audit.site.renewables])
    by_demand_kw = requirement.demand_share * connected_load_kw(audit)
    return requirement.fixed_kw + by_demand_kw + requirement.renewable_share * renewable_kw
