"""A plan's set-points as a table to read: a row every so many hours, and one wherever something starts or stops."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.reserve import held_and_required_kw
from mgmodel.plan.orders import clock_text, outlook_starts, stops_at_the_start
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plan.security import rocof_hz_s
from mgmodel.plan.setpoints import auto_level_columns, start_level_column
from mgmodel.site.storage import Battery, Storage

_MOVING_KW = 1e-3


@dataclass(frozen=True)
class Column:
    """One setting through the day."""

    name: str
    unit: str
    cells: list[str]
    is_detail: bool = False  # the terminal does without it
    outlook_row: int | None = None  # the first row that lies beyond the asset's notice


class SetpointTable:
    """Nothing switches within a row, so its mean powers obey the same limits as its steps' own."""

    def __init__(self, plan: Plan, every_h: int) -> None:
        self._plan, self._points = plan, plan.setpoints
        self._times = problem_of(plan).local_times[: len(self._points)]
        is_first = np.asarray((self._times.minute == 0) & (self._times.hour % every_h == 0))
        is_first[0] = True
        for state in self._states():
            is_first[1:] |= state[1:] != state[:-1]
        edges = [*np.flatnonzero(is_first), len(is_first)]
        self._rows = [slice(first, end) for first, end in pairwise(edges)]
        self.starts = [clock_text(time) for time in self._times[is_first]]
        self.columns = [
            *self._engines(),
            *(column for store in plan.site.storage for column in self._store(store)),
            *self._consumers(),
            *self._renewables(),
            self._balancing(),
            *self._reserve(),
        ]

    def _states(self) -> Iterator[np.ndarray]:
        site = self._plan.site
        for column in [*problem_of(self._plan).order_columns, *(f"{unit.name}_running" for unit in site.machines)]:
            yield self._points[column].to_numpy()
        for store in site.storage:
            yield np.sign(self._points[f"{store.name}_kw"].to_numpy().round(3))
        for plant in site.renewables:
            yield self._is_limited(plant.name, plant.max_kw)

    def _is_limited(self, name: str, max_kw: float) -> np.ndarray:
        return self._points[f"{name}_limit_kw"].to_numpy() < max_kw - _MOVING_KW

    def _by_row(self, column: str) -> list[np.ndarray]:
        values = self._points[column].to_numpy()
        return [values[row] for row in self._rows]

    def _means(self, column: str) -> list[str]:
        return [_amount(values.mean()) for values in self._by_row(column)]

    def _outlook_row(self, name: str) -> int | None:
        start = outlook_starts(self._plan).get(name)
        return None if start is None else sum(self._times[row.start] < start for row in self._rows)

    def _with_stops(self, cells: list[str], state_column: str, *, was_on: bool) -> list[str]:
        is_on = [was_on, *(bool(states[0]) for states in self._by_row(state_column))]
        return [
            cell if now else "stop" if before else "off"
            for cell, (before, now) in zip(cells, pairwise(is_on), strict=True)
        ]

    def _engines(self) -> Iterator[Column]:
        for unit in self._plan.site.diesel:
            was_on = unit.name in stops_at_the_start(self._plan)
            cells = self._with_stops(self._means(f"{unit.name}_kw"), f"{unit.name}_on", was_on=was_on)
            yield Column(unit.name, "kW", cells, outlook_row=self._outlook_row(unit.name))

    def _store(self, store: Storage) -> Iterator[Column]:
        unit = {"kwh": "kWh", "m3": "m³", "kg": "kg"}[store.level_column.rpartition("_")[2]]
        yield Column(store.name, "kW", self._means(f"{store.name}_kw"))
        yield Column("aim", unit, [_amount(levels[-1]) for levels in self._by_row(store.level_column)])
        if self._plan.site.diesel:
            lows = [_amount(levels.min()) for levels in self._by_row(start_level_column(store))]
            yield Column("start below", unit, lows, is_detail=True)
        if isinstance(store, Battery) and auto_level_columns(store)[0] in self._points:
            for name, column in zip(("auto start", "auto stop"), auto_level_columns(store), strict=True):
                yield Column(name, unit, self._means(column))
        for machine in store.machines:
            before = self._plan.state.machines.get(machine.name)
            counts, powers = self._by_row(f"{machine.name}_running"), self._means(f"{machine.name}_kw")
            cells = [f"{kw} ({count[0]} on)" if count[0] > 1 else kw for count, kw in zip(counts, powers, strict=True)]
            cells = self._with_stops(cells, f"{machine.name}_running", was_on=bool(before and before.running))
            yield Column(machine.name, "kW", cells, is_detail=True)

    def _consumers(self) -> Iterator[Column]:
        site = self._plan.site
        for user in site.sheddable:
            cells = ["on" if states[0] else "off" for states in self._by_row(f"{user.name}_connected")]
            yield Column(user.name, "", cells, is_detail=True, outlook_row=self._outlook_row(user.name))
        for consumer in site.energy_consumers:
            yield Column(consumer.name, "kW", self._means(f"{consumer.name}_kw"))
        if site.curtailment and self._points["curtailed_kw"].max() > _MOVING_KW:
            yield Column("curtail", "kW", self._means("curtailed_kw"))

    def _renewables(self) -> Iterator[Column]:
        for plant in self._plan.site.renewables:
            if (is_limited := self._is_limited(plant.name, plant.max_kw)).any():
                limits = zip(self._means(f"{plant.name}_limit_kw"), self._rows, strict=True)
                yield Column(plant.name, "limit, kW", [kw if is_limited[row.start] else "none" for kw, row in limits])

    def _balancing(self) -> Column:
        cells = [", ".join(dict.fromkeys(names)) for names in self._by_row("balancing")]
        return Column("balancing", "", cells, is_detail=True)

    def _reserve(self) -> Iterator[Column]:
        for direction, (held_kw, required_kw) in likeliest_reserve_kw(self._plan).items():
            tightest = [row.start + (held_kw - required_kw)[row].argmin() for row in self._rows]
            cells = [f"{_amount(held_kw[step])} / {_amount(required_kw[step])}" for step in tightest]
            yield Column(f"reserve {direction}", "kW", cells, is_detail=True)
        if self._plan.site.frequency:
            rocof = rocof_hz_s(self._plan)[self._plan.scenarios.probabilities.argmax()]
            cells = [f"{rocof[row].max():.2f}".replace("inf", "∞") for row in self._rows]
            yield Column("worst loss", "Hz/s", cells, is_detail=True)


def likeliest_reserve_kw(plan: Plan) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The reserve held and required, `up` and `down`, in the scenario that the set-points follow."""
    row = plan.scenarios.probabilities.argmax()
    return {way: (held[row], required[row]) for way, (held, required) in held_and_required_kw(Audit(plan)).items()}


def _amount(value: float) -> str:
    rounded = round(float(value), 1 if abs(value) < 10 else 0) + 0.0  # + 0.0 clears -0.0
    return f"{rounded:,.1f}".removesuffix(".0")
