"""Perfect foresight: the replanner's dynamic programme, told what will really happen."""

import numpy as np

from mgmodel.control.choice import Chooser, Prospect
from mgmodel.control.condition import Condition
from mgmodel.control.contracts import consumer_schedule, shedding_prices
from mgmodel.control.equipment import Equipment
from mgmodel.control.learning import load_and_net_kw, mean_renewable_cost
from mgmodel.control.orders import Policy
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Timeline, powers_of
from mgmodel.control.values.backward import LOADINGS, CostToGo, barred
from mgmodel.control.values.fleets import FREE, efficient_fleets, switching_costs
from mgmodel.control.values.grid import LevelGrid
from mgmodel.control.values.stage import Loads, Stage, modes_of

_LEVELS = 101
_WINDOW_DAYS, _BEYOND_DAYS = 28, 7  # so many days are solved at a time, with sight of some more
_BATCH = 12  # steps whose costs are worked out together


class Foresight(Policy):
    """Knows the coming weeks, so no notice binds it. It comes near the optimum, but proves no bound."""

    def __init__(self, equipment: Equipment, timeline: Timeline, actual_kw: np.ndarray, end: int) -> None:
        """`actual_kw` has the site's `power_columns`. Sight ends at a gap in it, and at the step `end`."""
        super().__init__(equipment, timeline)
        self.actual_kw, self.chooser, self.grid = actual_kw, Chooser(equipment), LevelGrid(equipment, _LEVELS)
        self.ends = np.append(np.flatnonzero(np.isnan(actual_kw[:end]).any(axis=1)), end)
        self.futures: dict[int, CostToGo] = {}

    def instruct(self, step: int, condition: Condition, present: Powers | None = None) -> Instruction:
        """The best instruction, given all that is to come."""
        return self.on_the_present(step, condition, powers_of(self.equipment.site, self.actual_kw[step].tolist()))

    def look_ahead(self, step: int, condition: Condition, steps: int) -> list[Instruction]:
        """Only the first step's, since nothing is fixed ahead."""
        return [self.instruct(step, condition)]

    def on_the_present(self, step: int, condition: Condition, present: Powers) -> Instruction:
        """The best instruction for the step."""
        equipment, timeline = self.equipment, self.timeline
        if step not in self.futures:
            self._solve(step, condition)
        today_kw = self.actual_kw[step : timeline.day_end[step]]
        _, net_kw = load_and_net_kw(equipment, today_kw)
        consumer_kw = consumer_schedule(equipment, timeline, step, condition, net_kw)[0]
        prices = shedding_prices(equipment, timeline, step, condition, today_kw, net_kw)
        prospect = Prospect(present, np.zeros(1), np.ones(1), consumer_kw, prices)
        return self.chooser.choose(condition, timeline.terms[step], self.fixed[step], prospect, self.futures[step])

    def _solve(self, first: int, condition: Condition) -> None:
        equipment, timeline, grid, per_day = self.equipment, self.timeline, self.grid, round(24 / self.equipment.step_h)
        end = min(self.ends[self.ends > first][0], first + (_WINDOW_DAYS + _BEYOND_DAYS) * per_day)
        powers_kw, fixed = self.actual_kw[first:end], np.where(timeline.out[first:end], 0, FREE)
        load_kw, net_kw = load_and_net_kw(equipment, powers_kw)
        consumers_kw = consumer_schedule(equipment, timeline, first, condition, net_kw).sum(axis=1)
        load_kw, net_kw = load_kw + consumers_kw, net_kw + consumers_kw
        curtailable_kw = timeline.curtailable_share[first:end] * powers_kw[:, 0]
        fleets = efficient_fleets(equipment, max(net_kw.max(), 0.0), fixed)
        stage = Stage(equipment, grid.stores, fleets, modes_of(equipment, grid.stores, LOADINGS))
        switching = switching_costs(equipment, stage.running, stage.running)[:, :, None]
        fleet, price = np.arange(len(fleets))[:, None], mean_renewable_cost(equipment, powers_kw)

        costs = np.zeros((len(fleets), grid.size))
        for number, levels_kwh in zip(grid.stores, grid.levels_kwh, strict=True):
            costs -= equipment.plain_values[number] * levels_kwh
        self.futures = {}
        for start in reversed(range(0, len(net_kw), _BATCH)):
            batch = slice(start, start + _BATCH)
            loads = Loads(net_kw[batch], load_kw[batch], curtailable_kw[batch], price)
            cases = stage.run(grid.levels_kwh, loads)
            step_costs = cases.costs
            corners = [np.broadcast_arrays(*corner, step_costs)[:2] for corner in grid.corners(cases.after_kwh)]
            for at in reversed(range(len(loads.net_kw))):
                if start + at < _WINDOW_DAYS * per_day:
                    at_any_load = np.broadcast_to(costs[..., None], (*costs.shape, 2))
                    self.futures[first + start + at] = CostToGo(at_any_load, stage.running, grid, np.arange(2.0))
                total = step_costs[..., at] + sum(share[..., at] * costs[fleet, to[..., at]] for to, share in corners)
                costs = (switching + total.min(axis=0) + barred(stage.running, fixed[start + at])[:, None]).min(axis=1)
