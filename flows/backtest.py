"""The backtest flow: run a site's past under each policy, with only what was known at each moment."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import count
from typing import Any

import pandas as pd
from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from flows.backfill import range_name
from flows.service.task_runners import sharing_cores, task_runner
from mgmodel.errors import InputError
from mgmodel.forecasting.record import Forecasts
from mgmodel.options import SolveOptions
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.simulation.daily import Day, Handover, simulate_day
from mgmodel.simulation.names import DAILY_PLANS, chosen_policies
from mgmodel.simulation.period import Past
from mgmodel.simulation.plant.operation import plant_minutes
from mgmodel.simulation.policies import Outcome, simulate_range
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.simulation.real_plant.recorded import gaps_in_log, usable_log
from mgmodel.simulation.skill import scenario_skill
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.solving.budget import available_cores
from mgmodel.timeseries.clock import day_start, day_steps, days_between
from tasks.inputs.forecast.forecast_choice import FeedsDownError
from tasks.inputs.forecast.issued_forecasts import Archive
from tasks.inputs.horizon import Horizon
from tasks.inputs.past_range import detail_over, measured_over, outside_forecasts, why_incomplete
from tasks.inputs.plant_log import logged_over
from tasks.inputs.prepare import weather_view
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.backtest_caveats import Caveats
from tasks.outputs.report.artifacts import artifact_key, markdown_table
from tasks.outputs.report.backtest import write_backtest
from tasks.outputs.report.backtest_tables import policy_table
from tasks.runtime.cache import Run, always
from tasks.runtime.progress import day_progress, show_bar
from tasks.runtime.workspace import Workspace

plan_and_follow = task(name="simulate")(simulate_day)
score = task(name="score")(scenario_skill)


@task(name="replay")
def replay(policy: str, site: Site, options: SolveOptions, past: Past) -> Outcome:
    """Run a policy that needs no daily plan over the whole range."""
    trials, days = count(1), len(past.days)

    def on_trial() -> None:
        show_bar(f"{site.name}, {policy}", f"trying setting {next(trials)}", 0, None)

    return simulate_range(policy, site, options, past, lambda done: _tell(site, policy, done, days, 91), on_trial)


def load_past(
    home: Workspace, files: SiteFiles, days: list[date], policies: list[str], needs_log: bool = False
) -> tuple[Past, list[Day], Caveats]:
    """The days that can be replayed, their day-ahead forecasts if a policy needs them, and what the inputs lack."""
    site = files.site
    measured, failures = measured_over(home, files, days[0], days[-1])
    caveats = Caveats(degraded=failures)
    caveats.skipped |= {str(day): reason for day in days if (reason := why_incomplete(site, measured, day))}

    def usable() -> list[date]:
        if not (left := [day for day in days if str(day) not in caveats.skipped]):
            reasons = "; ".join([*failures, caveats.skipped[str(days[0])]])
            raise InputError(f"site {site.name}: no day can be replayed. The first: {reasons}")
        return left

    detail = detail_over(home, files, days[0], days[-1])
    log = _log(home, files, days, usable(), detail, caveats, is_required=needs_log) if "recorded" in policies else None
    end = day_start(usable()[-1] + timedelta(days=1), site.timezone)
    check_demand_size(site, measured["demand_kw"].dropna().to_numpy(), f"site {site.name}")
    planned = _forecast_days(home, files, usable(), measured, caveats) if set(policies) & set(DAILY_PLANS) else []
    if detail is not None:
        step = pd.Timedelta(minutes=site.step_minutes)
        planned = [replace(day, detail=detail[day.actual.index[0] : day.actual.index[-1] + step]) for day in planned]
    forecasts: Forecasts = []
    if "rolling" in policies:
        start = day_start(days[0] - timedelta(days=site.inputs.history_days), site.timezone)
        try:
            forecasts = outside_forecasts(home, files, measured[start:].dropna().index[0], end)
        except (InputError, FeedsDownError) as error:
            caveats.degraded.append(f"The policy rolling had no outside forecast: {' '.join(str(error).split())}")
    state = log.state_on(site, usable()[0]) if log else State()
    return Past(usable(), measured, forecasts, state, detail, log), planned, caveats


def _log(
    home: Workspace,
    files: SiteFiles,
    days: list[date],
    usable: list[date],
    detail: pd.DataFrame | None,
    caveats: Caveats,
    *,
    is_required: bool,
) -> PlantLog | None:
    """What the plant did, on the simulated plant's steps. A day with a gap in it is noted as skipped."""
    site = files.site
    minutes = site.step_minutes if detail is None else plant_minutes(site, detail.index)
    finer = replace(files, site=site.model_copy(update={"step_minutes": minutes}))
    try:
        log = logged_over(home, finer, days[0], days[-1]) if files.log_sources else None
        caveats.degraded += log.notes if log else []
        gaps = gaps_in_log(site, log := usable_log(site, log), usable)
        if not is_required and len(gaps) > len(usable) / 2:
            raise InputError(
                f"the policy recorded is left out, because the log has gaps on {len(gaps)} of {len(usable)} days. "
                "To compare only the other days, name it with --policy"
            )
    except InputError as error:
        if is_required:
            raise
        caveats.degraded.append(f"There is no comparison with the log: {error}.")
        return None
    caveats.skipped |= {str(day): reason for day, reason in gaps.items()}
    return log


