"""Turning polls into the loop's states and measurements, without a replan or a write to the disk for each poll."""

from collections import defaultdict
from collections.abc import Callable
from statistics import fmean

import pandas as pd

from flows.service.devices.plant_values import PlantValues
from flows.service.loop.messages import Measurement
from flows.service.loop.replanner import Loop
from mgmodel.errors import InputError
from mgmodel.plant.step_start import step_start
from mgmodel.site.state import State

WHO = "the plant's devices"
_MEAN_OVER = pd.Timedelta(minutes=1)
_BETWEEN_DRIFTS = pd.Timedelta(minutes=5)  # a restless level or demand causes a replan no more often than this
_LEVEL_DRIFT_SHARE = 0.05  # of the capacity, beyond the course that the set-points expect
_DEMAND_DRIFT_SHARE = 0.5  # of the smallest engine


class Intake:
    """Gives the loop each minute's means, and a state at each step and on a real change.

    `refusals` has the loop's reason for each series, or the state, that it last refused.
    """

    def __init__(self, loop: Loop) -> None:
        self.loop, self.site = loop, loop.site
        self.refusals: dict[str, str] = {}
        self._polls: dict[str, list[float]] = defaultdict(list)
        self._polls_since: pd.Timestamp | None = None
        self._last: tuple[pd.Timestamp, State, float | None] | None = None  # with the demand at that time

    def take(self, plant: PlantValues, orders: dict[str, float], now: pd.Timestamp) -> None:
        """Take the present values. `orders` is the present row of the set-points."""
        if self._polls_since and not self._is_within(self._polls_since, _MEAN_OVER, now):
            self._give_means()
        self._polls_since = self._polls_since or now
        for series, value in (plant.series_kw() | self._engine_log(plant, orders)).items():
            self._polls[series].append(value)
        state = plant.state()
        if (state.diesel or state.batteries) and self._is_news(state, plant.demand_kw(), orders, now):
            self._give_means()
            self._last = now, state, plant.demand_kw()
            self._try("state", self.loop.take_state, state.model_copy(update={"time": now.to_pydatetime()}))

    def _is_within(self, since: pd.Timestamp, span: pd.Timedelta, now: pd.Timestamp) -> bool:
        return since <= now < since + span and step_start(self.site, now) <= since

    def _engine_log(self, plant: PlantValues, orders: dict[str, float]) -> dict[str, float]:
        """What each engine did, beside its order."""
        log = {}
        for name, engine in plant.state().diesel.items():
            log[f"{name}_ran"] = float(engine.running)
            if engine.output_kw is not None or not engine.running:
                log[f"{name}_kw"] = engine.output_kw or 0.0
            if f"{name}_on" in orders:
                log[f"{name}_ordered_on"] = float(orders[f"{name}_on"])
        return log

    def _give_means(self) -> None:
        time, polls = self._polls_since, self._polls
        self._polls_since, self._polls = None, defaultdict(list)
        if time is None:
            return
        reports, means = self.loop.reports, {series: fmean(values) for series, values in polls.items()}
        readings = {name: Measurement(time=time, **{name: means[name]}) for name in reports.series if name in means}
        try:
            if readings:
                reports.take_measurements(list(readings.values()), WHO)
            self.refusals = {subject: why for subject, why in self.refusals.items() if subject not in readings}
        except InputError:
            for series, reading in readings.items():  # one by one, so that a refusal loses no other
                self._try(series, reports.take_measurements, [reading])
        log = means.keys() - set(self.site.power_columns)
        reports.journal.keep_samples([(time, series, means[series]) for series in log])

    def _try(self, subject: str, take: Callable[..., object], content: object) -> None:
        try:
            take(content, WHO)
            self.refusals.pop(subject, None)
        except (InputError, OSError) as error:
            self.refusals[subject] = str(error)

    def _is_news(self, state: State, demand_kw: float | None, orders: dict[str, float], now: pd.Timestamp) -> bool:
        if self._last is None:
            return True
        then, before, demand_before_kw = self._last
        holds_for = _MEAN_OVER if "state" in self.refusals else self.loop.reports.stale_after / 2
        if not self._is_within(then, holds_for, now):
            return True
        if _running(state).items() - _running(before).items() or state.batteries.keys() - before.batteries.keys():
            return True
        if now - then < _BETWEEN_DRIFTS:
            return False
        smallest_kw = min((unit.max_kw for unit in self.site.diesel), default=float("inf"))
        is_measured = demand_kw is not None and demand_before_kw is not None
        if is_measured and abs((demand_kw or 0) - (demand_before_kw or 0)) > _DEMAND_DRIFT_SHARE * smallest_kw:
            return True
        return self._has_level_drifted(state, before, orders)

    def _has_level_drifted(self, state: State, before: State, orders: dict[str, float]) -> bool:
        """Whether a level has fallen through its start level, or left the way from the last state to its aim."""
        for battery in self.site.batteries:
            if battery.name in state.batteries:
                level_kwh, before_kwh = (known.batteries[battery.name].level_kwh for known in (state, before))
                ends_kwh = before_kwh, orders.get(battery.level_column, before_kwh)
                drift_kwh = max(min(ends_kwh) - level_kwh, level_kwh - max(ends_kwh))
                start_kwh = orders.get(f"{battery.name}_start_engine_below_kwh", 0.0)
                if drift_kwh > _LEVEL_DRIFT_SHARE * battery.capacity_kwh or level_kwh < start_kwh <= before_kwh:
                    return True
        return False


def _running(state: State) -> dict[str, bool]:
    return {name: engine.running for name, engine in state.diesel.items()}
