"""The backtest flow: run a site's past under each policy, with only what was known at each moment."""

from datetime import date
from itertools import count
from typing import Any

from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from flows.backfill import range_name
from flows.service.task_runners import sharing_cores, task_runner
from mgmodel.options import SolveOptions
from mgmodel.simulation.daily import Day, Handover, simulate_day
from mgmodel.simulation.names import DAILY_PLANS, chosen_policies
from mgmodel.simulation.period import Past
from mgmodel.simulation.policies import Outcome, simulate_range
from mgmodel.simulation.skill import scenario_skill
from mgmodel.site import Site
from mgmodel.solving.budget import available_cores
from mgmodel.timeseries.clock import days_between
from tasks.inputs.prepare import weather_view
from tasks.inputs.replayable_days import load_past
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.report.artifacts import artifact_key, markdown_table
from tasks.outputs.report.backtest import write_backtest
from tasks.outputs.report.backtest_tables import policy_table
from tasks.runtime.cache import Run, always
from tasks.runtime.progress import day_progress, show_bar
from tasks.runtime.workspace import Workspace

measure = task(name="measure")(load_past)
plan_and_follow = task(name="simulate")(simulate_day)
score = task(name="score")(scenario_skill)


@task(name="replay")
def replay(policy: str, site: Site, options: SolveOptions, past: Past) -> Outcome:
    """Run a policy that needs no daily plan over the whole range."""
    trials, days = count(1), len(past.days)

    def on_trial() -> None:
        show_bar(f"{site.name}, {policy}", f"trying setting {next(trials)}", 0, None)

    return simulate_range(policy, site, options, past, lambda done: _tell(site, policy, done, days, 91), on_trial)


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
