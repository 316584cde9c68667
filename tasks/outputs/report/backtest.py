"""A backtest's folder: its figures, and its overview page."""

import json
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.files.atomic import new_folder
from mgmodel.files.spreadsheet import csv_text
from mgmodel.files.yaml_file import model_text
from mgmodel.simulation.compare import skill_summary, totals_by_policy
from mgmodel.simulation.policies import DayOutcome
from mgmodel.site import Site
from tasks.outputs.backtest_caveats import Caveats
from tasks.outputs.report.charts import Chart
from tasks.outputs.report.page import number, percent, render
from tasks.outputs.report.words import level_unit
from tasks.runtime.workspace import Workspace

FORMAT_VERSION = 1
_COLOURS = {
    "two-stage": "#0072b2",
    "deterministic": "#e69f00",
    "load-following": "#595959",
    "perfect-foresight": "#009e73",
}
_FIGURES = {
    "cost": "Realised cost",
    "fuel_l": "Fuel, l",
    "co2_kg": "CO2, kg",
    "renewable_share": "Renewable share",
    "unserved_kwh": "Unserved, kWh",
    "curtailed_kwh": "Curtailed, kWh",
    "diesel_starts": "Diesel starts",
    "emergency_starts": "of which emergency",
    "shed_h": "Consumer hours shed",
    "stored_value": "Stored energy drawn, in the cost",
    "time_limited": "Plans cut short by the time limit",
}
Table = tuple[list[str], list[list[str]]]


def policy_table(summary: dict[str, Any]) -> Table:
    policies = summary["policies"].values()
    rows = [
        [title, *(percent(policy[name], 1) if name.endswith("share") else number(policy[name]) for policy in policies)]
        for name, title in _FIGURES.items()
    ]
    intervals = (policy.get("saving_interval") for policy in policies)
    rows[1:1] = [
        ["Two-stage saves", *(percent(policy["saving_share"], 1) if "saving" in policy else "" for policy in policies)],
        ["95 % interval of the saving", *(" to ".join(map(number, ends)) if ends else "" for ends in intervals)],
    ]
    return [f"{summary['days']} days, in {summary['currency']}", *summary["policies"]], rows


def skill_table(summary: dict[str, Any]) -> Table:
    rows = [
        [f"{row['series']}, {row['errors']}", number(row["steps"]), percent(row["coverage"], 1), number(row["crps"], 2)]
        for row in summary["skill"]
    ]
    return ["Series and errors", "Steps", "In the 80 % interval", "CRPS"], rows


def write_backtest(
    workspace: Workspace,
    site: Site,
    period: tuple[date, date],
    outcomes: dict[str, list[DayOutcome]],
    caveats: Caveats,
    skill: list[dict[str, Any]],
) -> tuple[Path, dict[str, Any]]:
    days = pd.DataFrame([outcome.figures for run in outcomes.values() for outcome in run])
    summary = {
        "format_version": FORMAT_VERSION,
        "site": site.name,
        "currency": site.currency,
        "days": days["day"].nunique(),
        "skipped": caveats.skipped,
        "caveats": caveats.sentences(site),
        "policies": totals_by_policy(days),
        "skill": skill_summary(skill),
        "skill_by_day": skill,
    }
    dispatch = pd.concat(
        [outcome.dispatch.assign(policy=policy) for policy, run in outcomes.items() for outcome in run]
    )
    folder = workspace.backtest(site.name, *period)
    with workspace.lock("plan", str(folder)), new_folder(folder) as draft:
        dispatch.to_parquet(draft / "dispatch.parquet", index=False)
        texts = {
            "backtest.json": json.dumps(summary, indent=2),
            "site.yaml": model_text(site),
            "days.csv": csv_text(days),
            "report.html": _overview(site, period, summary, days, outcomes),
        }
        for name, text in texts.items():
            (draft / name).write_bytes(text.encode())
    return folder, summary


def _overview(
    site: Site,
    period: tuple[date, date],
    summary: dict[str, Any],
    days: pd.DataFrame,
    outcomes: dict[str, list[DayOutcome]],
) -> str:
    by_day = days.pivot(index="day", columns="policy")
    costs, labels = by_day["cost"][list(_COLOURS)], list(by_day.index)
    trends = {
        ("Realised cost of each day", site.currency): costs,
        ("Cumulative cost above the two-stage plan", site.currency): costs.sub(costs["two-stage"], axis=0).cumsum(),
        ("Diesel energy", "kWh"): by_day["diesel_kwh"],
        ("Unserved energy", "kWh"): by_day["unserved_kwh"],
    }
    charts = [
        _by_policy(Chart(title, unit, labels), {policy: values[policy] for policy in _COLOURS})
        for (title, unit), values in trends.items()
    ]

    details = []
    for place, label in enumerate(labels):
        runs = {policy: run[place].dispatch for policy, run in outcomes.items()}
        times = pd.DatetimeIndex(runs["two-stage"]["time"]).tz_convert(site.timezone)
        diesel_kw = {
            policy: run[[f"{unit.name}_kw" for unit in site.diesel]].sum(axis=1) for policy, run in runs.items()
        }
        day_charts = [_by_policy(Chart.over(times, "Diesel output", "kW"), diesel_kw, "hvh")]
        for store in site.storage:
            levels = {policy: run[store.level_column] for policy, run in runs.items()}
            day_charts.append(
                _by_policy(Chart.over(times, f"{store.name}, at the end of each step", level_unit(store)), levels)
            )
        details.append({"day": label, "costs": costs.loc[label].to_dict(), "charts": day_charts})
    return render(
        "backtest.html",
        title=f"{site.name}, backtest of {period[0]} to {period[1]}",
        site=site,
        summary=summary,
        policies=policy_table(summary),
        skill=skill_table(summary),
        charts=charts,
        details=details,
    )


def _by_policy(chart: Chart, series: dict[str, pd.Series], shape: str = "linear") -> Chart:
    for policy, values in series.items():
        chart.line(
            policy,
            values.to_numpy(dtype=float),
            _COLOURS[policy],
            shape=shape,
            dash="dot" if policy == "perfect-foresight" else "solid",
        )
    return chart
