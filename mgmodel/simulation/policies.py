"""The policies that decide step by step, each run over a whole range."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from mgmodel.control.foresight import Foresight
from mgmodel.control.replanner import Replanner
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.options import SolveOptions
from mgmodel.simulation.names import THRESHOLDS, require_fitting
from mgmodel.simulation.period import DayOutcome, Past, Period, Policy, Row
from mgmodel.simulation.plant import Plant
from mgmodel.simulation.real_plant.recorded import recorded_days, usable_log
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
    name: str,
    site: Site,
    options: SolveOptions,
    past: Past,
    on_day: Callable[[int], None] = lambda _: None,
    on_trial: Callable[[], None] = lambda: None,
) -> Outcome:
    """Run a policy that needs no daily plan. `on_trial` hears of each setting tried, `on_day` of the days done."""
    require_fitting(name, site)
    period = Period(site, past, options.rules, options.demand_response, by_levels=name in THRESHOLDS)
    period.on_trial = on_trial
    if name == "recorded":
        return Outcome(recorded_days(period, usable_log(site, past.log)))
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
    site, times, terms = period.site, period.times, (period.rules, period.demand_response)
    if name == "rolling":
        forecaster = Forecaster(site, times, period.measured, period.past.forecasts)
        return Replanner(site, forecaster, *terms).setpoints
    return Foresight(site, times, period.actual.to_numpy(), period.end_step, *terms).setpoints
