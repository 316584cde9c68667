"""The best way to run one step: the least expected cost of the step and of all that follows it."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from mgmodel.control.contracts import consumer_schedule, may_shed, shedding_prices
from mgmodel.control.orders import Orders
from mgmodel.control.outcomes import Outcomes
from mgmodel.control.rule.engines import FREE, Commitments, EnginesBefore
from mgmodel.control.rule.step import Loads, Modes, Step
from mgmodel.control.rule.stores import StorePower
from mgmodel.control.values.grid import LevelGrid, between
from mgmodel.site.state import State

_LOADINGS = {0: 1, 1: 7, 2: 4, 3: 4}  # of the engines, by the number of kinds of store
_ALL_SETS_UP_TO = 3  # sheddable consumers
_MOST_HOLDS = 4  # commitments whose minimum times are priced in one step
_URGENCY_PER_KW = 1e6  # under `demand_first`, no saving justifies a lack of power that is foreseen
_UNORDERED_START = 1e9  # a start that is foreseen is ordered, and not left to an emergency
_TIE = 1e-6


class Values(Protocol):
    """What follows a step, and what may happen in it."""

    grid: LevelGrid
    commitments: Commitments
    net_kw: np.ndarray

    def after(self, step: int, holds: Sequence[np.ndarray] = ()) -> np.ndarray:
        """The cost to go, by commitment, levels and net load."""

    def outcomes(self, first: int, path_kw: np.ndarray) -> Outcomes:
        """What may happen around a forecast that begins at the step `first`."""


class Contracts(NamedTuple):
    """Ways to use the consumers' contracts in a step, with a row for each."""

    connected: np.ndarray
    shed_kw: np.ndarray
    consumer_kw: np.ndarray
    cost_per_h: np.ndarray


_NO_CONTRACTS = Contracts(np.ones((1, 0), dtype=bool), np.zeros(1), np.zeros((1, 0)), np.zeros(1))


