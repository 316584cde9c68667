"""Fuel and cost of the last days, as planned and as measured."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from mgmodel.plant.diesel_costs import diesel_cost_per_h, litres_per_h
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_steps
from tasks.outputs.publishing import published_summary
from tasks.runtime.workspace import Workspace

SHOWN_DAYS = 14


@dataclass(frozen=True)
class DayFigures:
    """None stands for what is not known. The measured figures cover `measured_share` of the day."""

    day: date
    planned_fuel_l: float | None
    planned_cost: float | None  # of running the engines
    fuel_l: float | None
    cost: float | None
    measured_share: float


def past_days(workspace: Workspace, site: Site, today: date, measured: pd.DataFrame) -> list[DayFigures]:
    """From tomorrow backwards, the days that have a plan or measurements. Fuel follows from the engines' outputs."""
    rows, columns = [], [f"{unit.name}_kw" for unit in site.diesel]
    for day in (today - timedelta(days=back) for back in range(-1, SHOWN_DAYS)):
        folder = workspace.plan(site.name, day)
        summary = published_summary(folder) if folder.exists() else None
        steps = day_steps(day, site.timezone, site.step_minutes)
        outputs_kw = measured.reindex(steps, columns=columns).dropna().dropna(how="all")
        fuel_l = cost = 0.0
        for unit in site.diesel:
            output_kw = outputs_kw[f"{unit.name}_kw"].to_numpy()
            # A mean below the unit's minimum means that it ran for a part of the step.
            hours = site.step_h * np.minimum(output_kw / max(unit.min_kw, 1e-9), 1)
            running_kw = np.maximum(output_kw, unit.min_kw)
            fuel_l += hours @ litres_per_h(unit, running_kw)
            cost += hours @ diesel_cost_per_h(unit, running_kw)
        if summary or len(outputs_kw):
            rows.append(
                DayFigures(
                    day,
                    planned_fuel_l=summary["totals"]["fuel_l"] if summary else None,
                    planned_cost=summary["cost_parts"].get("diesel", 0.0) if summary else None,
                    fuel_l=fuel_l if len(outputs_kw) and all(unit.fuel for unit in site.diesel) else None,
                    cost=cost if len(outputs_kw) else None,
                    measured_share=len(outputs_kw) / len(steps),
                )
            )
    return rows
