"""The simulated plant's stores. A power is positive while a store gives, and negative while it charges."""

from collections.abc import Mapping, Sequence
from math import ceil, inf
from typing import Any

from mgmodel.plan.setpoints import start_level_column, stop_level_column
from mgmodel.plant.stores import Converter, Store
from mgmodel.site.state import MachineState, State

TINY_KW = 1e-6
_DEAD_BAND = 0.005  # of the working range: no engine starts, or stays on, for less than this


class SimulatedStore:
    """A battery. `kw` and `end_kwh` are what it does in the step that is being settled."""

    has_machines = False

    def __init__(self, store: Store, step_h: float) -> None:
        self.store, self.name, self.step_h = store, store.name, step_h
        self.floor_kwh, self.ceiling_kwh, self.retention = store.floor_kwh, store.ceiling_kwh, store.retention(step_h)
        self.in_efficiency = max(way.efficiency for way in store.chargers)
        self.out_efficiency = min(way.efficiency for way in store.dischargers)
        self.rated_in_kw = sum(way.total_kw for way in store.chargers)
        self.rated_out_kw = sum(way.total_kw for way in store.dischargers)
        self.least_out_kw = min(way.min_kw for way in store.dischargers)
        self.dead_band_kwh = _DEAD_BAND * (store.ceiling_kwh - store.floor_kwh)
        self.level_kwh = self.end_kwh = self.idle_kwh = store.start_kwh
        self.kw = self.set_kw = self.most_in_kw = self.most_out_kw = 0.0
        self.start_engine_kwh = self.stop_engine_kwh = -inf  # -inf stands for no such level
        self.threshold_kwh = 0.0  # the stores behind it in `coordination.priority` wait until it holds this
        self.ahead: list[SimulatedStore] = []
        self.behind: list[SimulatedStore] = []
        self._columns = f"{store.name}_kw", start_level_column(store.spec), stop_level_column(store.spec)

    def receive(self, row: Mapping[str, Any]) -> None:
        """Take its power and its levels from a row. The levels are optional, and an empty cell is none."""
        power, start, stop = self._columns
        self.set_kw, kwh_per_unit = row[power], self.store.kwh_per_unit
        start_kwh = (row.get(start) or 0.0) * kwh_per_unit - self.dead_band_kwh
        stop_kwh = (row.get(stop) or 0.0) * kwh_per_unit
        self.start_engine_kwh = start_kwh if start_kwh > self.floor_kwh else -inf
        self.stop_engine_kwh = min(stop_kwh, self.ceiling_kwh) - self.dead_band_kwh if stop_kwh > 0 else -inf

    def begin(self) -> None:
        """Work out how far it can go in the coming step."""
        self.idle_kwh = idle_kwh = self.level_kwh * self.retention
        room_kw = (self.ceiling_kwh - idle_kwh) / (self.step_h * self.in_efficiency)
        if self.store.taper_kw_per_kwh:
            room_kw = min(room_kw, float(self.store.charge_limit_kw(self.level_kwh, self.step_h)))
        self.most_in_kw = min(self.rated_in_kw, room_kw) if room_kw > 0 else 0.0
        lasting_kw = (idle_kwh - self.floor_kwh) * self.out_efficiency / self.step_h
        self.most_out_kw = min(self.rated_out_kw, lasting_kw) if lasting_kw > 0 else 0.0

    def run_at(self, wanted_kw: float, spinning: bool = False) -> None:
        """Come as near to this power as it can, without passing it."""
        if wanted_kw >= 0:
            self.kw = kw = min(wanted_kw, self.most_out_kw)
            self.end_kwh = self.idle_kwh - self.step_h * kw / self.out_efficiency
        else:
            self.kw = kw = max(wanted_kw, -self.most_in_kw)
            self.end_kwh = self.idle_kwh - self.step_h * kw * self.in_efficiency

    @property
    def is_low(self) -> bool:
        """Whether it is measured below the level at which an engine should start."""
        return self.level_kwh < self.start_engine_kwh

    def ready_kw(self) -> float:
        """The most that it could give at once."""
        return self.rated_out_kw

    def reserve_kw(self, duration_h: float) -> float:
        """Its upward reserve: the charging that can stop, and what it can add for so long."""
        kw_per_kwh = self.out_efficiency / duration_h
        at_start_kw = max(self.level_kwh - self.floor_kwh, 0.0) * kw_per_kwh
        at_end_kw = max(self.end_kwh - self.floor_kwh, 0.0) * kw_per_kwh
        return max(-self.kw, 0.0) + min(min(self.ready_kw(), at_start_kw) - max(self.kw, 0.0), at_end_kw)

    def columns(self) -> list[str]:
        """The dispatch columns that `finish` gives."""
        return [f"{self.name}_charge_kw", f"{self.name}_discharge_kw", self.store.spec.level_column]

    def finish(self, log: list[float]) -> None:
        """End the step, and log it."""
        self.level_kwh = self.end_kwh
        log += (max(-self.kw, 0.0), max(self.kw, 0.0), self.end_kwh / self.store.kwh_per_unit)

    def level(self) -> dict[str, float]:
        """Its entry in a state."""
        level = max(self.level_kwh / self.store.kwh_per_unit, 0.0)
        lower = {} if self.store.water_m3 is None else {"lower_m3": max(self.store.water_m3 - level, 0.0)}
        return {self.store.spec.level_key: level, **lower}


