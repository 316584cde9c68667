"""The policies that decide step by step, each run over a whole range."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from mgmodel.control.condition import Condition
from mgmodel.control.course import _balancing
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.step import run_step
from mgmodel.control.rolling import Rolling, Stretch
from mgmodel.control.timeline import Timeline, powers_of
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.options import SolveOptions
from mgmodel.simulation.foresight import Foresight
from mgmodel.simulation.names import require_fitting
from mgmodel.simulation.period import DayOutcome, Past, Period, Policy, Row
from mgmodel.simulation.plant import Plant
from mgmodel.simulation.rules.following import Following, RuleSettings
from mgmodel.simulation.rules.thresholds import ThresholdRule
from mgmodel.simulation.rules.tuning import best_settings, best_thresholds
from mgmodel.site import Site
from mgmodel.site.state import State


@dataclass(frozen=True, eq=False)
class Outcome:
    """A range under one policy."""

    days: list[DayOutcome]
    settings: dict[str, Any] | None = None  # of a rule


class Planned(Policy):
    """A planner that is told the plant's state at the start of each step, as `serve` is."""

    def __init__(self, period: Period, setpoints: Callable[[int, State], Row]) -> None:
        self.times, self._setpoints = period.times, setpoints

    def setpoints(self, step: int, plant: Plant, present_kw: Sequence[float] | None) -> Row:
        """The row that the planner publishes."""
        return self._setpoints(step, plant.state(self.times[step]))


def simulate_range(
    name: str, site: Site, options: SolveOptions, past: Past, on_day: Callable[[int], None] = lambda _: None
) -> Outcome:
    """Run a policy that needs no daily plan. `on_day` is told how many days are done."""
    require_fitting(name, site)
    period = Period(site, past, options.rules, options.demand_response)
    policy, settings = _policy(name, period)
    return Outcome(period.outcomes(name, policy, on_day), settings)


def _policy(name: str, period: Period) -> tuple[Policy, dict[str, Any] | None]:
    site, days = period.site, period.past.days
    if name in ("rolling", "perfect-foresight"):
        return Planned(period, _planner(name, period)), None
    if name == "thresholds-present" and site.backtest.thresholds:
        return ThresholdRule(period, site.backtest.thresholds), site.backtest.thresholds.model_dump()
    if name == "thresholds":
        first_half = days[: max(len(days) // 2, 1)]
        thresholds = best_thresholds(period, first_half)
        return ThresholdRule(period, thresholds), thresholds.model_dump() | {"chosen_until": str(first_half[-1])}
    is_tuned = name != "load-following-defaults"
    settings = best_settings(period, cycles=name == "cycle-charging") if is_tuned else RuleSettings.defaults(site)
    return Following(period, settings), asdict(settings)


def _planner(name: str, period: Period) -> Callable[[int, State], Row]:
    """The replanner's, or perfect foresight's, expected step as a row."""
    site, equipment = period.site, Equipment(period.site, period.past.state, period.rules)
    timeline = Timeline(site, period.times, period.demand_response)
    rolling = Rolling(equipment, timeline, Forecaster(site, period.times, period.measured, period.past.forecasts))
    foresight = Foresight(equipment, timeline, period.actual.to_numpy(), period.end_step)

    def setpoints(step: int, state: State) -> Row:
        condition = Condition.of(Equipment(site, state, period.rules), state)
        if name == "rolling":
            if rolling.longest_notice > 1:
                rolling.instruct(step, condition)
            stretch = rolling.course(step, condition, 1)[0]
        else:
            powers, instruction = (
                powers_of(site, foresight.actual_kw[step].tolist()),
                foresight.instruct(step, condition),
            )
            dispatch = run_step(equipment, condition, timeline.terms[step], instruction, powers)[0]
            stretch = Stretch(condition, powers, instruction, dispatch, foresight.futures[step])
        done = stretch.dispatch
        row: dict[str, Any] = {"balancing": _balancing(equipment, stretch), "curtailed_kw": done.curtailed_kw}
        for unit, on, kw in zip(site.diesel, done.running, done.engine_kw, strict=True):
            row |= {f"{unit.name}_on": on, f"{unit.name}_kw": kw}
        for store, out, into in zip(equipment.stores, done.dischargers, done.chargers, strict=True):
            row[f"{store.name}_kw"] = sum(kw for _, kw in out) - sum(kw for _, kw in into)
        row |= {f"{user.name}_connected": on for user, on in zip(site.sheddable, done.connected, strict=True)}
        row |= {f"{user.name}_kw": kw for user, kw in zip(site.energy_consumers, done.consumer_kw, strict=True)}
        return row | {f"{plant.name}_limit_kw": plant.max_kw for plant in site.renewables}

    return setpoints
