"""`mgmodel run`."""

from argparse import Namespace

from flows.arguments import solve_options
from flows.preflight import checked_site
from flows.servers import prefect_server
from flows.terminal import showing
from mgmodel.plan.folder import load_plan
from mgmodel.state import load_state
from tasks.progress import progress
from tasks.report.words import summary_text
from tasks.workspace import Workspace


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
