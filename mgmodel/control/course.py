"""The quick course: what happens if the forecast comes true, though each step is chosen as if it might not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.control.choice import Choice, Chooser, Values
from mgmodel.control.contracts import contracts_after, still_due_kwh
from mgmodel.control.rule.machines import TINY_KW
from mgmodel.plant.limits import Limits
from mgmodel.site import Site
from mgmodel.site.state import DieselState, State

_NOTICEABLE_KW = 1e-3
Row = dict[str, float]  # one step of a plan's dispatch


@dataclass(frozen=True, eq=False)
class Course:
    """Some steps from a state on, as the columns of a plan of one scenario."""

    times: pd.DatetimeIndex
    state: State
    path_kw: np.ndarray  # the forecast of the site's `power_columns`
    results: dict[str, np.ndarray]
    balancing: list[str | None]  # who takes up the error, where the course has a reason to say so
    lifts_limits: bool = False  # an engine runs in its quiet hours or above `continuous_kw`, to serve the demand
    solver: str = "dynamic programming"


def quick_course(chooser: Chooser, values: Values, first: int, state: State, path_kw: np.ndarray, steps: int) -> Course:
    """Choose so many steps in turn. The first is planned from the state's time, if that lies within it."""
    site, limits = chooser.equipment.site, chooser.limits
    gone_h = (state.time - limits.times[first]).total_seconds() / 3600 if state.time else 0.0
    rows, balancing, reached, hours = [], [], state, site.step_h - gone_h
    outcomes = values.outcomes(first, path_kw[: limits.next_day[first + steps - 1] - first])
    for lead, step in enumerate(range(first, first + steps)):
        choice = chooser.choose(step, reached, hours, outcomes, lead, values)
        rows.append(_dispatch(choice, limits, step, reached, path_kw[lead]))
        balancing.append(_balancing(choice, rows[-1], outcomes.usual_error_kw(lead)))
        reached, hours = _state_after(site, reached, rows[-1], hours, limits.ends_day[step]), site.step_h
    results = {column: np.array([[row[column] for row in rows]], dtype=float) for column in rows[0]}
    running = [results[f"{unit.name}_on"][0] for unit in site.diesel]
    breaks_quiet = bool((np.reshape(running, (-1, steps)).T * limits.quiet[first : first + steps]).any())
    return Course(limits.times[first : first + steps], state, path_kw[:steps], results, balancing, breaks_quiet)


def _dispatch(choice: Choice, limits: Limits, step: int, state: State, expected_kw: np.ndarray) -> Row:
    """The chosen case, shared out among the engines, the machines, the consumers and the renewables."""
    cases, site = choice.step, choice.step.site
    row: Row = dict(zip(site.power_columns, expected_kw.tolist(), strict=True))
    row |= {"curtailed_kw": choice.of(cases.curtailed_kw), "unserved_kw": choice.of(cases.unserved_kw)}
    row |= _engines(choice) | _stores(choice)
    for sheddable, connected in zip(site.sheddable, choice.connected, strict=True):
        row[f"{sheddable.name}_connected"] = connected
        row[f"{sheddable.name}_kw"] = row[f"{sheddable.name}_kw"] if connected else 0.0

    used_kw, surplus_kw = choice.of(cases.used_kw), -choice.of(cases.loads.net_kw)
    spare_kw = choice.of(cases.loads.renewable_kw) - used_kw
    if cases.equipment.rules != "free" and (charge_kw := sum(row[f"{own.name}_charge_kw"] for own in site.storage)):
        spare_kw = min(spare_kw, surplus_kw - charge_kw)
    for number in reversed(cases.equipment.cheapest_consumers):  # they take what would be spilled
        consumer, power_kw = site.energy_consumers[number], choice.consumer_kw[number]
        most_kw = min(limits.consumer_max_kw[step, number], still_due_kwh(consumer, state) / cases.hours)
        more_kw = max(min(spare_kw, most_kw - power_kw), 0.0)
        pays = cases.equipment.shortfall_prices[number] >= min(cases.equipment.renewable_prices, default=0.0)
        if not pays or power_kw + more_kw < limits.consumer_min_kw[step, number]:
            more_kw = 0.0
        row[f"{consumer.name}_kw"] = power_kw + more_kw
        spare_kw, used_kw, surplus_kw = spare_kw - more_kw, used_kw + more_kw, surplus_kw - more_kw

    row["dumped_kw"] = max(-used_kw, 0.0)
    for plant in sorted(site.renewables, key=lambda plant: plant.cost_per_kwh):
        row[f"{plant.name}_kw"] = max(min(row[plant.available_column], used_kw), 0.0)
        used_kw -= row[f"{plant.name}_kw"]
    for farm in site.wind if cases.equipment.rules == "paper" else ():  # the paper counts wind before its losses
        surplus_kw += row[farm.available_column] * (1 / farm.efficiency - 1)
    return row | {"surplus_kw": surplus_kw}


