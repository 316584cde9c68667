"""Batteries, pumped hydro and hydrogen as one kind of thing: stored kWh, with converters that fill and empty it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import TypeVar

import numpy as np

from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.site.storage import Battery, Hydrogen, HydroMachine, Machine, PumpedHydro, Storage

Hours = TypeVar("Hours", float, np.ndarray)
_JOULES_PER_KWH = 3.6e6
_NOISE_KWH = 2e-5  # a fifth of what `verify` allows


@dataclass(frozen=True)
class Converter:
    """A battery's inverter in one direction, or a group of machines. The limits are one machine's."""

    min_kw: float
    max_kw: float
    efficiency: float
    machine: Machine | None = None

    @property
    def count(self) -> int:
        """How many machines the group has."""
        return self.machine.count if self.machine else 1

    @property
    def total_kw(self) -> float:
        """The highest power of the whole group."""
        return self.count * self.max_kw


@dataclass(frozen=True)
class Store:
    """A store at the start of a plan."""

    spec: Storage
    chargers: Sequence[Converter]
    dischargers: Sequence[Converter]
    capacity_kwh: float
    floor_kwh: float
    ceiling_kwh: float
    start_kwh: float
    kwh_per_unit: float = 1.0  # of the level column: kWh, m³ or kg
    water_m3: float | None = None  # in both reservoirs together
    day_start_share: float | None = None  # known if the plan begins within the day
    taper_kw_per_kwh: float | None = None  # the charging limit, for each kWh that is missing to full capacity
    wear_per_kwh: float = 0.0  # delivered
    grid_forming_kw: float = 0.0

    @property
    def name(self) -> str:
        """Its name in the site file."""
        return self.spec.name

    @property
    def day_start_kwh(self) -> float:
        """The level at which the day began."""
        return self.start_kwh if self.day_start_share is None else self.day_start_share * self.capacity_kwh

    @property
    def target_kwh(self) -> float:
        """The least level to end on."""
        target = self.spec.end.target
        if target is None:
            return 0.0
        if isinstance(target, str):
            return {"full": self.ceiling_kwh, "start": min(self.day_start_kwh, self.ceiling_kwh), "none": 0.0}[target]
        return target * self.capacity_kwh

    def retention(self, hours: Hours) -> Hours:
        """The share of the content that self-discharge leaves."""
        return (1 - self.spec.self_discharge_per_h) ** hours

    def charge_limit_kw(self, start_kwh: float | np.ndarray, hours: float) -> np.ndarray:
        """The highest steady power that the chargers and the taper allow for so long. The ceiling is not counted.

        A taper is strictest at the level on which the step ends, so that level sets the limit.
        """
        rated_kw = sum(way.total_kw for way in self.chargers)
        if self.taper_kw_per_kwh is None:
            return np.full(np.shape(start_kwh), rated_kw)
        missing_kwh = self.capacity_kwh - self.retention(hours) * np.asarray(start_kwh)
        stored_kwh_per_kw = self.chargers[0].efficiency * hours
        return np.clip(missing_kwh / (1 / self.taper_kw_per_kwh + stored_kwh_per_kw), 0, rated_kw)


def stores_of(site: Site, state: State) -> list[Store]:
    """The site's stores as they stand in a state."""
    stores = []
    for spec in site.storage:
        store = _with_band_around_noise(as_store(spec, state))
        stores.append(replace(store, day_start_share=state.day_start_shares.get(store.name)))
    return stores


def _with_band_around_noise(store: Store) -> Store:
    """A level that rounding has left a hair outside its band is on the band's edge."""
    if 0 < store.floor_kwh - store.start_kwh <= _NOISE_KWH:
        return replace(store, floor_kwh=store.start_kwh)
    if 0 < store.start_kwh - store.ceiling_kwh <= _NOISE_KWH:
        return replace(store, ceiling_kwh=store.start_kwh)
    return store


