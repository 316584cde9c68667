"""`mgmodel backtest`."""

import json
from argparse import Namespace
from pathlib import Path

from flows.cli.arguments import solve_options
from flows.cli.preflight import checked_site
from flows.cli.terminal import showing
from flows.service.prefect_server import prefect_server
from mgmodel.timeseries.clock import days_between
from tasks.outputs.report.backtest_answer import headline, reconciliation, split_sentences
from tasks.outputs.report.backtest_tables import answer_sentence, policy_table, skill_table
from tasks.outputs.report.text_table import text_table
from tasks.runtime.progress import day_progress
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Run the backtest, and print each site's answer and figures."""
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    days_between(arguments.first, arguments.last)
    sites = [str(checked_site(site, workspace).path) for site in arguments.site]
    with showing(day_progress), prefect_server(workspace):
        from flows.backtest import backtest

        folders = backtest(
            sites,
            arguments.first,
            arguments.last,
            str(workspace.root),
            options,
            arguments.workers,
            arguments.dask,
            arguments.policy,
        )
    for folder in map(Path, folders):
        summary = json.loads((folder / "backtest.json").read_bytes())
        notes = [*(doubt["message"] for doubt in summary["doubts"]), *summary["caveats"]]
        lead = " ".join(filter(None, [*headline(summary), reconciliation(summary)]))
        parts = [summary["site"], lead, " ".join(split_sentences(summary)), answer_sentence(summary)]
        parts += ["\n".join(f"! {note}" for note in notes), text_table(*policy_table(summary))]
        if summary["skill"]:
            parts.append(text_table(*skill_table(summary)))
        print(*filter(None, parts), f"Overview: {folder / 'report.html'}", sep="\n\n")
