"""When a diesel unit is on: starts and stops, minimum times, outages and must-run.

The paper has only the on/off variable u. Here v is 1 in a step in which the unit starts, and w where it stops.
"""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.diesel_limits import InitialOutput, StepLimits
from mgmodel.milp.model import Model
from mgmodel.site.diesel import Diesel
from mgmodel.site.state import DieselState

_LONG_AGO_H = 1e6


@dataclass(frozen=True)
class Commitment:
    """A unit's u, v and w, and when it may run."""

    on: Linear
    start: Linear
    stop: Linear
    outage: np.ndarray
    available: np.ndarray  # steps in which neither an outage nor the rest that it or the state forces keeps it off


def add_commitment(model: Model, unit: Diesel) -> Commitment:
    """Add a unit's orders, the rules on switching it, and what switching costs."""
    before = model.state.diesel.get(unit.name, DieselState(running=False))
    was_on = before.running
    unchanged_h = _LONG_AGO_H if before.for_h is None else before.for_h
    up_steps = max(model.steps_covering(unit.min_up_h), 1)
    down_steps = max(model.steps_covering(unit.min_down_h), 1)

    outage = np.zeros(len(model.steps), dtype=bool)
    for period in unit.outages:
        outage |= period.touches(model.problem.local_times, model.problem.scenarios.step_minutes)
    outages_so_far = outage.cumsum()
    # The state binds the unit for what is left of its minimum run or rest, and until it has wound down.
    winding_steps = InitialOutput.of(unit, before).steps_to_wind_down(StepLimits.of(unit, model.step_h))
    steps_still_on = max(model.steps_covering(unit.min_up_h - unchanged_h), winding_steps)
    held_on = was_on & (model.steps < steps_still_on) & (outages_so_far == 0)
    held_off = (not was_on) & (model.steps < model.steps_covering(unit.min_down_h - unchanged_h))
    tripped = np.diff(outage.astype(int), prepend=not was_on) > 0
    resting = np.convolve(tripped, np.ones(down_steps))[: len(outage)] > 0
    available = ~(outage | held_off | resting)

    on = model.order(f"{unit.name}_on", lower=held_on | (unit.must_run & available), upper=~(outage | held_off))
    start, stop = model.following(on, f"{unit.name}_start"), model.following(on, f"{unit.name}_stop")

    # v[t] − w[t] = u[t] − u[t−1]   (Garver 1962)
    model.require(f"diesel_switching.{unit.name}", (start - stop).equals(on - on.shifted(edge=was_on)))

    # Σ v over the minimum run ≤ u[t]   (Rajan and Takriti 2005). An outage cuts a run short, so earlier starts lapse.
    lags = range(min(up_steps, len(outage)))
    recent_starts = total(start.shifted(lag) * (outages_so_far == np.roll(outages_so_far, lag)) for lag in lags)
    model.require(f"diesel_min_up.{unit.name}", recent_starts <= on)

    # Σ w over the minimum rest ≤ 1 − u[t]   (Rajan and Takriti 2005)
    model.require(f"diesel_min_down.{unit.name}", stop.recent(down_steps) <= 1 - on)

    model.pay("diesel_starts", unit.start_cost * start + unit.stop_cost * stop)
    if unit.cold_after_h is not None and unit.cold_start_cost is not None:
        cold = model.following(on, f"{unit.name}_cold_start")
        recent_stops = stop.recent(model.steps_covering(unit.cold_after_h)) - stop
        still_warm = (not was_on) & (model.steps < model.steps_covering(unit.cold_after_h - unchanged_h))
        # cold[t] ≥ v[t] − Σ w over the time that it takes to cool
        model.require(f"diesel_cold_start.{unit.name}", cold >= start - recent_stops, where=~still_warm)
        model.pay("diesel_starts", (unit.cold_start_cost - unit.start_cost) * cold)
    return Commitment(on, start, stop, outage, available)


def add_commitments(model: Model) -> list[Commitment]:
    """Add every unit's commitment, and keep enough of them on."""
    fleet = [add_commitment(model, unit) for unit in model.site.diesel]
    if model.site.min_diesel_online:
        needed = np.minimum(model.site.min_diesel_online, np.sum([unit.available for unit in fleet], axis=0))
        # Σ u[t] over the units ≥ the number asked for, or all that are available
        model.require("diesel_min_online", total(unit.on for unit in fleet) >= needed)
    return fleet
