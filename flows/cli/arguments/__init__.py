"""The command line's commands and flags. It imports nothing heavy, so that `--help` is instant."""

import argparse
from pathlib import Path

from flows.cli.arguments import installing, planning, ranges, reading, serving
from mgmodel import __version__
from mgmodel.options import SolveOptions


def make_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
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

    for family in (planning, reading, ranges, serving, installing):
        family.add_commands(command)
    return parser


def solve_options(arguments: argparse.Namespace) -> SolveOptions:
    """The solving flags that were given, over the defaults."""
    given = {key: getattr(arguments, key, None) for key in SolveOptions.__dataclass_fields__}
    return SolveOptions(**{key: value for key, value in given.items() if value is not None})
