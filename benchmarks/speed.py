"""mgmodel's solve beside its alternatives: the same days, the same gap and the same cores, in one run.

    python benchmarks/speed.py [--only PART] [--days SET] [--year YEAR] [--first-seed N] [--plain-limit S] [--repeats N]

Time runs from scenarios in memory to a plan with a proven gap. A baseline that times out, marked ">", gives a lower
bound on the ratio.
"""

import argparse
import resource
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean, median

import environment
import peer
import workloads
from printed import printed_program

import mgmodel
from mgmodel.milp.assembly import build
from mgmodel.problem import Problem
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from mgmodel.solving.budget import available_cores
from mgmodel.solving.mathopt import call_solver
from mgmodel.solving.safe_plan import hoping_to_serve_all
from tasks.outputs.report.text_table import text_table

GAP, CORES = 0.005, available_cores()
PRINTED_LIMIT_S = 20
settings = argparse.Namespace(plain_limit=60, repeats=3)  # which the command line changes


def timed(job):
    started = time.perf_counter()
    with environment.solver_output_on_stderr():
        result = job()
    return time.perf_counter() - started, result


def ours(site, scenarios, repeats=None, **options):
    """The median time, and the plan, which must pass `verify`."""
    runs = [
        timed(lambda: mgmodel.solve(site, scenarios, mgmodel.SolveOptions(**options)))
        for _ in range(repeats or settings.repeats)
    ]
    plan = runs[0][1]
    assert not mgmodel.verify(plan)
    return median(seconds for seconds, _ in runs), plan.summary


def baseline(makers, weights, limit_s, summary):
    """Build and solve programs with the solver's default settings: one on all cores, or several side by side."""
    deadline = time.monotonic() + limit_s

    def solve(make):
        threads = CORES if len(makers) == 1 else 1
        return call_solver(make(), "highs", gap=GAP, time_limit_s=deadline - time.monotonic(), threads=threads)

    with ThreadPoolExecutor(CORES) as pool:
        seconds, outcomes = timed(lambda: list(pool.map(solve, makers)))
    objective, bound = (
        sum(weight * getattr(one, key) for weight, one in zip(weights, outcomes, strict=True))
        for key in ("objective", "bound")
    )
    slack = 1e-5 * abs(summary["objective"])
    assert summary["bound"] <= objective + slack and bound <= summary["objective"] + slack, "the optimum has moved"
    return seconds, not all(outcome.finished for outcome in outcomes)


def plain(work, summary):
    problem = hoping_to_serve_all(Problem.checked(work.site, work.scenarios))
    if summary["mode"] == "two-stage":
        return baseline([lambda: build(problem, cuts=False).program], [1], settings.plain_limit, summary)
    makers = [
        lambda row=row: build(problem.only([row]), cuts=False).program for row in range(len(work.scenarios.names))
    ]
    return baseline(makers, work.scenarios.probabilities, settings.plain_limit, summary)


def cells(own_s, other):
    seconds, timed_out = other
    return [f"{'>' * timed_out}{seconds:.2f}", f"{'>' * timed_out}{seconds / own_s:.1f}"]


def show(title, headers, rows, ratios):
    """`ratios` maps a label to the column that it sums up."""
    print(f"\n{title}\n{text_table(headers, rows)}")
    for label, column in ratios.items():
        if not (values := [float(row[column].lstrip(">")) for row in rows if row[column]]):
            continue
        print(
            f"{label}: geometric mean {geometric_mean(values):.1f}, from {min(values):.1f} to {max(values):.1f}",
            flush=True,
        )


def two_stage(days):
    rows = []
    for work in days:
        seconds, summary = ours(work.site, work.scenarios)
        figures = [f"{summary['objective']:.2f}", f"{summary['gap']:.2%}", f"{seconds:.2f}"]
        rows.append([work.name, *figures, *cells(seconds, plain(work, summary))])
        print(*rows[-1], file=sys.stderr)
    show("Two-stage", ["Day", "Objective", "Gap", "Ours, s", "Plain, s", "Ratio"], rows, {"Faster than plain": 5})
    times_s = [float(row[3]) for row in rows]
    print(f"Ours: median {median(times_s):.1f} s, worst {max(times_s):.1f} s")


def hurried(days):
    """Each plan is held against the bound of the relaxation, so its distance from the optimum is less than shown."""
    rows = []
    for work in days:
        taken_s, summary = ours(work.site, work.scenarios, repeats=1, time_limit_s=2)
        relaxed = build(hoping_to_serve_all(Problem.checked(work.site, work.scenarios)), pooled=True).program.relaxed()
        bound = max(summary["bound"], call_solver(relaxed, "highs").objective)
        rows.append([work.name, f"{taken_s:.2f}", f"{(summary['objective'] - bound) / abs(bound):.2%}"])
    show("With a time limit of 2 s", ["Day", "Taken, s", "Above the bound"], rows, {})


