"""The plant's controller: it obeys a row of set-points, and departs from it only where power or reserve runs short."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plant.availability import INSTANT_H
from mgmodel.plant.limits import Limits
from mgmodel.simulation.plant.bus import Bus
from mgmodel.simulation.plant.engines import Engine, next_to_start
from mgmodel.simulation.plant.stores import TINY_KW, MachineStore
from mgmodel.site import Site
from mgmodel.site.policy import Rules
from mgmodel.site.state import EnergyConsumerState, MachineState, State

_RESERVE_NOISE_KW = 1e-2  # set-points are rounded


class Calendar:
    """The site's limits in each of the plant's steps, as plain lists, which are quicker to read than arrays."""

    def __init__(self, site: Site, times: pd.DatetimeIndex, step_minutes: int, demand_response: bool = True) -> None:
        self.times, self.step_minutes, self.demand_response = times, step_minutes, demand_response
        self.limits = limits = Limits(site, times, step_minutes, demand_response)
        self.outage, self.may_shed = limits.outage.tolist(), limits.may_shed.tolist()
        steps = np.arange(len(times))[:, None]
        next_quiet = np.minimum.accumulate(np.where(limits.quiet, steps, inf)[::-1])[::-1]
        self.steps_to_quiet = (next_quiet - steps).tolist()  # 0 within quiet hours
        self.consumer_min_kw, self.consumer_max_kw = limits.consumer_min_kw.tolist(), limits.consumer_max_kw.tolist()
        self.curtailable_share, self.ends_day = limits.curtailable_share.tolist(), limits.ends_day.tolist()


class Plant:
    """Give it a row with `receive`, and then run steps of its calendar with `step`."""

    def __init__(self, site: Site, state: State, calendar: Calendar, rules: Rules | None = None) -> None:
        self.site, self.calendar, self.step_h = site, calendar, calendar.step_minutes / 60
        self.rules = rules or site.coordination.rules
        self.bus = Bus(site, state, self.step_h, self.rules)
        self._day_start_shares = self._shares() | state.day_start_shares
        self._low_for_h = self._dark_for_h = 0.0  # how long the controller has been calling for an engine
        self._hurried: list[Engine] = []

    def receive(self, row: Mapping[str, Any]) -> None:
        """Take a row of set-points, which holds until the next one."""
        try:
            self.bus.receive(row)
        except KeyError as error:
            raise InputError(f"the set-points lack the column {error}") from None

    def step(self, at: int, powers_kw: Sequence[float]) -> list[float]:
        """Run a step of the calendar with these values of the site's `power_columns`. Returns those of `columns`."""
        bus, self._hurried = self.bus, []
        self._begin(at, powers_kw)
        self._keep_enough_online()
        self._follow_levels()
        unserved_kw = self._serve_demand()
        if self.site.reserve and not unserved_kw:
            unserved_kw = self._hold_reserve()
        self._dark_for_h = self._dark_for_h + self.step_h if unserved_kw else 0.0

        premium_per_kw, ends_day = self.site.backtest.emergency_start_per_kw, self.calendar.ends_day[at]
        premium = premium_per_kw * sum(engine.unit.max_kw for engine in self._hurried) if self._hurried else 0.0
        log = [bus.curtailed_kw, unserved_kw, bus.dumped_kw, len(self._hurried), premium, *bus.renewable_kw]
        for engine in bus.engines:
            engine.finish(log)
        for store in bus.stores:
            store.finish(log)
        for load in bus.sheddable:
            load.finish(log, ends_day)
        for consumer in bus.flexible:
            consumer.finish(log, ends_day)
        if ends_day:
            self._day_start_shares = self._shares()
        return log

    def state(self, time: pd.Timestamp | None = None) -> State:
        """What the plant would report now."""
        bus, levels = self.bus, defaultdict[str, Any](dict)
        for store in bus.stores:
            levels[store.store.spec.block][store.name] = store.level()
        groups = [group for store in bus.stores if isinstance(store, MachineStore) for group in store.groups]
        return State(
            time=None if time is None else time.tz_convert(self.site.timezone).isoformat(),
            diesel={engine.name: engine.state() for engine in bus.engines},
            **levels,
            machines={group.name: MachineState(running=group.ran, power_kw=group.previous_kw) for group in groups},
            sheddable={load.name: load.state() for load in bus.sheddable},
            energy_consumers={user.name: EnergyConsumerState(received_kwh=user.received_kwh) for user in bus.flexible},
            day_start_shares=self._day_start_shares,
        )

    @property
    def columns(self) -> list[str]:
        """The dispatch columns that `step` gives."""
        bus = self.bus
        return [
            *("curtailed_kw", "unserved_kw", "dumped_kw", "emergency_starts", "emergency_cost"),
            *(f"{plant.name}_kw" for plant in self.site.renewables),
            *(column for engine in bus.engines for column in engine.unit.columns()),
            *(column for store in bus.stores for column in store.columns()),
            *(column for load in bus.sheddable for column in load.contract.columns()),
            *(f"{consumer.name}_kw" for consumer in bus.flexible),
        ]

    def _shares(self) -> dict[str, float]:
        return {store.name: max(store.level_kwh, 0.0) / store.store.capacity_kwh for store in self.bus.stores}

    def _begin(self, at: int, powers_kw: Sequence[float]) -> None:
        bus, calendar = self.bus, self.calendar
        bus.engines_flat_out = bus.stores_spared = bus.turbines_spinning = False
        bus.demand_kw, bus.available_kw = powers_kw[0], powers_kw[1 + len(bus.sheddable) :]
        bus.curtailable_kw = calendar.curtailable_share[at] * bus.demand_kw
        is_out, steps_to_quiet = calendar.outage[at], calendar.steps_to_quiet[at]
        for number, engine in enumerate(bus.engines):
            engine.begin(is_out[number], steps_to_quiet[number])
            if engine.is_held and engine.runs:
                bus.stores_spared = True
        for store in bus.stores:
            store.begin()
        for number, load in enumerate(bus.sheddable):
            load.begin(powers_kw[1 + number], calendar.may_shed[at][number])
        for number, consumer in enumerate(bus.flexible):
            consumer.begin(calendar.consumer_min_kw[at][number], calendar.consumer_max_kw[at][number])

    def _spare(self, *, even_if_quiet: bool = False) -> list[Engine]:
        engines = self.bus.engines
        return [each for each in engines if each.is_rested and not each.runs and (even_if_quiet or not each.is_quiet)]

    def _keep_enough_online(self) -> None:
        if least := self.site.min_diesel_online:
            while sum(engine.runs for engine in self.bus.engines) < least and (spare := self._spare()):
                next_to_start(spare, 0.0).runs = True

    def _follow_levels(self) -> None:
        """Start an engine when the stores are below their start level, and keep it on up to their stop level."""
        bus, is_low, is_filling = self.bus, False, False
        for store in bus.stores:
            is_low = is_low or store.is_low
            is_filling = is_filling or store.level_kwh < store.stop_engine_kwh
        if is_low:  # the others must be low too, if they have a start level, and none may be set to charge
            watched = [store for store in bus.stores if store.start_engine_kwh > -inf]
            is_low = all(store.is_low and store.set_kw > -TINY_KW for store in watched)
        self._low_for_h = self._low_for_h + self.step_h if is_low else 0.0
        if not (is_low or is_filling):
            return
        spare = self._spare()
        room_kw = bus.demand_kw + sum(store.most_in_kw for store in bus.stores)  # else its power would be dumped
        turning = [engine for engine in spare if engine.ran and (is_low or engine.low_kw <= room_kw)]
        if not any(engine.runs for engine in bus.engines):
            called = turning or [
                engine for engine in spare if engine.notice_h <= self._low_for_h + INSTANT_H and is_low
            ]
            if called:
                engine = next_to_start(called, bus.demand_kw - sum(bus.available_kw))
                engine.runs = engine.is_self_started = True
                bus.stores_spared = not is_filling
        if is_low and is_filling:
            for engine in turning:
                engine.runs = True
        bus.engines_flat_out = is_filling and any(engine.runs and not engine.is_ordered for engine in bus.engines)

    def _serve_demand(self) -> float:
        """Balance the step, with one remedy after another for as long as power is short. Returns what is unserved."""
        bus = self.bus
        while (short_kw := bus.balance()) > TINY_KW:
            if (short_kw := bus.cut_flexible_loads(short_kw)) <= TINY_KW:
                break
            if self._start_engine(short_kw):
                continue
            if (short_kw := bus.curtail(bus.overload(short_kw))) <= TINY_KW:
                break
            if not (self._shed_a_load() or self._start_engine(short_kw, even_if_quiet=True)):
                return short_kw
        return 0.0

    def _hold_reserve(self) -> float:
        """Spare the stores, spin the turbines, and then start engines, for as long as reserve is missing."""
        bus = self.bus
        if (missing_kw := bus.missing_reserve_kw()) <= _RESERVE_NOISE_KW:
            return 0.0

        def helps() -> bool:
            nonlocal missing_kw
            self._serve_demand()
            before_kw, missing_kw = missing_kw, min(bus.missing_reserve_kw(), missing_kw)
            return missing_kw < before_kw - 1e-9

        if bus.running and not bus.stores_spared:
            bus.stores_spared = True
            bus.stores_spared = helps()
        if missing_kw > _RESERVE_NOISE_KW and self.site.machines:
            bus.turbines_spinning = True
            bus.turbines_spinning = helps()
        while missing_kw > _RESERVE_NOISE_KW and self._start_engine(missing_kw):
            self._serve_demand()
            missing_kw = bus.missing_reserve_kw()
        return self._serve_demand()

    def _start_engine(self, needed_kw: float, *, even_if_quiet: bool = False) -> bool:
        """Start an engine without an order, or call off its stop. Returns whether there was one."""
        spare = [
            engine for engine in self._spare(even_if_quiet=even_if_quiet) if engine.can_be_hurried(self._dark_for_h)
        ]
        if not spare:
            return False
        bus, engine = self.bus, next_to_start(spare, needed_kw)
        if engine.unit.notice_h != 0 and not engine.is_self_started:
            self._hurried.append(engine)
        engine.runs = engine.is_self_started = True
        if any(store.level_kwh < store.stop_engine_kwh for store in bus.stores):
            bus.engines_flat_out = True
        else:
            engine.is_held = bus.stores_spared = True
        return True

    def _shed_a_load(self) -> bool:
        """Disconnect the largest consumer whose contract allows it. Returns whether there was one."""
        loads = [load for load in self.bus.sheddable if load.is_connected and load.may_shed and load.demand_kw > 0]
        if loads:
            max(loads, key=lambda load: load.demand_kw).is_connected = False
        return bool(loads)
