"""What every rule has in common: a row in which nothing is ordered, and the energy consumers' turn."""

from math import inf
from typing import Any

from mgmodel.plan.setpoints import NOBODY
from mgmodel.plant.diesel_costs import cheapest_diesel_per_kwh
from mgmodel.simulation.period import Period, Policy
from mgmodel.simulation.plant import Plant


class Rule(Policy):
    """A policy without a forecast. Energy consumers take any surplus, and are served late in the day for the rest."""

    def __init__(self, period: Period) -> None:
        self.period, self.site = period, period.site
        site, limits = period.site, period.calendar.limits
        self.diesel_per_kwh = cheapest_diesel_per_kwh(site)
        self.idle_row: dict[str, Any] = {
            **{column: 0 for unit in site.diesel for column in unit.columns()},
            **{f"{asset.name}_kw": 0.0 for asset in (*site.storage, *site.energy_consumers)},
            **{f"{consumer.name}_connected": 1 for consumer in site.sheddable},
            **{f"{plant.name}_limit_kw": inf for plant in site.renewables},
            "balancing": NOBODY,
        }
        if site.energy_consumers:
            so_far_kwh = limits.consumer_max_kw.cumsum(axis=0) * period.calendar.step_minutes / 60
            self._later_today_kwh = so_far_kwh[limits.next_day - 1] - so_far_kwh

    def overdue_kw(self, step: int, plant: Plant) -> dict[str, float]:
        """What each energy consumer must get in this step to have its energy today, if that is worth the fuel."""
        powers_kw, last = {}, self.period.plant_step(step + 1) - 1
        for number, consumer in enumerate(plant.bus.flexible):
            terms = consumer.contract
            due_kwh = terms.energy_kwh - consumer.received_kwh - self._later_today_kwh.item(last, number)
            if due_kwh > 1e-6 and terms.shortfall_cost_per_kwh > self.diesel_per_kwh:
                powers_kw[f"{consumer.name}_kw"] = min(max(due_kwh / self.site.step_h, terms.min_kw), terms.max_kw)
        return powers_kw
