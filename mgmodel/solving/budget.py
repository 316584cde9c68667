"""The time and the cores that a solve may use."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from multiprocessing.pool import ThreadPool
from typing import Self, TypeVar

from mgmodel.milp.program import Program
from mgmodel.options import SolveOptions
from mgmodel.solving.mathopt import Outcome, run_solver

Item = TypeVar("Item")
Result = TypeVar("Result")
_ANY_PLAN_GAP = 0.1


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Budget:
    """A deadline and a number of cores."""

    deadline: float  # on the monotonic clock
    threads: int

    @classmethod
    def starting_now(cls, options: SolveOptions) -> Self:
        """The whole budget of a solve."""
        return cls(time.monotonic() + options.time_limit_s, options.threads or available_cores())

    @property
    def left_s(self) -> float:
        """Seconds to the deadline."""
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, of_time: float = 1.0, among: int = 1) -> Self:
        """A part of the time left, with the cores split among jobs that run side by side."""
        return replace(self, deadline=time.monotonic() + of_time * self.left_s, threads=max(self.threads // among, 1))

    def extended(self, seconds: float) -> Self:
        """With a later deadline."""
        return replace(self, deadline=self.deadline + seconds)

    def map(self, job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run jobs side by side. Solvers release the GIL, and daemon threads let Ctrl-C through at once."""
        items = list(items)
        is_worker = threading.current_thread() is not threading.main_thread()
        if not items or (is_worker and min(self.threads, len(items)) == 1):
            return [job(item) for item in items]
        with ThreadPool(self.threads) as pool:
            return pool.map(job, items, chunksize=1)


def some_solution(program: Program, solver: str, gap: float, budget: Budget, tolerance: float = 0.0) -> Outcome:
    """Solve within the time left. If that leaves nothing, a rough solution that is late is better than none."""
    if budget.left_s > 0:
        outcome = run_solver(program, solver, gap=gap, tolerance=tolerance, time_limit_s=budget.left_s, light=True)
        if outcome.solution is not None:
            return outcome
    return run_solver(program, solver, gap=max(gap, _ANY_PLAN_GAP), tolerance=tolerance, light=True)