class Candidates(NamedTuple):
    """The commitments that a step can have."""

    commitments: Commitments
    unordered: np.ndarray  # infinite for those that only an emergency start may lead to
    emergency_costs: np.ndarray
    to_valued: np.ndarray  # the cost of changing from each to each commitment that has a value


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen case of a step, as it goes if the forecast comes true."""

    step: Step
    case: tuple[int, int, int, int]  # its place in the step's arrays
    balancing: tuple[int, ...]  # the stores that take up the error, if the engines are to hold their output
    connected: np.ndarray
    consumer_kw: np.ndarray

    def of(self, values: np.ndarray | float) -> float:
        """The chosen case's value in one of the step's arrays."""
        if not isinstance(values, np.ndarray) or not values.ndim:
            return float(values)
        return values.item(*map(operator.mod, self.case[-values.ndim :], values.shape))  # an axis may have length 1


class Chooser:
    """Tries each mode, each candidate commitment and each use of the contracts, on each outcome of the step."""

    def __init__(self, orders: Orders) -> None:
        self.orders, self.equipment, self.limits = orders, orders.equipment, orders.limits
        self.modes = Modes.of(self.equipment, _LOADINGS[len(self.equipment.kinds)])
        self._candidates: dict[tuple[bytes, ...], Candidates] = {}

    def choose(self, step: int, state: State, hours: float, outcomes: Outcomes, lead: int, values: Values) -> Choice:
        """`hours` is what is left of the step, and `lead` is its row in the outcomes, which reach to midnight."""
        equipment = self.equipment
        before = EnginesBefore.of(equipment, state, self.orders.unavailable(step))
        candidates = self._candidates_of(before, self.orders.table[step, : self.orders.engines], values)
        contracts = self._contracts(step, state, hours, outcomes.path_kw[lead:][: self.limits.next_day[step] - step])
        loads, probabilities = self._loads(step, outcomes, lead, contracts), outcomes.probabilities
        net_kw = loads.net_kw[: len(probabilities)] + contracts.shed_kw[0]  # as the values know it
        powers = [
            StorePower(store, np.float64(store.start_kwh), state, equipment.step_h, hours)
            for store in equipment.stores_in(state)
        ]
        cases = Step(equipment, candidates.commitments, before.ranges, powers, self.modes, loads, hours)
        running = candidates.commitments.running
        switching = before.switching_costs(running) + (self.orders.change_costs(running) if step == 0 else 0.0)
        certain = (switching + candidates.unordered)[:, None] + hours * contracts.cost_per_h
        if equipment.site.last_resort.demand_first:
            certain = certain + _URGENCY_PER_KW * cases.lacking_kw[0, :, 0, :: len(net_kw)]

        def expected(holds: list[np.ndarray]) -> np.ndarray:
            return certain + _expected(cases, candidates, values, values.after(step, holds), net_kw, probabilities)

        # Minimum times only ever add cost. So they are priced for the best commitment, until that is still the best.
        costs = expected(before.holds(before.running, hours))
        priced: set[int] = set()
        mode, place, contract = _first_least(costs)
        while place not in priced and len(priced) < _MOST_HOLDS:
            priced.add(place)
            if place and (holds := before.holds(running[place], hours)):  # the first changes least
                costs[:, place] = expected(holds)[:, place]
                mode, place, contract = _first_least(costs)

        load = contract * len(net_kw)
        mode = 0 if cases.falls_back[mode, place, 0, load] else mode
        kinds = [kind for kind, balances in zip(equipment.kinds, self.modes.balances, strict=True) if balances[mode]]
        balancing = tuple(number for kind in kinds for number in kind)
        chosen = contracts.connected[contract], contracts.consumer_kw[contract]
        return Choice(cases, (mode, place, 0, load), balancing, *chosen)

    def _candidates_of(self, before: EnginesBefore, orders: np.ndarray, values: Values) -> Candidates:
        """The running engines, those with one more or one fewer, and the commitments that have a value."""
        valued = values.commitments.running
        key = (before.running.tobytes(), before.forced.tobytes(), orders.tobytes(), valued.tobytes())
        if key not in self._candidates:
            wishes = np.vstack([before.running, valued, before.running ^ np.eye(len(orders), dtype=bool)])
            ordered = np.where(before.forced == FREE, orders, before.forced)
            allowed = [self._allowed(wish, before, settled) for settled in (ordered, before.forced) for wish in wishes]
            commitments = Commitments(self.equipment, np.array(list(dict.fromkeys(allowed)), dtype=bool))
            # `min_diesel_online` comes before an order to be off, and all candidates keep to it.
            unordered = commitments.barred(ordered)
            self._candidates[key] = Candidates(
                commitments, unordered, commitments.emergency_costs(), commitments.switching_costs(valued)
            )
        return self._candidates[key]

    def _allowed(self, wish: np.ndarray, before: EnginesBefore, settled: np.ndarray) -> tuple[bool, ...]:
        """The wished engines, as far as they have a choice, and enough others for `min_diesel_online`."""
        running, engines = np.where(settled == FREE, wish, settled == 1), self.equipment.engines
        if (missing := self.equipment.site.min_diesel_online - running.sum()) > 0:
            spare = np.flatnonzero(~running & (before.forced == FREE)).tolist()
            spare.sort(key=lambda at: (settled[at] == 0, not before.running[at], engines[at].costs_per_h[0]))
            running[spare[:missing]] = True
        return tuple(running.tolist())

    def _contracts(self, step: int, state: State, hours: float, today_kw: np.ndarray) -> Contracts:
        """Each set of disconnections, with the energy consumers served as scheduled or paused, the cheapest first."""
        equipment, site = self.equipment, self.equipment.site
        if not (site.sheddable or site.energy_consumers):
            return _NO_CONTRACTS
        prices = shedding_prices(equipment, self.limits, step, state, today_kw)
        sheddable_kw = today_kw[0, 1 : 1 + len(prices)]
        connected = self._connections(step, state, hours, prices / (sheddable_kw + 1e-9))
        _, net_kw = equipment.load_and_net_kw(today_kw)
        scheduled_kw = consumer_schedule(equipment, self.limits, step, state, net_kw, hours)[0]
        served_kw = [scheduled_kw]
        for number in equipment.cheapest_consumers:
            if scheduled_kw[number] > 0:
                served_kw.append(np.where(np.arange(len(scheduled_kw)) == number, 0.0, served_kw[-1]))
        consumer_kw, connected = np.tile(served_kw, (len(connected), 1)), connected.repeat(len(served_kw), axis=0)
        cost_per_h = ~connected @ prices + (scheduled_kw - consumer_kw) @ equipment.shortfall_prices
        return Contracts(connected, ~connected @ sheddable_kw, consumer_kw, cost_per_h)

    def _connections(self, step: int, state: State, hours: float, prices_per_kwh: np.ndarray) -> np.ndarray:
        """A row for each choice of who stays connected. Many consumers are shed in the order of their price."""
        consumers, orders = self.equipment.site.sheddable, self.orders.table[step, self.orders.engines :]
        allowed = self.limits.may_shed[step] & np.array([may_shed(own, state, hours) for own in consumers], dtype=bool)
        free = sorted(np.flatnonzero(allowed & (orders == FREE)), key=prices_per_kwh.__getitem__)
        if len(free) <= _ALL_SETS_UP_TO:
            choices = np.array(list(product((True, False), repeat=len(free))), dtype=bool)
        else:
            choices = np.arange(len(free)) >= np.arange(len(free) + 1)[:, None]
        connections = np.tile(~(allowed & (orders == 0)), (len(choices), 1))
        connections[:, free] = choices
        return connections

    def _loads(self, step: int, outcomes: Outcomes, lead: int, contracts: Contracts) -> Loads:
        """Each outcome under each use of the contracts."""
        demands, shed_kw = 1 + len(self.equipment.site.sheddable), contracts.shed_kw[:, None]
        uses = len(shed_kw)
        return Loads(
            net_kw=(outcomes.net_kw[lead] - shed_kw + contracts.consumer_kw.sum(axis=1, keepdims=True)).ravel(),
            load_kw=(outcomes.load_kw[lead] - shed_kw).ravel(),
            renewable_kw=outcomes.renewable_kw[[lead] * uses].ravel(),
            curtailable_kw=self.limits.curtailable_share[step] * outcomes.demand_kw[[lead] * uses].ravel(),
            renewable_per_kwh=self.equipment.renewable_per_kwh(outcomes.path_kw[lead, demands:]),
        )


def _expected(
    cases: Step,
    candidates: Candidates,
    values: Values,
    costs_to_go: np.ndarray,
    net_kw: np.ndarray,
    probabilities: np.ndarray,
) -> np.ndarray:
    """The expected cost of the step and of all that follows, by mode, commitment and use of the contracts."""
    below, share = between(values.net_kw, net_kw)
    valued = costs_to_go[..., below] * (1 - share) + costs_to_go[..., below + 1] * share
    # A commitment without a value of its own is worth the best valued one, less the cost of changing to it.
    following = (candidates.to_valued[:, :, None, None] + valued).min(axis=1)
    commitment, outcome = np.arange(len(following))[:, None, None], np.arange(cases.shape[-1]) % len(net_kw)
    costs = cases.costs
    for point, weight in values.grid.corners(cases.stores.powers, cases.levels_kwh):
        costs = costs + weight * following[commitment, point, outcome]
    rescued = (candidates.emergency_costs[:, :, None, None] + costs[0]).min(axis=1)
    is_rescued = cases.is_short & (rescued < costs[0] - _TIE)
    costs = np.where(cases.is_short, np.minimum(costs, rescued), costs).reshape(*costs.shape[:2], -1, len(net_kw))
    return costs @ probabilities + np.where(is_rescued[:, 0, :: len(net_kw)], _UNORDERED_START, 0.0)


def _first_least(costs: np.ndarray) -> tuple[int, ...]:
    """Of equal costs the first wins, whatever the rounding: it spares the stores, and changes least."""
    return tuple(map(int, np.unravel_index(np.argmax(costs <= costs.min() + _TIE), costs.shape)))
