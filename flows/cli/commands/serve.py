"""`mgmodel serve`."""

import socket
from argparse import Namespace
from contextlib import suppress

from filelock import Timeout

from flows.cli.arguments import solve_options
from flows.cli.preflight import checked_site
from flows.service.prefect_server import LOOPBACK, serving_lock, start_full_server
from mgmodel.errors import MgmodelError
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Run the installation until Ctrl-C or SIGTERM."""
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    files, lock = checked_site(arguments.site, workspace), serving_lock(workspace)
    try:
        lock.acquire(timeout=1)
        listener = socket.create_server((LOOPBACK, arguments.port))
    except Timeout:
        raise MgmodelError(f"another `mgmodel serve` is using the workspace {workspace.root}") from None
    except (OSError, OverflowError) as error:
        raise MgmodelError(f"port {arguments.port} cannot be used ({error}); choose another with --port") from None
    print("Starting the Prefect server.", flush=True)
    site = files.site
    with suppress(KeyboardInterrupt, SystemExit):  # Ctrl-C and SIGTERM are how it is meant to end
        address = start_full_server(workspace, listener)
        from flows.service.daily_runs import DailyRuns

        runs = DailyRuns(files, workspace, options)
        if site.example_date:
            print(f"! Every run will plan {site.example_date}. Delete the site's example_date to plan tomorrow.")
        when = f"{site.operation.planning_time:0>5}, {site.timezone}"
        print(f"UI at {address}. {site.name} is planned daily at {when}. Ctrl-C stops it.", flush=True)
        runs.run()
    print("Stopped.")
