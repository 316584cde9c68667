"""The plant's state in the form that changes from step to step."""

from copy import copy
from dataclasses import dataclass
from math import inf, nan
from typing import Self

from mgmodel.control.equipment import Equipment, Running
from mgmodel.plant.stores import Converter
from mgmodel.site.state import DieselState, EnergyConsumerState, SheddableState, State

Machines = tuple[tuple[int, float], ...]  # for each group of one direction, how many run and their total kW


@dataclass(slots=True)
class Condition:
    """A `State` as lists, in the order of the `Equipment`. A step replaces the lists, and never changes them."""

    running: Running
    held_h: list[float]  # how long each engine has been on, or off
    engine_kw: list[float]  # NaN where it is not known
    level_kwh: list[float]
    chargers: list[Machines]
    dischargers: list[Machines]
    disconnected_for_h: list[float]
    shed_h: list[float]
    shed_events: list[int]
    received_kwh: list[float]

    @classmethod
    def of(cls, equipment: Equipment, state: State) -> Self:
        """The condition that a state describes."""
        site = equipment.site
        units = [state.diesel.get(unit.name, DieselState(running=False)) for unit in site.diesel]
        sheddable = [state.sheddable.get(consumer.name, SheddableState()) for consumer in site.sheddable]

        def output_kw(measured: DieselState, low_kw: float, high_kw: float) -> float:
            if not measured.running:
                return 0.0
            return nan if measured.output_kw is None else min(max(measured.output_kw, low_kw), high_kw)

        def group(way: Converter) -> tuple[int, float]:
            measured = state.machines.get(way.machine.name) if way.machine else None
            if measured is None or not measured.running:
                return 0, 0.0
            return measured.running, inf if measured.power_kw is None else measured.power_kw

        return cls(
            running=tuple(measured.running for measured in units),
            held_h=[inf if measured.for_h is None else measured.for_h for measured in units],
            engine_kw=[
                output_kw(measured, unit.min_kw, unit.max_kw) for measured, unit in zip(units, site.diesel, strict=True)
            ],
            level_kwh=[store.start_kwh for store in equipment.stores],
            chargers=[tuple(map(group, store.chargers)) for store in equipment.stores],
            dischargers=[tuple(map(group, store.dischargers)) for store in equipment.stores],
            disconnected_for_h=[measured.disconnected_for_h for measured in sheddable],
            shed_h=[measured.shed_h for measured in sheddable],
            shed_events=[measured.events for measured in sheddable],
            received_kwh=[
                state.energy_consumers.get(consumer.name, EnergyConsumerState()).received_kwh
                for consumer in site.energy_consumers
            ],
        )

    def on_a_new_day(self) -> Self:
        """The same, with the daily contracts not yet used."""
        fresh = copy(self)
        fresh.shed_h, fresh.shed_events = [0.0] * len(self.shed_h), [0] * len(self.shed_h)
        fresh.received_kwh = [0.0] * len(self.received_kwh)
        return fresh
