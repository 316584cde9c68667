"""Demand and the three kinds of demand response, (3), (4), (6), (7), (31) and (32)."""

from dataclasses import dataclass

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.plant.availability import INSTANT_H
from mgmodel.plant.contract_days import contract_days, energy_due_kwh
from mgmodel.site.consumers import EnergyConsumer, Sheddable
from mgmodel.site.state import SheddableState


@dataclass(frozen=True)
class Consumers:
    """All demand together."""

    connected_kw: Linear  # local demand before curtailment, and the sheddable consumers who are connected
    shifted_kw: Linear  # given to energy consumers
    curtailed_kw: Linear


def add_consumers(model: Model) -> Consumers:
    """Add the local demand and every consumer's contract."""
    connected_kw = model.publish("demand_kw", model.series["demand_kw"])
    for consumer in model.site.sheddable:
        drawn_kw = model.series[f"{consumer.name}_kw"] * add_connection(model, consumer)
        connected_kw += model.publish(f"{consumer.name}_kw", drawn_kw)
    shifted_kw = total(_add_energy_consumer(model, consumer) for consumer in model.site.energy_consumers)
    curtailed_kw = model.publish("curtailed_kw", _add_curtailment(model))
    model.injections_kw.append(curtailed_kw - connected_kw - shifted_kw)
    return Consumers(connected_kw, shifted_kw, curtailed_kw)


def add_connection(model: Model, consumer: Sheddable) -> Linear:
    """Add the order u that keeps a sheddable consumer connected, and the contract's limits on it."""
    may_shed = model.problem.limits.may_shed[:, model.site.sheddable.index(consumer)]
    connected = model.order(f"{consumer.name}_connected", lower=~may_shed, upper=1)
    # cost per hour = κ·(1 − u)   (6)
    model.pay_hourly("shedding", consumer.cost_per_h * (1 - connected))
    _limit_shedding(model, consumer, 1 - connected)
    return connected


def _add_curtailment(model: Model) -> Linear:
    terms = model.site.curtailment
    if terms is None or not model.problem.options.demand_response:
        return Linear.of(0.0)
    # 0 ≤ curtailed ≤ the agreed share of the demand   (4)
    most_kw = model.problem.limits.curtailable_share * model.series["demand_kw"]
    curtailed_kw = model.variable("curtailed_kw", most_kw)
    model.pay_hourly("curtailment", terms.cost_per_kwh * curtailed_kw)  # (3)
    return curtailed_kw


def _limit_shedding(model: Model, consumer: Sheddable, shed: Linear) -> None:
    so_far = model.state.sheddable.get(consumer.name, SheddableState())
    was_shed = so_far.disconnected_for_h > 0
    days = contract_days(model.problem.local_times)
    if consumer.max_shed_h is not None:
        for day in days:
            left_h = consumer.max_shed_h - (so_far.shed_h if day.is_first else 0.0)
            steps_left = model.steps_within(left_h)
            is_counted = (
                model.step_hours > left_h - steps_left * model.step_h + INSTANT_H
            )  # a short step may fit beside
            # Σ shed[t] over the day ≤ the steps left of its allowance
            model.require(f"shed_hours.{consumer.name}", (shed * is_counted).at(day.steps).sum() <= steps_left)
    if consumer.max_events is not None:
        begins = model.following(shed, f"{consumer.name}_event")
        # begins[t] ≥ shed[t] − shed[t−1]
        model.require(f"shed_event.{consumer.name}", begins >= shed - shed.shifted(edge=was_shed))
        for day in days:
            events_left = max(consumer.max_events - (so_far.events if day.is_first else 0), 0)
            # Σ begins[t] over the day ≤ the disconnections left
            model.require(f"shed_event_count.{consumer.name}", begins.at(day.steps).sum() <= events_left)
    if consumer.max_event_h is not None:
        longest = model.steps_within(consumer.max_event_h)
        # Σ shed over any L + 1 steps ≤ L, the longest disconnection
        model.require(f"shed_event_length.{consumer.name}", shed.recent(longest + 1) <= longest, model.steps > longest)
        # One from the first step on may be under way already, and that step may be short.
        from_first = int(
            (so_far.disconnected_for_h + model.step_hours.cumsum() <= consumer.max_event_h + INSTANT_H).sum()
        )
        model.require(
            f"shed_event_length.{consumer.name}",
            shed.at(slice(from_first + 1)).sum() <= from_first,
            from_first < len(model.steps),
        )


def _add_energy_consumer(model: Model, consumer: EnergyConsumer) -> Linear:
    times, step_minutes = model.problem.local_times, model.problem.scenarios.step_minutes
    flexible = model.problem.options.demand_response
    price = consumer.shortfall_cost_per_kwh if flexible else model.site.last_resort.unserved_per_kwh

    # 0 ≤ p ≤ P_max·the share of the step that lies in a window   (31)
    limits, place = model.problem.limits, model.site.energy_consumers.index(consumer)
    least_kw, most_kw = limits.consumer_min_kw[:, place], limits.consumer_max_kw[:, place]
    power_kw = model.variable(f"{consumer.name}_kw", most_kw)
    if consumer.min_kw:
        running = model.integer(f"{consumer.name}_running", most_kw > 0)
        model.round_by(running, power_kw - (1 - 1e-6) * least_kw)
        # P_min·z ≤ p ≤ P_max·z
        model.require(f"energy_power.{consumer.name}", power_kw >= least_kw * running)
        model.require(f"energy_power.{consumer.name}", power_kw <= most_kw * running)
    dues_kwh = energy_due_kwh(consumer, model.state, times, step_minutes)
    for day, due_kwh in zip(contract_days(times), dues_kwh, strict=True):
        # shortfall = the energy due − Δt·Σ p[t] over the day ≥ 0   (32)
        shortfall_kwh = due_kwh - (model.step_hours * power_kw).at(day.steps).sum()
        model.require(f"energy_agreed.{consumer.name}", shortfall_kwh >= 0)
        model.pay("energy_shortfall", price * shortfall_kwh)  # (7)
    return model.publish(f"{consumer.name}_kw", power_kw)
