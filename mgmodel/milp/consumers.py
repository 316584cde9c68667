"""Demand and the three kinds of demand response, (3), (4), (6), (7), (31) and (32)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.site.base import Window, inside_windows
from mgmodel.site.consumers import EnergyConsumer, Sheddable
from mgmodel.site.state import EnergyConsumerState, SheddableState


@dataclass(frozen=True)
class Consumers:
    connected_kw: Linear  # local demand before curtailment, and the sheddable consumers who are connected
    shifted_kw: Linear  # given to energy consumers
    curtailed_kw: Linear


def add_consumers(model: Model) -> Consumers:
    local_kw = model.publish("demand_kw", model.series["demand_kw"])
    consumers = Consumers(
        connected_kw=local_kw + total(_add_sheddable(model, consumer) for consumer in model.site.sheddable),
        shifted_kw=total(_add_energy_consumer(model, consumer) for consumer in model.site.energy_consumers),
        curtailed_kw=model.publish("curtailed_kw", _add_curtailment(model)),
    )
    model.injections_kw.append(consumers.curtailed_kw - consumers.connected_kw - consumers.shifted_kw)
    return consumers


def _open_steps(model: Model, windows: list[Window] | None) -> np.ndarray:
    return inside_windows(windows, model.problem.local_times, model.problem.scenarios.step_minutes)


def _add_curtailment(model: Model) -> Linear:
    terms = model.site.curtailment
    if terms is None or not model.problem.options.demand_response:
        return Linear.of(0.0)
    most_kw = terms.max_share * model.series["demand_kw"] * _open_steps(model, terms.windows)
    curtailed_kw = model.variable("curtailed_kw", most_kw)  # (4)
    model.pay_hourly("curtailment", terms.cost_per_kwh * curtailed_kw)  # (3)
    return curtailed_kw


def _add_sheddable(model: Model, consumer: Sheddable) -> Linear:
    may_shed = _open_steps(model, consumer.windows) & model.problem.options.demand_response
    connected = model.order(f"{consumer.name}_connected", ~may_shed, 1)
    model.pay_hourly("shedding", consumer.cost_per_h * (1 - connected))  # (6)
    _limit_shedding(model, consumer, 1 - connected)
    return model.publish(f"{consumer.name}_kw", model.series[f"{consumer.name}_kw"] * connected)


def _limit_shedding(model: Model, consumer: Sheddable, shed: Linear) -> None:
    so_far = model.state.sheddable.get(consumer.name, SheddableState())
    if consumer.max_shed_h is not None:
        for day in model.contract_days:
            steps_left = model.steps_within(consumer.max_shed_h - day.is_today * so_far.shed_h)
            model.require(f"shed_hours.{consumer.name}", shed.at(day.steps).sum() <= steps_left)
    if consumer.max_events is not None:
        begins = model.shared(f"{consumer.name}_event")
        model.require(f"shed_event.{consumer.name}", begins >= shed - shed.shifted(edge=so_far.disconnected_for_h > 0))
        for day in model.contract_days:
            events_left = max(consumer.max_events - day.is_today * so_far.events, 0)
            model.require(f"shed_event_count.{consumer.name}", begins.at(day.steps).sum() <= events_left)
    if consumer.max_event_h is not None:
        longest = model.steps_within(consumer.max_event_h)
        rest_of_event = model.steps_within(consumer.max_event_h - so_far.disconnected_for_h)
        allowed = np.where(model.steps == rest_of_event, rest_of_event, longest)
        model.require(f"shed_event_length.{consumer.name}", shed.recent(longest + 1) <= allowed)


def _add_energy_consumer(model: Model, consumer: EnergyConsumer) -> Linear:
    power_kw = model.variable(f"{consumer.name}_kw", consumer.max_kw * _open_steps(model, consumer.windows))  # (31)
    received_kwh = model.state.energy_consumers.get(consumer.name, EnergyConsumerState()).received_kwh
    flexible = model.problem.options.demand_response
    price = consumer.shortfall_cost_per_kwh if flexible else model.site.last_resort.unserved_per_kwh
    for day in model.contract_days:
        due_kwh = max(day.energy_share * consumer.energy_kwh - day.is_today * received_kwh, 0)
        shortfall_kwh = due_kwh - model.step_h * power_kw.at(day.steps).sum()
        model.require(f"energy_agreed.{consumer.name}", shortfall_kwh >= 0)  # (32)
        model.pay("energy_shortfall", price * shortfall_kwh)  # (7)
    return model.publish(f"{consumer.name}_kw", power_kw)
