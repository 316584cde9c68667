"""The whole model: the assets, the power balance (8) and the objective (1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.combinations import Combinations, add_combinations
from mgmodel.milp.commitment import Commitment, add_commitments
from mgmodel.milp.consumers import add_connection, add_consumers
from mgmodel.milp.coordination import add_coordination
from mgmodel.milp.diesel import DieselPart, add_diesel
from mgmodel.milp.engine_pool import add_engine_pool
from mgmodel.milp.frequency import add_frequency_limit
from mgmodel.milp.model import Model
from mgmodel.milp.order_cuts import add_balance_cuts, add_reserve_cuts, add_spare_reserve_cuts
from mgmodel.milp.program import Program
from mgmodel.milp.renewables import add_renewables
from mgmodel.milp.reserve import UpwardReserve, add_reserve, cover_loss
from mgmodel.milp.rest_cuts import add_rest_cuts
from mgmodel.milp.run_cuts import add_run_cuts
from mgmodel.milp.storage import add_store
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Orders, Problem


@dataclass(frozen=True, eq=False)
class Milp:
    """A problem's two-stage program, and how to read its solutions."""

    problem: Problem
    program: Program
    results: dict[str, Linear]
    costs: dict[str, Linear]
    roundings: list[tuple[Linear, Linear]]
    overload_kwh: Linear  # of all engines, by scenario
    combinations: Combinations | None = None

    @property
    def scenario_costs(self) -> Linear:
        """Each scenario's whole cost."""
        return total(self.costs.values())

    @cached_property
    def order_columns(self) -> np.ndarray:
        """Where the orders stand in a solution."""
        columns = [self.results[name].columns.ravel() for name in self.problem.order_columns]
        return np.concatenate([np.zeros(0, dtype=int), *columns])

    @cached_property
    def recourse_columns(self) -> np.ndarray:
        """Where the other integer variables stand, with a row per scenario."""
        count, steps = self.problem.scenarios.shape
        columns = np.setdiff1d(np.flatnonzero(self.program.integer), self.order_columns)
        return columns.reshape(-1, count, steps).swapaxes(0, 1).reshape(count, -1)

    def orders(self, solution: np.ndarray) -> Orders:
        """The orders in a solution, rounded."""
        rows = {name: self.results[name].value(solution).round() for name in self.problem.order_columns}
        return {name: order[0] if len(order) == 1 else order for name, order in rows.items()}


def build(problem: Problem, orders: Orders | None = None, *, cuts: bool = True, pooled: bool = False) -> Milp:
    """Build the model, with the orders given or left open.

    Cuts speed up the solve and never change the optimum. With `pooled` engines the model is smaller, and a relaxation.
    """
    site, model = problem.site, Model(problem, orders)
    commitments = add_commitments(model)
    fleet = _add_fleet(model, commitments, pooled and not site.frequency)
    overload_kwh = _limit_overload(model)
    renewables = add_renewables(model)
    consumers = add_consumers(model)

    # surplus = renewable potential − connected demand − power to energy consumers   (33)
    surplus_kw = model.publish("surplus_kw", renewables.potential_kw - consumers.connected_kw - consumers.shifted_kw)
    most_charge_kw = np.inf if problem.options.rules == "free" else np.maximum(model.highest(surplus_kw), 0)
    stores = [add_store(model, store, most_charge_kw) for store in stores_of(site, problem.state)]
    add_coordination(model, stores, surplus_kw)
    reserve = site.reserve and add_reserve(model, site.reserve, fleet, stores, consumers.connected_kw, renewables)
    if site.frequency:
        add_frequency_limit(model, site.frequency, fleet, stores)
    _add_balance(model, consumers.connected_kw - consumers.curtailed_kw)

    combinations = add_combinations(model, commitments) if cuts and orders is None else None
    if reserve and site.reserve and site.reserve.largest_unit:
        _cover_each_loss(model, reserve, fleet, combinations)
    if combinations:
        add_balance_cuts(model, combinations, fleet, renewables, consumers, stores)
        add_rest_cuts(model, combinations, commitments, stores, renewables.available_kw)
    if combinations and reserve:
        add_reserve_cuts(model, combinations, reserve, renewables, consumers, stores)
    if cuts and reserve:
        add_spare_reserve_cuts(model, reserve, consumers.connected_kw, renewables, stores)
    for part in stores if cuts else []:
        add_run_cuts(model, part)
    program = model.compile(_objective(model))
    if pooled and not site.coordination.priority:  # with a fractional binary these rows only cost time
        program = program.loosened("battery_charge.", np.inf).loosened("battery_discharge.", np.inf)
    return Milp(problem, program, model.results, model.costs, model.roundings, overload_kwh, combinations)


