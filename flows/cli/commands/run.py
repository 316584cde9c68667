"""`mgmodel run`."""

from argparse import Namespace

from flows.cli.arguments import solve_options
from flows.cli.terminal import showing
from flows.service.prefect_server import prefect_server
from tasks.runtime.imports import lasting_objects
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Plan one day, and print its orders."""
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    with showing(progress), prefect_server(workspace, lambda: _check_input(arguments, workspace)):
        with lasting_objects():  # imported only now, so that a temporary server starts meanwhile
            from flows.day_ahead import day_ahead
            from mgmodel.plan.folder import load_plan
            from mgmodel.site.loading import site_path
            from tasks.outputs.report.words import summary_text

            if not any(workspace.cache.glob("quality-*")):  # it will be needed, and the server is not ready yet
                import great_expectations  # noqa: F401

        folder = day_ahead(
            str(site_path(arguments.site)),
            arguments.date,
            str(workspace.root),
            options,
            arguments.state and str(arguments.state),
            arguments.carry_state,
            arguments.hindsight,
        )
    print(f"{summary_text(load_plan(folder))}\n\nVerified and published in {folder}")


def _check_input(arguments: Namespace, workspace: Workspace) -> None:
    progress.debug("starting")
    with lasting_objects():
        from flows.cli.preflight import checked_site
        from mgmodel.site.state import load_state

    files = checked_site(arguments.site, workspace)
    if arguments.state:
        load_state(arguments.state).check_against(files.site)
