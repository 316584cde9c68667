"""`mgmodel study`."""

from argparse import Namespace
from pathlib import Path

from flows.cli.arguments import solve_options
from flows.cli.preflight import checked_site
from flows.cli.terminal import showing
from flows.service.prefect_server import prefect_server
from tasks.runtime.progress import day_progress
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Run the case study, and print its conclusions and tables."""
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    files = checked_site(arguments.site, workspace)
    with showing(day_progress), prefect_server(workspace):
        from flows.study import study

        folder = Path(study(str(files.path), arguments.date, str(workspace.root), options))
    print(f"{(folder / 'tables.txt').read_text(encoding='utf-8')}\nFigures: {folder / 'report.html'}")
