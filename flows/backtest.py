"""The backtest flow: plan each past day with what was known then, and play the plan against what happened."""

from datetime import date, timedelta
from typing import Any

import pandas as pd
from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from flows.backfill import range_name
from flows.service.task_runners import sharing_cores, task_runner
from mgmodel.errors import InputError
from mgmodel.options import SolveOptions
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.simulation.compare import scenario_skill
from mgmodel.simulation.policies import FORESIGHT_DAYS, POLICIES, Day, DayOutcome, Handover, simulate_day
from mgmodel.site import Site
from mgmodel.solving.budget import available_cores
from mgmodel.timeseries.clock import days_between
from tasks.inputs.forecast_choice import FeedsDownError
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.inputs.steps import gather_inputs, weather_view
from tasks.outputs.backtest_caveats import Caveats
from tasks.outputs.report.artifacts import artifact_key, markdown_table
from tasks.outputs.report.backtest import policy_table, write_backtest
from tasks.runtime.cache import Run, always
from tasks.runtime.progress import day_progress
from tasks.runtime.workspace import Workspace

simulate = task(name="simulate")(simulate_day)
score = task(name="score")(scenario_skill)


def load_days(home: Workspace, files: SiteFiles, days: list[date]) -> tuple[list[Day], Caveats]:
    """The days that have both a forecast and actual values, why the others do not, and what their inputs lack."""
    observed, loaded, caveats = files.only_observations(), [], Caveats()
    skipped = caveats.skipped
    for number, day in enumerate(days, start=1):
        day_progress.debug("%s: reading day %d of %d", files.site.name, number, len(days))
        run, horizon = Run(home, f"{files.site.name} {day}"), Horizon.of(observed.site, day)
        if not horizon.is_past:
            raise InputError(f"{day} is not over yet, so it cannot be replayed")
        try:
            actual = gather_inputs(run, observed, horizon)[0]
            planned = gather_inputs(run, files, Horizon.of(files.site, day, hindsight=False))[0]
        except (InputError, FeedsDownError) as error:
            skipped[str(day)] = " ".join(str(error).split())
            continue
        if foreign := [
            column for column, origin in actual.origins.items() if origin["basis"] not in ("hindsight", "daily profile")
        ]:
            skipped[str(day)] = f"there are no observations of {', '.join(foreign)}"
        else:
            loaded.append(Day(day, planned.forecast, actual.forecast.to_frame()))
            check_demand_size(files.site, loaded[-1].actual["demand_kw"].to_numpy(), f"site {files.site.name}")
            caveats.add(day, planned, actual)
    if not loaded:
        raise InputError(f"site {files.site.name}: no day can be replayed. The first: {next(iter(skipped.values()))}")
    return loaded, caveats


@task(name="policy", cache_policy=NO_CACHE, persist_result=False)
def run_policy(home: Workspace, site: Site, options: SolveOptions, policy: str, days: list[Day]) -> list[DayOutcome]:
    """Each day starts where the last one ended. Days are cached one by one, so an interrupted run resumes."""
    by_date, handover, outcomes = {day.day: day for day in days}, Handover(), []
    for today in days:
        future: list[pd.DataFrame] = []
        while policy == "perfect-foresight" and len(future) < FORESIGHT_DAYS:
            if (later := by_date.get(today.day + timedelta(days=len(future) + 1))) is None:
                break
            future.append(later.actual)
        run = Run(home, f"{site.name} {today.day} {policy}")
        outcomes.append(run.cached(simulate, policy, site, options, handover, today, future))
        handover = outcomes[-1].handover
        day_progress.debug("%s, %s: day %d of %d", site.name, policy, len(outcomes), len(days))
        if len(outcomes) % 7 == 0 or today is days[-1]:
            day_progress.info("%s, %s: %d of %d days", site.name, policy, len(outcomes), len(days))
    return outcomes


@flow(name="backtest", flow_run_name=range_name, persist_result=False)
def backtest(
    sites: list[str],
    first: date,
    last: date,
    workspace: str = "data",
    options: SolveOptions | None = None,
    workers: int | None = None,
    dask: str | None = None,
) -> list[str]:
    """Compare the policies on each site. Returns the folder of each site's results."""
    home, workers = Workspace.at(workspace), workers or available_cores()
    options, started, folders = sharing_cores(options, workers), [], []
    with task_runner(workers, dask) as runner:
        for files in map(SiteFiles.load, sites):
            days, caveats = load_days(home, files, days_between(first, last))
            futures: dict[str, Any] = {}
            for policy in POLICIES:
                given = {"home": home, "site": files.site, "options": options, "policy": policy, "days": days}
                named = run_policy.with_options(task_run_name=always(f"{files.site.name} {policy}"))
                futures[policy] = runner.submit(named, {name: quote(value) for name, value in given.items()})
            started.append((files.site, days, caveats, futures))

        for site, days, caveats, futures in started:
            skill = [
                row
                for day in days
                for row in Run(home, f"{site.name} {day.day}").cached(score, weather_view(site), day)
            ]
            outcomes = {policy: future.result() for policy, future in futures.items()}
            folder, summary = write_backtest(home, site, (first, last), outcomes, caveats, skill)
            create_markdown_artifact(
                markdown_table(*policy_table(summary)), key=artifact_key("backtest", site.name), description="Policies"
            )
            folders.append(str(folder))
    return folders
