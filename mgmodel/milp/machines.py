"""Pumps, turbines, electrolysers and fuel cells, (22), (24) and (30)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Constant, Linear
from mgmodel.milp.model import Model
from mgmodel.plant.stores import Converter


@dataclass(frozen=True)
class Flow:
    """Power into or out of a store, through one converter."""

    converter: Converter
    power_kw: Linear
    running: Linear  # how many machines
    starts: Linear | None = None
    stops: Linear | None = None


def add_machines(model: Model, group: Converter, most_kw: Constant = np.inf) -> Flow:
    """Add a group's power p and the number n of its machines that run.

    Identical machines share that one number, since the solver would otherwise try every way to pick them.
    """
    machine = group.machine
    assert machine
    name, before = machine.name, model.state.machines.get(machine.name)
    running_before = before.running if before else 0
    power_before_kw = (before.power_kw or 0.0) if before else 0.0
    power_before_is_known = before is not None and (not before.running or before.power_kw is not None)

    running = model.integer(f"{name}_running", group.count * (most_kw >= group.min_kw))
    power_kw = model.variable(f"{name}_kw", np.minimum(group.total_kw, most_kw))
    model.publish(f"{name}_running", running)
    model.publish(f"{name}_kw", power_kw)
    # P_min·n ≤ p ≤ P_max·n   (22), with flows turned into powers by (20) and (21)
    model.require(f"machine_min.{name}", power_kw >= group.min_kw * running)
    model.require(f"machine_max.{name}", power_kw <= np.minimum(group.max_kw, most_kw) * running)
    model.pay_hourly("storage_running", machine.cost_per_kwh * power_kw)  # (5)

    ramp_kw = max((machine.ramp_kw_per_h or np.inf) * model.step_h, group.min_kw)
    if ramp_kw < group.total_kw:
        # −R ≤ p[t] − p[t−1] ≤ R   (30)
        rise_kw = power_kw - power_kw.shifted(edge=power_before_kw)
        model.require(f"machine_ramp_up.{name}", rise_kw <= ramp_kw, where=(model.steps > 0) | power_before_is_known)
        # In the first step a machine may trip: the water or the surplus to wind it down with may be gone.
        model.require(f"machine_ramp_down.{name}", rise_kw >= -ramp_kw, where=model.steps > 0)

    if not (machine.start_cost or machine.stop_cost):
        return Flow(group, power_kw, running)
    starts, stops = model.variable(f"{name}_starts", group.count), model.variable(f"{name}_stops", group.count)
    # starts[t] − stops[t] = n[t] − n[t−1]   (24)
    model.require(f"machine_switching.{name}", (starts - stops).equals(running - running.shifted(edge=running_before)))
    model.pay("storage_starts", machine.start_cost * starts + machine.stop_cost * stops)  # (5)
    return Flow(group, power_kw, running, starts, stops)
