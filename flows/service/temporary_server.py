"""The Prefect server of a single command, in a process of its own, so that the two start side by side.

It prints its port at once, and ends when its standard input closes: it cannot outlive the command, however that ends.
"""

import os
import shutil
import socket
import sys
import threading
from pathlib import Path

from tasks.runtime.imports import lasting_objects
from tasks.runtime.prefect_internals import temporary_server_app


def _leave_with_parent(home: Path) -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


def main(home: Path) -> None:
    """Serve on a free port of the loopback, with a new database in the folder `home`."""
    listener = socket.create_server(("127.0.0.1", 0))  # requests wait here until the server is ready
    print(listener.getsockname()[1], flush=True)
    threading.Thread(target=_leave_with_parent, args=(home,), daemon=True).start()
    database = home / "prefect.db"
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{database}"
    with lasting_objects():
        import uvicorn

        from flows.service.same_origin import SameOriginOnly

        app = SameOriginOnly(temporary_server_app(database))
    uvicorn.Server(uvicorn.Config(app, log_level="critical", timeout_keep_alive=600)).run([listener])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
