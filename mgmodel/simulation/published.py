"""A table of set-points, read as the plant's own controller reads it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Timeline
from mgmodel.errors import InputError
from mgmodel.plan.setpoints import start_level_column


@dataclass(frozen=True)
class PlannedStep:
    """One row. Stores are given by their place in the `Equipment`."""

    instruction: Instruction
    curtailed_kw: float
    begin_kwh: list[float]  # the level at which the plan has each store begin the step
    start_engine_kwh: list[float]

    def net_kw(self, powers: Powers) -> float:
        """The net load that the row provides for, with every sheddable consumer as large as in `powers`."""
        planned = self.instruction
        supplied_kw = planned.engines_kw + sum(planned.store_kw)
        return supplied_kw + self.shed_kw(powers) + self.curtailed_kw - sum(planned.consumer_kw)

    def shed_kw(self, powers: Powers) -> float:
        """The demand of those that are to be disconnected."""
        return sum(kw for kw, on in zip(powers.sheddable_kw, self.instruction.connected, strict=True) if not on)


def planned_steps(equipment: Equipment, timeline: Timeline, setpoints: pd.DataFrame) -> dict[int, PlannedStep]:
    """Each row, by its step of the timeline."""
    steps = timeline.times.get_indexer(pd.to_datetime(setpoints["time"], utc=True)).tolist()
    rows = dict(zip(steps, setpoints.to_dict("records"), strict=True))
    try:
        return {step: _planned_step(equipment, row, rows.get(step - 1)) for step, row in rows.items()}
    except KeyError as error:
        raise InputError(f"the set-points lack the column {error}") from None


def _planned_step(equipment: Equipment, row: dict[str, Any], before: dict[str, Any] | None) -> PlannedStep:
    begin_kwh, start_engine_kwh = [], []
    for store in equipment.stores:
        level_kwh = (before or row)[store.spec.level_column] * store.kwh_per_unit
        if not before:  # a row gives the level at its end
            given_kwh = row[f"{store.name}_kw"] * equipment.step_h
            losses = 1 / store.dischargers[0].efficiency if given_kwh > 0 else store.chargers[0].efficiency
            level_kwh += given_kwh * losses
        begin_kwh.append(level_kwh)
        start_engine_kwh.append(max(row[start_level_column(store.spec)] * store.kwh_per_unit, store.floor_kwh))
    return PlannedStep(_instruction(equipment, row), row.get("curtailed_kw", 0.0), begin_kwh, start_engine_kwh)


def _instruction(equipment: Equipment, row: dict[str, Any]) -> Instruction:
    site = equipment.site
    spills = any(row[f"{plant.name}_limit_kw"] < plant.max_kw for plant in site.renewables)
    balancing = tuple(number for number, store in enumerate(equipment.stores) if store.name == row["balancing"])
    return Instruction(
        running=tuple(bool(row[f"{unit.name}_on"]) for unit in site.diesel),
        connected=tuple(bool(row[f"{consumer.name}_connected"]) for consumer in site.sheddable),
        consumer_kw=tuple(row[f"{consumer.name}_kw"] for consumer in site.energy_consumers),
        engines_kw=sum(row[f"{unit.name}_kw"] for unit in site.diesel),
        balancing=balancing,
        store_kw=tuple(row[f"{store.name}_kw"] for store in equipment.stores),
        resting=tuple(  # where the plan itself spills rather than start a machine
            number
            for number, store in enumerate(equipment.stores)
            if spills and store.chargers[0].machine and number not in balancing and not row[f"{store.name}_kw"]
        ),
    )
