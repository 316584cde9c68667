"""The stores' powers in many cases at once, within the same limits as in real time."""

from collections.abc import Sequence

import numpy as np

from mgmodel.control.equipment import Equipment
from mgmodel.plant.stores import Converter
from mgmodel.site.storage import Battery

_RUN_H = 4.0  # over which a machine's start and stop are spread
_TINY_KW = 1e-6


class StoreFlows:
    """Each store's power, positive for a discharge, and the net load that is left for the engines."""

    def __init__(
        self, equipment: Equipment, stores: list[int], levels_kwh: list[np.ndarray], net_kw: np.ndarray
    ) -> None:
        self.equipment, self.numbers, self.step_h = equipment, stores, equipment.step_h
        self.stores = [equipment.stores[number] for number in stores]
        self.left_kw = net_kw
        self.surplus_kw = None if equipment.rules == "free" else np.maximum(-net_kw, 0)
        self.idle_kwh = [
            levels * store.retention(self.step_h) for levels, store in zip(levels_kwh, self.stores, strict=True)
        ]
        self.level_kwh = list(self.idle_kwh)
        self.power_kw = [np.zeros(()) for _ in stores]
        self.ways = [(_main(store.chargers), _main(store.dischargers)) for store in self.stores]
        self.most_kw = [self._limits_kw(place) for place in range(len(stores))]

    def move(self, place: int, change_kw: np.ndarray, rounding_up: bool = False) -> None:
        """Change a store's power as far as it can. A discharge below the minimum is dropped, or raised to it."""
        store, (way_in, way_out), (most_in_kw, most_out_kw) = self.stores[place], self.ways[place], self.most_kw[place]
        if self.surplus_kw is not None:
            others_kw = sum(np.minimum(power_kw, 0) for at, power_kw in enumerate(self.power_kw) if at != place)
            most_in_kw = np.minimum(most_in_kw, self.surplus_kw + others_kw)
        thresholds_kwh = self.equipment.thresholds_kwh
        for ahead in range(place) if self.numbers[place] < len(thresholds_kwh) else ():
            most_in_kw = most_in_kw * (self.level_kwh[ahead] >= thresholds_kwh[self.numbers[ahead]])
        power_kw = np.minimum(np.maximum(self.power_kw[place] + change_kw, -most_in_kw), most_out_kw)
        least_in_kw, least_out_kw = (min(way.min_kw for way in ways) for ways in (store.chargers, store.dischargers))
        if least_in_kw or least_out_kw:
            too_low = (power_kw > _TINY_KW - least_in_kw) & (power_kw < least_out_kw - _TINY_KW)
            power_kw = np.where(too_low, (power_kw > _TINY_KW) * least_out_kw if rounding_up else 0.0, power_kw)
        self.left_kw = self.left_kw - (power_kw - self.power_kw[place])
        self.power_kw[place] = power_kw
        per_kw = np.where(power_kw > 0, self.step_h / way_out.efficiency, self.step_h * way_in.efficiency)
        self.level_kwh[place] = self.idle_kwh[place] - power_kw * per_kw

    def cost(self, before_kw: list[float] | None) -> np.ndarray | float:
        """Wear, running costs and starts. Given the powers before, a machine that runs on has no start to pay."""
        cost: np.ndarray | float = 0.0
        for place, store in enumerate(self.stores):
            power_kw = self.power_kw[place]
            if isinstance(store.spec, Battery) and store.spec.wear_cost_per_kw2_h:
                cost = cost + self.step_h * store.spec.wear_cost_per_kw2_h * power_kw**2
            for way, sign in zip(self.ways[place], (-1, 1), strict=True):
                if machine := way.machine:
                    share = min(self.step_h / _RUN_H, 1.0)
                    if before_kw is not None:
                        share = 0.0 if sign * before_kw[place] > 0 else np.sqrt(share)
                    flow_kw = np.maximum(sign * power_kw, 0)
                    starts = share * (machine.start_cost + machine.stop_cost) * (flow_kw > _TINY_KW)
                    cost = cost + self.step_h * machine.cost_per_kwh * flow_kw + starts
        return cost

    def spare_kw(self, duration_h: float) -> np.ndarray | float:
        """The upward reserve of the stores: the charging that can stop, and what running machines can add."""
        spare_kw: np.ndarray | float = 0.0
        for place, store in enumerate(self.stores):
            power_kw, way = self.power_kw[place], self.ways[place][1]
            ready_kw: np.ndarray | float = sum(way.total_kw for way in store.dischargers)
            if way.machine and way.min_kw:
                ready_kw = np.minimum(np.floor(power_kw / way.min_kw + 1e-6).clip(min=0) * way.max_kw, ready_kw)
            elif way.machine:
                ready_kw = ready_kw * (power_kw > -_TINY_KW)
            at_start_kw, at_end_kw = (
                np.maximum(levels[place] - store.floor_kwh, 0) * (way.efficiency / duration_h)
                for levels in (self.idle_kwh, self.level_kwh)
            )
            extra_kw = np.minimum(np.minimum(ready_kw, at_start_kw) - np.maximum(power_kw, 0), at_end_kw)
            spare_kw = spare_kw + np.maximum(-power_kw, 0) + extra_kw
        return spare_kw

    def spin(self, lack_cost: np.ndarray, footroom_kw: np.ndarray) -> bool:
        """Run an idle turbine at its minimum, where that costs less than the lack of reserve. Says if any does.

        As in real time, the cost is that of its start and of the water that replaces no fuel.
        """
        spun = np.zeros((), dtype=bool)
        for place, (_, way) in enumerate(self.ways):
            if way.machine and way.min_kw:
                power_kw, value = self.power_kw[place], self.equipment.plain_values[self.numbers[place]]
                wasted_kw = np.maximum(way.min_kw - footroom_kw, 0) + np.maximum(-power_kw, 0)
                pays = way.machine.start_cost + value * self.step_h * wasted_kw / way.efficiency < lack_cost
                spins = pays & ~spun & (power_kw < _TINY_KW) & (self.most_kw[place][1] > 0)
                self.move(place, spins * (way.min_kw - power_kw))
                spun = spun | spins
        return bool(spun.any())

    def _limits_kw(self, place: int) -> tuple[np.ndarray, np.ndarray]:
        store, (way_in, way_out), idle_kwh = self.stores[place], self.ways[place], self.idle_kwh[place]
        room_kw = (store.ceiling_kwh - idle_kwh) / (self.step_h * way_in.efficiency)
        lasting_kw = (idle_kwh - store.floor_kwh) * way_out.efficiency / self.step_h
        lasting_kw = lasting_kw * (lasting_kw >= min(way.min_kw for way in store.dischargers))
        return (
            np.minimum(np.maximum(room_kw, 0), sum(way.total_kw for way in store.chargers)),
            np.minimum(lasting_kw, sum(way.total_kw for way in store.dischargers)),
        )


def _main(ways: Sequence[Converter]) -> Converter:
    """The most efficient group, which runs first and stands for all."""
    return max(ways, key=lambda way: way.efficiency)
