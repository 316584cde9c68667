"""Day-ahead scheduling and replanning of isolated microgrids.

The names in `__all__` are the public API. Everything else, here and in `tasks` and `flows`, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mgmodel.version import __version__ as __version__

if TYPE_CHECKING:
    from mgmodel.checks import Violation, verify
    from mgmodel.checks.gate import save_plan
    from mgmodel.control.replan import Replan, replan
    from mgmodel.errors import InputError, MgmodelError, SolveError, VerificationError
    from mgmodel.options import SolveOptions
    from mgmodel.plan.folder import load_plan
    from mgmodel.plan.plan import Plan
    from mgmodel.scenarios.draw import make_scenarios
    from mgmodel.scenarios.file import read_scenarios
    from mgmodel.site import Site, load_site
    from mgmodel.site.state import State, load_state
    from mgmodel.solving.solve import solve
    from mgmodel.timeseries.scenarios import Scenarios

__all__ = [
    "InputError",
    "MgmodelError",
    "Plan",
    "Replan",
    "Scenarios",
    "Site",
    "SolveError",
    "SolveOptions",
    "State",
    "VerificationError",
    "Violation",
    "load_plan",
    "load_site",
    "load_state",
    "make_scenarios",
    "read_scenarios",
    "replan",
    "save_plan",
    "solve",
    "verify",
]
# Lightest first: a name is imported when it is first used, so that `--help` does not wait for pandas or the solver.
_HOMES = (
    "errors",
    "options",
    "site",
    "site.state",
    "scenarios.file",
    "checks",
    "plan.folder",
    "checks.gate",
    "scenarios.draw",
    "solving.solve",
    "control.replan",
)


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
