"""The day-ahead flow: from a site's sources to its published orders."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import flow, get_run_logger, runtime

from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.options import SolveOptions
from mgmodel.plan.plan import Plan
from mgmodel.plant.step_start import step_start
from mgmodel.problem import Problem
from mgmodel.scenarios.reduce import Reduction
from mgmodel.site import Site
from mgmodel.site.state import State, load_state
from mgmodel.timeseries.scenarios import Scenarios
from tasks import steps
from tasks.inputs.forecast.forecast_choice import DayInputs
from tasks.inputs.horizon import Horizon, day_to_plan
from tasks.inputs.initial_state import Start, starting_state
from tasks.inputs.site_files import SiteFiles
from tasks.inputs.steps import gather_inputs, weather_view
from tasks.live.journal import Journal
from tasks.live.outages import kept_outages, with_outages
from tasks.outputs.publishing import annotate
from tasks.outputs.report.artifacts import announce, announce_trouble, show_plan
from tasks.outputs.report.words import alerts
from tasks.outputs.webhook import has_passed
from tasks.runtime.cache import Run
from tasks.runtime.fingerprint import fingerprint
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace
from tasks.stored_value import learn_stored_value


def _run_name() -> str:
    given = runtime.flow_run.parameters
    try:
        site = SiteFiles.load(given["site"]).site
        return f"{site.name} {_day(site, given['day'], load_state(given['state']) if given['state'] else None)}"
    except InputError:  # the flow itself reports it
        return Path(given["site"]).stem


@flow(name="day-ahead", flow_run_name=_run_name, persist_result=False)
def day_ahead(
    site: str,
    day: date | None = None,
    workspace: str = "data",
    options: SolveOptions | None = None,
    state: str | None = None,
    carry_state: bool = False,
    hindsight: bool = True,
    post: bool = True,
) -> str:
    """Plan a day, by default the one after the run's scheduled start. Returns the plan's folder."""
    with _failure_announced(site, day) as subject, ExitStack() as turn:
        files, home = SiteFiles.load(site), Workspace.at(workspace)
        measured = load_state(state) if state else None
        day = _day(files.site, day, measured)
        subject.update(site=files.site.name, day=day)
        if post:  # the days of a backfill post nothing, and run side by side
            turn.enter_context(_sole_run(home, files.site, day))
        run = Run(home, f"{files.site.name} {day}")
        first_step = step_start(files.site, pd.Timestamp(measured.time)) if measured and measured.time else None
        horizon = Horizon.of(files.site, day, hindsight=hindsight, start=first_step)
        start = starting_state(home, files.site, day, measured, carry=carry_state or files.site.operation.carry_state)

        inputs, digests = gather_inputs(run, files, horizon)
        draws, reduction = make_scenarios(run, files.site, inputs)
        valued_site, value_notes = run.cached(learn_stored_value, files.site, inputs.forecast)
        available_site = with_outages(valued_site, kept_outages(Journal(home, files.site)))
        problem = Problem.checked(available_site, reduction.scenarios, options, start.state)
        plan = steps.optimise_against_draws(run, problem, draws, reduction)
        unseen = run.cached(steps.try_on_unseen, problem, plan, inputs.forecast)
        if plan.site.frequency:
            plan = run.cached(steps.price_security, problem, plan)
        notes = {
            "inputs": digests,
            "state_from": start.origin,
            "value_notes": value_notes,
            "learned_values": [
                new.name for new, old in zip(valued_site.storage, files.site.storage, strict=True) if new.end != old.end
            ],
            "degradation": start.degradation,
            "request": request_digest(files, options, start, hindsight),
        }
        plan = run.fresh(
            steps.publish_plan, home, annotate(plan, inputs, reduction, unseen, notes), inputs.forecast, draws
        )

        show_plan(plan)
        announce_trouble(plan)
        for alert in alerts(plan):
            get_run_logger().warning("%s", alert)
        if post and files.site.operation.webhook:
            _post(run, plan, day)
        home.prune_cache(files.site.operation.cache_days)
        home.prune_raw(files.site.operation.cache_days)
        return str(home.plan(files.site.name, day))


def make_scenarios(run: Run, site: Site, inputs: DayInputs) -> tuple[Scenarios, Reduction]:
    """Many possible days drawn around the forecast, and the few that stand for them."""
    draws = run.cached(steps.generate_scenarios, weather_view(site), inputs.forecast)
    return draws, run.cached(steps.reduce_scenarios, weather_view(site), draws)


def request_digest(files: SiteFiles, options: SolveOptions | None, start: Start, hindsight: bool) -> str:
    """Equal for runs that ask the same of the same files, so that a backfill can tell which days are finished."""
    contents = [file[1] for source in files.sources if (file := files.file_of(source))]
    return fingerprint(files.site, contents, options or SolveOptions(), start.state, hindsight)[:32]


def _post(run: Run, plan: Plan, day: date) -> None:
    is_example = day == plan.site.example_date and not runtime.deployment.id  # how a new user tries a webhook
    if has_passed(plan) and not is_example:
        progress.info("%-10s nothing, since %s is over", "post", day)
        get_run_logger().info("Nothing is posted, since %s is over.", day)
    else:
        run.fresh(steps.post_orders, plan)


@contextmanager
def _sole_run(workspace: Workspace, site: Site, day: date) -> Iterator[None]:
    """One run of a site at a time. A scheduled run that fails or is killed leaves a mark, for `serve` to redo it."""
    mark = workspace.unfinished_run(site.name, day)
    with workspace.lock("run", site.name):
        if runtime.deployment.id:
            write_file(mark, b"")
        yield
        mark.unlink(missing_ok=True)


def _day(site: Site, asked: date | None, measured: State | None) -> date:
    # The scheduled start stays the same when a run is late or retried.
    return day_to_plan(site, asked, measured, pd.Timestamp(runtime.flow_run.scheduled_start_time))


@contextmanager
def _failure_announced(site: str, day: date | None) -> Iterator[dict[str, Any]]:
    subject: dict[str, Any] = {"site": Path(site).stem, "day": day}
    try:
        yield subject
    except Exception as error:
        announce("failed", subject["site"], subject["day"], [str(error)])
        raise
