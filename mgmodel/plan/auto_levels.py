"""The day's start and stop levels, for an engine that its own controller runs by the battery's charge.

Orders that are fixed a day ahead must suit the worst scenario, and cannot answer a battery that turns out fuller or
emptier than foreseen. Two levels for each step can. They come from a small dynamic programme over the battery's level
and whether the engine runs, in which each step's net load is drawn from the plan's scenarios.
"""

from itertools import product

import numpy as np

from mgmodel.plan.plan import Plan, problem_of, with_notes
from mgmodel.plant.diesel_costs import best_cost_per_kwh, diesel_cost_per_h
from mgmodel.plant.stored_value import value_curve, worth
from mgmodel.plant.stores import Store, stores_of
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel

Levels = tuple[float, float]  # to start below, and to stop at
Costs = tuple[np.ndarray, np.ndarray]  # from a moment on, by level, if the engine was off before it and if it was on
_LEVELS = 201
_PART_MINUTES = 15
_LEAST_GAP_SHARE = 0.05  # of the capacity, between the two levels: with less, an engine would start and stop in turn
_SECOND_ENGINE = 2.0  # the kWh that only a second engine could give cost about this many times the usual


def _runs_by_levels(site: Site, rules: str) -> bool:
    """Whether two levels can run the plant: it has one battery, which engines that start quickly may charge."""
    is_quick = all((unit.notice_h or 0) <= site.step_h and not unit.must_run for unit in site.diesel)
    is_secured = site.reserve or site.frequency or site.min_diesel_online
    has_one_battery = len(site.storage) == len(site.batteries) == 1
    return bool(site.diesel) and is_quick and has_one_battery and rules == "free" and not is_secured


def with_auto_levels(plan: Plan) -> Plan:
    """The plan with each step's two levels in its summary, if they can run the plant."""
    problem, site = problem_of(plan), plan.site
    if not _runs_by_levels(site, plan.summary["rules"]):
        return plan
    (store,), net_kw = stores_of(site, plan.state), -plan.values("surplus_kw") - plan.values("curtailed_kw")
    unit = _leading_engine(site, float(np.maximum(net_kw, 0).mean()))
    engine, programme = problem.engines[unit.name], _Programme(plan, store, unit)
    last = -worth(value_curve(site, store), store.capacity_kwh, programme.levels_kwh)
    later, pairs = (last, last), []
    for step in reversed(range(net_kw.shape[1])):
        may_run = not (engine.outage[step] or engine.quiet[step])
        pair, later = programme.step_back(net_kw[:, step, None], may_run, later)
        pairs.append(pair)
    starts_kwh, stops_kwh = np.round(pairs[::-1][: problem.day_steps], 3).T.tolist()
    return with_notes(plan, auto_levels={"start_kwh": starts_kwh, "stop_kwh": stops_kwh})


