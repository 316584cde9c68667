"""The stores' powers in many cases at once, kept within every limit as they are moved."""

import numpy as np

from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.rule.machines import TINY_KW, Machinery
from mgmodel.plant.stores import Converter, Store
from mgmodel.site.state import State
from mgmodel.site.storage import Battery

_USUAL_RUN_H = 4.0  # of a pump or a turbine; its start and stop are spread over this time
_RECOVERY_H = 24.0  # a level below the floor is priced as if it stayed there so long, since no value covers it


class StorePower:
    """One store's power, which is positive for a discharge."""

    def __init__(
        self, store: Store, start_kwh: np.ndarray | np.float64, state: State | None, step_h: float, hours: float
    ) -> None:
        """The `state` gives the machines' ramps and starts. `hours` is what is left of the step."""
        self.store, self.start_kwh, self.hours, self.knows_machines = store, start_kwh, hours, state is not None
        self.machinery = Machinery(store, state, step_h) if store.spec.machines else None
        self.way_in, self.way_out = (max(ways, key=_efficiency) for ways in (store.chargers, store.dischargers))
        self.least_efficiency = min(map(_efficiency, store.dischargers))
        self.idle_kwh = start_kwh * store.retention(hours)
        self.usable_kwh = np.maximum(self.idle_kwh - store.floor_kwh, 0)
        self.room_kwh = np.maximum(store.ceiling_kwh - self.idle_kwh, 0)
        self.rated_out_kw = sum(way.total_kw for way in store.dischargers)
        filling_kw = self.room_kwh / (hours * self.way_in.efficiency)
        self.most_in_kw = np.minimum(filling_kw, store.charge_limit_kw(start_kwh, hours))
        self.most_out_kw = np.minimum(self.usable_kwh * (self.least_efficiency / hours), self.rated_out_kw)
        if self.machinery:
            self.most_in_kw = np.minimum(self.most_in_kw, self.machinery.most_in_kw)
            self.most_out_kw = self.machinery.rounded(np.minimum(self.most_out_kw, self.machinery.most_out_kw))
        self.power_kw = np.zeros(())

    @property
    def level_kwh(self) -> np.ndarray:
        """At the end of the step."""
        per_kw = np.where(self.power_kw > 0, self.hours / self.way_out.efficiency, self.hours * self.way_in.efficiency)
        return self.idle_kwh - self.power_kw * per_kw

    @property
    def ready_kw(self) -> np.ndarray | float:
        """The rating of the outflows that could be running at this power."""
        if not self.machinery:
            return self.rated_out_kw
        if not self.way_out.min_kw:
            return np.where(self.power_kw > -TINY_KW, self.rated_out_kw, 0.0)
        machines = np.floor(np.maximum(self.power_kw, 0) / self.way_out.min_kw + TINY_KW)
        return np.minimum(machines * self.way_out.max_kw, self.rated_out_kw)

    def running(self) -> list[tuple[Converter, np.ndarray]]:
        """About how many machines run each way."""
        flows = ((self.way_in, -self.power_kw), (self.way_out, self.power_kw))
        return [(way, np.ceil(np.maximum(flow_kw - TINY_KW, 0) / way.max_kw)) for way, flow_kw in flows if way.machine]

    def reserve_up_kw(self, duration_h: float) -> np.ndarray:
        """The charging that can stop, and what the running outflows can add for so long."""
        kw_per_kwh, floor_kwh = self.least_efficiency / duration_h, self.store.floor_kwh
        at_start_kw = np.maximum(self.start_kwh - floor_kwh, 0) * kw_per_kwh
        at_end_kw = np.maximum(self.level_kwh - floor_kwh, 0) * kw_per_kwh
        extra_kw = np.minimum(np.minimum(self.ready_kw, at_start_kw) - np.maximum(self.power_kw, 0), at_end_kw)
        return extra_kw - np.minimum(self.power_kw, 0)

    def reserve_down_kw(self, duration_h: float) -> np.ndarray:
        """The discharge that can be taken back, and the further charge that a battery has room for."""
        given_kw = np.maximum(self.power_kw, 0)
        if self.machinery:
            return given_kw - self.running()[1][1] * self.way_out.min_kw
        room_kwh = np.maximum(self.store.ceiling_kwh - np.maximum(self.level_kwh, self.start_kwh), 0)
        lasting_kw = room_kwh / (self.way_in.efficiency * duration_h)
        return given_kw + np.maximum(np.minimum(self.most_in_kw, lasting_kw) + np.minimum(self.power_kw, 0), 0)

    def cost(self, outside_band_per_kwh_h: float) -> np.ndarray | float:
        """Wear, the machines' energy and starts, and the price of staying below the floor."""
        store = self.store
        cost: np.ndarray | float = 0.0
        if isinstance(store.spec, Battery) and (store.spec.wear_cost_per_kw2_h or store.wear_per_kwh):
            per_h = store.spec.wear_cost_per_kw2_h * self.power_kw**2
            cost = self.hours * (per_h + store.wear_per_kwh * np.maximum(self.power_kw, 0))
        if self.machinery:
            cost = self._machine_cost(self.way_in, -self.power_kw, self.machinery.filling.were_running)
            cost = cost + self._machine_cost(self.way_out, self.power_kw, self.machinery.emptying.were_running)
        if self.start_kwh.min() < store.floor_kwh - TINY_KW:
            cost = cost + _RECOVERY_H * outside_band_per_kwh_h * np.maximum(store.floor_kwh - self.level_kwh, 0)
        return cost

    def _machine_cost(self, way: Converter, flow_kw: np.ndarray, was_running: bool) -> np.ndarray:
        """The values spread a start over a usual run. A real start counts between that share and the whole."""
        assert way.machine
        share = min(self.hours / _USUAL_RUN_H, 1.0)
        if self.knows_machines:
            share = 0.0 if was_running else np.sqrt(share)
        switching = share * (way.machine.start_cost + way.machine.stop_cost)
        return np.where(flow_kw > TINY_KW, switching + self.hours * way.machine.cost_per_kwh * flow_kw, 0.0)


