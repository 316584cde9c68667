"""The flags of the commands that look at a user's files."""

import argparse
import re
from pathlib import Path

from flows.cli.arguments.common import ABOUT_HINDSIGHT, AddCommand, add_site, iso_date


def size(text: str) -> float:
    """A rating, a price or a percentage, with a decimal point or comma."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is ambiguous; write it as 1200 or as 1.2")
    if not re.fullmatch(r"[0-9]{1,9}([.,][0-9]{1,9})?%?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 120 or 0.85; leave out the unit")
    return float(text.removesuffix("%").replace(",", "."))


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the flags that settle what a file leaves open."""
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


def _add_choice_of_series(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER[:UNIT]",
        help="map a header, as in demand_kw=Consumo:MW; headers that are given the same NAME are added up",
    )
    parser.add_argument(
        "--where", action="append", metavar="HEADER=TEXT", help="read only these rows, as in Register=Import"
    )
    parser.add_argument("--energy", choices=["per-step", "register"], help="whether kWh are a meter's running total")
    parser.add_argument("--skipped-hour", choices=["drop"], help="leave out rows in the hour that the clock skips")
    parser.add_argument("--duplicates", choices=["drop"], help="leave a gap where rows with the same time disagree")
    add_reading(parser)


def add_commands(command: AddCommand) -> None:
    """Add these commands to the parser."""
    read = command("read", "detect a file's format, and print what was understood as CSV")
    read.add_argument("file", type=Path, metavar="FILE")
    read.add_argument("--format", help="in place of detection")
    _add_choice_of_series(read)

    check = command("check", "validate a site, try its sources, and rehearse `run` up to the solve")
    add_site(check)
    check.add_argument("--date", type=iso_date, help="default: the day that `run` would plan")
    check.add_argument("--state", type=Path, metavar="FILE", help="the measured state")
    check.add_argument("--no-hindsight", dest="hindsight", action="store_false", help=ABOUT_HINDSIGHT)

    init = command("init", "write a commented site file to start from")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument(
        "--from", dest="files", type=Path, nargs="+", metavar="FILE", help="your plant's logs, to write the site from"
    )
    plant = init.add_argument_group(
        "your plant, with --from", "At a terminal, missing sizes are asked for. The rest is guessed. 0 means none."
    )
    plant.add_argument("--engine-kw", type=size, nargs="+", action="extend", metavar="KW", help="each engine's rating")
    plant.add_argument("--battery-kwh", type=size, metavar="KWH", help="the battery's nominal capacity")
    plant.add_argument("--battery-kw", type=size, metavar="KW", help="the rating of the battery's inverter")
    plant.add_argument("--pv-kw", type=size, metavar="KW", help="the PV's rating")
    plant.add_argument("--wind-kw", type=size, metavar="KW", help="the rating of all wind turbines together")
    plant.add_argument("--fuel-price", type=size, metavar="PRICE", help="the price of a litre")
    plant.add_argument("--currency", help="the unit of that price, such as EUR")
    plant.add_argument(
        "--thresholds",
        type=size,
        nargs=2,
        metavar=("START", "STOP"),
        help="the battery's levels, in percent, at which the engine starts and stops today",
    )
    plant.add_argument("--latitude", type=float, metavar="DEG", help="degrees north")
    plant.add_argument("--longitude", type=float, metavar="DEG", help="degrees east")
    _add_choice_of_series(init)
