"""The flags of the commands that make, recheck and tidy up after single plans."""

from pathlib import Path

from flows.cli.arguments.common import ABOUT_HINDSIGHT, AddCommand, add_site, add_solving, iso_date
from flows.cli.arguments.reading import add_reading
from mgmodel.options import SolveOptions


def add_commands(command: AddCommand) -> None:
    """Add these commands to the parser."""
    run = command("run", "plan a day, from the site's sources to published orders")
    add_site(run)
    run.add_argument("--date", type=iso_date, help="default: tomorrow on the site's clock, or an example's own day")
    run.add_argument(
        "--state", type=Path, metavar="FILE", help="the measured state; one from within the day replans the rest"
    )
    run.add_argument("--carry-state", action="store_true", help="start from the end of the previous day's plan")
    run.add_argument("--no-hindsight", dest="hindsight", action="store_false", help=ABOUT_HINDSIGHT)
    add_solving(run)

    solve = command("solve", "optimise given scenarios, without Prefect")
    add_site(solve)
    solve.add_argument("--scenarios", type=Path, required=True, metavar="FILE", help="a row per scenario and step")
    solve.add_argument("--out", type=Path, required=True, metavar="DIR", help="the plan's folder")
    solve.add_argument("--state", type=Path, metavar="FILE", help="the measured state")
    solve.add_argument(
        "--mps", type=Path, metavar="FILE", help="also export the model; in per-scenario mode, a file for each"
    )
    add_solving(solve)
    add_reading(solve)

    command("verify", "recheck a published plan from its own files").add_argument("folder", type=Path, metavar="DIR")

    study = command("study", "redo the paper's case study")
    add_site(study, "benchmark")
    study.add_argument("--date", type=iso_date, help="default: the site's example day")
    add_solving(study, SolveOptions(gap=0.002, time_limit_s=30), with_case=False)  # it compares costs that lie close

    prune = command("prune", "delete unused cache entries, old replies of feeds, and what killed runs left behind")
    prune.add_argument(
        "--keep-days", type=float, default=30, metavar="N", help="keep what was used this recently (default 30)"
    )
