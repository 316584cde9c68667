"""A diesel unit's output and its cost, (2), (9) and (10)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear
from mgmodel.milp.commitment import Commitment, add_commitment
from mgmodel.milp.model import Model
from mgmodel.milp.piecewise import piecewise
from mgmodel.plant.diesel_costs import diesel_cost_knots
from mgmodel.site.diesel import Diesel


@dataclass(frozen=True)
class DieselPart:
    unit: Diesel
    commitment: Commitment
    power_kw: Linear
    above_min_kw: Linear
    headroom_kw: Linear  # held as upward reserve


def add_diesel(model: Model, unit: Diesel) -> DieselPart:
    commitment = add_commitment(model, unit)
    span_kw = unit.max_kw - unit.min_kw
    above_min_kw = model.variable(f"{unit.name}_above_min_kw", span_kw)
    power_kw = model.publish(f"{unit.name}_kw", unit.min_kw * commitment.on + above_min_kw)  # (9)
    reserve = model.site.reserve
    holds_reserve = reserve and (reserve.up or reserve.largest_unit)
    headroom_kw = model.variable(f"{unit.name}_reserve_up_kw", span_kw) if holds_reserve else Linear.of(0.0)
    part = DieselPart(unit, commitment, power_kw, above_min_kw, headroom_kw)
    _limit_output(model, part)
    model.injections_kw.append(power_kw)
    model.pay_hourly("diesel", piecewise(model, unit.name, power_kw, commitment.on, *diesel_cost_knots(unit)))
    return part


def _limit_output(model: Model, part: DieselPart) -> None:
    """Capacity, ramps, and the limits in the first and last step of a run. All are measured above the minimum."""
    unit, on, start, stop = part.unit, part.commitment.on, part.commitment.start, part.commitment.stop
    span_kw = unit.max_kw - unit.min_kw
    rise_kw, fall_kw = ((rate or np.inf) * model.step_h for rate in (unit.ramp_up_kw_per_h, unit.ramp_down_kw_per_h))
    first_kw, last_kw = (
        np.clip((ramp_kw if limit_kw is None else limit_kw) - unit.min_kw, 0, span_kw)
        for limit_kw, ramp_kw in ((unit.start_max_kw, rise_kw), (unit.stop_max_kw, fall_kw))
    )
    before = model.state.diesel.get(unit.name)
    knows_previous = (model.steps > 0) | bool(before and (not before.running or before.output_kw is not None))
    was_on = on.shifted(edge=bool(before and before.running))
    previous_kw = part.above_min_kw.shifted(
        edge=np.clip(((before and before.output_kw) or 0) - unit.min_kw, 0, span_kw)
    )
    planned = ~part.commitment.outage  # a unit trips into an outage from any output

    reach_kw = part.above_min_kw + part.headroom_kw
    starting_kw = (span_kw - first_kw) * knows_previous * start
    stopping_kw = (span_kw - last_kw) * (planned * stop).shifted(-1)
    if model.steps_covering(unit.min_up_h) > 1 or last_kw == span_kw:
        model.require(f"diesel_capacity.{unit.name}", reach_kw <= span_kw * on - starting_kw - stopping_kw)
    else:  # a run's first step may also be its last
        model.require(f"diesel_capacity.{unit.name}", reach_kw <= span_kw * on - starting_kw)
        model.require(f"diesel_capacity.{unit.name}", reach_kw <= span_kw * on - stopping_kw)

    if rise_kw < span_kw:
        rising = reach_kw - previous_kw <= rise_kw * (on - start) + first_kw * start
        model.require(f"diesel_ramp_up.{unit.name}", rising, where=knows_previous)
    falling = previous_kw - part.above_min_kw <= min(fall_kw, span_kw) * (was_on - stop) + last_kw * stop
    binds = (fall_kw < span_kw) | (model.steps == 0)
    model.require(f"diesel_ramp_down.{unit.name}", falling, where=knows_previous & planned & binds)
