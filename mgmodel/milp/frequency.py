"""The limit on the rate of change of frequency after the loss of any one unit. The paper has none.

E     the kinetic energy of all that runs, and e that of the lost unit
fast  what grid-forming batteries add at once
"""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.diesel import DieselPart
from mgmodel.milp.machines import Flow
from mgmodel.milp.model import Model
from mgmodel.milp.storage import StorePart
from mgmodel.plant.reserve import FAST_RESPONSE_H, bearable_loss_kw, kinetic_energy_kws, shortfall_price_per_kwh
from mgmodel.site.policy import Frequency
from mgmodel.site.storage import PumpedHydro


def add_frequency_limit(model: Model, frequency: Frequency, fleet: list[DieselPart], stores: list[StorePart]) -> None:
    """Hold every engine's and every hydro turbine's output to a loss that the others can bear."""
    shortfall_kw = model.publish("frequency_shortfall_kw", model.variable("frequency_shortfall_kw"))
    model.pay_hourly("frequency_shortfall", shortfall_price_per_kwh(model.site) * shortfall_kw)
    relief_kw = shortfall_kw + total(_add_fast_response(model, part) for part in stores if part.store.grid_forming_kw)

    hydro = [part for part in stores if isinstance(part.store.spec, PumpedHydro)]
    engines_kws = {unit.name: kinetic_energy_kws(unit) * model.results[f"{unit.name}_on"] for unit in model.site.diesel}
    flows = [flow for part in hydro for flow in [*part.inflows, *part.outflows]]
    spinning_kws = total([*engines_kws.values(), *(kinetic_energy_kws(f.converter.machine) * f.running for f in flows)])

    for part in fleet:
        # p ≤ 2·limit·(E − e·u)/f₀ + fast + shortfall
        bearable_kw = bearable_loss_kw(frequency, spinning_kws - engines_kws[part.name], relief_kw)
        model.require(f"frequency.{part.name}", part.power_kw <= bearable_kw)
    for turbines in (flow for part in hydro for flow in part.outflows):
        machine, at_least = turbines.converter.machine, _count_in_binaries(model, turbines)
        assert machine
        bearable_kw = bearable_loss_kw(frequency, spinning_kws - kinetic_energy_kws(machine) * at_least[0], relief_kw)
        for count, more_run in enumerate([*at_least[1:], Linear.of(0.0)], start=1):
            # The same for p/n, one machine's share. The row for each n lapses where more than n run.
            shared_kw = turbines.power_kw - turbines.converter.total_kw * more_run
            model.require(f"frequency.{machine.name}", shared_kw / count <= bearable_kw)


def _count_in_binaries(model: Model, flow: Flow) -> list[Linear]:
    """Whether at least one machine of a group runs, at least two, and so on."""
    machine = flow.converter.machine
    assert machine
    if machine.count == 1:
        return [flow.running]
    at_least = [model.integer(f"{machine.name}_at_least") for _ in range(machine.count)]
    # Σ z = n, and z[k+1] ≤ z[k]
    model.require(f"machine_count.{machine.name}", total(at_least).equals(flow.running))
    for fewer, binary in enumerate(at_least):
        model.round_by(binary, flow.running - fewer)
        if fewer:
            model.require(f"machine_count.{machine.name}", binary <= at_least[fewer - 1])
    return at_least


def _add_fast_response(model: Model, part: StorePart) -> Linear:
    """A battery can stop charging, and discharge up to its rating out of the energy above its floor."""
    store, inverter = part.store, part.store.dischargers[0]
    fast_kw = model.variable(f"{store.name}_fast_kw", store.grid_forming_kw)
    extra_kw = fast_kw - part.charge_kw
    # discharge + fast − charge ≤ its rating
    model.require(f"fast_response_power.{store.name}", part.discharge_kw + extra_kw <= inverter.total_kw)

    # Below its floor it adds no discharge, and M lifts its negative energy out of the way.
    above_floor = part.above_floor.broadcast(model.shape)
    usable_kwh = part.level_kwh - store.floor_kwh
    usable_kwh -= model.lowest(usable_kwh).clip(max=0) * (1 - above_floor)
    usable_at_start_kwh = usable_kwh.shifted(edge=np.maximum(store.start_kwh - store.floor_kwh, 0))
    for energy_kwh, inside in ((usable_kwh, above_floor), (usable_at_start_kwh, above_floor.shifted(edge=1.0))):
        # (fast − charge)·a minute ≤ η·the energy above the floor, at both ends of the step
        name = f"fast_response_energy.{store.name}"
        model.require(name, extra_kw <= inverter.efficiency / FAST_RESPONSE_H * energy_kwh)
        model.require(name, extra_kw <= store.grid_forming_kw * inside, where=model.lowest(inside) < 1)
    return fast_kw
