"""A backtest's folder: its figures, and its overview page."""

import json
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.files.atomic import new_folder
from mgmodel.files.spreadsheet import csv_text
from mgmodel.files.yaml_file import model_text
from mgmodel.simulation.compare import answer, totals_by_policy
from mgmodel.simulation.policies import Outcome
from mgmodel.simulation.skill import skill_summary
from mgmodel.site import Site
from tasks.outputs.backtest_caveats import Caveats
from tasks.outputs.report.backtest_tables import (
    answer_sentence,
    answer_tiles,
    policy_table,
    settings_table,
    skill_table,
)
from tasks.outputs.report.charts import Chart
from tasks.outputs.report.page import render
from tasks.outputs.report.words import level_unit
from tasks.runtime.workspace import Workspace

FORMAT_VERSION = 1
_COLOURS = {
    "rolling": "#0072b2",
    "two-stage": "#cc79a7",
    "deterministic": "#e69f00",
    "load-following": "#404040",
    "cycle-charging": "#d55e00",
    "load-following-defaults": "#a6a6a6",
    "thresholds": "#56b4e9",
    "thresholds-present": "#8c6d31",
    "perfect-foresight": "#009e73",
}
_DAILY_UP_TO = 70  # days; longer ranges are charted by the week


def write_backtest(
    workspace: Workspace,
    site: Site,
    period: tuple[date, date],
    outcomes: dict[str, Outcome],
    caveats: Caveats,
    skill: list[dict[str, Any]],
) -> tuple[Path, dict[str, Any]]:
    """Write the folder. Returns it, with what backtest.json holds."""
    days = pd.DataFrame([day.figures for outcome in outcomes.values() for day in outcome.days])
    totals = totals_by_policy(days)
    summary = {
        "format_version": FORMAT_VERSION,
        "site": site.name,
        "currency": site.currency,
        "days": days["day"].nunique(),
        "skipped": caveats.skipped,
        "caveats": caveats.sentences(site, outcomes, days["day"].nunique()),
        "answer": answer(days, totals),
        "policies": totals,
        "rule_settings": {name: outcome.settings for name, outcome in outcomes.items() if outcome.settings},
        "skill": skill_summary(skill),
        "skill_by_day": skill,
    }
    dispatch = pd.concat(
        [pd.concat([day.dispatch for day in outcome.days]).assign(policy=name) for name, outcome in outcomes.items()]
    )
    page = render(
        "backtest.html",
        title=f"{site.name}, backtest of {period[0]} to {period[1]}",
        site=site,
        summary=summary,
        sentence=answer_sentence(summary),
        tiles=answer_tiles(summary),
        policies=policy_table(summary),
        settings=settings_table(summary),
        skill=skill_table(summary),
        charts=_trends(site, summary, days),
        details=_details(site, summary, outcomes),
    )
    folder = workspace.backtest(site.name, *period)
    with workspace.lock("plan", str(folder)), new_folder(folder) as draft:
        dispatch.to_parquet(draft / "dispatch.parquet", index=False)
        texts = {
            "backtest.json": json.dumps(summary, indent=2),
            "site.yaml": model_text(site),
            "days.csv": csv_text(days),
            "report.html": page,
        }
        for name, text in texts.items():
            (draft / name).write_bytes(text.encode())
    return folder, summary


def _trends(site: Site, summary: dict[str, Any], days: pd.DataFrame) -> list[Chart]:
    policies = list(summary["policies"])
    by_day = days.pivot(index="day", columns="policy")
    baseline = summary["answer"]["best_rule"] if summary["answer"] else policies[0]
    savings = by_day["cost"].rsub(by_day["cost"][baseline], axis=0).cumsum()
    trends = {
        (f"Saved so far, against {baseline}", site.currency): savings,
        ("Emergency starts so far", "starts"): by_day["emergency_starts"].cumsum(),
    }
    for name, title, unit in (("cost", "Realised cost", site.currency), ("diesel_kwh", "Diesel energy", "kWh")):
        if len(by_day) <= _DAILY_UP_TO:
            trends[f"{title} of each day", unit] = by_day[name]
        else:
            trends[f"{title} of a day, as the mean of a week", unit] = by_day[name].rolling(7, 1, center=True).mean()
    if by_day["unserved_kwh"].to_numpy().any():
        trends["Unserved energy so far", "kWh"] = by_day["unserved_kwh"].cumsum()
    return [
        _by_policy(Chart(title, unit, list(by_day.index)), {policy: values[policy] for policy in policies})
        for (title, unit), values in trends.items()
    ]


def _details(site: Site, summary: dict[str, Any], outcomes: dict[str, Outcome]) -> list[dict[str, Any]]:
    """Each day's charts. Of the rules they show only the best, so that the lines can be told apart."""
    best_rule = summary["answer"] and summary["answer"]["best_rule"]
    shown = {name: run.days for name, run in outcomes.items() if not (best_rule and run.settings) or name == best_rule}
    details = []
    for days in zip(*shown.values(), strict=True):
        runs = {day.figures["policy"]: day.dispatch for day in days}
        times = pd.DatetimeIndex(days[0].dispatch["time"]).tz_convert(site.timezone)
        diesel_kw = {name: run[[f"{unit.name}_kw" for unit in site.diesel]].sum(axis=1) for name, run in runs.items()}
        charts = [_by_policy(Chart.over(times, "Diesel output", "kW"), diesel_kw, "hvh")]
        for store in site.storage:
            chart = Chart.over(times, f"{store.name}, at the end of each step", level_unit(store))
            charts.append(_by_policy(chart, {name: run[store.level_column] for name, run in runs.items()}))
        costs = {day.figures["policy"]: day.figures["cost"] for day in days}
        details.append({"day": days[0].figures["day"], "costs": costs, "charts": charts})
    return details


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