def per_scenario(days):
    rows = []
    for work in days:
        seconds, summary = ours(work.site, work.scenarios, mode="per-scenario")
        rows.append([work.name, f"{seconds:.2f}", *cells(seconds, plain(work, summary))])
        is_papers_plant = bool(work.site.coordination.priority)  # which alone the printed model can express
        if is_papers_plant:
            printed = baseline(
                [lambda work=work: printed_program(work.site, work.scenarios)], [1], PRINTED_LIMIT_S, summary
            )
        rows[-1] += cells(seconds, printed) if is_papers_plant else ["", ""]
    headers = ["Day", "Ours, s", "Plain, s", "Ratio", "Printed, s", "Ratio"]
    show("Per-scenario", headers, rows, {"Faster than plain": 3, "Faster than printed": 5})


def deterministic(days):
    days = [work for work in days if work.site.name == "el-hierro"]
    site, points = (
        peer.common_site(days[0].site),
        [mgmodel.Scenarios.certain(work.forecast.to_frame(), 30) for work in days],
    )
    theirs, rows = peer.run_pypsa(site, points, GAP, CORES), []
    for work, point, other in zip(days, points, theirs["days"], strict=True):
        seconds, summary = ours(site, point)
        assert abs(summary["objective"] - other["objective"]) <= GAP * max(summary["objective"], other["objective"])
        rows.append(
            [
                work.name,
                f"{summary['objective']:.2f}",
                f"{other['objective']:.2f}",
                f"{seconds:.2f}",
                *cells(seconds, (other["seconds"], False)),
            ]
        )
    headers = ["Day", "Our cost", "PyPSA's", "Ours, s", "PyPSA, s", "Ratio"]
    show(f"Deterministic, beside PyPSA {theirs['version']}", headers, rows, {"Faster than PyPSA": 5})


def scaling(days):
    rows, reductions = [], []
    for work in (work for work in days if work.forecast):
        many = workloads.scenarios_of(workloads.with_counts(work.site, scenarios=100), work.forecast)
        few_s, many_s = ours(work.site, work.scenarios, gap=0.01)[0], ours(work.site, many, repeats=1, gap=0.01)[0]
        rows.append([work.name, f"{few_s:.2f}", *cells(few_s, (many_s, False))])
        site = workloads.with_counts(work.site, draws=10_000)
        draws = draw(site, work.forecast)
        reduce_s, reduction = timed(lambda site=site, draws=draws: reduce_draws(site, draws))
        tracemalloc.start()
        reduce_draws(site, draws)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        reductions.append(
            [work.name, f"{reduce_s:.2f}", f"{ours(site, reduction.scenarios, repeats=1)[0]:.2f}", f"{peak_mb:.0f}"]
        )
    show("100 scenarios, at a 1 % gap", ["Day", "10, s", "100, s", "Ratio"], rows, {"Times the time of 10": 3})
    show("Reducing 10,000 draws", ["Day", "Reduction, s", "Solve, s", "Its memory, MB"], reductions, {})
    print(f"Peak memory of this whole process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


PARTS = {
    "two-stage": two_stage,
    "hurried": hurried,
    "scaling": scaling,
    "per-scenario": per_scenario,
    "deterministic": deterministic,
}
DAYS = {
    "minigrids": lambda: workloads.minigrids(range(settings.first_seed, settings.first_seed + 20)),
    "el-hierro": workloads.el_hierro_days,
    "la-palma": workloads.la_palma_days,
    "rd738": lambda: workloads.rd738_days(workloads.el_hierro_days()),
    "paper": lambda: [*workloads.made_up_days(), *workloads.paper_plant_days(settings.year)],
}
# The parts that have something to say about each set of days.
SUITS = {
    "hurried": ("minigrids", "el-hierro", "rd738", "paper"),
    "scaling": ("el-hierro", "paper"),
    "per-scenario": ("el-hierro", "paper"),
    "deterministic": ("el-hierro",),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--days", choices=DAYS, action="append")
    parser.add_argument("--year", type=int, default=2019, help="of the demand for the paper's plant")
    parser.add_argument("--first-seed", type=int, default=0, help="of the 20 minigrids")
    parser.add_argument("--plain-limit", type=float, help="seconds for the plain formulation (default 60)")
    parser.add_argument("--repeats", type=int, help="of our solve, whose median time counts (default 3)")
    parser.parse_args(namespace=settings)
    for name in settings.days or DAYS:
        days = DAYS[name]()
        for part in settings.only or PARTS:
            if name in SUITS.get(part, DAYS):
                print(f"\n== {name}")
                PARTS[part](days)