def _engines(choice: Choice) -> Row:
    cases, place = choice.step, choice.case[1]
    low_kw, *limits_kw = cases.ranges
    if cases.secure_kw:
        limits_kw.insert(0, np.array([choice.of(most_kw) for most_kw in cases.secure_kw]))
    powers_kw = cases.commitments.loaded(place, choice.of(cases.engines_kw), low_kw, *limits_kw)
    row: Row = {}
    for unit, on, power_kw in zip(cases.site.diesel, cases.commitments.running[place], powers_kw, strict=True):
        row |= {f"{unit.name}_on": on, f"{unit.name}_kw": power_kw}
    return row


def _stores(choice: Choice) -> Row:
    """Each store's power and level. Only as many machines run as the power and the upward reserve need."""
    row: Row = {}
    spare_kw = max(choice.of(choice.step.spare_up_kw), 0.0)
    for power in reversed(choice.step.stores.powers):
        store, power_kw = power.store, choice.of(power.power_kw)
        in_kw, out_kw = (flow_kw if flow_kw > TINY_KW else 0.0 for flow_kw in (-power_kw, power_kw))
        inflows, outflows = [(power.way_in, 1, in_kw)], [(power.way_out, 1, out_kw)]
        if power.machinery:
            possible_kw = choice.of(power.ready_kw)
            inflows = power.machinery.filling.shared(in_kw)
            outflows = power.machinery.emptying.shared(out_kw, possible_kw - spare_kw)
            spare_kw = max(spare_kw - possible_kw + sum(count * way.max_kw for way, count, _ in outflows), 0.0)
        gain_kw = sum(kw * way.efficiency for way, _, kw in inflows) - sum(
            kw / way.efficiency for way, _, kw in outflows
        )
        level = (choice.of(power.idle_kwh) + power.hours * gain_kw) / store.kwh_per_unit
        row |= {f"{store.name}_charge_kw": in_kw, f"{store.name}_discharge_kw": out_kw, store.spec.level_column: level}
        if store.water_m3 is not None:
            row[f"{store.name}_lower_end_m3"] = store.water_m3 - level
        for way, count, machines_kw in [*inflows, *outflows]:
            if way.machine:
                row |= {f"{way.machine.name}_running": count, f"{way.machine.name}_kw": machines_kw}
    return row


def _balancing(choice: Choice, row: Row, usual_error_kw: float) -> str | None:
    """Who takes up the error: a plant that spills enough for it, or the store or the engine that the mode names."""
    cases, site = choice.step, choice.step.site
    running = [unit for unit in site.diesel if row[f"{unit.name}_on"]]
    holds_output = choice.balancing and choice.of(cases.engines_kw) >= choice.of(cases.set_kw) - _NOTICEABLE_KW
    least_spill_kw = _NOTICEABLE_KW if holds_output or not running else max(usual_error_kw, _NOTICEABLE_KW)
    for plant in site.renewables:
        if row[plant.available_column] - row[f"{plant.name}_kw"] > least_spill_kw:
            return plant.name
    if holds_output:
        return cases.stores.powers[choice.balancing[0]].store.name
    roomiest = max(running, key=lambda unit: unit.max_kw - row[f"{unit.name}_kw"], default=None)
    return roomiest.name if roomiest else None


def _state_after(site: Site, state: State, row: Row, hours: float, ends_day: bool) -> State:
    """The state at the end of a step."""
    content: dict[str, Any] = {"diesel": {}, "machines": {}}
    content |= contracts_after(site, state, row, hours, ends_day=ends_day)
    for unit in site.diesel:
        on, before = bool(row[f"{unit.name}_on"]), state.diesel.get(unit.name) or DieselState(running=False)
        for_h = hours if on != before.running else None if before.for_h is None else before.for_h + hours
        content["diesel"][unit.name] = {"running": on, "for_h": for_h, "output_kw": row[f"{unit.name}_kw"]}
    for store in site.storage:
        levels = {key: max(row[column], 0.0) for key, column in store.state_columns.items()}
        content.setdefault(store.block, {})[store.name] = levels
    for machine in site.machines:
        running, power_kw = row[f"{machine.name}_running"], row[f"{machine.name}_kw"]
        content["machines"][machine.name] = {"running": running, "power_kw": power_kw}
    return State(**content)
