"""The model under construction: what the assets' files add to."""

from collections import defaultdict
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from mgmodel.milp.algebra import Constant, Linear, total
from mgmodel.milp.program import ProgramBuilder
from mgmodel.problem import Orders, Problem


@dataclass(frozen=True)
class ContractDay:
    """Steps that share a contract's daily allowance: the planned day, or up to 24 hours of look-ahead."""

    steps: slice
    is_today: bool
    energy_share: float  # of a day's agreed energy


class Model(ProgramBuilder):
    """Arrays have a row per scenario and a column per step. Orders have one row, which all scenarios share."""

    def __init__(self, problem: Problem, orders: Orders | None = None) -> None:
        super().__init__()
        self.problem = problem
        self.site, self.state, self.series = problem.site, problem.state, problem.scenarios.series
        self.shape, self.step_h = problem.scenarios.shape, problem.scenarios.step_h
        self.steps = np.arange(self.shape[1])
        self.given_orders = orders
        self.injections_kw: list[Linear] = []  # the terms of the power balance: supply positive, demand negative
        self.results: dict[str, Linear] = {}  # the columns of the dispatch
        self._costs: dict[str, list[Linear]] = defaultdict(list)

    def variable(self, name: str, upper: Constant = np.inf, lower: Constant = 0.0) -> Linear:
        return self.add_variables(name, self.shape, lower, upper)

    def integer(self, name: str, upper: Constant = 1) -> Linear:
        return self.add_variables(name, self.shape, 0, upper, integer=True)

    def shared(self, name: str, upper: Constant = 1) -> Linear:
        """A quantity that follows from the orders, and so is the same in all scenarios."""
        return self.add_variables(name, (1, self.shape[1]), 0, upper)

    def order(self, column: str, lower: Constant, upper: Constant) -> Linear:
        """An on/off decision taken before the scenario is known."""
        if self.given_orders is not None:
            lower = upper = self.given_orders[column]
        return self.publish(column, self.add_variables(column, (1, self.shape[1]), lower, upper, integer=True))

    def publish(self, column: str, value: Linear | Constant) -> Linear:
        self.results[column] = Linear.of(value)
        return self.results[column]

    def pay(self, part: str, amount: Linear) -> None:
        """Add to a part of each scenario's cost."""
        self._costs[part].append(amount.broadcast((self.shape[0], amount.shape[-1])).sum())

    def pay_hourly(self, part: str, per_h: Linear) -> None:
        self.pay(part, self.step_h * per_h)

    @property
    def costs(self) -> dict[str, Linear]:
        return {part: total(amounts) for part, amounts in self._costs.items()}

    def steps_covering(self, hours: float) -> int:
        return max(ceil(hours / self.step_h - 1e-6), 0)

    def steps_within(self, hours: float) -> int:
        return max(floor(hours / self.step_h + 1e-6), 0)

    @property
    def contract_days(self) -> list[ContractDay]:
        today, per_day = self.problem.day_steps, self.steps_within(24)
        later = [slice(first, min(first + per_day, self.shape[1])) for first in range(today, self.shape[1], per_day)]
        return [
            ContractDay(slice(0, today), True, 1.0),
            *(ContractDay(steps, False, (steps.stop - steps.start) / per_day) for steps in later),
        ]
