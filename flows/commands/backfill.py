"""`mgmodel backfill`."""

from argparse import Namespace

from flows.arguments import solve_options
from flows.preflight import checked_site
from flows.servers import prefect_server
from flows.terminal import showing
from mgmodel.clock import days_between
from tasks.progress import day_progress
from tasks.report.backfill import DAY_HEADERS, day_cells, overview_path
from tasks.report.text_table import text_table
from tasks.workspace import Workspace


def main(arguments: Namespace) -> None:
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
