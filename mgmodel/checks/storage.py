"""Checks of batteries, pumped hydro and hydrogen."""

from dataclasses import dataclass

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.site.storage import Battery, Hydrogen, HydroMachine, Machine, PumpedHydro, Storage


@dataclass(frozen=True)
class Path:
    """One way into or out of a store, as published."""

    power_kw: np.ndarray
    lowest_kw: np.ndarray | float  # with the machines that are running
    highest_kw: np.ndarray | float
    efficiency: float
    active: np.ndarray


@dataclass(frozen=True)
class Content:
    """A store's published levels and its limits, in stored kWh."""

    level: np.ndarray
    start: float
    floor: float
    ceiling: float
    capacity: float
    ways_in: list[Path]
    ways_out: list[Path]

    def target(self, audit: Audit, store: Storage) -> float:
        if store.end.target == "none":
            return 0.0
        if isinstance(store.end.target, str):
            share = audit.state.day_start_shares.get(store.name)
            at_day_start = self.start if share is None else share * self.capacity
            return self.ceiling if store.end.target == "full" else min(at_day_start, self.ceiling)
        return store.end.target * self.capacity


def content_of(audit: Audit, store: Storage) -> Content:
    if isinstance(store, PumpedHydro):
        return _water(audit, store)
    if isinstance(store, Hydrogen):
        tank, per_kg = audit.state.hydrogen.get(store.name), store.energy_kwh_per_kg
        start, size = (tank.level_kg if tank else store.initial_share * store.capacity_kg), store.capacity_kg * per_kg
        ways = [_path(audit, store.electrolyser, 0)], [_path(audit, store.fuel_cell, 0)]
        return Content(
            audit[f"{store.name}_end_kg"] * per_kg, start * per_kg, store.min_share * size, size, size, *ways
        )
    assert isinstance(store, Battery)
    measured, size = audit.state.batteries.get(store.name), store.capacity_kwh
    charge_kw, discharge_kw = audit[f"{store.name}_charge_kw"], audit[f"{store.name}_discharge_kw"]
    return Content(
        level=audit[f"{store.name}_end_kwh"],
        start=measured.level_kwh if measured else store.initial_share * size,
        floor=store.min_share * size,
        ceiling=size,
        capacity=size,
        ways_in=[Path(charge_kw, 0, store.max_charge_kw, store.charge_efficiency, charge_kw > audit.tolerance)],
        ways_out=[
            Path(discharge_kw, 0, store.max_discharge_kw, store.discharge_efficiency, discharge_kw > audit.tolerance)
        ],
    )


def _start_volumes_m3(audit: Audit, plant: PumpedHydro) -> tuple[float, float]:
    measured = audit.state.pumped_hydro.get(plant.name)
    if measured is None:
        return plant.upper.initial_m3, plant.lower.initial_m3
    if measured.lower_m3 is None:
        return measured.upper_m3, max(plant.upper.initial_m3 + plant.lower.initial_m3 - measured.upper_m3, 0)
    return measured.upper_m3, measured.lower_m3


def _kw_per_m3_s(plant: PumpedHydro) -> float:
    return plant.gravity_m_s2 * plant.head_m * plant.density_kg_m3 / 1000


def _water(audit: Audit, plant: PumpedHydro) -> Content:
    upper_m3, lower_m3 = _start_volumes_m3(audit, plant)
    per_m3 = _kw_per_m3_s(plant) / 3600
    return Content(
        level=audit[f"{plant.name}_upper_end_m3"] * per_m3,
        start=upper_m3 * per_m3,
        floor=(upper_m3 - min(upper_m3 - plant.upper.min_m3, plant.lower.max_m3 - lower_m3)) * per_m3,
        ceiling=(upper_m3 + min(plant.upper.max_m3 - upper_m3, lower_m3 - plant.lower.min_m3)) * per_m3,
        capacity=plant.upper.max_m3 * per_m3,
        ways_in=[_path(audit, pump, _kw_per_m3_s(plant) / pump.efficiency) for pump in plant.pumps],
        ways_out=[_path(audit, turbine, _kw_per_m3_s(plant) * turbine.efficiency) for turbine in plant.turbines],
    )


def _range_kw(machine: Machine, kw_per_m3_s: float) -> tuple[float, float]:
    if isinstance(machine, HydroMachine) and machine.max_flow_m3_s is not None:
        return (machine.min_flow_m3_s or 0) * kw_per_m3_s, machine.max_flow_m3_s * kw_per_m3_s
    return machine.min_kw or 0, machine.max_kw or 0


def _path(audit: Audit, machine: Machine, kw_per_m3_s: float) -> Path:
    running, (low_kw, high_kw) = audit[f"{machine.name}_running"], _range_kw(machine, kw_per_m3_s)
    return Path(audit[f"{machine.name}_kw"], running * low_kw, running * high_kw, machine.efficiency, running > 0)


def check_storage(audit: Audit) -> None:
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
        kept = audit.before(content.level, content.start) * (1 - store.self_discharge_per_h) ** audit.step_h
        audit.equal("store_balance", name, content.level, kept + audit.step_h * (gained_kw - lost_kw), "kWh")
        # A store may be outside its band, but it may never be driven there.
        below, above = content.floor - content.level, content.level - content.ceiling
        audit.at_most("store_band", name, below * (audit[f"{name}_discharge_kw"] > audit.tolerance), 0, "kWh of draw")
        audit.at_most("store_band", name, above * (audit[f"{name}_charge_kw"] > audit.tolerance), 0, "kWh")

        for machine in store.machines:
            _check_ramp(audit, store, machine)
        if isinstance(store, PumpedHydro):
            water_m3 = audit[f"{name}_upper_end_m3"] + audit[f"{name}_lower_end_m3"]
            audit.equal("water_conserved", name, water_m3, sum(_start_volumes_m3(audit, store)), "m³")


def _check_ramp(audit: Audit, store: Storage, machine: Machine) -> None:
    if machine.ramp_kw_per_h is None:
        return
    per_flow = 0.0
    if isinstance(store, PumpedHydro):
        per_flow = _kw_per_m3_s(store) * (1 / machine.efficiency if machine in store.pumps else machine.efficiency)
    limit_kw = max(machine.ramp_kw_per_h * audit.step_h, _range_kw(machine, per_flow)[0])
    power_kw, state = audit[f"{machine.name}_kw"], audit.state.machines.get(machine.name)
    change_kw = np.diff(power_kw, prepend=power_kw[:, :1])
    if not audit.in_real_time:  # in real time the surplus can vanish, and a machine must then trip
        change_kw = np.abs(change_kw)
    if state and (state.power_kw is not None or not state.running):
        change_kw[:, 0] = power_kw[:, 0] - (state.power_kw or 0)  # it may trip, so only a rise counts
    audit.at_most("machine_ramp", machine.name, change_kw, limit_kw)


def check_end_targets(audit: Audit) -> None:
    is_last = np.arange(len(audit.times)) == len(audit.times) - 1
    for store in audit.site.storage:
        if store.end.miss_cost_per_kwh is None:
            content = content_of(audit, store)
            if_idle = content.start * (1 - store.self_discharge_per_h) ** (audit.step_h * len(audit.times))
            audit.at_least(
                "store_end_target",
                store.name,
                content.level,
                is_last * min(content.target(audit, store), if_idle),
                "kWh",
            )
