"""The command line's commands and flags. It imports nothing heavy, so that `--help` is instant."""

import argparse
from datetime import date
from pathlib import Path

from mgmodel import __version__
from mgmodel.options import MODES, RULES, SOLVERS, SolveOptions


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2016-05-03") from None


def _count(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _site(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    about = "a bundled site's name, or a site file" + (f" (default {default})" if default else "")
    parser.add_argument("--site", required=default is None, default=default, help=about)


def _solving(parser: argparse.ArgumentParser, usual: SolveOptions | None = None, *, with_case: bool = True) -> None:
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
    group.add_argument("--threads", type=_count, help="cores for a day's solve (default: all that are free)")


def _reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where a file could be read in two ways")
    group.add_argument("--timezone", metavar="TZ", help="the clock of times without an offset, such as Atlantic/Canary")
    group.add_argument("--date-order", choices=["day-first", "month-first"], help="how to read 03/05/2016")
    group.add_argument("--decimal", choices=["point", "comma"], help="how to read 1.234")
    group.add_argument(
        "--repeated-hour", choices=["file-order", "drop"], help="for the hour that an autumn clock change repeats"
    )
    group.add_argument("--stamps", choices=["start", "end"], help="which end of its interval a time marks")
    group.add_argument("--time-column", metavar="HEADER", help="where several columns hold dates")
    group.add_argument("--sheet", help="where a workbook has several")


def _range(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--from", dest="first", type=_date, required=True, metavar="DATE", help="the first day")
    parser.add_argument("--to", dest="last", type=_date, required=True, metavar="DATE", help="the last day")
    parser.add_argument("--workers", type=_count, help="how much runs side by side (default: one for each core)")
    parser.add_argument(
        "--dask",
        nargs="?",
        const="local",
        metavar="ADDRESS",
        help="run on Dask: a local cluster, or the scheduler at ADDRESS",
    )


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mgmodel",
        description="Day-ahead scheduling for isolated microgrids.",
        epilog="Exit status: 0 done, 2 bad input, 1 otherwise.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mgmodel {__version__}")
    about_workspace = "where data, plans and the cache live (default ./data)"
    parser.add_argument("--workspace", type=Path, default=Path("data"), metavar="DIR", help=about_workspace)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.", allow_abbrev=False)
        added.add_argument("--workspace", type=Path, default=argparse.SUPPRESS, metavar="DIR", help=about_workspace)
        return added

    about_hindsight = "for a past day, forecast from what was known then, and never use its observations"
    run = command("run", "plan a day, from the site's sources to published orders")
    _site(run)
    run.add_argument("--date", type=_date, help="default: tomorrow on the site's clock, or an example's own day")
    run.add_argument(
        "--state", type=Path, metavar="FILE", help="the measured state; one from within the day replans the rest"
    )
    run.add_argument("--carry-state", action="store_true", help="start from the end of the previous day's plan")
    run.add_argument("--no-hindsight", dest="hindsight", action="store_false", help=about_hindsight)
    _solving(run)

    solve = command("solve", "optimise given scenarios, without Prefect")
    _site(solve)
    solve.add_argument("--scenarios", type=Path, required=True, metavar="FILE", help="a row per scenario and step")
    solve.add_argument("--out", type=Path, required=True, metavar="DIR", help="the plan's folder")
    solve.add_argument("--state", type=Path, metavar="FILE", help="the measured state")
    solve.add_argument(
        "--mps", type=Path, metavar="FILE", help="also export the model; in per-scenario mode, a file for each"
    )
    _solving(solve)
    _reading(solve)

    command("verify", "recheck a published plan from its own files").add_argument("folder", type=Path, metavar="DIR")

    read = command("read", "detect a file's format, and print what was understood as CSV")
    read.add_argument("file", type=Path, metavar="FILE")
    read.add_argument("--format", help="in place of detection")
    read.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER[:UNIT]",
        help="map a header, as in demand_kw=Consumo:MW",
    )
    read.add_argument("--duplicates", choices=["drop"], help="leave a gap where rows with the same time disagree")
    _reading(read)

    _site(command("check", "validate a site, and try each of its sources"))

    backfill = command("backfill", "plan a range of past days")
    _site(backfill)
    _range(backfill)
    backfill.add_argument(
        "--carry-state", action="store_true", help="chain the days: each starts where the last one ended"
    )
    backfill.add_argument("--no-hindsight", dest="hindsight", action="store_false", help=about_hindsight)
    backfill.add_argument("--redo", action="store_true", help="plan finished days again")
    _solving(backfill)

    backtest = command("backtest", "replay plans against what happened, beside other policies")
    backtest.add_argument(
        "--site", action="append", required=True, help="a bundled site's name, or a site file; may be repeated"
    )
    _range(backtest)
    _solving(backtest, with_case=False)

    study = command("study", "redo the paper's case study")
    _site(study, "benchmark")
    study.add_argument("--date", type=_date, help="default: the site's example day")
    _solving(study, SolveOptions(gap=0.002, time_limit_s=30), with_case=False)  # it compares costs that lie close

    serve = command("serve", "run the Prefect server, its UI and the daily schedule")
    _site(serve, "la-palma")
    serve.add_argument("--port", type=_count, default=4200, help="on this machine's loopback address (default 4200)")
    _solving(serve)

    command("init", "write a commented site file to start from").add_argument("folder", type=Path, metavar="DIR")
    prune = command("prune", "delete unused cache entries, and what killed runs left behind")
    prune.add_argument(
        "--keep-days", type=float, default=30, metavar="N", help="keep what was used this recently (default 30)"
    )
    return parser


def solve_options(arguments: argparse.Namespace) -> SolveOptions:
    given = {key: getattr(arguments, key, None) for key in SolveOptions.__dataclass_fields__}
    return SolveOptions(**{key: value for key, value in given.items() if value is not None})
