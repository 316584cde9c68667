"""When a diesel unit is on: starts and stops, minimum times, outages, quiet hours and must-run.

The paper has only the on/off variable u. Here v is 1 in a step in which the unit starts, and w where it stops.
"""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.plant.availability import INSTANT_H
from mgmodel.problem import Problem
from mgmodel.site.diesel import Diesel


@dataclass(frozen=True)
class Commitment:
    """A unit's u, v and w."""

    on: Linear
    start: Linear
    stop: Linear


def add_commitment(model: Model, unit: Diesel) -> Commitment:
    """Add a unit's orders, the rules on switching it, and what switching costs."""
    problem, engine = model.problem, model.problem.engines[unit.name]
    may_break_quiet = problem.unavoidable_quiet_h is not None and problem.unavoidable_quiet_h.any()
    kept_off = engine.held_off if may_break_quiet else engine.held_off | engine.quiet
    on = model.order(f"{unit.name}_on", lower=engine.held_on | (unit.must_run & engine.available), upper=~kept_off)
    start, stop = model.following(on, f"{unit.name}_start"), model.following(on, f"{unit.name}_stop")

    # v[t] − w[t] = u[t] − u[t−1]   (Garver 1962)
    model.require(f"diesel_switching.{unit.name}", (start - stop).equals(on - on.shifted(edge=engine.was_on)))

    # Σ v over the minimum run ≤ u[t]   (Rajan and Takriti 2005). An outage cuts a run short, so earlier starts lapse.
    model.require(f"diesel_min_up.{unit.name}", model.within_last(unit.min_up_h, start, engine.outage.cumsum()) <= on)

    # Σ w over the minimum rest ≤ 1 − u[t]   (Rajan and Takriti 2005)
    model.require(f"diesel_min_down.{unit.name}", model.within_last(unit.min_down_h, stop) <= 1 - on)

    model.pay("diesel_starts", unit.start_cost * start + unit.stop_cost * stop)
    if unit.cold_after_h is not None and unit.cold_start_cost is not None:
        cold = model.following(on, f"{unit.name}_cold_start")
        recent_stops = model.within_last(unit.cold_after_h, stop) - stop
        still_warm = (not engine.was_on) & (engine.unchanged_h + problem.elapsed_h < unit.cold_after_h - INSTANT_H)
        # cold[t] ≥ v[t] − Σ w over the time that it takes to cool
        model.require(f"diesel_cold_start.{unit.name}", cold >= start - recent_stops, where=~still_warm)
        model.pay("diesel_starts", (unit.cold_start_cost - unit.start_cost) * cold)
    return Commitment(on, start, stop)


def add_commitments(model: Model) -> list[Commitment]:
    """Add every unit's commitment, keep enough of them on, and keep their quiet hours."""
    problem, fleet = model.problem, [add_commitment(model, unit) for unit in model.site.diesel]
    if model.site.min_diesel_online:
        # Σ u[t] over the units ≥ the number asked for, or all that are available
        model.require("diesel_min_online", total(unit.on for unit in fleet) >= problem.least_online)
    if fleet and problem.unavoidable_quiet_h is not None and model.given_orders is None:
        allowed_h = problem.unavoidable_quiet_h[:, None]
        noise_h = total(quiet_running_h(model.results, problem).values())
        # Σ Δt·u[t] over the units' quiet steps ≤ what the demand needs
        model.require("diesel_quiet_hours", noise_h <= allowed_h, where=np.isfinite(allowed_h))
    return fleet


def quiet_running_h(results: dict[str, Linear], problem: Problem) -> dict[str, Linear]:
    """How long each engine runs in its quiet hours, as far as its orders are open."""
    return {
        name: (results[f"{name}_on"] * (problem.step_hours * problem.open_quiet_steps(name))).sum()
        for name in problem.engines
    }
