"""The backtests of docs/results.md.

python benchmarks/backtest_islands.py year     replanning, the rules and perfect foresight on each site's whole range
python benchmarks/backtest_islands.py table    the table of what `year` has kept so far
python benchmarks/backtest_islands.py daily    the daily plan alone and untuned load following, a fortnight a season

`year` keeps each site's and policy's figures in the workspace's folder `results`. It runs only what is missing there,
unless you name a policy.
"""

import argparse
import json
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import environment
import pandas as pd
from real_sites import write_site, year_sites

import mgmodel
from mgmodel.simulation.compare import answer, totals_by_policy
from mgmodel.simulation.names import DAILY_PLANS, POLICIES, chosen_policies
from mgmodel.simulation.policies import simulate_range
from mgmodel.timeseries.clock import days_between
from tasks.inputs.replayable_days import load_past
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

FORTNIGHTS = ((2, 7), (5, 9), (8, 8), (11, 7))  # their first days
DAILY_SOLVES = ["--gap", "0.01", "--time-limit", "3"]


def add_policy_flag(parser):
    """Add `--policy`, as `mgmodel backtest` has it."""
    parser.add_argument("--policy", action="append", choices=POLICIES, help="run only this policy; may be repeated")


def replay(site_file, first, last, workspace, policies, *more):
    """Run `mgmodel backtest`, and return what its backtest.json holds."""
    command = [sys.executable, "-m", "flows", "backtest", "--site", site_file, "--from", first, "--to", last]
    command += ["--workspace", workspace, *DAILY_SOLVES, *(f"--policy={policy}" for policy in policies or ()), *more]
    if status := subprocess.call(list(map(str, command)), cwd=environment.ROOT, stdout=sys.stderr):
        sys.exit(status)
    folder = Workspace.at(workspace).backtest(mgmodel.load_site(site_file).name, first, last)
    return json.loads((folder / "backtest.json").read_bytes())


def year(site_file, first, last, workspace, policies, folder):
    """Run each policy in this process, and keep its days' figures."""
    files, past = SiteFiles.load(str(site_file)), None
    for policy in chosen_policies(policies, files.site, has_log=bool(files.log_sources)):
        path = folder / f"{policy}.json"
        if policy in DAILY_PLANS or (path.exists() and not policies):
            continue
        past = past or load_past(Workspace.at(workspace), files, days_between(first, last), ["rolling", "recorded"])[0]
        for other in folder.glob("*.json"):  # so that all that is kept can be compared
            kept = {day["day"] for day in json.loads(other.read_text())["days"]}
            past = past if other == path else replace(past, days=[day for day in past.days if str(day) in kept])
        begun_s = time.process_time()
        outcome = simulate_range(policy, files.site, mgmodel.SolveOptions(), past)
        seconds, days = time.process_time() - begun_s, [day.figures for day in outcome.days]
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({"settings": outcome.settings, "processor_s": seconds, "days": days}))
        cost = sum(day["cost"] for day in days)
        print(f"{folder.name}, {policy}: {cost:,.0f} in {seconds:.0f} s; {outcome.settings or ''}", flush=True)


def table(folder):
    """Print what is kept of a site."""
    kept = [day for path in sorted(folder.glob("*.json")) for day in json.loads(path.read_text())["days"]]
    if not kept:
        return
    days = pd.DataFrame(kept)
    days = days[days.groupby("day")["policy"].transform("size") == days["policy"].nunique()]
    totals = totals_by_policy(days)
    shown = ["cost", "fuel_l", "engine_h", "diesel_starts", "emergency_starts", "unserved_kwh", "reserve_shortfall"]
    print(
        f"{folder.name}, {days['day'].nunique()} days",
        pd.DataFrame(totals).loc[shown].T.astype(float).round().to_string(),
        sep="\n",
    )
    if found := answer(days, totals):
        share = found["share_of_foresight_lead"]
        lead = "" if share is None else f", which is {share:.0%} of perfect foresight's lead"
        print(f"{found['policy']} saves {found['saving_share']:.2%} on {found['best_rule']}{lead}")
    print()


def daily(site_file, spans, workspace, policies):
    """Print the sums over some spans of days."""
    policies, rows = policies or ["two-stage", "load-following-defaults"], []
    for first, last in spans:
        summary = replay(site_file, first, last, workspace, policies, "--workers=1", "--threads=1")
        rows += [{"policy": policy, **figures} for policy, figures in summary["policies"].items()]
    sums = pd.DataFrame(rows).groupby("policy")[["cost", "unserved_kwh", "emergency_starts", "time_limited"]].sum()
    print(summary["site"], sums.round().to_string(), "", sep="\n", flush=True)


if __name__ == "__main__":
    sites = year_sites()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=["year", "table", "daily"])
    parser.add_argument("--island", choices=sites, action="append", help="run only this site; may be repeated")
    parser.add_argument("--workspace", type=Path, default=environment.ROOT / "data")
    parser.add_argument("--days", nargs=2, type=date.fromisoformat, metavar="DATE", help="the range of `daily`")
    add_policy_flag(parser)
    arguments = parser.parse_args()
    workspace = arguments.workspace.resolve()
    for name in arguments.island or sites:
        keys, *days = sites[name]
        folder, days = workspace / "results" / name, list(map(date.fromisoformat, days))
        if arguments.task == "year":
            year(write_site(keys, workspace / name), *days, workspace / name, arguments.policy, folder)
        elif arguments.task == "daily":
            starts = [date(days[1].year, *day) for day in FORTNIGHTS]
            spans = [arguments.days] if arguments.days else [(start, start + timedelta(days=13)) for start in starts]
            daily(write_site(keys, workspace / name), spans, workspace / name, arguments.policy)
        else:
            table(folder)
