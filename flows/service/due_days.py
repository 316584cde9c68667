"""Which days `mgmodel serve` still owes a plan."""

from datetime import date, timedelta

import pandas as pd

from mgmodel.site import Site
from mgmodel.timeseries.clock import planning_moment
from tasks.runtime.workspace import Workspace


def has_plan(workspace: Workspace, site: Site, day: date) -> bool:
    """Whether a plan of the day is published."""
    return (workspace.plan(site.name, day) / "summary.json").exists()


def due_days(workspace: Workspace, site: Site, now: pd.Timestamp, *, at_start: bool) -> list[date]:
    """Today and tomorrow, in order, where the plan is missing or its run did not finish.

    At the start tomorrow is due at any hour, and also if its plan is older than a planning time that has come.
    """

    def is_lacking(day: date) -> bool:
        return not has_plan(workspace, site, day) or workspace.unfinished_run(site.name, day).exists()

    if site.example_date:
        return [site.example_date] if at_start or is_lacking(site.example_date) else []
    today = now.tz_convert(site.timezone).date()
    tomorrow = today + timedelta(days=1)
    planning_time = planning_moment(tomorrow, site.timezone, site.operation.planning_time)
    if is_lacking(tomorrow):
        tomorrow_is_due = at_start or planning_time <= now
    else:
        published_s = (workspace.plan(site.name, tomorrow) / "summary.json").stat().st_mtime
        is_outdated = at_start and published_s < planning_time.timestamp() <= now.timestamp()
        tomorrow_is_due = is_outdated or (is_lacking(today) and site.operation.carry_state)
    return [day for day, is_due in ((today, is_lacking(today)), (tomorrow, tomorrow_is_due)) if is_due]
