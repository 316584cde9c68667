"""The processes that `mgmodel serve` starts end with it, even when it is killed and can tell them nothing."""

import os
import threading
import time
from contextlib import suppress

_SERVE_PID = "MGMODEL_SERVE_PID"
_LOOK_EVERY_S = 0.5


def tie_children() -> None:
    """Called by `serve`. Its children inherit the variable."""
    os.environ[_SERVE_PID] = str(os.getpid())


def end_with_serve() -> None:
    """Called by every process that imports a flow. It does nothing outside the children of `serve`."""
    if (pid := int(os.environ.get(_SERVE_PID, os.getpid()))) != os.getpid():
        threading.Thread(target=_watch, args=(pid,), daemon=True).start()


def _watch(pid: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        serve = psutil.Process(pid)
        while serve.is_running() and serve.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_LOOK_EVERY_S)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    os._exit(1)  # files are written atomically, and the next `serve` redoes the run
