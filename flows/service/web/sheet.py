"""A day's starts, stops and levels on one sheet of paper, for a plant that is run by hand."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from flows.service.loop.replanner import Loop
from flows.service.web.dark_hours import dark_hours, unserved_steps
from flows.service.web.entries import level_in
from flows.service.web.instructions import MOVING_KW, machine_switchings, switchings
from mgmodel.phrases import phrase
from mgmodel.plan.orders import clock_text
from mgmodel.plan.setpoints import start_level_column
from mgmodel.site import Site
from mgmodel.site.storage import Storage
from mgmodel.timeseries.clock import day_steps
from tasks.live.issued import Issued


@dataclass(frozen=True)
class Row:
    """A whole hour, or a time at which something is switched."""

    clock: str
    actions: list[str]
    engines_kw: list[float | None]  # None while an engine is off
    levels: list[tuple[Storage, float, float]]  # each store, its expected level, and the level that starts an engine


def sheet_values(loop: Loop, day: date) -> dict[str, Any] | None:
    """From the set-points that stand, or else from the day's plan. None if neither covers the rest of the day."""
    standing, site = loop.standing(), loop.site
    times = day_steps(day, site.timezone, site.step_minutes)
    if (now := standing.now) is None:
        return None
    if not (standing.issued and standing.steps["time"].isin(times).any()):
        standing = replace(standing, issued=loop.daily.of(day))
    if not (issued := standing.issued) or not (steps := standing.steps)["time"].isin(times).any():
        return None
    unserved = unserved_steps([issued.plan], now)
    return {
        "site": site,
        "day": day,
        "standing": standing,
        "issued": issued,
        "dark": dark_hours(site, unserved[unserved.index.isin(times)], times[0]),
        "rows": _rows(site, issued, steps, times),
    }


def _rows(site: Site, issued: Issued, steps: pd.DataFrame, times: pd.DatetimeIndex) -> list[Row]:
    actions = defaultdict(list)
    for time, action in (*switchings(site, steps), *machine_switchings(site, steps)):
        actions[time].append(action)
    actions[steps["time"].iloc[0]] += _to_begin_with(site, steps.iloc[0].to_dict())
    levels = [_levels_at_start(issued, store) for store in site.storage]
    rows: list[Row] = []
    for step in steps[steps["time"].isin(times)].to_dict("records"):
        time, local = step["time"], step["time"].tz_convert(site.timezone)
        if not rows or actions[time] or local.minute == 0:
            engines_kw = [step[f"{unit.name}_kw"] if step[f"{unit.name}_on"] else None for unit in site.diesel]
            stores = [
                (store, level[time], step[start_level_column(store)])
                for store, level in zip(site.storage, levels, strict=True)
            ]
            rows.append(Row(clock_text(local), actions[time], engines_kw, stores))
    return rows


def _to_begin_with(site: Site, step: dict[Any, Any]) -> list[str]:
    """Nothing is known of the step before the first, so these say what must hold and not what changes."""
    running = [unit.name for unit in site.diesel if step[f"{unit.name}_on"]]
    running += [machine.name for machine in site.machines if step[f"{machine.name}_running"]]
    running += [user.name for user in site.energy_consumers if step[f"{user.name}_kw"] > MOVING_KW]
    disconnected = [user.name for user in site.sheddable if not step[f"{user.name}_connected"]]
    return [
        *(phrase(f"{name} must be running") for name in running),
        *(phrase(f"{name} must be disconnected") for name in disconnected),
    ]


def _levels_at_start(issued: Issued, store: Storage) -> pd.Series:
    first = level_in(issued.plan.state, store)
    return issued.setpoints.set_index("time")[store.level_column].shift(fill_value=first)
