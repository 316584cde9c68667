"""A set of running engines: what they can give, and how a rule loads them."""

from itertools import pairwise
from math import inf

from mgmodel.plant.diesel_costs import diesel_cost_knots
from mgmodel.plant.reserve import bearable_loss_kw, kinetic_energy_kws
from mgmodel.site import Site


class Fleet:
    """Engines, given by their places in the site file, that are loaded in merit order."""

    def __init__(self, site: Site, members: tuple[int, ...]) -> None:
        units = {number: site.diesel[number] for number in members}
        tops_kw = {number: unit.continuous_kw or unit.max_kw for number, unit in units.items()}
        self.members, self.is_secure = members, True
        if site.frequency:
            spinning_kws = sum(map(kinetic_energy_kws, units.values()))
            fast_kw = sum(battery.grid_forming_kw for battery in site.batteries)
            for number, unit in units.items():
                bearable_kw = bearable_loss_kw(site.frequency, spinning_kws - kinetic_energy_kws(unit), fast_kw)
                self.is_secure = self.is_secure and bearable_kw >= unit.min_kw
                tops_kw[number] = max(min(tops_kw[number], bearable_kw), unit.min_kw)
        self._lowest_kw = {number: unit.min_kw for number, unit in units.items()}
        self.min_kw, self.planned_kw = sum(self._lowest_kw.values()), sum(tops_kw.values())
        self.max_kw = sum(unit.max_kw for unit in units.values())
        self.largest_kw = max((unit.max_kw for unit in units.values()), default=0.0)

        self.least_cost_per_h = 0.0
        # Each has its rank, engine, width and cost per kWh. An engine's come in order, so the rank never falls.
        self._segments: list[tuple[float, int, float, float]] = []
        for number, unit in units.items():
            knots_kw, costs_per_h = (values.tolist() for values in diesel_cost_knots(unit))
            self.least_cost_per_h, rank = self.least_cost_per_h + costs_per_h[0], -inf
            for (low_kw, low_cost), (high_kw, high_cost) in pairwise(zip(knots_kw, costs_per_h, strict=True)):
                rank = max(rank, slope := (high_cost - low_cost) / (high_kw - low_kw))
                if (width_kw := min(high_kw, tops_kw[number]) - low_kw) > 0:
                    self._segments.append((rank, number, width_kw, slope))
        self._segments.sort()

    def loaded(self, total_kw: float) -> tuple[dict[int, float], int | None]:
        """Each engine's output, and the engine that gives the last kW."""
        outputs_kw, left_kw, marginal = dict(self._lowest_kw), total_kw - self.min_kw, next(iter(self.members), None)
        for _, marginal, width_kw, _ in self._segments:
            outputs_kw[marginal] += max(min(width_kw, left_kw), 0.0)
            if (left_kw := left_kw - width_kw) <= 0:
                break
        return outputs_kw, marginal

    def cost_per_h(self, total_kw: float) -> float:
        """The cost of an output within the fleet's range."""
        cost, left_kw = self.least_cost_per_h, total_kw - self.min_kw
        for _, _, width_kw, cost_per_kwh in self._segments:
            if left_kw <= 0:
                break
            cost, left_kw = cost + min(width_kw, left_kw) * cost_per_kwh, left_kw - width_kw
        return cost

    def output_below_kw(self, price_per_kwh: float) -> float:
        """The output up to which a further kWh costs no more than this."""
        return self.min_kw + sum(width_kw for rank, _, width_kw, _ in self._segments if rank <= price_per_kwh)
