"""Checks of batteries, pumped hydro and hydrogen."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.store_content import content_of, kw_per_m3_s, range_kw, start_volumes_m3
from mgmodel.site.machines import Machine
from mgmodel.site.storage import PumpedHydro, Storage


def check_storage(audit: Audit) -> None:
    """Every store's flows are within their limits, and its level follows from them."""
    for store in audit.site.storage:
        name, content = store.name, content_of(audit, store)
        for direction, ways in (("charge", content.ways_in), ("discharge", content.ways_out)):
            for way in ways:
                audit.between("store_power", name, way.power_kw, way.lowest_kw, way.highest_kw)
            total_kw = np.sum([way.power_kw for way in ways], axis=0)
            audit.equal("store_power", name, audit[f"{name}_{direction}_kw"], total_kw)
        filling, emptying = (
            np.any([way.active for way in ways], axis=0) for ways in (content.ways_in, content.ways_out)
        )
        audit.never("store_one_direction", name, filling & emptying, "charges and discharges at once")

        gained_kw = sum(way.power_kw * way.efficiency for way in content.ways_in)
        lost_kw = sum(way.power_kw / way.efficiency for way in content.ways_out)
        kept = audit.before(content.level, content.start) * (1 - store.self_discharge_per_h) ** audit.step_hours
        audit.equal("store_balance", name, content.level, kept + audit.step_hours * (gained_kw - lost_kw), "kWh")
        # A store may be outside its band, but it may never be driven there.
        below, above = content.floor - content.level, content.level - content.ceiling
        audit.at_most("store_band", name, below * (audit[f"{name}_discharge_kw"] > audit.tolerance), 0, "kWh of draw")
        audit.at_most("store_band", name, above * (audit[f"{name}_charge_kw"] > audit.tolerance), 0, "kWh")

        for machine in store.machines:
            _check_ramp(audit, store, machine)
        if isinstance(store, PumpedHydro):
            water_m3 = audit[f"{name}_upper_end_m3"] + audit[f"{name}_lower_end_m3"]
            audit.equal("water_conserved", name, water_m3, sum(start_volumes_m3(audit, store)), "m³")


def _check_ramp(audit: Audit, store: Storage, machine: Machine) -> None:
    if machine.ramp_kw_per_h is None:
        return
    per_flow = 0.0
    if isinstance(store, PumpedHydro):
        per_flow = kw_per_m3_s(store) * (1 / machine.efficiency if machine in store.pumps else machine.efficiency)
    limit_kw = max(machine.ramp_kw_per_h * audit.step_h, range_kw(machine, per_flow)[0])
    power_kw, state = audit[f"{machine.name}_kw"], audit.state.machines.get(machine.name)
    change_kw = np.diff(power_kw, prepend=power_kw[:, :1])
    if not audit.in_real_time:  # in real time the surplus can vanish, and a machine must then trip
        change_kw = np.abs(change_kw)
    if state and (state.power_kw is not None or not state.running):
        change_kw[:, 0] = power_kw[:, 0] - (state.power_kw or 0)  # it may trip, so only a rise counts
    audit.at_most("machine_ramp", machine.name, change_kw, limit_kw)


def check_end_targets(audit: Audit) -> None:
    """No store ends below its firm level."""
    is_last = np.arange(len(audit.times)) == len(audit.times) - 1
    for store in audit.site.storage:
        content = content_of(audit, store)
        audit.at_least("store_end_target", store.name, content.level, is_last * content.firm_end(audit, store), "kWh")
