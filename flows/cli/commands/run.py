"""`mgmodel run`."""

from argparse import Namespace

from flows.cli.arguments import solve_options
from flows.cli.preflight import checked_site
from flows.cli.terminal import showing
from flows.service.prefect_server import prefect_server
from mgmodel.plan.folder import load_plan
from mgmodel.site.state import load_state
from tasks.outputs.report.words import summary_text
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    files = checked_site(arguments.site, workspace)
    if arguments.state:
        load_state(arguments.state).check_against(files.site)
    with showing(progress), prefect_server(workspace):
        from flows.day_ahead import day_ahead

        folder = day_ahead(
            str(files.path),
            arguments.date,
            str(workspace.root),
            options,
            arguments.state and str(arguments.state),
            arguments.carry_state,
            arguments.hindsight,
        )
    print(f"{summary_text(load_plan(folder))}\n\nVerified and published in {folder}")