class _Programme:
    """The controller watches the level all the time, so each of the plan's steps is worked through in parts."""

    def __init__(self, plan: Plan, store: Store, unit: Diesel) -> None:
        site, self.store, self.unit, self.probabilities = plan.site, store, unit, plan.scenarios.probabilities
        self.parts = max(plan.scenarios.step_minutes // _PART_MINUTES, 1)
        self.part_h = plan.scenarios.step_h / self.parts
        self.levels_kwh = np.linspace(store.floor_kwh, store.ceiling_kwh, _LEVELS)
        self.premium = 0.0 if unit.notice_h == 0 else site.backtest.emergency_start_per_kw * unit.max_kw
        self.short_per_kwh = site.last_resort.unserved_per_kwh
        if len(site.diesel) > 1:
            self.short_per_kwh = _SECOND_ENGINE * best_cost_per_kwh(unit)

    def step_back(self, net_kw: np.ndarray, may_run: bool, later: Costs) -> tuple[Levels, Costs]:
        """A step's start and stop level, and the costs from its beginning on. `net_kw` has a row per scenario."""
        unit, levels_kwh, mean = self.unit, self.levels_kwh, self.probabilities.__matmul__
        off_cost, off_end_kwh, is_short = self._part(net_kw, running=False)
        on_cost, on_end_kwh, _ = self._part(net_kw, running=True)

        def through_step(pair: Levels | None) -> tuple[list[Levels], Costs]:
            """With these levels, or else with the best ones for each part."""
            (after_off, after_on), used = later, []
            for _ in range(self.parts):
                off = off_cost + np.interp(off_end_kwh, levels_kwh, after_off)
                on = on_cost + np.interp(on_end_kwh, levels_kwh, after_on) if may_run else off + unit.stop_cost
                # Where the battery cannot carry the load, the engine starts or stays on unasked.
                stays_off = mean(np.where(is_short, on + unit.start_cost + self.premium, off))
                stops, stays_on = mean(np.where(is_short, on, off + unit.stop_cost)), mean(on)
                starts = stays_on + unit.start_cost
                start_kwh, stop_kwh = pair or (self._top(starts < stays_off - 1e-9), self._top(stays_on < stops - 1e-9))
                used.append(self._apart(start_kwh, stop_kwh))
                after_off = np.where(levels_kwh < used[-1][0], starts, stays_off)
                after_on = np.where(levels_kwh < used[-1][1], stays_on, stops)
            return used, (after_off, after_on)

        starts_kwh, stops_kwh = (sorted(set(levels)) for levels in zip(*through_step(None)[0], strict=True))
        pairs = dict.fromkeys(self._apart(*pair) for pair in product(starts_kwh, stops_kwh))
        tried = {pair: through_step(pair)[1] for pair in pairs}
        return min(tried.items(), key=lambda entry: np.sum(entry[1]))

    def _apart(self, start_kwh: float, stop_kwh: float) -> Levels:
        store = self.store
        gap_kwh = min(_LEAST_GAP_SHARE * store.capacity_kwh, store.ceiling_kwh - store.floor_kwh)
        start_kwh = min(start_kwh, store.ceiling_kwh - gap_kwh)
        return start_kwh, max(stop_kwh, start_kwh + gap_kwh)

    def _part(self, net_kw: np.ndarray, *, running: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By scenario and level: the cost, the battery's next level, and whether power is short."""
        store, unit, hours = self.store, self.unit, self.part_h
        into, out_of, kept_kwh = store.chargers[0], store.dischargers[0], store.retention(hours) * self.levels_kwh
        room_kw = (store.ceiling_kwh - kept_kwh) / (hours * into.efficiency)
        most_in_kw = np.minimum(store.charge_limit_kw(self.levels_kwh, hours), room_kw)
        most_out_kw = np.clip((kept_kwh - store.floor_kwh) * out_of.efficiency / hours, 0, out_of.max_kw)
        range_kw = (unit.min_kw, unit.continuous_kw or unit.max_kw) if running else (0.0, 0.0)
        output_kw = np.clip(net_kw + most_in_kw, *range_kw)
        given_kw = np.clip(net_kw - output_kw, -most_in_kw, most_out_kw)
        short_kw = np.maximum(net_kw - output_kw - most_out_kw, 0)
        per_h = self.short_per_kwh * short_kw + store.wear_per_kwh * np.maximum(given_kw, 0)
        per_h += diesel_cost_per_h(unit, output_kw) if running else 0.0
        drawn_kw = np.where(given_kw > 0, given_kw / out_of.efficiency, given_kw * into.efficiency)
        return hours * per_h, kept_kwh - hours * drawn_kw, short_kw > 0

    def _top(self, holds: np.ndarray) -> float:
        """The level that best parts those at which something holds, below it, from the others."""
        count = int(np.cumsum(np.append(0, np.where(holds, 1, -1))).argmax())
        return float(self.levels_kwh[min(count, _LEVELS - 1)])


def _leading_engine(site: Site, load_kw: float) -> Diesel:
    """The smallest engine that carries this load, or else the largest."""
    return min(site.diesel, key=lambda unit: (max(load_kw - unit.max_kw, 0), unit.max_kw))
