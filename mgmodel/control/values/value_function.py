"""The value function: the cost to go after each step of the forecast, worked out from its last step to its first."""

from collections.abc import Sequence

import numpy as np

from mgmodel.control.orders import Orders
from mgmodel.control.outcomes import Outcomes
from mgmodel.control.rule.engines import FREE
from mgmodel.control.values.learning import Learned
from mgmodel.forecasting.errors import PROBABILITIES


class ValueFunction:
    """Along one forecast. `net_kw` and `load_kw` include the energy consumers, and begin at the step `first`."""

    def __init__(
        self,
        learned: Learned,
        orders: Orders,
        first: int,
        net_kw: np.ndarray,
        load_kw: np.ndarray,
        hours_of_day: np.ndarray,
        since_learning_kw: np.ndarray,
    ) -> None:
        """`since_learning_kw` is the net load from the step of learning to the end of the forecast."""
        self.learned, self.orders, self.first, self.hours_of_day = learned, orders, first, hours_of_day
        self.recursion = recursion = learned.recursion
        self.grid, self.commitments, self.net_kw = recursion.grid, recursion.commitments, recursion.net_kw
        self._least_online = orders.equipment.site.min_diesel_online
        self._age = len(since_learning_kw) - len(net_kw)
        self.chances = recursion.transitions(learned.errors, net_kw, load_kw, hours_of_day)
        steps = slice(first, first + len(net_kw))
        self._unavailable, self._ordered = orders.unavailable(steps), orders.for_engines(steps)
        self._impossible = self.commitments.barred(self._unavailable)
        self._unordered = self.commitments.barred(self._ordered, self._least_online)
        self._costs = np.empty((len(net_kw), *recursion.shape), dtype=np.float32)
        self._costs[-1], self._offsets = learned.beyond(since_learning_kw), np.zeros(len(net_kw), dtype=np.float32)
        for lead in range(len(net_kw) - 1, 0, -1):
            costs = recursion.back(
                self._costs[lead], self.chances[lead - 1], self._impossible[lead], self._unordered[lead]
            )
            self._offsets[lead] = costs.min()  # taken off, to keep the numbers small
            self._costs[lead - 1] = costs - self._offsets[lead]

    def after(self, step: int, holds: Sequence[np.ndarray] = ()) -> np.ndarray:
        """The cost to go after a step. `holds` are the orders that minimum times force in the steps that follow."""
        lead = self._lead(step)
        held = holds[: len(self._costs) - 1 - lead]
        costs = self._costs[lead + len(held)]
        for later, hold in reversed(list(enumerate(held, start=lead + 1))):
            impossible = self.commitments.barred(np.where(hold == 0, 0, self._unavailable[later]))
            is_held = (hold != FREE) & (self._unavailable[later] == FREE)
            unordered = self.commitments.barred(np.where(is_held, hold, self._ordered[later]), self._least_online)
            costs = self.recursion.back(costs, self.chances[later - 1], impossible, unordered) - self._offsets[later]
        return self.learned.hedged(self._age + lead, costs)

    def outcomes(self, first: int, path_kw: np.ndarray) -> Outcomes:
        """The outcomes around a forecast. Its errors grow with the notice that an order still has to be given."""
        equipment, errors, steps = self.orders.equipment, self.learned.errors, slice(first, first + len(path_kw))
        notices = self.orders.longest_open_notice(steps)
        growth = np.sqrt((errors.persistence ** (2 * np.arange(notices.max()))).cumsum())[notices - 1, None]
        renewable_kw = path_kw[:, len(equipment.site.demand_columns) :].sum(axis=1)
        hours = self.hours_of_day[[self._lead(step) for step in range(steps.start, steps.stop)]]
        most_kw = renewable_kw[:, None] + growth * errors.load_outcomes_kw
        errors_kw = np.minimum(growth * errors.around(hours, renewable_kw), most_kw)
        return Outcomes.of(equipment, path_kw, errors_kw, PROBABILITIES)

    def _lead(self, step: int) -> int:
        lead = step - self.first
        while lead >= len(self._costs):  # the same time a day earlier stands in
            lead -= len(self.learned.usual_costs)
        return lead
