"""The best instruction for one step: the least expected cost of the step and of all that follows it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment, Running
from mgmodel.control.realtime.commitment import allowed_running, forced_states, may_shed
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Terms
from mgmodel.control.values.backward import CostToGo
from mgmodel.control.values.fleets import FREE, commitment_cost, switching_costs
from mgmodel.control.values.grid import between
from mgmodel.control.values.stage import Loads, Stage, modes_of

_LOADINGS = 7
_ALL_SETS_UP_TO = 3  # sheddable consumers


@dataclass(frozen=True, eq=False)
class Prospect:
    """What a step may bring, and the terms on which its contracts are used."""

    expected: Powers
    errors_kw: np.ndarray  # the outcomes of the net load's error
    probabilities: np.ndarray
    consumer_kw: np.ndarray
    shedding_prices: np.ndarray


class Chooser:
    """Chooses among the valued fleets and the running one, each mode, and each set of disconnections."""

    def __init__(self, equipment: Equipment) -> None:
        self.equipment = equipment
        self._stages: dict[tuple, tuple[Stage, np.ndarray]] = {}

    def choose(
        self, condition: Condition, terms: Terms, fixed: np.ndarray, prospect: Prospect, future: CostToGo
    ) -> Instruction:
        """`fixed` has the orders of the engines and then of the sheddable consumers, or FREE."""
        equipment, engines = self.equipment, len(self.equipment.engines)
        stage, to_valued = self._stage(condition, terms, fixed[:engines].tolist(), future)
        connections = self._connections(condition, terms, fixed[engines:].tolist(), prospect)
        loads, net_kw = self._loads(terms, prospect, connections)
        flows_kw = [
            sum(kw for _, kw in condition.dischargers[number]) - sum(kw for _, kw in condition.chargers[number])
            for number in stage.stores
        ]
        cases = stage.run([np.array([condition.level_kwh[at]]) for at in stage.stores], loads, flows_kw)

        below, share = between(future.net_kw, net_kw)
        valued = future.costs[..., below] * (1 - share) + future.costs[..., below + 1] * share
        # A fleet without a value of its own is worth the best valued one, less the cost of changing to it.
        following = (to_valued[:, :, None, None] + valued).min(axis=1)
        fleet, outcome = np.arange(len(following))[:, None, None], np.tile(np.arange(len(net_kw)), len(connections))
        costs = cases.costs
        for point, weight in future.grid.corners(cases.after_kwh):
            costs = costs + weight * following[fleet, point, outcome]
        if len(prospect.errors_kw) > 1:  # a shortage that is known is met by an order
            rescued = (stage.rescue_costs[:, :, None, None] + costs[0]).min(axis=1)
            costs = np.where(cases.is_short, np.minimum(costs, rescued), costs)
        expected = costs.reshape(*costs.shape[:2], len(connections), -1) @ prospect.probabilities
        expected += self._switching(condition, stage.running)[:, None] + ~connections @ prospect.shedding_prices
        # Of equals the first wins, whatever the rounding: it spares the stores, and changes least.
        best = np.argmax(expected <= expected.min() + 1e-6)
        mode, fleet_place, connection = np.unravel_index(best, expected.shape)
        return Instruction(
            running=stage.fleets[fleet_place].running,
            connected=tuple(connections[connection].tolist()),
            consumer_kw=tuple(prospect.consumer_kw.tolist()),
            engines_kw=float(stage.set_kw[mode, fleet_place, 0, 0]),
            balancing=stage.modes[mode].balancing
            + tuple(number for number in equipment.every_store if number not in stage.stores),
            resting=stage.modes[mode].resting,
        )

    def _stage(
        self, condition: Condition, terms: Terms, fixed: list[int], future: CostToGo
    ) -> tuple[Stage, np.ndarray]:
        """The fleets that may run now, and the cost of going from each to each valued one."""
        equipment = self.equipment
        forced = [
            state if state is not None or order == FREE else bool(order)
            for state, order in zip(forced_states(equipment, condition, terms), fixed, strict=True)
        ]
        key = (condition.running, tuple(forced), future.running.tobytes())
        if key not in self._stages:
            wanted: list[Running] = [condition.running, *map(tuple, future.running.tolist())]
            now = condition.running
            wanted += [(*now[:at], False, *now[at + 1 :]) for at, on in enumerate(now) if on]
            wanted += [(*now[:at], True, *now[at + 1 :]) for at, on in enumerate(now) if not on][: 12 * any(now)]
            fleets = list(dict.fromkeys(allowed_running(equipment, condition, forced, wish) for wish in wanted))
            stores = future.grid.stores
            stage = Stage(equipment, stores, fleets, modes_of(equipment, stores, _LOADINGS if len(stores) < 2 else 4))
            self._stages[key] = stage, switching_costs(equipment, stage.running, future.running)
        return self._stages[key]

    def _connections(self, condition: Condition, terms: Terms, fixed: list[int], prospect: Prospect) -> np.ndarray:
        """A row for each choice of who stays connected. Many consumers are shed in the order of their price."""
        allowed = [may_shed(self.equipment, condition, terms, number) for number in range(len(fixed))]
        free = [number for number, order in enumerate(fixed) if order == FREE and allowed[number]]
        if len(free) <= _ALL_SETS_UP_TO:
            choices = np.array(list(product((True, False), repeat=len(free))), dtype=bool)
        else:
            free.sort(key=lambda at: prospect.shedding_prices[at] / (prospect.expected.sheddable_kw[at] + 1e-9))
            choices = np.arange(len(free)) >= np.arange(len(free) + 1)[:, None]
        standing = np.array([order != 0 or not may for order, may in zip(fixed, allowed, strict=True)], dtype=bool)
        connections = np.tile(standing, (len(choices), 1))
        connections[:, free] = choices
        return connections

    def _loads(self, terms: Terms, prospect: Prospect, connections: np.ndarray) -> tuple[Loads, np.ndarray]:
        """Each outcome under each choice of connections, and the outcomes' net load with everyone connected."""
        expected, consumers_kw = prospect.expected, prospect.consumer_kw.sum()
        net_kw = expected.net_kw + consumers_kw + prospect.errors_kw
        load_kw = np.maximum(expected.load_kw + consumers_kw, net_kw)
        shed_kw = (~connections @ np.array(expected.sheddable_kw))[:, None]
        curtailable_kw = terms.curtailable_share * (expected.demand_kw + load_kw - expected.load_kw - consumers_kw)
        price = np.dot(self.equipment.renewable_costs, expected.available_kw) / (sum(expected.available_kw) + 1e-9)
        loads = Loads(
            (net_kw - shed_kw).ravel(), (load_kw - shed_kw).ravel(), np.tile(curtailable_kw, len(shed_kw)), price
        )
        return loads, net_kw

    def _switching(self, condition: Condition, running: np.ndarray) -> np.ndarray:
        """The cost of the starts and stops that lead to each fleet."""
        changes = [
            engine.unit.stop_cost
            if condition.running[number]
            else engine.start_cost(condition.held_h[number]) + commitment_cost(self.equipment, number)
            for number, engine in enumerate(self.equipment.engines)
        ]
        return (running != np.array(condition.running, dtype=bool)) @ np.array(changes)
