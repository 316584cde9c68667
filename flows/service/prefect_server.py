"""The Prefect server that a command talks to.

Prefect reads its settings when it is first imported, so nothing here imports it before they are made.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from flows.service.lifeline import tie_children
from flows.service.memory import share_memory_between_threads
from mgmodel.errors import MgmodelError
from mgmodel.files.atomic import write_file
from tasks.runtime.imports import lasting_objects
from tasks.runtime.prefect_internals import deliver_logs_and_events, full_server_app
from tasks.runtime.workspace import Workspace

LOOPBACK = "127.0.0.1"
# Prefect's housekeeping suits thousands of runs a day, and would keep a small computer busy for our one.
_SLOW_HOUSEKEEPING = {
    "PREFECT_SERVER_SERVICES_CANCELLATION_CLEANUP_LOOP_SECONDS": "300",
    "PREFECT_SERVER_SERVICES_CLEANUP_RECONCILER_LOOP_SECONDS": "300",
    "PREFECT_SERVER_SERVICES_FOREMAN_LOOP_SECONDS": "300",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_LOOP_SECONDS": "120",
    "PREFECT_SERVER_SERVICES_PAUSE_EXPIRATIONS_LOOP_SECONDS": "300",
    "PREFECT_SERVER_SERVICES_REPOSSESSOR_LOOP_SECONDS": "300",
    "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "120",
    "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "600",
    "PREFECT_SERVER_EVENTS_PROACTIVE_GRANULARITY": "PT60S",
}


def serving_lock(workspace: Workspace) -> FileLock:
    """Held for as long as `mgmodel serve` runs on the workspace."""
    return workspace.lock("serve", "")


def address_file(workspace: Workspace) -> Path:
    """Where `mgmodel serve` leaves its Prefect server's address for other commands."""
    return workspace.root / "prefect" / "address.json"


def quiet_prefect() -> None:
    """Keep Prefect's log out of the terminal. The server still gets every line."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


@contextmanager
def prefect_server(workspace: Workspace, preflight: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Use PREFECT_API_URL, or else the workspace's `mgmodel serve`, or else a temporary server.

    `preflight` is called before Prefect is imported here, while a temporary server starts on another core.
    """
    quiet_prefect()
    if address := os.environ.get("PREFECT_API_URL") or _served_at(workspace):
        os.environ["PREFECT_API_URL"] = address
        preflight()
        _require_answer(address)
        try:
            yield
        finally:
            deliver_logs_and_events()
    else:
        with _temporary_server():
            preflight()
            with lasting_objects():
                from prefect import flow  # noqa: F401  (it reads its settings, and sets up its logging)
            yield


def start_full_server(workspace: Workspace, listener: socket.socket) -> str:
    """Start the server of `mgmodel serve`, with its UI and its scheduler. Returns its address."""
    home, address = address_file(workspace).parent, f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    address_file(workspace).unlink(missing_ok=True)
    home.mkdir(exist_ok=True)
    quiet_prefect()
    tie_children()
    share_memory_between_threads()
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_API_URL=f"{address}/api",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=address,
    )
    os.environ.update(_SLOW_HOUSEKEEPING | dict(os.environ))
    with lasting_objects():
        from flows.service.same_origin import SameOriginOnly
        from flows.service.web_server import serve_in_thread

        if not serve_in_thread(SameOriginOnly(full_server_app()), listener):
            raise MgmodelError(f"the Prefect server did not start; is the disk full, or {home / 'prefect.db'} damaged?")
    write_file(address_file(workspace), json.dumps({"api_url": f"{address}/api"}).encode())
    return address


def _served_at(workspace: Workspace) -> str | None:
    if not address_file(workspace).exists():
        return None
    try:
        with serving_lock(workspace).acquire(timeout=0.2):
            return None
    except Timeout:
        return json.loads(address_file(workspace).read_text())["api_url"]


def _require_answer(address: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise MgmodelError(
                f"the Prefect server at {address} does not answer ({error}); start it, or unset PREFECT_API_URL"
            )


@contextmanager
def _temporary_server() -> Iterator[None]:
    """With a database of its own, a run can neither clash with another nor suffer from one that was killed."""
    home = tempfile.mkdtemp(prefix="mgmodel-prefect-")
    os.environ.update(
        PREFECT_HOME=home, PREFECT_LOGGING_TO_API_ENABLED="false", PREFECT_CLIENT_CSRF_SUPPORT_ENABLED="false"
    )
    server = subprocess.Popen(
        [sys.executable, "-P", "-m", "flows.service.temporary_server", home],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # so that Ctrl-C reaches only the command, which then records its interruption
    )
    try:
        assert server.stdout
        if not (port := server.stdout.readline().strip().decode()):
            raise MgmodelError("the temporary Prefect server did not start")
        os.environ["PREFECT_API_URL"] = os.environ["MGMODEL_TEMPORARY_PREFECT"] = f"http://{LOOPBACK}:{port}/api"
        os.environ.setdefault("PREFECT_API_REQUEST_TIMEOUT", "180")  # the first request waits for the server's start
        yield
    finally:
        os.environ.pop("PREFECT_API_URL", None)
        server.kill()
        server.communicate()
        shutil.rmtree(home, ignore_errors=True)
