"""What mgmodel ordered, or would have ordered, beside what the engines did."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from flows.service.web.instructions import capacity_of, runs_of
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_steps

COMPARED_DAYS = 35
Spans = list[tuple[float, float]]  # left edges and widths, in per cent of the day


@dataclass(frozen=True)
class EngineDay:
    """The hours count only those steps for which both the order and the run are known."""

    name: str
    ordered: Spans
    ran: Spans
    unknown: Spans
    hours: pd.Series  # `compared`, `ordered`, `ran`, `only_ordered` and `only_ran`


@dataclass(frozen=True)
class ComparedDay:
    """`lowest_percent` has the lowest measured level of each store."""

    day: date
    engines: list[EngineDay]
    lowest_percent: dict[str, float]


def compared_days(site: Site, means: pd.DataFrame, today: date, count: int) -> list[ComparedDay]:
    """From today backwards, the days on which a device read an engine. `means` are the journal's."""
    names, days = [unit.name for unit in site.diesel if f"{unit.name}_ran" in means], []
    for day in (today - timedelta(days=back) for back in range(count)):
        steps = means.reindex(day_steps(day, site.timezone, site.step_minutes))
        if steps[[f"{name}_ran" for name in names]].notna().any(axis=None):
            lowest = {
                store.name: 100 * steps[store.level_column].min() / capacity_of(store)
                for store in site.storage
                if store.level_column in steps and steps[store.level_column].notna().any()
            }
            days.append(ComparedDay(day, [_engine_day(name, steps, site.step_h) for name in names], lowest))
    return days


def total_hours(days: list[ComparedDay]) -> dict[str, pd.Series]:
    """Each engine's hours over all the days."""
    by_engine = zip(*(day.engines for day in days), strict=True)
    return {own[0].name: pd.DataFrame([day.hours for day in own]).sum() for own in by_engine}


def _engine_day(name: str, steps: pd.DataFrame, step_h: float) -> EngineDay:
    ordered, ran = steps.reindex(columns=[f"{name}_ordered_on", f"{name}_ran"]).to_numpy().T
    is_known = ~np.isnan(ordered + ran)
    shares = {
        "compared": np.ones(len(steps)),
        "ordered": ordered,
        "ran": ran,
        "only_ordered": np.maximum(ordered - ran, 0),
        "only_ran": np.maximum(ran - ordered, 0),
    }
    hours = pd.Series({kind: step_h * share[is_known].sum() for kind, share in shares.items()})
    return EngineDay(name, _spans(ordered >= 0.5), _spans(ran >= 0.5), _spans(~is_known), hours)


def _spans(holds: np.ndarray) -> Spans:
    return [(round(left, 2), round(right - left, 2)) for left, right in 100 * runs_of(holds) / len(holds)]
