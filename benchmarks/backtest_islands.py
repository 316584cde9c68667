"""The backtests of docs/results.md.

python benchmarks/backtest_islands.py year     a year of replanning, the rules and perfect foresight on each site
python benchmarks/backtest_islands.py daily    eight weeks of the daily plan alone, and of untuned load following
"""

import argparse
import json
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import environment
import pandas as pd
from real_sites import write_site, year_sites

import mgmodel
from mgmodel.simulation.names import DAILY_PLANS, POLICIES
from tasks.outputs.report.backtest_tables import answer_sentence, policy_table
from tasks.outputs.report.text_table import text_table
from tasks.runtime.workspace import Workspace

FORTNIGHTS = ((2, 7), (5, 9), (8, 8), (11, 7))  # their first days
DAILY_SOLVES = ["--gap", "0.01", "--time-limit", "10"]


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


def year(site_file, first, last, workspace, policies):
    """Print a year's answer and figures."""
    policies = policies or [policy for policy in POLICIES if policy not in DAILY_PLANS]
    summary = replay(site_file, first, last, workspace, policies, "--workers=1")
    print(summary["site"], answer_sentence(summary) or "", text_table(*policy_table(summary)), "", sep="\n", flush=True)


def daily(site_file, first, _, workspace, policies):
    """Print the sums over a fortnight of each season."""
    policies, rows = policies or ["two-stage", "load-following-defaults"], []
    for start in (date(first.year, *day) for day in FORTNIGHTS):
        summary = replay(
            site_file, start, start + timedelta(days=13), workspace, policies, "--workers=1", "--threads=1"
        )
        rows += [{"policy": policy, **figures} for policy, figures in summary["policies"].items()]
    sums = pd.DataFrame(rows).groupby("policy")[["cost", "unserved_kwh", "emergency_starts", "time_limited"]].sum()
    print(summary["site"], sums.round().to_string(), "", sep="\n", flush=True)


if __name__ == "__main__":
    sites = year_sites()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=["year", "daily"])
    parser.add_argument("--island", choices=sites, action="append", help="run only this site; may be repeated")
    parser.add_argument("--workspace", type=Path, default=environment.ROOT / "data")
    add_policy_flag(parser)
    arguments = parser.parse_args()
    workspace = arguments.workspace.resolve()
    for name in arguments.island or sites:
        keys, *days = sites[name]
        run = year if arguments.task == "year" else daily
        run(write_site(keys, workspace), *map(date.fromisoformat, days), workspace, arguments.policy)
