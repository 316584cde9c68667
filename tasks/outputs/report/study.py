"""The case study's page, and its text for the terminal."""

from datetime import date
from pathlib import Path

from mgmodel.files.atomic import new_folder
from mgmodel.timeseries.scenarios import Scenarios
from tasks.inputs.forecast.forecast_choice import DayInputs
from tasks.outputs.report.day_charts import fan_charts
from tasks.outputs.report.page import render
from tasks.outputs.report.study_charts import case_charts, logic_charts
from tasks.outputs.report.study_conclusions import conclusions, cut_short
from tasks.outputs.report.study_tables import Finding, plans_of, study_tables
from tasks.outputs.report.text_table import text_table
from tasks.runtime.workspace import Workspace

_WHY_NOT_EQUAL = (
    "The paper's figures cannot be matched exactly. It shows its weather and demand only as plots, and omits the head, "
    "the forecast errors and the fuel curve's segments. Its first step has no storage balance, and ours has. An energy "
    "consumer's 0.24 $/kWh equals the PV's cost, so its share is not unique. No input here is tuned towards the paper."
)


def write_study(workspace: Workspace, day: date, findings: list[Finding], inputs: DayInputs, draws: Scenarios) -> Path:
    """Write report.html and tables.txt, and return their folder."""
    cases, tables, concluded = plans_of(findings, "rules", "paper"), study_tables(findings), conclusions(findings)
    site, alerts = cases[0].site, [*(f"Degraded: {reason}." for reason in inputs.degradation), *cut_short(findings)]
    page = render(
        "study.html",
        title=f"Case study: {site.name}, {day}",
        site=site,
        alerts=alerts,
        conclusions=concluded,
        why_not_equal=_WHY_NOT_EQUAL,
        tables=tables,
        fans=fan_charts(cases[0], inputs.forecast, draws),
        logic=logic_charts(cases[0]),
        cases=case_charts(cases),
    )
    opening = ["Case 1 has demand response, and Case 2 has none.", *concluded, *(f"! {alert}" for alert in alerts)]
    text = "\n\n".join(
        ["\n".join(opening), *(f"{title}\n{text_table(*table)}" for title, table in tables.items()), _WHY_NOT_EQUAL]
    )
    folder = workspace.study(site.name, day)
    with workspace.lock("plan", str(folder)), new_folder(folder) as draft:
        (draft / "report.html").write_bytes(page.encode())
        (draft / "tables.txt").write_bytes(f"{text}\n".encode())
    return folder
