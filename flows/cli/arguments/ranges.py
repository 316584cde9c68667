"""The flags of the commands that work through a range of past days."""

import argparse

from flows.cli.arguments.common import ABOUT_HINDSIGHT, AddCommand, add_site, add_solving, count, iso_date
from mgmodel.simulation.names import POLICIES


def add_range(parser: argparse.ArgumentParser) -> None:
    """Add the flags that give the days, and where their work runs."""
    parser.add_argument("--from", dest="first", type=iso_date, required=True, metavar="DATE", help="the first day")
    parser.add_argument("--to", dest="last", type=iso_date, required=True, metavar="DATE", help="the last day")
    parser.add_argument("--workers", type=count, help="how much runs side by side (default: one for each core)")
    parser.add_argument(
        "--dask",
        nargs="?",
        const="local",
        metavar="ADDRESS",
        help="run on Dask: a local cluster, or the scheduler at ADDRESS",
    )


def add_commands(command: AddCommand) -> None:
    """Add these commands to the parser."""
    backfill = command("backfill", "plan a range of past days")
    add_site(backfill)
    add_range(backfill)
    backfill.add_argument(
        "--carry-state", action="store_true", help="chain the days: each starts where the last one ended"
    )
    backfill.add_argument("--no-hindsight", dest="hindsight", action="store_false", help=ABOUT_HINDSIGHT)
    backfill.add_argument("--redo", action="store_true", help="plan finished days again")
    add_solving(backfill)

    backtest = command("backtest", "replay the past, and say what replanning would have saved")
    backtest.add_argument(
        "--site", action="append", required=True, help="a bundled site's name, or a site file; may be repeated"
    )
    add_range(backtest)
    backtest.add_argument(
        "--policy",
        action="append",
        choices=POLICIES,
        metavar="NAME",
        help=f"run only this policy; may be repeated. There are {', '.join(POLICIES)}",
    )
    add_solving(backtest, with_case=False)
