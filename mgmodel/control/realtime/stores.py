"""The stores' powers in one step, kept within every limit as they are moved."""

from math import inf

from mgmodel.control.condition import Condition, Machines
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.machines import share_out

TINY_KW = 1e-6


class StorePowers:
    """Each store's power, positive for a discharge, with its machines and the level that it leads to."""

    def __init__(self, equipment: Equipment, condition: Condition, surplus_kw: float, *, spinning: bool) -> None:
        self.equipment, self.condition, self.spinning = equipment, condition, spinning
        self.most_charge_kw = inf if equipment.rules == "free" else max(surplus_kw, 0.0)
        self.idle_kwh = [
            level_kwh * store.retention(equipment.step_h)
            for level_kwh, store in zip(condition.level_kwh, equipment.stores, strict=True)
        ]
        self.level_kwh = list(self.idle_kwh)
        self.power_kw = [0.0] * len(equipment.stores)
        self.chargers: list[Machines] = [((0, 0.0),) * len(store.chargers) for store in equipment.stores]
        self.dischargers: list[Machines] = [((0, 0.0),) * len(store.dischargers) for store in equipment.stores]

    def move(self, number: int, wanted_kw: float, *, excess_kw: float = 0.0) -> None:
        """Bring a store as near to this power as it can go. A machine's minimum may exceed it by `excess_kw`."""
        store, step_h, idle_kwh = self.equipment.stores[number], self.equipment.step_h, self.idle_kwh[number]
        self.chargers[number] = ((0, 0.0),) * len(store.chargers)
        self.dischargers[number] = ((0, 0.0),) * len(store.dischargers)
        self.power_kw[number], self.level_kwh[number] = 0.0, idle_kwh
        if wanted_kw < -TINY_KW and self._has_its_turn(number):
            room_kw = (store.ceiling_kwh - idle_kwh) / (step_h * max(way.efficiency for way in store.chargers))
            others_kw = sum(min(power_kw, 0.0) for power_kw in self.power_kw)
            charge_kw = min(-wanted_kw, room_kw, self.most_charge_kw + others_kw)
            if charge_kw > TINY_KW:
                self.chargers[number] = share_out(store.chargers, self.condition.chargers[number], charge_kw, step_h)
                for way, (_, power_kw) in zip(store.chargers, self.chargers[number], strict=True):
                    self.power_kw[number] -= power_kw
                    self.level_kwh[number] += step_h * power_kw * way.efficiency
            if self.power_kw[number]:
                return
        self._discharge(number, max(wanted_kw, 0.0), excess_kw)

    def spare_kw(self, duration_h: float) -> float:
        """The upward reserve of the stores: the charging that can stop, and what running machines can add."""
        spare_kw = 0.0
        for number, store in enumerate(self.equipment.stores):
            ways, power_kw = store.dischargers, self.power_kw[number]
            ready_kw = sum(
                way.max_kw * (count if way.machine else 1)
                for way, (count, _) in zip(ways, self.dischargers[number], strict=True)
            )
            kw_per_kwh = min(way.efficiency for way in ways) / duration_h
            at_start_kw = max(self.condition.level_kwh[number] - store.floor_kwh, 0.0) * kw_per_kwh
            at_end_kw = max(self.level_kwh[number] - store.floor_kwh, 0.0) * kw_per_kwh
            spare_kw += max(-power_kw, 0.0) + min(min(ready_kw, at_start_kw) - max(power_kw, 0.0), at_end_kw)
        return spare_kw

    def _discharge(self, number: int, wanted_kw: float, excess_kw: float) -> None:
        store, step_h = self.equipment.stores[number], self.equipment.step_h
        ways, before = store.dischargers, self.condition.dischargers[number]
        lasting_kw = (self.idle_kwh[number] - store.floor_kwh) * min(way.efficiency for way in ways) / step_h
        least_kw = min(way.min_kw for way in ways)
        if TINY_KW < wanted_kw < least_kw <= wanted_kw + excess_kw:
            wanted_kw = least_kw
        power_kw = max(min(wanted_kw, lasting_kw), 0.0)
        self.dischargers[number] = share_out(ways, before, power_kw, step_h, spinning=self.spinning)
        for way, (_, given_kw) in zip(ways, self.dischargers[number], strict=True):
            self.power_kw[number] += given_kw
            self.level_kwh[number] -= step_h * given_kw / way.efficiency

    def _has_its_turn(self, number: int) -> bool:
        thresholds_kwh = self.equipment.thresholds_kwh
        return number >= len(thresholds_kwh) or all(
            self.level_kwh[ahead] >= thresholds_kwh[ahead] for ahead in range(number)
        )
