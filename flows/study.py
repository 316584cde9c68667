"""The study flow: the paper's Section 6, on the benchmark or any site."""

from datetime import date

from prefect import flow, runtime

from flows.day_ahead import make_scenarios
from mgmodel.errors import InputError
from mgmodel.options import SolveOptions
from mgmodel.plan.study_variants import variants
from mgmodel.problem import Problem
from tasks import steps
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.inputs.steps import gather_inputs
from tasks.outputs.report.study import write_study
from tasks.outputs.report.study_tables import Finding
from tasks.runtime.cache import Run
from tasks.runtime.progress import day_progress
from tasks.runtime.workspace import Workspace


def _run_name() -> str:
    given = runtime.flow_run.parameters
    return f"{SiteFiles.name_of(given['site'])} {given['day'] or 'example day'}"


@flow(name="study", flow_run_name=_run_name, persist_result=False)
def study(
    site: str = "benchmark", day: date | None = None, workspace: str = "data", options: SolveOptions | None = None
) -> str:
    """Solve every variant of one day. Returns the folder of the results."""
    files, home = SiteFiles.load(site), Workspace.at(workspace)
    if not (day := day or files.site.example_date):
        raise InputError(f"site {files.site.name} has no example_date, so the study needs a day (--date)")
    run = Run(home, f"{files.site.name} {day}")
    inputs, _ = gather_inputs(run, files, Horizon.of(files.site, day))
    draws, _ = make_scenarios(run, files.site, inputs)

    findings, wanted = [], list(variants(files.site, options or SolveOptions()))
    for number, variant in enumerate(wanted, start=1):
        day_progress.debug("%s: %s %s", variant.case, variant.topic, variant.setting)
        _, reduction = make_scenarios(run, variant.site, inputs)
        problem = Problem.checked(variant.site, reduction.scenarios, variant.options)
        if variant.topic == "scenarios":  # planned as the daily flow plans
            plan = steps.optimise_against_draws(run, problem, draws, reduction)
            unseen = run.cached(steps.try_on_unseen, problem, plan, inputs.forecast)
        else:
            plan, unseen = steps.optimise(run, problem), None
        findings.append(Finding(variant, plan, unseen))
        day_progress.info("[%d/%d] %s: %s %s", number, len(wanted), variant.case, variant.topic, variant.setting)
    return str(write_study(home, day, findings, inputs, draws))
