"""When a diesel unit is on: starts and stops, minimum times, outages and must-run."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.site.diesel import Diesel
from mgmodel.site.state import DieselState


@dataclass(frozen=True)
class Commitment:
    on: Linear
    start: Linear
    stop: Linear
    outage: np.ndarray
    available: np.ndarray  # steps in which neither an outage nor the rest that it or the state forces keeps it off


def add_commitment(model: Model, unit: Diesel) -> Commitment:
    before = model.state.diesel.get(unit.name, DieselState(running=False))
    for_h = 1e6 if before.for_h is None else before.for_h
    up_steps, down_steps = (max(model.steps_covering(hours), 1) for hours in (unit.min_up_h, unit.min_down_h))

    outage = np.zeros(len(model.steps), dtype=bool)
    for period in unit.outages:
        outage |= period.touches(model.problem.local_times, model.problem.scenarios.step_minutes)
    outages_so_far = outage.cumsum()
    held_on = before.running & (model.steps < model.steps_covering(unit.min_up_h - for_h)) & (outages_so_far == 0)
    held_off = (not before.running) & (model.steps < model.steps_covering(unit.min_down_h - for_h))
    tripped = np.diff(outage.astype(int), prepend=not before.running) > 0
    resting = np.convolve(tripped, np.ones(down_steps))[: len(outage)] > 0
    available = ~(outage | held_off | resting)

    on = model.order(f"{unit.name}_on", held_on | (unit.must_run & available), ~(outage | held_off))
    start, stop = model.shared(f"{unit.name}_start"), model.shared(f"{unit.name}_stop")
    model.require(f"diesel_switching.{unit.name}", (start - stop).equals(on - on.shifted(edge=before.running)))
    # An outage cuts a run short, so only starts since the last outage bind.
    lags = range(min(up_steps, len(outage)))
    binding = total(start.shifted(lag) * (outages_so_far == np.roll(outages_so_far, lag)) for lag in lags)
    model.require(f"diesel_min_up.{unit.name}", binding <= on)
    model.require(f"diesel_min_down.{unit.name}", stop.recent(down_steps) <= 1 - on)

    model.pay("diesel_starts", unit.start_cost * start + unit.stop_cost * stop)
    if unit.cold_after_h is not None and unit.cold_start_cost is not None:
        cold = model.shared(f"{unit.name}_cold_start")
        stopped_lately = stop.recent(model.steps_covering(unit.cold_after_h)) - stop
        still_warm = (not before.running) & (model.steps < model.steps_covering(unit.cold_after_h - for_h))
        model.require(f"diesel_cold_start.{unit.name}", cold >= start - stopped_lately, where=~still_warm)
        model.pay("diesel_starts", (unit.cold_start_cost - unit.start_cost) * cold)
    return Commitment(on, start, stop, outage, available)


def require_units_online(model: Model, fleet: list[Commitment]) -> None:
    if model.site.min_diesel_online:
        needed = np.minimum(model.site.min_diesel_online, np.sum([unit.available for unit in fleet], axis=0))
        model.require("diesel_min_online", total(unit.on for unit in fleet) >= needed)