@singledispatch
def as_store(spec: Storage, state: State) -> Store:
    """A store's limits in kWh and kW. Each kind registers its own below, and gets its constraints from them."""
    raise NotImplementedError(f"{type(spec).__name__} has no entry in {__name__}")


@as_store.register
def _battery(battery: Battery, state: State) -> Store:
    measured, taper_kw_per_kwh = state.batteries.get(battery.name), None
    if battery.taper_from_share is not None:
        taper_kw_per_kwh = battery.max_charge_kw / ((1 - battery.taper_from_share) * battery.capacity_kwh)
    return Store(
        spec=battery,
        chargers=[Converter(0.0, battery.max_charge_kw, battery.charge_efficiency)],
        dischargers=[Converter(0.0, battery.max_discharge_kw, battery.discharge_efficiency)],
        capacity_kwh=battery.capacity_kwh,
        floor_kwh=battery.min_share * battery.capacity_kwh,
        ceiling_kwh=battery.max_share * battery.capacity_kwh,
        start_kwh=measured.level_kwh if measured else battery.initial_share * battery.capacity_kwh,
        taper_kw_per_kwh=taper_kw_per_kwh,
        wear_per_kwh=battery.wear_cost_per_kwh,
        grid_forming_kw=battery.grid_forming_kw,
    )


@as_store.register
def _pumped_hydro(plant: PumpedHydro, state: State) -> Store:
    kwh_per_m3 = plant.gravity_m_s2 * plant.head_m * plant.density_kg_m3 / _JOULES_PER_KWH
    upper_m3, water_m3 = plant.upper.initial_m3, plant.upper.initial_m3 + plant.lower.initial_m3
    if measured := state.pumped_hydro.get(plant.name):
        upper_m3 = measured.upper_m3
        water_m3 = max(water_m3, upper_m3) if measured.lower_m3 is None else upper_m3 + measured.lower_m3
    # Water is conserved, so the lower reservoir's band is a second band on the upper one.
    return Store(
        spec=plant,
        chargers=[_hydro_converter(pump, 3600 * kwh_per_m3 / pump.efficiency) for pump in plant.pumps],  # (21)
        dischargers=[_hydro_converter(unit, 3600 * kwh_per_m3 * unit.efficiency) for unit in plant.turbines],  # (20)
        capacity_kwh=kwh_per_m3 * plant.upper.max_m3,
        floor_kwh=kwh_per_m3 * max(plant.upper.min_m3, water_m3 - plant.lower.max_m3),
        ceiling_kwh=kwh_per_m3 * min(plant.upper.max_m3, water_m3 - plant.lower.min_m3),
        start_kwh=kwh_per_m3 * upper_m3,
        kwh_per_unit=kwh_per_m3,
        water_m3=water_m3,
    )


@as_store.register
def _hydrogen(tank: Hydrogen, state: State) -> Store:
    capacity_kwh = tank.capacity_kg * tank.energy_kwh_per_kg
    measured = state.hydrogen.get(tank.name)
    return Store(
        spec=tank,
        chargers=[_converter(tank.electrolyser)],
        dischargers=[_converter(tank.fuel_cell)],
        capacity_kwh=capacity_kwh,
        floor_kwh=tank.min_share * capacity_kwh,
        ceiling_kwh=capacity_kwh,
        start_kwh=measured.level_kg * tank.energy_kwh_per_kg if measured else tank.initial_share * capacity_kwh,
        kwh_per_unit=tank.energy_kwh_per_kg,
    )


def _converter(machine: Machine) -> Converter:
    assert machine.max_kw is not None
    return Converter(machine.min_kw or 0.0, machine.max_kw, machine.efficiency, machine)


def _hydro_converter(machine: HydroMachine, kw_per_m3_s: float) -> Converter:
    if machine.max_flow_m3_s is None:
        return _converter(machine)
    min_kw, max_kw = (machine.min_flow_m3_s or 0.0) * kw_per_m3_s, machine.max_flow_m3_s * kw_per_m3_s
    return Converter(min_kw, max_kw, machine.efficiency, machine)
