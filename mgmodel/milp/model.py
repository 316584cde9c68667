"""The model under construction: what the assets' files add to."""

from collections import defaultdict
from math import floor

import numpy as np

from mgmodel.milp.algebra import Constant, Linear, total
from mgmodel.milp.program import ProgramBuilder
from mgmodel.plant.availability import INSTANT_H
from mgmodel.problem import Orders, Problem


class Model(ProgramBuilder):
    """Arrays have a row per scenario and a column per step. A firm order has one row, which all share."""

    def __init__(self, problem: Problem, orders: Orders | None = None) -> None:
        super().__init__()
        self.problem = problem
        self.site, self.state, self.series = problem.site, problem.state, problem.scenarios.series
        self.shape, self.step_h = problem.scenarios.shape, problem.scenarios.step_h
        self.step_hours = problem.step_hours  # Δt. The first step is shorter if the state was measured within it
        self.steps = np.arange(self.shape[1])
        self.given_orders = orders
        self.injections_kw: list[Linear] = []  # the terms of the power balance: supply positive, demand negative
        self.overloads_kw: list[Linear] = []  # engines' output above their continuous ratings
        self.results: dict[str, Linear] = {}  # the columns of the dispatch
        self.roundings: list[tuple[Linear, Linear]] = []  # binaries, each with what is positive where it should be 1
        self._costs: dict[str, list[Linear]] = defaultdict(list)

    def variable(self, name: str, upper: Constant = np.inf, lower: Constant = 0.0) -> Linear:
        """A continuous variable for each scenario and step."""
        return self.add_variables(name, self.shape, lower, upper)

    def integer(self, name: str, upper: Constant = 1) -> Linear:
        """A whole number for each scenario and step; by default a binary."""
        return self.add_variables(name, self.shape, 0, upper, integer=True)

    def total_of_day(self, name: str, upper: Constant = np.inf, lower: Constant = 0.0) -> Linear:
        """A continuous variable for each scenario."""
        return self.add_variables(name, (self.shape[0], 1), lower, upper)

    def following(self, order: Linear, name: str) -> Linear:
        """A share that follows from an order, and so is the same in all scenarios if the order is."""
        return self.add_variables(name, order.shape, 0, 1)

    def order(self, column: str, lower: Constant, upper: Constant) -> Linear:
        """An on/off decision. As far as its notice reaches, it is taken before the scenario is known."""
        firm = self.steps < self.problem.firm_steps[column]
        shape = (1, self.shape[1]) if firm.all() else self.shape
        if self.given_orders is not None:
            lower = upper = self.given_orders[column]
        elif self.problem.held_orders is not None:
            held = self.problem.held_orders[column]
            lower, upper = np.where(np.isnan(held), lower, held), np.where(np.isnan(held), upper, held)
        order = self.add_variables(column, shape, lower, upper, integer=True)
        if not firm.all():
            # u[t] = the mean of u[t] over the scenarios, within the notice
            self.require(f"order_notice.{column}", order.equals(order.sum(axis=0) / shape[0]), where=firm)
        if column in (prices := self.problem.order_prices or {}):
            self.pay("departures", prices[column] * order)
        return self.publish(column, order)

    def round_by(self, binary: Linear, sign: Linear) -> None:
        """Tell the search to round a binary up where `sign` is positive, and else down."""
        self.roundings.append((binary, sign))

    def publish(self, column: str, value: Linear | Constant) -> Linear:
        """Make a value a column of the dispatch."""
        self.results[column] = Linear.of(value)
        return self.results[column]

    def pay(self, part: str, amount: Linear) -> None:
        """Add to a part of each scenario's cost."""
        self._costs[part].append(amount.broadcast((self.shape[0], amount.shape[-1])).sum())

    def pay_hourly(self, part: str, per_h: Linear) -> None:
        """Add a cost per hour, in each step, to a part of each scenario's cost."""
        self.pay(part, self.step_hours * per_h)

    @property
    def costs(self) -> dict[str, Linear]:
        """Each scenario's cost, by part."""
        return {part: total(amounts) for part, amounts in self._costs.items()}

    def energy_kwh(self, power_kw: Linear) -> Linear:
        """Each scenario's Σ Δt·p[t]."""
        return (self.step_hours * power_kw).sum()

    def within_last(self, hours: float, events: Linear, periods: np.ndarray | None = None) -> Linear:
        """The sum over this step and those that began less than so long before it, and in the same period."""
        elapsed_h, terms = self.problem.elapsed_h, [events]
        for lag in range(1, len(self.steps)):
            counts = (self.steps >= lag) & (elapsed_h - np.roll(elapsed_h, lag) < hours - INSTANT_H)
            if not counts.any():
                break
            terms.append(
                events.shifted(lag) * (counts if periods is None else counts & (periods == np.roll(periods, lag)))
            )
        return total(terms)

    def steps_within(self, hours: float) -> int:
        """The most steps that last at most so long."""
        return max(floor(hours / self.step_h + 1e-6), 0)
