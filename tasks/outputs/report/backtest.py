"""A backtest's folder: its figures, and its overview page."""

import json
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.files.atomic import new_folder
from mgmodel.files.spreadsheet import csv_text
from mgmodel.files.yaml_file import model_text
from mgmodel.simulation.compare import answer, comparison, saved, totals_by_policy
from mgmodel.simulation.names import RULES
from mgmodel.simulation.policies import Outcome
from mgmodel.simulation.real_plant.doubts import fuel_by_month, fuel_doubts
from mgmodel.simulation.real_plant.habits import habits
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.simulation.skill import skill_summary
from mgmodel.site import Site
from mgmodel.site.inputs import ALL_ENGINES_COLUMN
from tasks.outputs.backtest_caveats import Caveats
from tasks.outputs.report.backtest_answer import (
    MEANINGS,
    fuel_table,
    headline,
    reconciliation,
    split_sentences,
    split_table,
    tiles,
    trust_sentence,
)
from tasks.outputs.report.backtest_tables import (
    answer_sentence,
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
    "load-following": "#6a3d9a",
    "cycle-charging": "#d55e00",
    "load-following-defaults": "#a6a6a6",
    "thresholds": "#c9b400",
    "thresholds-present": "#8c6d31",
    "perfect-foresight": "#009e73",
    "recorded": "#000000",
}
_LEADING = ("rolling", "two-stage", "thresholds", *RULES)  # the first of these that was run is compared with the log
_DAILY_UP_TO = 70  # days; longer ranges are charted by the week


