"""The whole model: the assets, the power balance (8) and the objective (1)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.commitment import require_units_online
from mgmodel.milp.consumers import add_consumers
from mgmodel.milp.coordination import add_coordination
from mgmodel.milp.diesel import add_diesel
from mgmodel.milp.model import Model
from mgmodel.milp.order_cuts import add_order_cuts
from mgmodel.milp.program import Program
from mgmodel.milp.renewables import add_renewables
from mgmodel.milp.reserve import add_reserve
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

    @property
    def scenario_costs(self) -> Linear:
        return total(self.costs.values())

    @property
    def order_columns(self) -> np.ndarray:
        """Where the orders stand in a solution."""
        columns = [self.results[name].columns.ravel() for name in self.problem.order_columns]
        return np.concatenate([np.zeros(0, dtype=int), *columns])

    @property
    def recourse_columns(self) -> np.ndarray:
        """Where the other integer variables stand, with a row per scenario."""
        count, steps = self.problem.scenarios.shape
        columns = np.setdiff1d(np.flatnonzero(self.program.integer), self.order_columns)
        return columns.reshape(-1, count, steps).swapaxes(0, 1).reshape(count, -1)

    def orders(self, solution: np.ndarray) -> Orders:
        return {name: self.results[name].value(solution)[0].round() for name in self.problem.order_columns}


def build(problem: Problem, orders: Orders | None = None, *, cuts: bool = True) -> Milp:
    """Build the model, with the orders given or left open. Cuts speed up the solve and never change the optimum."""
    site, model = problem.site, Model(problem, orders)
    fleet = [add_diesel(model, unit) for unit in site.diesel]
    require_units_online(model, [part.commitment for part in fleet])
    renewables = add_renewables(model)
    consumers = add_consumers(model)

    surplus_kw = renewables.potential_kw - consumers.connected_kw - consumers.shifted_kw  # (33)
    model.publish("surplus_kw", surplus_kw)
    most_charge_kw = np.inf if problem.options.rules == "free" else np.maximum(model.highest(surplus_kw), 0)
    stores = [add_store(model, store, most_charge_kw) for store in stores_of(site, problem.state)]
    add_coordination(model, stores, surplus_kw)
    if site.reserve:
        add_reserve(model, site.reserve, fleet, stores, consumers.connected_kw, renewables.used_kw, cuts=cuts)
    _add_balance(model, consumers.connected_kw - consumers.curtailed_kw)

    if cuts:
        add_order_cuts(model, fleet, renewables, consumers, stores)
        for part in stores:
            add_run_cuts(model, part)
    objective = _objective(model)
    return Milp(problem, model.compile(objective), model.results, model.costs)


def _add_balance(model: Model, demand_kw: Linear) -> None:
    unserved_kw = model.publish("unserved_kw", model.variable("unserved_kw"))
    dumped_kw = model.publish("dumped_kw", model.variable("dumped_kw"))
    model.require("power_balance", (total(model.injections_kw) + unserved_kw - dumped_kw).equals(0.0))
    model.require("unserved_within_demand", unserved_kw <= demand_kw)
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
    model.require("cvar_tail", excess >= cost - value_at_risk)
    cvar = value_at_risk + (probabilities * excess).sum(axis=0) / (1 - risk.level)
    return (1 - risk.weight) * expected + risk.weight * cvar
