"""The policies that decide step by step, each run over a whole range."""

from collections.abc import Callable
from dataclasses import dataclass

from mgmodel.control.condition import Condition
from mgmodel.control.orders import Policy
from mgmodel.control.rolling import Rolling
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.options import SolveOptions
from mgmodel.simulation.foresight import Foresight
from mgmodel.simulation.period import Past, Period
from mgmodel.simulation.realised import DayOutcome, realised_day
from mgmodel.simulation.rules import Rule, RuleSettings
from mgmodel.simulation.tuning import best_settings
from mgmodel.site import Site


@dataclass(frozen=True, eq=False)
class Outcome:
    """A range under one policy."""

    days: list[DayOutcome]
    settings: RuleSettings | None = None  # of a rule


def simulate_range(
    name: str, site: Site, options: SolveOptions, past: Past, on_day: Callable[[int], None] = lambda _: None
) -> Outcome:
    """Run a policy that needs no daily plan. `on_day` is told how many days are done."""
    period = Period(site, past, options.rules, options.demand_response)
    policy, state, days = _policy(name, period), past.state, []
    condition = Condition.of(period.equipment, state)
    for day, steps in period.days.items():
        operation, condition = period.operate(policy, steps, condition)
        days.append(realised_day(period, day, name, state, operation))
        state = days[-1].end
        on_day(len(days))
    return Outcome(days, policy.settings if isinstance(policy, Rule) else None)


def _policy(name: str, period: Period) -> Policy:
    site, equipment, timeline = period.site, period.equipment, period.timeline
    if name == "rolling":
        return Rolling(equipment, timeline, Forecaster(site, timeline.times, period.measured, period.past.forecasts))
    if name == "perfect-foresight":
        return Foresight(equipment, timeline, period.actual.to_numpy(), period.steps[-1] + 1)
    if name == "load-following-defaults":
        return Rule(equipment, timeline, RuleSettings.defaults(site), period.last_powers)
    return Rule(equipment, timeline, best_settings(period, cycles=name == "cycle-charging"), period.last_powers)