def write_backtest(
    workspace: Workspace,
    site: Site,
    period: tuple[date, date],
    outcomes: dict[str, Outcome],
    caveats: Caveats,
    skill: list[dict[str, Any]],
    log: PlantLog | None = None,
) -> tuple[Path, dict[str, Any]]:
    """Write the folder. Returns it, with what backtest.json holds."""
    days = pd.DataFrame([day.figures for outcome in outcomes.values() for day in outcome.days])
    totals = totals_by_policy(days)
    tables = {name: pd.concat([day.dispatch for day in outcome.days]) for name, outcome in outcomes.items()}
    trust = _trust(site, days, totals, tables, log)
    thresholds = outcomes["thresholds"].settings if "thresholds" in outcomes else None
    summary = {
        "format_version": FORMAT_VERSION,
        "site": site.name,
        "currency": site.currency,
        "days": days["day"].nunique(),
        "skipped": caveats.skipped,
        "caveats": caveats.sentences(site, outcomes, days["day"].nunique()),
        "answer": answer(days, totals),
        "comparison": comparison(
            days, thresholds, trusts_log=not any(each["voids_saving"] for each in trust["doubts"])
        ),
        **trust,
        "policies": totals,
        "rule_settings": {name: outcome.settings for name, outcome in outcomes.items() if outcome.settings},
        "skill": skill_summary(skill),
        "skill_by_day": skill,
    }
    dispatch = pd.concat([table.assign(policy=name) for name, table in tables.items()])
    page = render(
        "backtest.html",
        title=f"{site.name}, backtest of {period[0]} to {period[1]}",
        site=site,
        summary=summary,
        headline=headline(summary),
        tiles=tiles(summary),
        reconciliation=reconciliation(summary),
        split_sentences=split_sentences(summary),
        split=split_table(summary),
        trust=trust_sentence(summary),
        months=fuel_table(summary),
        sentence=answer_sentence(summary),
        meanings=MEANINGS,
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


def _trust(
    site: Site, days: pd.DataFrame, totals: dict[str, Any], tables: dict[str, pd.DataFrame], log: PlantLog | None
) -> dict[str, Any]:
    """How the model differs from the log, and whether that difference can be called a saving."""
    simulated = next((policy for policy in _LEADING if policy in totals), None)
    if log is None or simulated is None:
        return {"against_log": None, "doubts": [], "fuel_by_month": []}
    months = fuel_by_month(days, log)
    return {
        "against_log": {"policy": simulated, **saved(totals, "recorded", simulated)},
        "doubts": [asdict(doubt) for doubt in (*habits(site, log, tables[simulated]), *fuel_doubts(months))],
        "fuel_by_month": months.rename_axis("month").reset_index().to_dict("records"),
    }


def _trends(site: Site, summary: dict[str, Any], days: pd.DataFrame) -> list[Chart]:
    by_day, found = days.pivot(index="day", columns="policy"), summary["comparison"]
    baseline = found["baseline"] if found else next(iter(summary["policies"]))
    costs = by_day["fuel_cost" if found and found["fuel_only"] else "cost"]
    trends = {(f"Saved so far, against {baseline}", site.currency): costs.rsub(costs[baseline], axis=0).cumsum()}
    if any(policy.get("emergency_starts") for policy in summary["policies"].values()):
        trends["Emergency starts so far", "starts"] = by_day["emergency_starts"].cumsum()
    has_litres = all(unit.fuel for unit in site.diesel)
    diesel = ("fuel_l", "Fuel", "l") if has_litres else ("diesel_kwh", "Diesel energy", "kWh")
    for name, title, unit in (("cost", "Cost", site.currency), diesel):
        if len(by_day) <= _DAILY_UP_TO:
            trends[f"{title} of each day", unit] = by_day[name]
        else:
            trends[f"{title} of a day, as the mean of a week", unit] = by_day[name].rolling(7, 1, center=True).mean()
    if any(policy.get("unserved_kwh") for policy in summary["policies"].values()):
        trends["Unserved energy so far", "kWh"] = by_day["unserved_kwh"].cumsum()
    return [
        _by_policy(Chart(title, unit, list(by_day.index)), {name: values[name] for name in summary["policies"]})
        for (title, unit), values in trends.items()
    ]


def _details(site: Site, summary: dict[str, Any], outcomes: dict[str, Outcome]) -> list[dict[str, Any]]:
    """Each day's charts. Of the rules they show only the best and today's, so that the lines can be told apart."""
    named = [(summary[key] or {}).get(entry) for key, entry in (("answer", "best_rule"), ("comparison", "baseline"))]
    is_crowded = summary["answer"] is not None
    shown = {name: run.days for name, run in outcomes.items() if not (is_crowded and run.settings) or name in named}
    details, engine_columns = [], [f"{unit.name}_kw" for unit in site.diesel]

    def diesel_kw(run: pd.DataFrame) -> pd.Series | None:
        return run[engine_columns].sum(axis=1) if set(engine_columns) <= set(run) else run.get(ALL_ENGINES_COLUMN)

    for days in zip(*shown.values(), strict=True):
        steps = min(len(day.dispatch) for day in days)
        runs = {day.figures["policy"]: _on_fewer_steps(site, day.dispatch, steps) for day in days}
        times = pd.DatetimeIndex(next(iter(runs.values()))["time"]).tz_convert(site.timezone)
        outputs_kw = {name: diesel_kw(run) for name, run in runs.items()}
        charts = [_by_policy(Chart.over(times, "Diesel output", "kW"), outputs_kw, "hvh")]
        for store in site.storage:
            chart = Chart.over(times, f"{store.name}, at the end of each step", level_unit(store))
            charts.append(_by_policy(chart, {name: run.get(store.level_column) for name, run in runs.items()}))
        costs = {day.figures["policy"]: day.figures["cost"] for day in days}
        details.append({"day": days[0].figures["day"], "costs": costs, "charts": charts})
    return details


def _on_fewer_steps(site: Site, dispatch: pd.DataFrame, steps: int) -> pd.DataFrame:
    """A policy that was run in shorter steps than the others is drawn in theirs."""
    if (parts := len(dispatch) // steps) == 1:
        return dispatch
    engines = [f"{unit.name}_kw" for unit in site.diesel]
    means_kw = dispatch[engines].to_numpy().reshape(steps, parts, -1).mean(axis=1)
    ends = dispatch.iloc[parts - 1 :: parts].assign(time=dispatch["time"].array[::parts])
    return ends.assign(**dict(zip(engines, means_kw.T, strict=True)))


def _by_policy(chart: Chart, series: dict[str, pd.Series | None], shape: str = "linear") -> Chart:
    for policy, values in series.items():
        if values is None or values.isna().all():  # a log may lack it
            continue
        chart.line(
            policy,
            values.to_numpy(dtype=float),
            _COLOURS[policy],
            shape=shape,
            dash="dot" if policy == "perfect-foresight" else "solid",
        )
    return chart
