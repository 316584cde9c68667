"""The power balance of one step: who takes up the difference between the set-points and what the step brings."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from mgmodel.plant.reserve import required_kw
from mgmodel.plant.stores import Store, stores_of
from mgmodel.simulation.plant.consumers import FlexibleLoad, SheddableLoad
from mgmodel.simulation.plant.engines import Engine, share_load
from mgmodel.simulation.plant.stores import TINY_KW, MachineStore, SimulatedStore
from mgmodel.site import Site
from mgmodel.site.policy import Rules
from mgmodel.site.state import State


class Bus:
    """All that is connected. It balances with the engines that run and the consumers who are connected."""

    def __init__(self, site: Site, state: State, step_h: float, rules: Rules) -> None:
        self.site, self.charges_freely = site, rules == "free"
        self.engines = [Engine(unit, state.diesel.get(unit.name), step_h) for unit in site.diesel]
        self.sheddable = [SheddableLoad(user, state.sheddable.get(user.name), step_h) for user in site.sheddable]
        self.flexible = [
            FlexibleLoad(user, state.energy_consumers.get(user.name), step_h) for user in site.energy_consumers
        ]
        self.stores = [
            MachineStore(store, state, step_h) if store.spec.machines else SimulatedStore(store, step_h)
            for store in _in_charging_order(site, stores_of(site, state))
        ]
        in_line = [] if self.charges_freely else self.stores[: len(site.coordination.priority)]
        for place, (store, entry) in enumerate(zip(in_line, site.coordination.priority, strict=False)):
            store.threshold_kwh = (entry.threshold or 0.0) * store.store.capacity_kwh
            store.ahead, store.behind = in_line[:place], in_line[place + 1 :]
        self._by_name = {engine.name: engine for engine in self.engines}
        self._limit_columns = {plant.name: f"{plant.name}_limit_kw" for plant in site.renewables}

        # From the row.
        self.limits_kw: list[float] = []
        self.set_curtailed_kw = 0.0
        self._first_engine: Engine | None = None
        self._first_stores: list[SimulatedStore] = []
        self._renewables_balance = False
        # What the controller asks of the step.
        self.engines_flat_out = self.stores_spared = self.turbines_spinning = False
        # What the step brings.
        self.demand_kw = self.curtailable_kw = 0.0
        self.available_kw: Sequence[float] = ()
        # How it is balanced.
        self.running: list[Engine] = []
        self.renewable_kw: list[float] = []
        self.load_kw = self.curtailed_kw = self.dumped_kw = self._charge_left_kw = 0.0

    def receive(self, row: Mapping[str, Any]) -> None:
        """Take a row of set-points."""
        for engine in self.engines:
            engine.receive(row)
        for store in self.stores:
            store.receive(row)
        for load in self.sheddable:
            load.is_ordered_off = not row[f"{load.name}_connected"]
        for consumer in self.flexible:
            consumer.set_kw = row[f"{consumer.name}_kw"]
        balancing = row["balancing"]
        self.set_curtailed_kw, self._first_engine = row.get("curtailed_kw", 0.0), self._by_name.get(balancing)
        self.limits_kw = [row[column] for column in self._limit_columns.values()]
        self._renewables_balance = balancing in self._limit_columns
        self._first_stores = [
            store for store in self.stores if store.name == balancing or store.set_kw or not store.has_machines
        ]
        if len(self._first_stores) > 1:
            self._first_stores.sort(key=lambda store: (store.name != balancing, store.has_machines))

    def balance(self) -> float:
        """Put everything on its set-point, and take up the difference. Returns the power that is still short."""
        short_kw = self._go_to_setpoints()
        if self._renewables_balance:
            short_kw -= self._pass_limits(short_kw)
        if self.curtailed_kw:  # only the dearest kW are curtailed, so curtailment that is under way moves first
            short_kw = self.curtail(short_kw)
        if self.engines_flat_out or not (self._first_engine or self.stores_spared):
            for store in self._first_stores:
                if abs(short_kw) > TINY_KW:
                    short_kw -= self._move(store, store.kw + short_kw)
        if self.running and abs(short_kw) > TINY_KW:
            short_kw = share_load(self.running, self._first_engine, short_kw)
        if short_kw > TINY_KW:
            short_kw = self._draw_on_stores(short_kw)
        if self.turbines_spinning:
            short_kw = self._spin_turbines(short_kw)
        if self._renewables_balance:  # what they hold back may still fill a store
            short_kw -= self._pass_limits(inf)
        if short_kw < -TINY_KW:
            short_kw = self._absorb(short_kw)
        return short_kw

    def missing_reserve_kw(self) -> float:
        """How much upward reserve is missing, as the plant's meters show it."""
        if not (reserve := self.site.reserve):
            return 0.0
        needed_kw, held_kw = required_kw(reserve.up, self.load_kw, sum(self.renewable_kw)), 0.0
        for engine in self.running:
            held_kw += engine.overload_kw - engine.kw
            if reserve.largest_unit and engine.overload_kw > needed_kw:
                needed_kw = engine.overload_kw
        for store in self.stores:
            held_kw += store.reserve_kw(reserve.duration_h)
        return max(needed_kw - held_kw, 0.0)

    def cut_flexible_loads(self, short_kw: float) -> float:
        """Let the energy consumers wait. Returns the power that is still short."""
        for consumer in self.flexible:
            if short_kw > TINY_KW:
                short_kw += consumer.run_at(consumer.kw - short_kw)
        return self._absorb(short_kw) if short_kw < -TINY_KW else short_kw

    def curtail(self, short_kw: float) -> float:
        """Curtail more or less, as far as the contract allows. Returns the power that is still short."""
        more_kw = max(min(short_kw, self.curtailable_kw - self.curtailed_kw), -self.curtailed_kw)
        self.curtailed_kw += more_kw
        return short_kw - more_kw

    def overload(self, short_kw: float) -> float:
        """Run engines above their continuous rating. Returns the power that is still short."""
        for engine in self.running:
            more_kw = max(min(short_kw, engine.overload_kw - engine.kw), 0.0)
            engine.kw, short_kw = engine.kw + more_kw, short_kw - more_kw
        return short_kw

    def _go_to_setpoints(self) -> float:
        self.load_kw, self.dumped_kw = self.demand_kw, 0.0
        for load in self.sheddable:
            if load.is_connected:
                self.load_kw += load.demand_kw
        wanted_kw = self.load_kw
        for consumer in self.flexible:
            consumer.run_at(consumer.set_kw)
            wanted_kw += consumer.kw
        self._charge_left_kw = inf if self.charges_freely else max(sum(self.available_kw) - wanted_kw, 0.0)
        self.curtailed_kw = min(self.set_curtailed_kw, self.curtailable_kw)
        self.renewable_kw = list(map(min, self.available_kw, self.limits_kw))
        short_kw = wanted_kw - self.curtailed_kw - sum(self.renewable_kw)
        self.running = [engine for engine in self.engines if engine.runs]
        for engine in self.running:
            engine.kw = min(max(inf if self.engines_flat_out else engine.set_kw, engine.low_kw), engine.high_kw)
            short_kw -= engine.kw
        for store in self.stores:
            store.run_at(0.0, self.turbines_spinning)
        for store in self.stores:
            if store.set_kw and not self.stores_spared:
                short_kw -= self._move(store, store.set_kw)
        return short_kw

    def _move(self, store: SimulatedStore, wanted_kw: float, *, even_if_low: bool = False) -> float:
        """Bring a store near to a power, within the storage rules. Returns how much more the stores then give."""
        before_kw = store.kw
        charge_left_kw = self._charge_left_kw - min(before_kw, 0.0)
        if wanted_kw < 0:
            has_its_turn = not store.ahead or all(other.end_kwh >= other.threshold_kwh - 1e-6 for other in store.ahead)
            wanted_kw = max(wanted_kw, -charge_left_kw) if has_its_turn else 0.0
        elif store.level_kwh < store.start_engine_kwh and not even_if_low:
            wanted_kw = min(wanted_kw, max(before_kw, 0.0))
        store.run_at(wanted_kw, self.turbines_spinning)
        self._charge_left_kw = charge_left_kw + min(store.kw, 0.0)
        more_kw = store.kw - before_kw
        for later in store.behind:
            if later.kw < 0 < more_kw:  # it may have lost its turn
                more_kw += self._move(later, later.kw)
        return more_kw

    def _pass_limits(self, wanted_kw: float) -> float:
        """PV and wind that balance may pass their limits. Returns how much more they give."""
        given_kw = 0.0
        for number, available_kw in enumerate(self.available_kw):
            more_kw = max(min(available_kw - self.renewable_kw[number], wanted_kw - given_kw), 0.0)
            self.renewable_kw[number] += more_kw
            given_kw += more_kw
        return given_kw

    def _draw_on_stores(self, short_kw: float) -> float:
        """A store that is below its start level gives last. A machine may give too much, to reach its lowest power."""
        for store in sorted(self.stores, key=lambda store: (store.is_low, store.has_machines)):
            if short_kw > TINY_KW:
                short_kw -= self._move(store, store.kw + short_kw, even_if_low=True)
            if short_kw > TINY_KW and store.least_out_kw:
                wanted_kw = max(store.kw + short_kw, store.least_out_kw)
                if store.kw:  # between what one machine can give and the least of two
                    wanted_kw = max(wanted_kw, store.least_out_kw * (store.kw // store.least_out_kw + 1))
                short_kw -= self._move(store, wanted_kw, even_if_low=True)
        return short_kw

    def _spin_turbines(self, short_kw: float) -> float:
        """Idle turbines and fuel cells run at their lowest power, if the engines and the weather can make room."""
        room_kw = sum(self.renewable_kw) + sum(engine.kw - engine.low_kw for engine in self.running) + short_kw
        for store in self.stores:
            if store.least_out_kw and 0 < (more_kw := store.least_out_kw - store.kw) <= room_kw:
                short_kw -= self._move(store, store.least_out_kw, even_if_low=True)
                room_kw -= more_kw
        return short_kw

    def _absorb(self, short_kw: float) -> float:
        """A surplus lowers the engines, fills the stores, and feeds energy consumers. The rest is spilled or dumped."""
        if self.running:
            short_kw = share_load(self.running, self._first_engine, short_kw)
        for store in self.stores:
            if short_kw < -TINY_KW:
                before_kw, wanted_kw = store.kw, store.kw + short_kw
                if before_kw > 0 and (self.turbines_spinning or wanted_kw > 0):
                    wanted_kw = max(wanted_kw, store.least_out_kw)
                short_kw -= self._move(store, wanted_kw)
                if short_kw > TINY_KW:  # its machines cannot give just that much
                    short_kw -= self._move(store, before_kw, even_if_low=True)
        is_charging = any(store.kw < 0 for store in self.stores)
        for consumer in self.flexible:
            if short_kw < -TINY_KW:
                more_kw = consumer.run_at(consumer.kw + min(-short_kw, self._charge_left_kw if is_charging else inf))
                short_kw, self._charge_left_kw = short_kw + more_kw, self._charge_left_kw - more_kw
        if short_kw < 0:
            used_kw = sum(self.renewable_kw)
            kept = max(used_kw + short_kw, 0.0) / used_kw if used_kw else 0.0
            self.renewable_kw = [kept * power_kw for power_kw in self.renewable_kw]
            self.dumped_kw += max(-short_kw - used_kw, 0.0)
        return max(short_kw, 0.0)


def _in_charging_order(site: Site, stores: list[Store]) -> list[Store]:
    """As `coordination.priority` lists them, and then those with the least losses first."""
    places = {entry.store: place for place, entry in enumerate(site.coordination.priority)}

    def round_trip(store: Store) -> float:
        return max(way.efficiency for way in store.chargers) * max(way.efficiency for way in store.dischargers)

    return sorted(stores, key=lambda store: (places.get(store.name, len(places)), -round_trip(store)))
