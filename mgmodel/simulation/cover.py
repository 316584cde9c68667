"""Whether a set of engines, with the stores, covers a step's net load and the site's reserve."""

from collections.abc import Sequence

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.timeline import Powers


class Cover:
    """The simple reckoning of a plant's own controller, from the stores' levels and the latest powers."""

    def __init__(self, equipment: Equipment, condition: Condition, powers: Powers) -> None:
        self.equipment, self.reserve = equipment, equipment.site.reserve
        self.up_kw = 0.0
        if self.reserve and (up := self.reserve.up):
            self.up_kw = up.fixed_kw + up.demand_share * powers.load_kw + up.renewable_share * sum(powers.available_kw)
        self.deliverable_kwh = [
            max(level_kwh - store.floor_kwh, 0.0) * store.dischargers[0].efficiency
            for store, level_kwh in zip(equipment.stores, condition.level_kwh, strict=True)
        ]
        self.rated_kw = [sum(way.total_kw for way in store.dischargers) for store in equipment.stores]
        self._stored_kwh = sum(self.deliverable_kwh)
        self._power_kw = sum(kw for kw, kwh in zip(self.rated_kw, self.deliverable_kwh, strict=True) if kwh)

    def suffices(self, members: Sequence[int], net_kw: float, stores_kw: float) -> bool:
        """Whether these engines are enough, if the stores may give up to `stores_kw`."""
        engines, reserve = self.equipment.engines, self.reserve
        capacity_kw = sum(engines[at].max_kw for at in members)
        if capacity_kw + stores_kw < net_kw - 1e-9:
            return False
        if reserve is None:
            return True
        needed_kw = max([self.up_kw, *(engines[at].max_kw for at in members if reserve.largest_unit)])
        drawn_kw = max(net_kw - capacity_kw, 0.0)
        lasting_kw = (self._stored_kwh - drawn_kw * self.equipment.step_h) / reserve.duration_h
        return max(capacity_kw - net_kw, 0.0) + min(self._power_kw - drawn_kw, lasting_kw) >= needed_kw - 1e-9
