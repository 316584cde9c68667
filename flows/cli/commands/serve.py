"""`mgmodel serve`."""

import signal
import socket
from argparse import Namespace
from contextlib import suppress

from filelock import Timeout

from flows.cli.arguments import solve_options
from flows.cli.arguments.serving import DEFAULT_SITE, OPERATOR_PORT
from flows.cli.preflight import checked_site
from flows.service.mqtt_access import BrokerAccess
from flows.service.prefect_server import LOOPBACK, serving_lock, start_full_server
from mgmodel.errors import InputError, MgmodelError
from mgmodel.site import Site
from tasks.live.access import token_file, workspace_token
from tasks.live.outages import require_outages_in_place
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Run the whole installation until Ctrl-C or SIGTERM."""
    options, workspace = solve_options(arguments), Workspace.at(arguments.workspace)
    files, lock = checked_site(_site_of(arguments, workspace), workspace), serving_lock(workspace)
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise MgmodelError(f"another `mgmodel serve` is using the workspace {workspace.root}") from None
    prefect_listener, listener = _listen(LOOPBACK, arguments.port, "--port"), _operator_listener(arguments)
    workspace_token(workspace)
    require_outages_in_place(workspace, files.site)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # until Prefect's runner takes it over
    print("Starting the Prefect server.", flush=True)
    with suppress(KeyboardInterrupt, SystemExit):  # Ctrl-C and SIGTERM are how it is meant to end
        address = start_full_server(workspace, prefect_listener)
        from flows.service.installation import Installation

        if files.site.operation.mqtt:  # its password may be a secret of the Prefect server
            BrokerAccess(files.site, files.path.parent, workspace).require_topic_free()
        installation = Installation(files, workspace, options, "demo" if arguments.demo else arguments.clock)
        installation.open_page(listener, arguments.operator_host, arguments.operator_name, address)
        host, port = listener.getsockname()[:2]
        print(f"The operator's page and the API are at http://{f'[{host}]' if ':' in host else host}:{port}")
        print(f"Changing anything there needs the token in {token_file(workspace)}, or a code from `mgmodel pair`.")
        _say_schedule(files.site, address)
        installation.run()
    print("Stopped.")


def _site_of(arguments: Namespace, workspace: Workspace) -> str:
    if not arguments.demo:
        return arguments.site or DEFAULT_SITE
    if arguments.site or arguments.clock != "real":
        raise InputError("--demo has a made-up site and a clock of its own, so leave out --site and --clock")
    from flows.service.demo import write_demo_site

    return str(write_demo_site(workspace))


def _listen(host: str, port: int, flag: str) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise MgmodelError(f"port {port} of {host} cannot be used ({error}); choose another with {flag}") from None


def _operator_listener(arguments: Namespace) -> socket.socket:
    try:
        return _listen(arguments.operator_host, arguments.operator_port or OPERATOR_PORT, "--operator-port")
    except MgmodelError:
        if arguments.operator_port:
            raise
    # Several sites that are served side by side, each with its own --port, must all start.
    listener = _listen(arguments.operator_host, 0, "--operator-host")
    print(f"! Port {OPERATOR_PORT} is taken, so another is used this time. Fix one with --operator-port.")
    return listener


def _say_schedule(site: Site, address: str) -> None:
    if site.example_date:
        print(f"! Every run will plan {site.example_date}. Delete the site's example_date to plan tomorrow.")
    when = f"{site.operation.planning_time:0>5}, {site.timezone}"
    print(f"UI at {address}. {site.name} is planned daily at {when}. Ctrl-C stops it.", flush=True)
