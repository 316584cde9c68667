"""The backtest of both islands.

python benchmarks/backtest_islands.py tune      the cost of each policy's candidate settings on the tuning days
python benchmarks/backtest_islands.py report    the comparison on other days, with the bundled sites' settings
python benchmarks/backtest_islands.py coverage  how well the scenarios foretold the whole of the report's year
"""

import argparse
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from datetime import date, timedelta
from pathlib import Path

import environment
import pandas as pd
from real_sites import real_sites, write_site
from workloads import forecast_of

import mgmodel
from mgmodel.simulation.compare import scenario_skill, skill_summary, totals_by_policy
from mgmodel.simulation.policies import Day, Handover, simulate_day
from mgmodel.site.backtest import Backtest
from mgmodel.timeseries.clock import days_between
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.report.backtest import policy_table, skill_table
from tasks.outputs.report.text_table import text_table
from tasks.runtime.workspace import Workspace

# For each island: the year to tune on, the year to report on, and the absolute gap, about 1 % of a day's cost.
ISLANDS = {"el-hierro": (2016, 2017, 150.0), "la-palma-2022": (2022, 2022, 50.0)}
TUNING_STARTS, TUNING_DAYS = ((3, 21), (6, 20), (9, 19), (12, 19)), 4
REPORT_STARTS, REPORT_DAYS = ((2, 7), (5, 9), (8, 8), (11, 7)), 14
TIME_LIMIT_S = 20
MARGINS = [
    {"demand_share": demand, "renewable_share": green} for demand, green in ((0, 0), (0.1, 0.1), (0.1, 0.3), (0.1, 0.6))
]


def hourly_site(name, folder, full_price=False):
    """Hourly, as the data are."""
    keys = real_sites()[name] | {"step_minutes": 60}
    if full_price:
        tuned = mgmodel.load_site(keys["based_on"]).backtest
        keys["backtest"] = tuned.model_dump(exclude={"two_stage_unserved_per_kwh", "deterministic_unserved_per_kwh"})
    return write_site(keys, folder)


def periods(year, starts, length):
    return [(date(year, *start), date(year, *start) + timedelta(days=length - 1)) for start in starts]


def past_day(files, workspace, day):
    actual = forecast_of(files.only_observations(), workspace, day).to_frame()
    return Day(day, forecast_of(files, workspace, day, hindsight=False), actual)


def candidates(site):
    """The deterministic plan may use either the two-stage plan's setting or a reserve."""
    prices = [round(share * site.last_resort.unserved_per_kwh, 2) for share in (0.05, 0.08, 0.2, 1)]
    yield from (("two-stage", {"two_stage_unserved_per_kwh": price}) for price in prices)
    yield from (("deterministic", {"deterministic_reserve": margin}) for margin in MARGINS)
    yield from (
        ("deterministic", {"deterministic_reserve": MARGINS[0], "deterministic_unserved_per_kwh": price})
        for price in prices[:2]
    )
    yield from (("load-following", {"following_reserve": margin}) for margin in MARGINS)


def tuning_cost(site, policy, settings, blocks, absolute_gap):
    site = site.model_copy(update={"backtest": Backtest(**settings)})
    options = mgmodel.SolveOptions(absolute_gap=absolute_gap, time_limit_s=TIME_LIMIT_S, threads=1)
    rows = []
    for days in blocks:
        handover = Handover()
        for day in days:
            with environment.solver_output_on_stderr():
                outcome = simulate_day(policy, site, options, handover, day, [])
            handover = outcome.handover
            rows.append(outcome.figures)
    sums = pd.DataFrame(rows)[["cost", "unserved_kwh", "emergency_starts", "time_limited"]].sum().round()
    print(site.name, policy, settings, sums.to_dict(), flush=True)


def tune(names):
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        workspace, jobs = Workspace(Path(folder)), []
        for name in names:
            files, (year, _, absolute_gap) = SiteFiles.load(str(hourly_site(name, folder))), ISLANDS[name]
            blocks = [
                [past_day(files, workspace, day) for day in days_between(*period)]
                for period in periods(year, TUNING_STARTS, TUNING_DAYS)
            ]
            jobs += [
                pool.submit(tuning_cost, files.site, *candidate, blocks, absolute_gap)
                for candidate in candidates(files.site)
            ]
        for job in as_completed(jobs):
            job.result()


def coverage(name):
    year, rows, left_out = ISLANDS[name][1], [], 0
    with tempfile.TemporaryDirectory() as folder:
        files = SiteFiles.load(str(hourly_site(name, folder)))
        for day in days_between(date(year, 1, 1), date(year, 12, 31)):
            try:
                rows += scenario_skill(files.site, past_day(files, Workspace(Path(folder)), day))
            except mgmodel.MgmodelError as error:
                print(f"{day} is left out: {error}", file=sys.stderr)
                left_out += 1
    print(f"{name}, {year}, less {left_out} days", text_table(*skill_table({"skill": skill_summary(rows)})), sep="\n")


def replay(site_file, first, last, workspace, absolute_gap, *more):
    """Run `mgmodel backtest`, and return the folder of its results."""
    command = [sys.executable, "-m", "flows", "backtest", "--site", site_file, "--from", first, "--to", last]
    command += ["--workspace", workspace, "--absolute-gap", absolute_gap, "--time-limit", TIME_LIMIT_S, *more]
    if status := subprocess.call(list(map(str, command)), cwd=environment.ROOT, stdout=sys.stderr):
        sys.exit(status)
    return Workspace.at(workspace).backtest(mgmodel.load_site(site_file).name, first, last)


def report(names, workspace, full_price):
    with ThreadPoolExecutor(2) as pool:
        runs = {}
        for name in names:
            site_file, (_, year, absolute_gap) = hourly_site(name, workspace, full_price), ISLANDS[name]
            spans = periods(year, REPORT_STARTS, REPORT_DAYS)
            runs[name] = [
                pool.submit(replay, site_file, *span, workspace, absolute_gap, "--workers", 1, "--threads", 1)
                for span in spans
            ]
    for name, folders in runs.items():
        days = pd.concat(pd.read_csv(folder.result() / "days.csv") for folder in folders)
        parts = [json.loads((folder.result() / "backtest.json").read_bytes()) for folder in folders]
        skill = skill_summary([row for part in parts for row in part["skill_by_day"]])
        summary = parts[0] | {"days": days["day"].nunique(), "policies": totals_by_policy(days), "skill": skill}
        print(name, text_table(*policy_table(summary)), text_table(*skill_table(summary)), "", sep="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=["tune", "report", "coverage"])
    parser.add_argument("--island", choices=ISLANDS, action="append")
    parser.add_argument("--workspace", type=Path, default=environment.ROOT / "data")
    parser.add_argument("--full-price", action="store_true", help="plan with the daily run's price of unserved demand")
    arguments = parser.parse_args()
    if arguments.task == "tune":
        tune(arguments.island or ISLANDS)
    elif arguments.task == "coverage":
        for island in arguments.island or ISLANDS:
            coverage(island)
    else:
        report(arguments.island or ISLANDS, arguments.workspace.resolve(), arguments.full_price)
