"""`mgmodel backfill`."""

from argparse import Namespace

from flows.cli.arguments import solve_options
from flows.cli.preflight import checked_site
from flows.cli.terminal import showing
from flows.service.prefect_server import prefect_server
from mgmodel.timeseries.clock import days_between
from tasks.outputs.report.backfill import DAY_HEADERS, day_cells, overview_path
from tasks.outputs.report.text_table import text_table
from tasks.runtime.progress import day_progress
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Plan a range of days, and print a line for each."""
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    days_between(arguments.first, arguments.last)
    files, failure = checked_site(arguments.site, workspace), None
    with showing(day_progress), prefect_server(workspace):
        from flows.backfill import FailedDaysError, backfill

        settings = {
            key: getattr(arguments, key)
            for key in ("first", "last", "workers", "dask", "carry_state", "hindsight", "redo")
        }
        try:
            rows = backfill(str(files.path), workspace=str(workspace.root), options=options, **settings)
        except FailedDaysError as error:
            rows, failure = error.rows, error
    print(f"{text_table(DAY_HEADERS, map(day_cells, rows))}\n\nOverview: {overview_path(workspace, files.site, rows)}")
    if failure:
        raise failure
