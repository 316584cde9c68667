"""`mgmodel serve`."""

import json
import socket
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from filelock import Timeout

from flows.cli.arguments import solve_options
from flows.cli.preflight import checked_site
from flows.service.prefect_server import LOOPBACK, address_file, quiet_prefect, serving_lock, start_server
from mgmodel.errors import MgmodelError
from mgmodel.files.atomic import write_file
from mgmodel.options import SolveOptions
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace, folder_name


def main(arguments: Namespace) -> None:
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    files, lock = checked_site(arguments.site, workspace), serving_lock(workspace)
    try:
        lock.acquire(timeout=1)
        listener = socket.create_server((LOOPBACK, arguments.port))
    except Timeout:
        raise MgmodelError(f"another `mgmodel serve` is using the workspace {workspace.root}") from None
    except (OSError, OverflowError) as error:
        raise MgmodelError(f"port {arguments.port} cannot be used ({error}); choose another with --port") from None
    address_file(workspace).unlink(missing_ok=True)
    address_file(workspace).parent.mkdir(exist_ok=True)
    quiet_prefect()
    print("Starting the Prefect server.", flush=True)
    with suppress(KeyboardInterrupt, SystemExit):  # Ctrl-C and SIGTERM are how it is meant to end
        address = start_server(address_file(workspace).parent, listener, temporary=False)
        write_file(address_file(workspace), json.dumps({"api_url": f"{address}/api"}).encode())
        _run_schedule(files, workspace, options, address)
    print("Stopped.")


def _run_schedule(files: SiteFiles, workspace: Workspace, options: SolveOptions, address: str) -> None:
    from prefect import serve
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from flows.backfill import backfill
    from flows.day_ahead import day_ahead

    site = files.site
    hour, minute = map(int, site.operation.planning_time.split(":"))
    common: dict[str, Any] = {
        "name": folder_name(site.name).replace("%", "_"),
        "parameters": {"site": str(files.path), "workspace": str(workspace.root), "options": asdict(options)},
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    on_request: Any = backfill.to_deployment(**common)
    daily: Any = day_ahead.to_deployment(schedule=Cron(f"{minute} {hour} * * *", timezone=site.timezone), **common)
    if site.example_date:
        print(f"! Every run will plan {site.example_date}. Delete the site's example_date to plan tomorrow.")
    print(
        f"UI at {address}. {site.name} is planned daily at {hour:02}:{minute:02}, {site.timezone}. Ctrl-C stops it.",
        flush=True,
    )
    # The schedule stays on, so a run that falls due while this is stopped happens at the next start.
    serve(daily, on_request, pause_on_shutdown=False, print_starting_message=False)
