"""What a day cost as it was run. The independent check prices it, so every policy is measured alike."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mgmodel.checks.audit import Audit
from mgmodel.checks.cost import scenario_cost_parts
from mgmodel.control.results import checked_results, problem_of_steps
from mgmodel.plan.end_state import state_after
from mgmodel.plan.figures import totals
from mgmodel.plan.plan import Plan
from mgmodel.simulation.period import Operation, Period
from mgmodel.site.state import State

_FIGURES = ("diesel_kwh", "renewable_kwh", "fuel_l", "co2_kg", "unserved_kwh", "curtailed_kwh", "diesel_starts")


@dataclass(frozen=True, eq=False)
class DayOutcome:
    """A day under one policy."""

    figures: dict[str, Any]
    dispatch: pd.DataFrame
    end: State


def cost_parts(plan: Plan) -> dict[str, float]:
    """The check's price of steps that were run. The price that only drives a store back into its band is no cost."""
    return {part: float(cost[0]) for part, cost in scenario_cost_parts(Audit(plan)).items() if part != "outside_band"}


def realised_day(period: Period, day: date, policy: str, start: State, operation: Operation) -> DayOutcome:
    """Check and price a day. Its cost includes the premiums of emergency starts, and the energy drawn from stores."""
    equipment, steps = period.equipment, period.days[day]
    times, powers = period.timeline.times[steps.start : steps.stop], period.powers[steps.start : steps.stop]
    problem = problem_of_steps(equipment, start, times, powers, period.demand_response)
    results, plan = checked_results(equipment, problem, [operation[step][0] for step in steps])

    premiums = [equipment.engines[number].premium for step in steps for number in operation[step][1]]
    parts = cost_parts(plan)
    amounts = totals(problem, results)
    figures = {
        "day": str(day),
        "policy": policy,
        "cost": sum(parts.values()) + sum(premiums),
        "stored_value": parts.get("stored_value", 0.0),
        "reserve_shortfall": parts.get("reserve_shortfall", 0.0),
        **{name: amounts[name] for name in _FIGURES},
        "emergency_starts": len(premiums),
        "shed_h": sum(amounts["shed_h"].values()),
        "time_limited": False,
    }
    end = state_after(problem, results.__getitem__, len(steps)).model_copy(update={"time": None})
    return DayOutcome(figures, plan.dispatch.drop(columns="scenario"), end)