class MachineGroup:
    """Identical pumps, turbines, electrolysers or fuel cells."""

    def __init__(self, way: Converter, state: State, step_h: float) -> None:
        assert way.machine
        self.way, self.name = way, way.machine.name
        measured, ramp_kw_per_h = state.machines.get(self.name, MachineState(running=0)), way.machine.ramp_kw_per_h
        self.rise_kw = inf if ramp_kw_per_h is None else max(ramp_kw_per_h * step_h, way.min_kw)
        self.running = self.set_running = self.ran = measured.running
        self.kw, self.previous_kw = 0.0, measured.power_kw if measured.running else 0.0
        self.column = f"{self.name}_running"


class MachineStore(SimulatedStore):
    """Pumped hydro or hydrogen, whose machines have a lowest power and a ramp."""

    has_machines = True

    def __init__(self, store: Store, state: State, step_h: float) -> None:
        super().__init__(store, step_h)
        self.chargers = [MachineGroup(way, state, step_h) for way in store.chargers]
        self.dischargers = [MachineGroup(way, state, step_h) for way in store.dischargers]
        self.groups = [*self.chargers, *self.dischargers]

    def receive(self, row: Mapping[str, Any]) -> None:
        """Where the row does not say how many machines run, those that ran go on, which saves starts."""
        super().receive(row)
        for group in self.groups:
            group.set_running = int(row.get(group.column, group.ran))
        for groups in (self.chargers, self.dischargers):
            if len(groups) > 1:
                groups.sort(key=lambda group: (not group.set_running, -group.way.efficiency))

    def run_at(self, wanted_kw: float, spinning: bool = False) -> None:
        """Give as much of this power as whole machines can. If `spinning`, it is spread over as many as can run."""
        for group in self.groups:
            group.running, group.kw = 0, 0.0
        self.kw, self.end_kwh = 0.0, self.idle_kwh
        if wanted_kw < -TINY_KW:
            _share_out(self.chargers, min(-wanted_kw, self.most_in_kw), spinning=False)
            for group in self.chargers:
                self.kw -= group.kw
                self.end_kwh += self.step_h * group.kw * group.way.efficiency
        if not self.kw and (wanted_kw > TINY_KW or not self.least_out_kw):
            _share_out(self.dischargers, max(min(wanted_kw, self.most_out_kw), 0.0), spinning=spinning)
            for group in self.dischargers:
                self.kw += group.kw
                self.end_kwh -= self.step_h * group.kw / group.way.efficiency

    def ready_kw(self) -> float:
        """Only machines that run can answer at once."""
        return sum(group.running * group.way.max_kw for group in self.dischargers)

    def columns(self) -> list[str]:
        """The dispatch columns that `finish` gives."""
        return super().columns() + [f"{group.name}_{what}" for group in self.groups for what in ("running", "kw")]

    def finish(self, log: list[float]) -> None:
        """End the step, and log it."""
        super().finish(log)
        for group in self.groups:
            group.ran, group.previous_kw = group.running, group.kw
            log += (group.running, group.kw)


def _share_out(groups: Sequence[MachineGroup], wanted_kw: float, *, spinning: bool) -> None:
    """Run the machines that are set, and more if the power needs them, as far as their lowest powers allow."""
    lowest_kw, tops_kw = 0.0, list[float]()
    for group in groups:
        way, reach_kw = group.way, inf if group.previous_kw is None else group.previous_kw + group.rise_kw
        needed = ceil(min(wanted_kw - sum(tops_kw), reach_kw) / way.max_kw - 1e-9)
        count = way.count if spinning else min(max(needed, group.set_running), way.count)
        if way.min_kw:
            count = min(count, int((min(wanted_kw - lowest_kw, reach_kw) + TINY_KW) / way.min_kw))
        group.running = count = max(count, 0)
        tops_kw.append(min(count * way.max_kw, reach_kw))
        lowest_kw += count * way.min_kw
    left_kw = max(wanted_kw - lowest_kw, 0.0)
    for group, top_kw in zip(groups, tops_kw, strict=True):
        least_kw = group.running * group.way.min_kw
        group.kw = least_kw + max(min(left_kw, top_kw - least_kw), 0.0)
        left_kw -= group.kw - least_kw
