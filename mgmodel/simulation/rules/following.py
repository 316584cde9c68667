"""Load following and cycle charging."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import inf
from typing import Any, Self

from mgmodel.plant.diesel_costs import best_cost_per_kwh
from mgmodel.plant.reserve import required_kw
from mgmodel.simulation.period import Period, Row, notice_steps
from mgmodel.simulation.plant import Plant
from mgmodel.simulation.rules.base import Rule
from mgmodel.simulation.rules.fleet import Fleet
from mgmodel.site import Site

Orders = list[bool | None]  # whether each engine runs, and then whether each consumer is connected; None if still open
_TOKEN_KW = 1e-3  # curtailment that is under way takes up a rise of the load, where the engines would be dearer


@dataclass(frozen=True)
class RuleSettings:
    """The knobs of a rule."""

    storage_h: float  # a store is counted on for the power that it could sustain this long
    fixed_kw: float = 0.0  # this and the two shares are the margin over the last measured net load
    demand_share: float = 0.0
    renewable_share: float = 0.0
    stores_first: bool = False  # the stores give what they can before the running engines rise from their minimum
    fitting: bool = False  # the last engine to be ordered is the cheapest that is large enough, not the next by merit
    charge_to_share: float | None = None  # cycle charging: engines run flat out, and one stays on up to this level
    shedding_share: float = 0.0  # a consumer is disconnected if this share of what that saves pays its compensation

    @classmethod
    def defaults(cls, site: Site) -> Self:
        """Load following as the site file sets it. Engines that start by themselves need no margin, and come last."""
        if all(unit.notice_h == 0 for unit in site.diesel):
            return cls(site.step_h, stores_first=True)
        margin = site.backtest.following_reserve
        return cls(site.backtest.following_storage_h, margin.fixed_kw, margin.demand_share, margin.renewable_share)


class Following(Rule):
    """Orders enough engines for the measured net load, a margin and the site's reserve, less what the stores give.

    An order that needs notice rests on the last step's measurement. One that needs none follows the plant's meters.
    """

    def __init__(self, period: Period, settings: RuleSettings) -> None:
        super().__init__(period)
        site, self.settings, self.notice_steps = period.site, settings, notice_steps(period.site)
        self.is_in_controller, self.longest_notice = 0 in self.notice_steps, max(self.notice_steps, default=0)
        self.merit = sorted(range(len(site.diesel)), key=lambda number: best_cost_per_kwh(site.diesel[number]))
        self.fleet = cache(partial(Fleet, site))
        self._fixed: dict[int, Orders] = {}
        self._step, self._overdue_kw = -1, dict[str, float]()
        self._columns = [unit.columns() for unit in site.diesel]
        # Read from the stores' meters.
        self._deliverable_kwh = self._charged_share = self._rated_kw = self._counted_kw = self._most_kw = 0.0

    def setpoints(self, step: int, plant: Plant, present_kw: Sequence[float] | None) -> Row:
        """Fix the orders whose notice falls due, and load the engines for the latest powers."""
        self._read_stores(plant)
        if step != self._step:
            self._fixed.pop(self._step, None)
            self._step, self._overdue_kw = step, self.overdue_kw(step, plant)
            if self.is_in_controller or self.longest_notice > 1:
                self._fix_orders(step, plant)
        powers_kw = present_kw or self.period.last_kw[step]
        return self._row(step, plant, powers_kw, *self._decide(step, plant, powers_kw))

    def _fix_orders(self, step: int, plant: Plant) -> None:
        """The rule has no forecast, so it takes the last step to go on."""
        for lead in range(self.longest_notice):
            fleet, connected, _ = self._decide(step + lead, plant, self.period.last_kw[step])
            wishes = [*(number in fleet.members for number in range(len(self.merit))), *connected]
            orders = self._fixed.setdefault(step + lead, [None] * len(wishes))
            for place, notice in enumerate(self.notice_steps):
                if notice > lead and orders[place] is None:
                    orders[place] = wishes[place]

    def _read_stores(self, plant: Plant) -> None:
        self._deliverable_kwh = self._rated_kw = self._counted_kw = self._most_kw = size_kwh = 0.0
        for store in plant.bus.stores:
            size_kwh += (store.ceiling_kwh - store.floor_kwh) * store.out_efficiency
            if (deliverable_kwh := (store.level_kwh - store.floor_kwh) * store.out_efficiency) > 0:
                self._deliverable_kwh += deliverable_kwh
                self._rated_kw += store.rated_out_kw
                self._counted_kw += min(store.rated_out_kw, deliverable_kwh / self.settings.storage_h)
                self._most_kw += min(store.rated_out_kw, deliverable_kwh / plant.step_h)
        self._charged_share = self._deliverable_kwh / size_kwh if size_kwh > 0 else 1.0

    def _decide(self, step: int, plant: Plant, powers_kw: Sequence[float]) -> tuple[Fleet, list[bool], float]:
        """The engines that run, the consumers who are connected, and the net load that follows."""
        calendar, at, fixed = self.period.calendar, self.period.plant_step(step), self._fixed.get(step)
        is_out, steps_to_quiet, loads = calendar.outage[at], calendar.steps_to_quiet[at], plant.bus.sheddable
        forced = [each.forced(is_out[n], not steps_to_quiet[n]) for n, each in enumerate(plant.bus.engines)]
        if fixed:
            forced = [fixed[number] if state is None else state for number, state in enumerate(forced)]
        load_kw, renewable_kw = sum(powers_kw[: 1 + len(loads)]), sum(powers_kw[1 + len(loads) :])
        beside_kw = sum(self._overdue_kw.values()) - renewable_kw
        fleet, connected = self._engines_for(plant, forced, load_kw, renewable_kw), [True] * len(loads)
        for number, load in enumerate(loads if self.settings.shedding_share else ()):
            order = fixed[len(forced) + number] if fixed else None
            if order or not (calendar.may_shed[at][number] and load.allows_a_cut(plant.step_h)):
                continue
            left_kw = load_kw - powers_kw[1 + number]
            smaller, curtailable_kw = (
                self._engines_for(plant, forced, left_kw, renewable_kw),
                self._curtailable_kw(step, powers_kw),
            )
            saved_per_h = self._cost_per_h(fleet, load_kw + beside_kw, curtailable_kw)
            saved_per_h -= self._cost_per_h(smaller, left_kw + beside_kw, curtailable_kw)
            if order is False or self.settings.shedding_share * saved_per_h > load.contract.cost_per_h:
                fleet, load_kw, connected[number] = smaller, left_kw, False
        return fleet, connected, load_kw + beside_kw

    def _engines_for(self, plant: Plant, forced: Orders, load_kw: float, renewable_kw: float) -> Fleet:
        """Add engines by merit, those that ran first, until they are enough."""
        settings, engines, reserve = self.settings, plant.bus.engines, self.site.reserve
        net_kw = load_kw + sum(self._overdue_kw.values()) - renewable_kw
        net_kw += settings.fixed_kw + settings.demand_share * load_kw + settings.renewable_share * renewable_kw
        up_kw = required_kw(reserve.up, load_kw, renewable_kw) if reserve and reserve.up else 0.0
        members = tuple(number for number in self.merit if forced[number])
        is_charging = self._charged_share < (settings.charge_to_share or 0.0) - 1e-9
        least = max(self.site.min_diesel_online, 1 if is_charging and any(each.ran for each in engines) else 0)
        spare = [number for number in self.merit if forced[number] is None]
        spare.sort(key=lambda number: not engines[number].ran)
        while spare and (len(members) < least or not self._suffices(members, net_kw, up_kw)):
            chosen = spare[0]
            if settings.fitting and (enough := [n for n in spare if self._suffices((*members, n), net_kw, up_kw)]):
                chosen = min(enough, key=lambda n: (not engines[n].ran, self.fleet((n,)).least_cost_per_h))
            members += (chosen,)
            spare.remove(chosen)
        return self.fleet(members)

    def _suffices(self, members: tuple[int, ...], net_kw: float, up_kw: float) -> bool:
        """Whether these engines, with the stores, cover a net load and the reserve."""
        fleet, reserve = self.fleet(members), self.site.reserve
        if fleet.planned_kw + self._counted_kw < net_kw - 1e-9 or not fleet.is_secure:
            return False
        if reserve is None:
            return True
        drawn_kw = max(net_kw - fleet.planned_kw, 0.0)
        lasting_kw = (self._deliverable_kwh - drawn_kw * self.site.step_h) / reserve.duration_h
        held_kw = fleet.max_kw + drawn_kw - net_kw + min(self._rated_kw - drawn_kw, lasting_kw)
        return held_kw >= max(up_kw, fleet.largest_kw if reserve.largest_unit else 0.0) - 1e-9

    def _curtailable_kw(self, step: int, powers_kw: Sequence[float]) -> float:
        return self.period.calendar.curtailable_share[self.period.plant_step(step)] * powers_kw[0]

    def _curtailed_kw(self, fleet: Fleet, engines_kw: float, curtailable_kw: float) -> float:
        """The part of the engines' load that costs more than its curtailment."""
        if not (curtailable_kw and self.site.curtailment):
            return 0.0
        dear_kw = min(engines_kw, fleet.planned_kw) - fleet.output_below_kw(self.site.curtailment.cost_per_kwh)
        return min(max(dear_kw, 0.0), curtailable_kw)

    def _cost_per_h(self, fleet: Fleet, net_kw: float, curtailable_kw: float) -> float:
        """Of serving a net load. What the stores give is worth the fuel that it replaces."""
        curtailed_kw = self._curtailed_kw(fleet, net_kw, curtailable_kw)
        stores_kw = max(net_kw - curtailed_kw - fleet.planned_kw, 0.0)
        cost = fleet.cost_per_h(net_kw - curtailed_kw) + self.diesel_per_kwh * stores_kw
        return cost + (curtailed_kw * self.site.curtailment.cost_per_kwh if self.site.curtailment else 0.0)

    def _row(
        self, step: int, plant: Plant, powers_kw: Sequence[float], fleet: Fleet, connected: list[bool], net_kw: float
    ) -> Row:
        row: dict[str, Any] = self.idle_row | self._overdue_kw
        stores, cycles = plant.bus.stores, self.settings.charge_to_share is not None
        stores_balance = bool(stores) and (cycles or self.settings.stores_first or not fleet.members)
        engines_kw = net_kw - self._most_kw if stores_balance and not cycles else net_kw
        row["curtailed_kw"] = curtailed_kw = self._curtailed_kw(
            fleet, engines_kw, self._curtailable_kw(step, powers_kw)
        )
        outputs_kw, marginal = fleet.loaded(
            inf if cycles and stores and not curtailed_kw else engines_kw - curtailed_kw
        )
        for number, output_kw in outputs_kw.items():
            on_column, kw_column = self._columns[number]
            row[on_column], row[kw_column] = 1, output_kw
        for load, is_connected in zip(plant.bus.sheddable, connected, strict=True):
            row[f"{load.name}_connected"] = is_connected
        if stores_balance:
            row["balancing"], left_kw = stores[0].name, net_kw - curtailed_kw - sum(outputs_kw.values())
            for store in stores if len(stores) > 1 else ():  # each takes what those before it cannot
                store.begin()
                row[f"{store.name}_kw"] = store_kw = min(max(left_kw, -store.most_in_kw), store.most_out_kw)
                left_kw -= store_kw
        elif marginal is not None:
            row["balancing"] = self.site.diesel[marginal].name
            terms = self.site.curtailment
            if terms and not curtailed_kw and fleet.output_below_kw(terms.cost_per_kwh) == fleet.min_kw:
                row["curtailed_kw"] = _TOKEN_KW
        return row
