"""The Prefect server that a command talks to.

Prefect reads its settings when it is first imported, so nothing here imports it before they are made.
"""

import gc
import json
import os
import shutil
import socket
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from mgmodel.errors import MgmodelError
from mgmodel.files.atomic import UNFINISHED, write_file
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace

LOOPBACK = "127.0.0.1"


def serving_lock(workspace: Workspace) -> FileLock:
    """Held for as long as `mgmodel serve` runs on the workspace."""
    return workspace.lock("serve", "")


def address_file(workspace: Workspace) -> Path:
    return workspace.root / "prefect" / "address.json"


def quiet_prefect() -> None:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # the server still gets every line


@contextmanager
def prefect_server(workspace: Workspace) -> Iterator[None]:
    """Use PREFECT_API_URL, or else the workspace's `mgmodel serve`, or else a temporary server."""
    quiet_prefect()
    if address := os.environ.get("PREFECT_API_URL") or _served_at(workspace):
        os.environ["PREFECT_API_URL"] = address
        _require_answer(address)
        try:
            yield
        finally:
            _deliver_logs_and_events()
        return
    home = workspace.cache / f"{UNFINISHED}{uuid.uuid4().hex}"
    home.mkdir(parents=True)
    try:
        _start_temporary(home, workspace.cache / f"prefect-{version('prefect')}.db")
        yield
    finally:
        shutil.rmtree(home, ignore_errors=True)


def _served_at(workspace: Workspace) -> str | None:
    try:
        with serving_lock(workspace).acquire(timeout=0.2):
            return None
    except Timeout:
        return json.loads(address_file(workspace).read_text())["api_url"] if address_file(workspace).exists() else None


def _require_answer(address: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise MgmodelError(
                f"the Prefect server at {address} does not answer ({error}); start it, or unset PREFECT_API_URL"
            )


def _deliver_logs_and_events() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=10)


def start_server(home: Path, listener: socket.socket, *, temporary: bool) -> str:
    """Run a server in a thread, where it cannot outlive this process. Returns its address."""
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_API_URL=f"{address}/api",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
    )
    gc.disable()  # start-up makes millions of objects that all stay
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=temporary), log_level="critical"))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while thread.is_alive() and not server.started:
        time.sleep(0.02)
    gc.freeze()
    gc.enable()
    if not server.started:
        raise MgmodelError(f"the Prefect server did not start; is the disk full, or {home / 'prefect.db'} damaged?")
    return address


def _start_temporary(home: Path, empty_database: Path) -> None:
    """With a database of its own, a run can neither clash with another nor suffer from one that was killed."""
    progress.debug("starting Prefect")
    started = time.monotonic()
    os.environ.update(
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_ENABLED="false",
        PREFECT_LOGGING_TO_API_ENABLED="false",
    )
    is_copied = _copy_database(empty_database, home / "prefect.db")  # spares the migrations, most of a first start
    start_server(home, socket.create_server((LOOPBACK, 0)), temporary=True)
    if not is_copied and _copy_database(home / "prefect.db", home / "empty.db"):
        write_file(empty_database, (home / "empty.db").read_bytes())
    progress.info("%-10s %.1f s", "prefect", time.monotonic() - started)


def _copy_database(source: Path, target: Path) -> bool:
    """False, and no copy, if the source is missing or damaged."""
    if source.exists():
        with suppress(sqlite3.Error), closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
            old.backup(new)
            new.execute("pragma journal_mode = delete")
            if (
                new.execute("pragma quick_check").fetchone() == ("ok",)
                and new.execute("select * from alembic_version").fetchone()
            ):
                return True
    target.unlink(missing_ok=True)
    return False
