"""Where steps say how far they are. DEBUG names what has begun, and INFO what has ended."""

import logging

progress = logging.getLogger("mgmodel.progress")  # the steps of one day
day_progress = logging.getLogger("mgmodel.days")  # the days of a range


def show_bar(name: str, doing: str, done: int, total: int | None) -> None:
    """Move the named bar, on a terminal. Without a total it only pulses, and once it is full it goes."""
    day_progress.debug("%s: %s", name, doing, extra={"bar": (name, done, total)})
