"""`mgmodel backtest`."""

import json
from argparse import Namespace
from pathlib import Path

from flows.arguments import solve_options
from flows.preflight import checked_site
from flows.servers import prefect_server
from flows.terminal import showing
from mgmodel.clock import days_between
from tasks.progress import day_progress
from tasks.report.backtest import policy_table, skill_table
from tasks.report.text_table import text_table
from tasks.workspace import Workspace


def main(arguments: Namespace) -> None:
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    days_between(arguments.first, arguments.last)
    sites = [str(checked_site(site, workspace).path) for site in arguments.site]
    with showing(day_progress), prefect_server(workspace):
        from flows.backtest import backtest

        folders = backtest(
            sites, arguments.first, arguments.last, str(workspace.root), options, arguments.workers, arguments.dask
        )
    for folder in map(Path, folders):
        summary = json.loads((folder / "backtest.json").read_bytes())
        caveats = "".join(f"\n! {caveat}" for caveat in summary["caveats"])
        tables = text_table(*policy_table(summary)), text_table(*skill_table(summary))
        print(summary["site"] + caveats, *tables, f"Overview: {folder / 'report.html'}", sep="\n\n")
