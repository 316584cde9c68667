"""Each kind of store as the checks see it: its published levels and flows, and its limits, in kWh and kW."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.site.machines import HydroMachine, Machine
from mgmodel.site.storage import Battery, Hydrogen, PumpedHydro, Storage


@dataclass(frozen=True)
class Path:
    """One way into or out of a store, as published."""

    power_kw: np.ndarray
    lowest_kw: np.ndarray | float  # with the machines that are running
    highest_kw: np.ndarray | float
    efficiency: float
    active: np.ndarray
    rated_kw: float  # with all its machines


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
        """The level that the site asks it to end on."""
        if store.end.target in (None, "none"):
            return 0.0
        if isinstance(store.end.target, str):
            share = audit.state.day_start_shares.get(store.name)
            at_day_start = self.start if share is None else share * self.capacity
            return self.ceiling if store.end.target == "full" else min(at_day_start, self.ceiling)
        return (store.end.target or 0) * self.capacity

    def idle_end(self, audit: Audit, store: Storage) -> float:
        """As much of the target as the store would meet by doing nothing."""
        left = self.start * (1 - store.self_discharge_per_h) ** float(audit.step_hours.sum())
        return min(self.target(audit, store), left)

    def firm_end(self, audit: Audit, store: Storage) -> float:
        """The level below which the plan may not end."""
        yields = audit.site.last_resort.demand_first and audit.plan.summary.get("targets_yield")
        return 0.0 if yields or store.end.miss_cost_per_kwh is not None else self.idle_end(audit, store)


@singledispatch
def _content(store: Storage, audit: Audit) -> Content:
    """Each kind of store registers how its published columns and its limits are read."""
    raise NotImplementedError(f"{type(store).__name__} has no entry in {__name__}")


def content_of(audit: Audit, store: Storage) -> Content:
    """A store of any kind as the checks see it."""
    return _content(store, audit)


@_content.register
def _hydrogen(store: Hydrogen, audit: Audit) -> Content:
    tank, per_kg = audit.state.hydrogen.get(store.name), store.energy_kwh_per_kg
    start, size = (tank.level_kg if tank else store.initial_share * store.capacity_kg), store.capacity_kg * per_kg
    ways = [_path(audit, store.electrolyser, 0)], [_path(audit, store.fuel_cell, 0)]
    return Content(audit[f"{store.name}_end_kg"] * per_kg, start * per_kg, store.min_share * size, size, size, *ways)


@_content.register
def _battery(store: Battery, audit: Audit) -> Content:
    measured, size = audit.state.batteries.get(store.name), store.capacity_kwh
    charge_kw, discharge_kw = audit[f"{store.name}_charge_kw"], audit[f"{store.name}_discharge_kw"]
    level_kwh, most_in_kw = audit[f"{store.name}_end_kwh"], audit.zeros + store.max_charge_kw
    if store.taper_from_share is not None:
        most_in_kw = np.interp(level_kwh, [store.taper_from_share * size, size], [store.max_charge_kw, 0])
    is_charging, is_discharging = charge_kw > audit.tolerance, discharge_kw > audit.tolerance
    most_out_kw = store.max_discharge_kw
    return Content(
        level=level_kwh,
        start=measured.level_kwh if measured else store.initial_share * size,
        floor=store.min_share * size,
        ceiling=store.max_share * size,
        capacity=size,
        ways_in=[Path(charge_kw, 0, most_in_kw, store.charge_efficiency, is_charging, store.max_charge_kw)],
        ways_out=[Path(discharge_kw, 0, most_out_kw, store.discharge_efficiency, is_discharging, most_out_kw)],
    )


def start_volumes_m3(audit: Audit, plant: PumpedHydro) -> tuple[float, float]:
    """The upper and the lower reservoir's water at the start."""
    measured = audit.state.pumped_hydro.get(plant.name)
    if measured is None:
        return plant.upper.initial_m3, plant.lower.initial_m3
    if measured.lower_m3 is None:
        return measured.upper_m3, max(plant.upper.initial_m3 + plant.lower.initial_m3 - measured.upper_m3, 0)
    return measured.upper_m3, measured.lower_m3


def kw_per_m3_s(plant: PumpedHydro) -> float:
    """The power of a flow of 1 m³/s over the plant's head, before losses."""
    return plant.gravity_m_s2 * plant.head_m * plant.density_kg_m3 / 1000


@_content.register
def _water(plant: PumpedHydro, audit: Audit) -> Content:
    upper_m3, lower_m3 = start_volumes_m3(audit, plant)
    per_m3 = kw_per_m3_s(plant) / 3600
    return Content(
        level=audit[f"{plant.name}_upper_end_m3"] * per_m3,
        start=upper_m3 * per_m3,
        floor=(upper_m3 - min(upper_m3 - plant.upper.min_m3, plant.lower.max_m3 - lower_m3)) * per_m3,
        ceiling=(upper_m3 + min(plant.upper.max_m3 - upper_m3, lower_m3 - plant.lower.min_m3)) * per_m3,
        capacity=plant.upper.max_m3 * per_m3,
        ways_in=[_path(audit, pump, kw_per_m3_s(plant) / pump.efficiency) for pump in plant.pumps],
        ways_out=[_path(audit, turbine, kw_per_m3_s(plant) * turbine.efficiency) for turbine in plant.turbines],
    )


def range_kw(machine: Machine, per_flow: float) -> tuple[float, float]:
    """One machine's lowest and highest power. `per_flow` turns its flows into kW."""
    if isinstance(machine, HydroMachine) and machine.max_flow_m3_s is not None:
        return (machine.min_flow_m3_s or 0) * per_flow, machine.max_flow_m3_s * per_flow
    return machine.min_kw or 0, machine.max_kw or 0


def _path(audit: Audit, machine: Machine, per_flow: float) -> Path:
    running, (low_kw, high_kw) = audit[f"{machine.name}_running"], range_kw(machine, per_flow)
    return Path(
        audit[f"{machine.name}_kw"],
        running * low_kw,
        running * high_kw,
        machine.efficiency,
        running > 0,
        machine.count * high_kw,
    )
