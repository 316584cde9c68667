"""The `mgmodel` command. Each subcommand is a module of `flows.cli.commands`, imported only when it is used."""

import io
import os
import signal
import sys
import threading
from contextlib import suppress
from importlib import import_module

from flows.cli.arguments import make_parser
from mgmodel.errors import InputError, MgmodelError

INTERRUPTED = 130
_GRACE_S = 3


def run_command(argv: list[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    arguments = make_parser().parse_args(argv)
    try:
        return import_module(f"flows.cli.commands.{arguments.command}").main(arguments) or 0
    except BrokenPipeError:  # as in `mgmodel read FILE | head`
        return 0
    except (MgmodelError, OSError) as error:
        print(f"mgmodel: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("mgmodel: interrupted", file=sys.stderr)
        return INTERRUPTED


def main() -> None:
    """Run the process's command line, and exit."""
    # The solves fill the cores; a pool of BLAS threads beside them would only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an ASCII terminal still gets its summary
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)
    status = run_command()
    if status == INTERRUPTED or "prefect" in sys.modules:
        _leave_at_once(status)
    sys.exit(status)


def _interrupt(*_: object) -> None:
    """Prefect gets a moment to record the interruption, but not to wait for the solves of other threads."""
    timer = threading.Timer(_GRACE_S, _leave_at_once, [INTERRUPTED])
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt


def _leave_at_once(status: int) -> None:
    """A solver thread cannot be stopped, and Prefect's own shutdown takes seconds. Files are written atomically."""
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
