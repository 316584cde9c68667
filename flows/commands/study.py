"""`mgmodel study`."""

from argparse import Namespace
from pathlib import Path

from flows.arguments import solve_options
from flows.preflight import checked_site
from flows.servers import prefect_server
from flows.terminal import showing
from tasks.progress import day_progress
from tasks.workspace import Workspace


def main(arguments: Namespace) -> None:
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    files = checked_site(arguments.site, workspace)
    with showing(day_progress), prefect_server(workspace):
        from flows.study import study

        folder = Path(study(str(files.path), arguments.date, str(workspace.root), options))
    print(f"{(folder / 'tables.txt').read_text(encoding='utf-8')}\nFigures: {folder / 'report.html'}")
