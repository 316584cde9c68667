"""Telling the operator how a long search stands."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mgmodel.solving.side_by_side import SideBySide

FIRST_AFTER_S = 3.0
_LONGEST_SILENCE_S = 15.0


@contextmanager
def reporting(searches: SideBySide, report: Callable[[str], None] | None) -> Iterator[None]:
    """While inside, report the best cost and its gap after a few seconds, and then at growing intervals."""
    started, ended = time.monotonic(), threading.Event()

    def keep_reporting() -> None:
        wait_s = FIRST_AFTER_S
        while report and not ended.wait(wait_s):
            report(f"after {time.monotonic() - started:.0f} s: {_standing(searches)}")
            wait_s = min(1.5 * wait_s, _LONGEST_SILENCE_S)

    threading.Thread(target=keep_reporting, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _standing(searches: SideBySide) -> str:
    if not all(search.best for search in searches.searches):
        return "looking for a first plan"
    cost = searches.weighed([min(search.plan.objective, search.solvers_cost) for search in searches.searches])
    bound = searches.weighed([max(search.bound, search.solvers_bound) for search in searches.searches])
    gap = f"gap {max(cost - bound, 0) / max(abs(cost), 1e-6):.2%}" if np.isfinite(bound) else "gap not known yet"
    return f"best cost {cost:,.2f} {searches.problem.site.currency}, {gap}"
