"""How a day is solved, as opposed to what the site is."""

from dataclasses import dataclass, field
from math import isfinite
from typing import Literal

from mgmodel.errors import InputError

MODES = ("two-stage", "per-scenario")
RULES = ("green", "paper", "free")
SOLVERS = ("highs", "scip")


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """How a day is solved: the solving options of the command line.

    Attributes:
        mode: `two-stage` gives one set of orders for all scenarios. `per-scenario` is the paper's, and only a bound.
        rules: The storage rules. None leaves them to the site.
        demand_response: Whether consumers may be curtailed and shed.
        gap: The share by which the cost may exceed the proven bound, such as 0.005 for 0.5 %.
        absolute_gap: The same in the site's currency. Either gap ends the search.
        time_limit_s: Seconds for the whole solve. The best plan by then is kept.
        solver: The mixed-integer solver.
        threads: Cores to use. None uses all, and the plan does not depend on it.

    Example:
        >>> solve(site, scenarios, SolveOptions(gap=0.01, time_limit_s=60)).summary["status"]
        'optimal'
    """

    mode: Literal["two-stage", "per-scenario"] = "two-stage"
    rules: Literal["green", "paper", "free"] | None = None
    demand_response: bool = True
    gap: float = 0.005
    absolute_gap: float = 0.0
    time_limit_s: float = 600.0
    solver: Literal["highs", "scip"] = "highs"
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for key, allowed in (("mode", MODES), ("rules", (*RULES, None)), ("solver", SOLVERS)):
            if getattr(self, key) not in allowed:
                raise InputError(f"{key} is {getattr(self, key)!r}; allowed are {', '.join(filter(None, allowed))}")
        if not 0 <= self.gap < 1:
            raise InputError(f"gap is {self.gap}; it is a share from 0 to below 1, such as 0.005 for 0.5 %")
        if not (isfinite(self.absolute_gap) and self.absolute_gap >= 0):
            raise InputError(f"the absolute gap is {self.absolute_gap}; it must be an amount of 0 or more")
        if not (isfinite(self.time_limit_s) and self.time_limit_s > 0):
            raise InputError(f"the time limit is {self.time_limit_s}; it must be a positive number of seconds")
        if self.threads is not None and self.threads < 1:
            raise InputError(f"threads is {self.threads}; it must be at least 1")