class StorePowers:
    """All the stores, and the net load that they leave for the engines."""

    def __init__(self, equipment: Equipment, powers: list[StorePower], net_kw: np.ndarray) -> None:
        self.equipment, self.powers, self.left_kw = equipment, powers, net_kw
        self.surplus_kw = None if equipment.rules == "free" else np.maximum(-net_kw, 0)

    def move_kind(self, kind: tuple[int, ...], change_kw: np.ndarray, *, rounding_up: bool = False) -> None:
        """Share a change among the stores of a kind, by the energy that each holds, or by its room."""
        if len(kind) == 1:
            self.move(kind[0], change_kw, rounding_up=rounding_up)
            return
        goal_kw = self.left_kw - change_kw
        for place, number in enumerate(kind[:-1]):
            rest = [self.powers[later] for later in kind[place:]]
            giving = rest[0].usable_kwh / (sum(power.usable_kwh for power in rest) + TINY_KW)
            taking = rest[0].room_kwh / (sum(power.room_kwh for power in rest) + TINY_KW)
            self.move(number, change_kw * np.where(change_kw > 0, giving, taking))
            change_kw = self.left_kw - goal_kw
        for number in reversed(kind):  # the last takes the rest, and the others what it cannot
            self.move(number, self.left_kw - goal_kw, rounding_up=rounding_up)

    def move(self, number: int, change_kw: np.ndarray, *, rounding_up: bool = False) -> None:
        """Change a store's power as far as it can. A discharge that no machines can give is lowered, or raised."""
        own = self.powers[number]
        power_kw = np.minimum(np.maximum(own.power_kw + change_kw, -self._most_in_kw(number)), own.most_out_kw)
        if own.machinery:
            power_kw = own.machinery.rounded(power_kw, up=rounding_up)
        self.left_kw = self.left_kw - (power_kw - own.power_kw)
        own.power_kw = power_kw

    def _most_in_kw(self, number: int) -> np.ndarray:
        """Under the storage rules, a store takes only what is left of the surplus, and only in its turn."""
        own, thresholds_kwh = self.powers[number], self.equipment.thresholds_kwh
        if self.surplus_kw is None:
            return own.most_in_kw
        others_kw = sum(np.minimum(power.power_kw, 0) for power in self.powers if power is not own)
        most_kw = np.minimum(own.most_in_kw, self.surplus_kw + others_kw)
        for ahead in range(number) if number < len(thresholds_kwh) else ():
            most_kw = np.where(self.powers[ahead].level_kwh >= thresholds_kwh[ahead], most_kw, 0.0)
        return most_kw


def _efficiency(way: Converter) -> float:
    return way.efficiency
