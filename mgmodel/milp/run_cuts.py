"""Cuts that make the relaxation pay for the starts and stops of pumps and turbines.

Left alone, it runs a tenth of a pump all day and pays a tenth of a start. But one run cannot move more than the store
holds, so the energy moved implies a number of runs.
"""

from mgmodel.milp.algebra import Linear
from mgmodel.milp.machines import Flow
from mgmodel.milp.model import Model
from mgmodel.milp.storage import StorePart


def add_run_cuts(model: Model, part: StorePart) -> None:
    """Tie the energy that a store's machines move to their number of runs."""
    store = part.store
    if store.spec.self_discharge_per_h:  # a leaking store can be filled for ever
        return
    usable_kwh = max(store.ceiling_kwh, store.start_kwh) - min(store.floor_kwh, store.start_kwh)
    for flow in part.inflows:
        _limit_runs(model, flow, model.step_hours * flow.converter.efficiency * flow.power_kw, usable_kwh)
    for flow in part.outflows:
        _limit_runs(model, flow, model.step_hours / flow.converter.efficiency * flow.power_kw, usable_kwh)


def _limit_runs(model: Model, flow: Flow, moved_kwh: Linear, usable_kwh: float) -> None:
    machine = flow.converter.machine
    if machine is None or flow.stops is None or model.highest(moved_kwh.sum()).max() <= usable_kwh:
        return
    run_kwh = model.variable(f"{machine.name}_run_kwh", usable_kwh)  # moved so far in the present run
    # run[t] ≥ run[t−1] + moved[t] − usable·stops[t]
    model.require(f"cut_run.{machine.name}", run_kwh >= run_kwh.shifted() + moved_kwh - usable_kwh * flow.stops)
    # run[t] ≤ usable·the machines running
    model.require(f"cut_run.{machine.name}", run_kwh <= usable_kwh * flow.running)
