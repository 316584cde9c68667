"""`mgmodel solve`."""

import sys
from argparse import Namespace

from flows.cli.arguments import solve_options
from flows.cli.commands.read import read_options
from flows.cli.terminal import showing
from mgmodel.checks.gate import write_folder
from mgmodel.files.atomic import write_file
from mgmodel.files.text import digest, read_bytes
from mgmodel.milp.assembly import build
from mgmodel.plan.folder import require_replaceable
from mgmodel.plan.plan import with_notes
from mgmodel.problem import Problem
from mgmodel.scenarios.file import read_scenario_file
from mgmodel.site.loading import load_site, site_path
from mgmodel.site.state import load_state
from mgmodel.solving.mathopt import to_mps
from mgmodel.solving.solve import build_milps, problems_to_solve, solve_milps, with_security_cost
from tasks.outputs.publishing import better_plan_in, why_kept
from tasks.outputs.report.day import day_report
from tasks.outputs.report.words import summary_text
from tasks.runtime.progress import progress


def main(arguments: Namespace) -> None:
    """Solve a scenario file, and write the plan's folder."""
    options, site = solve_options(arguments), load_site(arguments.site)
    scenarios, unused = read_scenario_file(arguments.scenarios, site, read_options(arguments))
    problem = Problem.checked(site, scenarios, options, arguments.state and load_state(arguments.state))
    require_replaceable(arguments.out)
    if unused:
        print(f"{arguments.scenarios}: site {site.name} has no use for {', '.join(unused)}", file=sys.stderr)
    paths = {"site": site_path(arguments.site), "scenarios": arguments.scenarios, "state": arguments.state}
    digests = {name: {"sha256": digest(read_bytes(path))} for name, path in paths.items() if path}

    with showing(progress):
        progress.debug("solve")
        plan = with_notes(solve_milps(problem, build_milps(problem), progress.info), inputs=digests)
        plan = with_security_cost(plan, options)
    kept = better_plan_in(arguments.out, plan)
    if not kept:
        write_folder(plan, arguments.out, day_report(plan))
    parts = problems_to_solve(problem) if arguments.mps else []
    for number, part in enumerate(parts, start=1):
        path = arguments.mps if len(parts) == 1 else arguments.mps.with_stem(f"{arguments.mps.stem}-{number}")
        write_file(path, to_mps(build(part).program).encode())
    if kept:
        print(f"{summary_text(kept)}\n\n{why_kept(kept, plan)} It stays in {arguments.out}")
        return
    print(f"{summary_text(plan)}\n\nVerified and written to {arguments.out}")
