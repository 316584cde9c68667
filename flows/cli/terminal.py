"""Progress on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn


class _Handler(logging.Handler):
    def __init__(self, display: Progress) -> None:
        super().__init__()
        self.display, self.line = display, display.add_task("")

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.DEBUG:
            self.display.reset(self.line, description=record.getMessage())
        else:
            self.display.console.print(
                record.getMessage(), style="dim", markup=False, highlight=False, soft_wrap=True, emoji=False
            )


@contextmanager
def showing(logger: logging.Logger) -> Iterator[None]:
    """A line for each finished step, and on a terminal a timer for the one under way."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    display = Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty(), redirect_stdout=False
    )
    handler = _Handler(display)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    logger.addHandler(handler)
    try:
        if sys.stderr.isatty():
            display.start()
        yield
    finally:
        logger.removeHandler(handler)
        if sys.stderr.isatty():
            display.stop()
