"""A diesel unit's output and its cost, (2), (9) and (10).

    u, v, w          1 if the unit is on, starts, or stops: see commitment.py
    q                its output above the minimum, so that the paper's output is p = P_min·u + q
    r                its headroom: what it could add within the step, as upward reserve
    S                its span, P_max − P_min
    R_up, R_down     its ramps over one step. The paper has one R for both
    Q_first, Q_last  the most q in a run's first and last step. By default p is then at most one ramp, as (10) has it

Only u and p are the paper's symbols; its q, v and r mean other things.
"""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear
from mgmodel.milp.commitment import Commitment
from mgmodel.milp.model import Model
from mgmodel.milp.piecewise import piecewise
from mgmodel.plant.availability import INSTANT_H, Availability
from mgmodel.plant.diesel_costs import diesel_cost_knots
from mgmodel.site.diesel import Diesel


@dataclass(frozen=True)
class DieselPart:
    """What a unit, or a pool of units, gives to the balance and to the reserve."""

    name: str
    power_kw: Linear  # p
    above_min_kw: Linear  # q
    headroom_kw: Linear  # r
    fall_kw: float  # the most that p can fall in a step; infinite without a ramp


def add_diesel(model: Model, unit: Diesel, commitment: Commitment) -> DieselPart:
    """Add a unit's output, its limits and its running cost."""
    engine, on = model.problem.engines[unit.name], commitment.on
    limits = engine.limits

    # p = P_min·u + q, with q ≥ 0   (9), lower limit
    above_min_kw = model.variable(f"{unit.name}_above_min_kw", limits.span_kw)
    power_kw = model.publish(f"{unit.name}_kw", unit.min_kw * on + above_min_kw)
    model.injections_kw.append(power_kw)

    if limits.couples_steps:
        headroom_kw = model.variable(f"{unit.name}_reserve_up_kw", limits.span_kw if model.site.reserve else 0)
        _add_ramps(model, unit, engine, commitment, above_min_kw, headroom_kw)
    else:
        # r = S·u − q ≥ 0   (9), upper limit
        headroom_kw = limits.span_kw * on - above_min_kw
        model.require(f"diesel_capacity.{unit.name}", headroom_kw >= 0)
    if limits.planned_kw < limits.max_kw:
        hold_to_continuous(model, unit.name, power_kw, engine.planned_kw * on)

    # cost per hour = a·u + b·p + c·p², with chords for the square, and the priced fuel   (2)
    model.pay_hourly("diesel", piecewise(model, unit.name, power_kw, on, *diesel_cost_knots(unit)))
    fall_kw = limits.fall_kw if limits.fall_kw < limits.span_kw else np.inf
    return DieselPart(unit.name, power_kw, above_min_kw, headroom_kw, fall_kw)


def hold_to_continuous(model: Model, name: str, power_kw: Linear, continuous_kw: Linear) -> None:
    """Keep an output to the continuous rating, but for the overload that the demand needs."""
    if model.problem.unavoidable_overload_kwh is not None:
        model.overloads_kw.append(model.variable(f"{name}_overload_kw"))
        continuous_kw += model.overloads_kw[-1]
    # p ≤ P_continuous·u + overload
    model.require(f"diesel_continuous.{name}", power_kw <= continuous_kw)


def _add_ramps(
    model: Model, unit: Diesel, engine: Availability, commitment: Commitment, above_min_kw: Linear, headroom_kw: Linear
) -> None:
    """The upper limit (9) and the ramps (10), with limits of their own for a run's first and last step."""
    on, start, stop, limits = commitment.on, commitment.start, commitment.stop, engine.limits
    span_kw, first_kw, last_kw = limits.span_kw, limits.first_kw - unit.min_kw, limits.last_kw - unit.min_kw
    rise_kw, fall_kw = min(limits.rise_kw, span_kw), min(limits.fall_kw, span_kw)
    was_on = on.shifted(edge=engine.was_on)  # u[t−1]
    previous_kw = above_min_kw.shifted(edge=max((engine.previous_kw or 0.0) - unit.min_kw, 0.0))  # q[t−1]
    is_first_step = model.steps == 0
    previous_is_known = ~is_first_step | (engine.previous_kw is not None)
    in_service = ~engine.outage  # a unit trips into an outage from any output

    # The start's term lapses where the output before it is unknown, and the stop's where an outage forces it.
    reach_kw = above_min_kw + headroom_kw
    range_kw = span_kw * on
    lost_to_start_kw = (span_kw - first_kw) * previous_is_known * start
    lost_to_stop_kw = (span_kw - last_kw) * (in_service * stop).shifted(-1)
    if unit.min_up_h - INSTANT_H > model.step_h:
        # q + r ≤ S·u − (S − Q_first)·v[t] − (S − Q_last)·w[t+1]   (9), as in Morales-España et al. 2013
        model.require(f"diesel_capacity.{unit.name}", reach_kw <= range_kw - lost_to_start_kw - lost_to_stop_kw)
    else:
        # The same in two rows, because a run's first step may also be its last.
        model.require(f"diesel_capacity.{unit.name}", reach_kw <= range_kw - lost_to_start_kw)
        model.require(f"diesel_capacity.{unit.name}", reach_kw <= range_kw - lost_to_stop_kw)

    # q[t] + r[t] − q[t−1] ≤ R_up·(u[t] − v[t]) + Q_first·v[t]   (10), upwards
    allowed_rise_kw = rise_kw * (on - start) + first_kw * start
    can_bind = previous_is_known & (rise_kw < span_kw)
    model.require(f"diesel_ramp_up.{unit.name}", reach_kw - previous_kw <= allowed_rise_kw, where=can_bind)

    # q[t−1] − q[t] ≤ R_down·(u[t−1] − w[t]) + Q_last·w[t]   (10), downwards
    # The first step always needs the row, since no capacity row holds q[−1] to Q_last.
    allowed_fall_kw = fall_kw * (was_on - stop) + last_kw * stop
    can_bind = previous_is_known & in_service & ((fall_kw < span_kw) | is_first_step)
    model.require(f"diesel_ramp_down.{unit.name}", previous_kw - above_min_kw <= allowed_fall_kw, where=can_bind)
