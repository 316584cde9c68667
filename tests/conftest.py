import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from flows.cli.main import run_command
from flows.service.prefect_server import prefect_server
from replay import ReplayServer
from tasks.runtime.workspace import Workspace

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files that may not be committed."""
    folder = os.environ.get("MGMODEL_REFERENCE_DATA")
    if not folder:
        pytest.skip("MGMODEL_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    """A real Prefect server for this process. Import flows only after asking for it."""
    os.environ.pop("PREFECT_API_URL", None)
    with prefect_server(Workspace(tmp_path_factory.mktemp("server"))):
        yield


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and returns its status and what it printed."""

    def run(*arguments):
        capsys.readouterr()
        status = run_command([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


@pytest.fixture
def replay(monkeypatch):
    """The services, played by a server on the loopback address."""
    monkeypatch.setenv("MGMODEL_HTTP_PATIENCE", "0.01")
    with ReplayServer() as server:
        yield server


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not on the PATH")
    # No name resolves, so neither a page nor the browser itself can reach outside.
    flags = [
        "--disable-background-networking",
        "--disable-quic",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]

    @contextmanager
    def page(**options):
        with sync_playwright() as playwright:
            yield playwright.chromium.launch(executable_path=chromium, args=flags).new_page(**options)

    return page
