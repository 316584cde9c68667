"""Flags that several commands share."""

import argparse
from collections.abc import Callable
from datetime import date

from mgmodel.options import MODES, RULES, SOLVERS, SolveOptions

AddCommand = Callable[[str, str], argparse.ArgumentParser]  # from a name and a line of help
ABOUT_HINDSIGHT = "for a past day, forecast from what was known then, and never use its observations"


def iso_date(text: str) -> date:
    """A flag's value as a date."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2016-05-03") from None


def count(text: str) -> int:
    """A flag's value as a whole number from 1 up."""
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def add_site(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Add --site."""
    about = "a bundled site's name, or a site file" + (f" (default {default})" if default else "")
    parser.add_argument("--site", required=default is None, default=default, help=about)


def add_solving(parser: argparse.ArgumentParser, usual: SolveOptions | None = None, *, with_case: bool = True) -> None:
    """Add the flags of `SolveOptions`. `with_case` includes those that change the model."""
    usual, group = usual or SolveOptions(), parser.add_argument_group("solving")
    parser.set_defaults(gap=usual.gap, time_limit_s=usual.time_limit_s)
    if with_case:
        group.add_argument("--mode", choices=MODES, help="orders shared by all scenarios (default), or the paper's")
        group.add_argument("--rules", choices=RULES, help="the storage rules (default: the site's)")
        group.add_argument(
            "--no-demand-response", dest="demand_response", action="store_false", help="no curtailing or shedding"
        )
    group.add_argument("--gap", type=float, help=f"relative gap to prove (default {usual.gap})")
    group.add_argument(
        "--time-limit",
        dest="time_limit_s",
        type=float,
        metavar="S",
        help=f"seconds for a day's whole solve (default {usual.time_limit_s:g})",
    )
    group.add_argument(
        "--absolute-gap", type=float, metavar="COST", help="or this amount, for costs near zero (default 0)"
    )
    group.add_argument("--solver", choices=SOLVERS, help=f"default {usual.solver}")
    group.add_argument("--threads", type=count, help="cores for a day's solve (default: all that are free)")
