"""The backfill flow: the day-ahead flow for each day of a range."""

from collections import deque
from datetime import date
from inspect import signature
from pathlib import Path
from typing import Any

from prefect import flow, runtime, task
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE

from flows.day_ahead import day_ahead, request_digest
from flows.service.task_runners import sharing_cores, task_runner
from mgmodel.errors import MgmodelError
from mgmodel.options import SolveOptions
from mgmodel.plan.folder import read_summary
from mgmodel.solving.budget import available_cores
from mgmodel.timeseries.clock import days_between
from tasks.inputs.initial_state import starting_state
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.publishing import published_summary
from tasks.outputs.report.artifacts import artifact_key, markdown_table
from tasks.outputs.report.backfill import DAY_HEADERS, DayRow, day_cells, write_overview
from tasks.runtime.cache import always
from tasks.runtime.progress import day_progress
from tasks.runtime.workspace import Workspace


class FailedDaysError(MgmodelError):
    """Raised at the end, when every day has had its turn."""

    def __init__(self, message: str, rows: list[DayRow] | None = None) -> None:
        super().__init__(message)
        self.rows = rows or []


def range_name() -> str:
    """The name of a run over a range of days."""
    given = runtime.flow_run.parameters
    sites = given.get("sites") or [given["site"]]
    return f"{', '.join(map(SiteFiles.name_of, sites))} {given['first']} to {given['last']}"


@task(name="day", cache_policy=NO_CACHE, persist_result=False)
def plan_day(
    site: str, day: date, workspace: str, options: SolveOptions, carry_state: bool, hindsight: bool, redo: bool
) -> DayRow:
    """Only a small row comes back, so memory does not grow with the range."""
    try:
        files, home = SiteFiles.load(site), Workspace.at(workspace)
        start = starting_state(home, files.site, day, None, carry=carry_state)
        done = published_summary(home.plan(files.site.name, day)) or {}
        # A feed that was down may be up again, so a degraded day is not finished.
        may_improve = done.get("degradation") and any(source.feed for source in files.sources)
        if done.get("request") == request_digest(files, options, start, hindsight) and not (redo or may_improve):
            return DayRow.of(done, "skipped")
        folder = day_ahead(site, day, workspace, options, None, carry_state, hindsight, post=False)
        return DayRow.of(read_summary(Path(folder)), "planned")
    except Exception as error:  # one bad day must not end the range
        return DayRow(str(day), "failed", note=" ".join(str(error).split()) or type(error).__name__)


@flow(name="backfill", flow_run_name=range_name, persist_result=False)
def backfill(
    site: str,
    first: date,
    last: date,
    workspace: str = "data",
    options: SolveOptions | None = None,
    workers: int | None = None,
    dask: str | None = None,
    carry_state: bool = False,
    hindsight: bool = True,
    redo: bool = False,
) -> list[DayRow]:
    """Plan each day from `first` to `last`. Days that are chained by their state run one after another."""
    files, home, days = SiteFiles.load(site), Workspace.at(workspace), days_between(first, last)
    carry_state = carry_state or files.site.operation.carry_state
    workers = 1 if carry_state else min(workers or available_cores(), len(days))
    settings = str(home.root), sharing_cores(options, workers), carry_state, hindsight, redo
    rows: list[DayRow] = []
    bar: Any = create_progress_artifact(0.0, description="Days done")

    def collect(row: DayRow) -> None:
        rows.append(row)
        day_progress.info("[%d/%d] %s %s", len(rows), len(days), row.day, row.outcome)
        update_progress_artifact(bar, 100 * len(rows) / len(days))

    day_progress.debug("planning %d days", len(days))
    with task_runner(workers, dask) as runner:
        waiting: deque[Any] = deque()
        for day in days:
            if len(waiting) >= (1 if carry_state else 4 * workers):
                collect(waiting.popleft().result())
            named = plan_day.with_options(task_run_name=always(f"{files.site.name} {day}"))
            arguments = signature(plan_day.fn).bind(str(files.path), day, *settings).arguments
            waiting.append(runner.submit(named, arguments))
        while waiting:
            collect(waiting.popleft().result())

    write_overview(home, files.site, rows)
    table = markdown_table(DAY_HEADERS, map(day_cells, rows))
    create_markdown_artifact(table, key=artifact_key("backfill", files.site.name), description="Days")
    if failed := [row.day for row in rows if row.outcome == "failed"]:
        raise FailedDaysError(f"{len(failed)} of {len(rows)} days failed: {', '.join(failed)}", rows)
    return rows
