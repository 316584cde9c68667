"""Progress on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn


class _Handler(logging.Handler):
    def __init__(self, display: Progress) -> None:
        super().__init__()
        self.display, self.line = display, display.add_task("", total=None)
        self.bars: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if bar := getattr(record, "bar", None):
            name, done, total = bar
            if name not in self.bars:
                self.bars[name] = self.display.add_task("", total=None)
            self.display.update(self.line, visible=False)
            text, is_shown = record.getMessage(), done != total
            self.display.update(self.bars[name], description=text, completed=done, total=total, visible=is_shown)
        elif record.levelno == logging.DEBUG:
            self.display.reset(self.line, description=record.getMessage(), visible=True)
        else:
            self.display.console.print(
                record.getMessage(), style="dim", markup=False, highlight=False, soft_wrap=True, emoji=False
            )


@contextmanager
def showing(logger: logging.Logger) -> Iterator[None]:
    """A line for each finished step, and on a terminal a bar and a timer for each one under way."""
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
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