measure = task(name="measure")(load_past)


def _forecast_days(
    home: Workspace, files: SiteFiles, days: list[date], measured: pd.DataFrame, caveats: Caveats
) -> list[Day]:
    """Each day with the forecast of its planning time. A day that has none is noted as skipped."""
    site, found = files.site, []
    horizons = [Horizon.of(site, day, hindsight=False) for day in days]
    archive = Archive(home, files, horizons[0].known_at, horizons[-1].times[0])
    for number, horizon in enumerate(horizons, start=1):
        show_bar(f"{site.name}, forecasts", f"day {number} of {len(days)}", number, len(days))
        try:
            planned = archive.inputs(horizon)
        except (InputError, FeedsDownError) as error:
            caveats.skipped[str(horizon.day)] = " ".join(str(error).split())
            continue
        times = day_steps(horizon.day, site.timezone, site.step_minutes)
        before = measured[measured.index < times[0]].ffill().tail(1)
        found.append(Day(horizon.day, planned.forecast, measured.loc[times], before))
        caveats.add(horizon.day, planned)
    return found


@task(name="policy", cache_policy=NO_CACHE, persist_result=False)
def run_policy(home: Workspace, site: Site, options: SolveOptions, policy: str, past: Past, days: list[Day]) -> Outcome:
    """One policy over the range. Daily plans are cached one by one, so an interrupted run resumes."""
    if policy not in DAILY_PLANS:
        return Run(home, f"{site.name} {policy}").cached(replay, policy, site, options, past)
    handover, outcomes = Handover(past.state, past.state), []
    for today in days:
        run = Run(home, f"{site.name} {today.day} {policy}")
        outcome, handover = run.cached(plan_and_follow, policy, site, options, handover, today)
        outcomes.append(outcome)
        _tell(site, policy, len(outcomes), len(days), 7)
    return Outcome(outcomes)


def _tell(site: Site, policy: str, done: int, days: int, every: int) -> None:
    show_bar(f"{site.name}, {policy}", f"day {done} of {days}", done, days)
    if done % every == 0 or done == days:
        day_progress.info("%s, %s: %d of %d days", site.name, policy, done, days)


@flow(name="backtest", flow_run_name=range_name, persist_result=False)
def backtest(
    sites: list[str],
    first: date,
    last: date,
    workspace: str = "data",
    options: SolveOptions | None = None,
    workers: int | None = None,
    dask: str | None = None,
    policies: list[str] | None = None,
) -> list[str]:
    """Compare the policies, by default all of them, on each site. Returns the folder of each site's results."""
    home, workers = Workspace.at(workspace), workers or available_cores()
    options, started, folders = sharing_cores(options, workers), [], []
    with task_runner(workers, dask) as runner:
        for files in map(SiteFiles.load, sites):
            chosen = chosen_policies(policies, files.site, has_log=bool(files.log_sources))
            run, all_days = Run(home, files.site.name), days_between(first, last)
            past, days, caveats = run.fresh(measure, home, files, all_days, chosen, bool(policies))
            chosen = [policy for policy in chosen if past.log or policy != "recorded"]
            futures: dict[str, Any] = {}
            for policy in chosen:
                given = {"home": home, "site": files.site, "options": options, "policy": policy}
                given |= {"past": past, "days": days}
                named = run_policy.with_options(task_run_name=always(f"{files.site.name} {policy}"))
                futures[policy] = runner.submit(named, {name: quote(value) for name, value in given.items()})
            started.append((files.site, past.log, days, caveats, futures))

        for site, log, days, caveats, futures in started:
            skill = [
                row
                for day in days
                for row in Run(home, f"{site.name} {day.day}").cached(score, weather_view(site), day)
            ]
            outcomes = {policy: future.result() for policy, future in futures.items()}
            folder, summary = write_backtest(home, site, (first, last), outcomes, caveats, skill, log)
            create_markdown_artifact(
                markdown_table(*policy_table(summary)), key=artifact_key("backtest", site.name), description="Policies"
            )
            folders.append(str(folder))
    return folders