def build_orders(problem: Problem) -> Milp:
    """The model of the orders alone: what run times, outages and contracts allow, and what switching costs."""
    model = Model(problem)
    add_commitments(model)
    for consumer in problem.site.sheddable:
        add_connection(model, consumer)
    return Milp(problem, model.compile(Linear.of(0.0)), model.results, model.costs, [], Linear.of(0.0))


def _add_fleet(model: Model, commitments: list[Commitment], pooled: bool) -> list[DieselPart]:
    fleet, pool, pool_orders = [], [], []
    for unit, commitment in zip(model.site.diesel, commitments, strict=True):
        if pooled and not model.problem.engines[unit.name].limits.couples_steps:
            pool.append(unit)
            pool_orders.append(commitment.on)
        else:
            fleet.append(add_diesel(model, unit, commitment))
    return [*fleet, add_engine_pool(model, pool, pool_orders)] if pool else fleet


def _limit_overload(model: Model) -> Linear:
    overload_kwh = model.energy_kwh(total(model.overloads_kw))
    if model.overloads_kw and (allowed_kwh := model.problem.unavoidable_overload_kwh) is not None:
        # Σ Δt·overload[t] over the units ≤ what the demand needs
        model.require("diesel_overload", overload_kwh <= allowed_kwh[:, None], where=np.isfinite(allowed_kwh[:, None]))
    return overload_kwh


def _cover_each_loss(
    model: Model, reserve: UpwardReserve, fleet: list[DieselPart], combinations: Combinations | None
) -> None:
    """An engine without ramps takes its whole rating with it, so one row for the largest that runs covers them all."""
    parts = {part.name: part for part in fleet}
    ramped = [unit for unit in model.site.diesel if model.problem.engines[unit.name].limits.couples_steps]
    if combinations and not ramped:
        largest_kw = model.add_variables("largest_unit_kw", combinations.shares.shape[1:], 0, np.inf)
        # largest ≥ Σ share·the combination's largest rating, and ≥ P_max·u for each unit
        model.require("cut_largest_unit", largest_kw >= combinations.mix(combinations.largest_kw))
        for unit in model.site.diesel:
            model.require("cut_largest_unit", largest_kw >= unit.max_kw * model.results[f"{unit.name}_on"])
        cover_loss(model, reserve, "largest", largest_kw)
        return
    for unit in model.site.diesel:
        if unit in ramped:
            cover_loss(model, reserve, unit.name, parts[unit.name].power_kw + parts[unit.name].headroom_kw)
        else:
            cover_loss(model, reserve, unit.name, unit.max_kw * model.results[f"{unit.name}_on"])


def _add_balance(model: Model, demand_kw: Linear) -> None:
    unavoidable_kwh = model.problem.unavoidable_kwh if model.given_orders is None else None
    may_go_unserved = True if unavoidable_kwh is None else unavoidable_kwh[:, None] > 0
    unserved_kw = model.publish("unserved_kw", model.variable("unserved_kw", np.where(may_go_unserved, np.inf, 0)))
    dumped_kw = model.publish("dumped_kw", model.variable("dumped_kw"))
    # supply − demand + unserved − dumped = 0   (8), with the two last resorts
    model.require("power_balance", (total(model.injections_kw) + unserved_kw - dumped_kw).equals(0.0))
    # unserved ≤ the demand that is connected and not curtailed
    model.require("unserved_within_demand", unserved_kw <= demand_kw)
    if unavoidable_kwh is not None:
        # Δt·Σ unserved[t] ≤ what the plant cannot serve
        model.require("demand_first", model.energy_kwh(unserved_kw) <= unavoidable_kwh[:, None])
    model.pay_hourly("unserved", model.site.last_resort.unserved_per_kwh * unserved_kw)
    model.pay_hourly("dumped", model.site.last_resort.dumped_per_kwh * dumped_kw)


def _objective(model: Model) -> Linear:
    """The expected cost, blended with CVaR in the linear form of Rockafellar and Uryasev."""
    cost, risk = total(model.costs.values()), model.site.risk
    probabilities = model.problem.scenarios.probabilities[:, None]
    expected = (probabilities * cost).sum(axis=0)
    if not risk.weight or len(probabilities) == 1:
        return expected
    value_at_risk = model.add_variables("value_at_risk", (1, 1), -np.inf, np.inf)
    excess = model.add_variables("cost_above_value_at_risk", cost.shape, 0, np.inf)
    # excess ≥ cost − the value at risk
    model.require("cvar_tail", excess >= cost - value_at_risk)
    cvar = value_at_risk + (probabilities * excess).sum(axis=0) / (1 - risk.level)
    return (1 - risk.weight) * expected + risk.weight * cvar
