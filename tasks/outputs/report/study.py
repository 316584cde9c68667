"""The case study's tables and page."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mgmodel.files.atomic import new_folder
from mgmodel.plan.plan import Plan
from mgmodel.plan.study_variants import CASES, Variant, stored_beyond_surplus_kwh
from mgmodel.timeseries.scenarios import Scenarios
from tasks.inputs.forecast_choice import DayInputs
from tasks.outputs.report.day_charts import fan_charts
from tasks.outputs.report.page import number, percent, render
from tasks.outputs.report.study_charts import case_charts, logic_charts
from tasks.outputs.report.text_table import text_table
from tasks.runtime.workspace import Workspace

# Tables 8 to 10 of the paper, for Cases 1 and 2.
_PAPER_COSTS, _PAPER_DIESEL_KWH, _PAPER_SERVED = (2253.10, 3624.50), (148.45, 836.60), ((0.70, 1.0), (0.54, 1.0))
_WHY_NOT_EQUAL = (
    "The paper's figures cannot be matched exactly. It shows its weather and demand only as plots, and omits the head, "
    "the forecast errors and the fuel curve's segments. Its first step has no storage balance, and ours has. An energy "
    "consumer's 0.24 $/kWh equals the PV's cost, so its share is not unique. No input here is tuned towards the paper."
)
Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True, eq=False)
class Finding:
    variant: Variant
    plan: Plan
    unseen: dict[str, float] | None


def _plans(findings: list[Finding], topic: str, setting: str) -> list[Plan]:
    """A plan for each case."""
    return [found.plan for found in findings if (found.variant.topic, found.variant.setting) == (topic, setting)]


def _cost(plan: Plan) -> str:
    return f"{number(plan.summary['expected_cost'], 2)} ({percent(plan.summary['gap'], 2)})"


def _beside_the_paper(plans: list[Plan]) -> Table:
    def row(title: str, ours: list[float], paper: tuple[float, float]) -> list[str]:
        cells = [
            [number(pair[0], 2), number(pair[1], 2), percent(pair[0] / pair[1] - 1) if pair[1] else "n/a"]
            for pair in (ours, paper)
        ]
        return [title, *cells[0], *cells[1]]

    totals = [plan.summary["totals"] for plan in plans]
    rows = [row("Table 8: cost", [plan.summary["expected_cost"] for plan in plans], _PAPER_COSTS)]
    for place, consumer in enumerate(plans[0].site.energy_consumers):
        ours = [
            percent(case["served_kwh"][consumer.name] / consumer.energy_kwh if consumer.energy_kwh else None)
            for case in totals
        ]
        paper = map(percent, _PAPER_SERVED[place]) if place < len(_PAPER_SERVED) else ["", ""]
        rows.append([f"Table 9: {consumer.name} served", *ours, "", *paper, ""])
    rows.append(row("Table 10: diesel, kWh", [case["diesel_kwh"] for case in totals], _PAPER_DIESEL_KWH))
    return ["", *CASES, "Change", *(f"Paper, {case}" for case in CASES), "Paper, change"], rows


def _open_questions(findings: list[Finding]) -> Table:
    paper, green, free = (_plans(findings, "rules", rules) for rules in ("paper", "green", "free"))
    executable = _plans(findings, "mode", "two-stage")

    def excess(dearer: list[Plan], cheaper: list[Plan]) -> list[str]:
        return [
            percent(one.summary["expected_cost"] / other.summary["expected_cost"] - 1, 2)
            if other.summary["expected_cost"]
            else "n/a"
            for one, other in zip(dearer, cheaper, strict=True)
        ]

    return ["", *CASES], [
        ["Per-scenario, printed rules", *map(_cost, paper)],
        ["Per-scenario, green rules", *map(_cost, green)],
        ["Per-scenario, free dispatch", *map(_cost, free)],
        ["Two-stage, green rules", *map(_cost, executable)],
        ["Executable orders cost more by", *excess(executable, green)],
        ["The green rules cost more than free dispatch by", *excess(green, free)],
        [
            "Non-renewable kWh that the printed rules store",
            *(number(stored_beyond_surplus_kwh(plan), 1) for plan in paper),
        ],
    ]


def _tables(findings: list[Finding]) -> dict[str, Table]:
    tables = {
        "Beside the paper: per-scenario mode, printed rules": _beside_the_paper(_plans(findings, "rules", "paper")),
        "What the paper leaves open: expected cost (and the gap proven)": _open_questions(findings),
    }
    for topic, title in (("threshold", "Threshold φ"), ("head", "Head")):
        if settings := list(dict.fromkeys(found.variant.setting for found in findings if found.variant.topic == topic)):
            rows = [[setting, *map(_cost, _plans(findings, topic, setting))] for setting in settings]
            tables[f"{title}: per-scenario mode, green rules"] = [title, *CASES], rows
    rows = [
        [
            found.variant.setting,
            _cost(found.plan),
            number((found.unseen or {}).get("expected_cost"), 2),
            percent((found.unseen or {}).get("unserved_probability")),
        ]
        for found in findings
        if found.variant.topic == "scenarios"
    ]
    return tables | {
        "Number of scenarios: Case 1, two-stage": (
            ["Scenarios", "Expected cost", "On unseen ones", "With unserved demand"],
            rows,
        )
    }


def write_study(workspace: Workspace, day: date, findings: list[Finding], inputs: DayInputs, draws: Scenarios) -> Path:
    cases, tables = _plans(findings, "rules", "paper"), _tables(findings)
    site, alerts = cases[0].site, [f"Degraded: {reason}." for reason in inputs.degradation]
    page = render(
        "study.html",
        title=f"Case study: {site.name}, {day}",
        site=site,
        alerts=alerts,
        why_not_equal=_WHY_NOT_EQUAL,
        tables=tables,
        figures={
            "Figures 4 and 5: scenarios": fan_charts(cases[0], inputs.forecast, draws),
            "Figures 6 to 8: the logical variables, in Case 1's likeliest scenario": logic_charts(cases[0]),
            "Figures 9 to 11: the two cases, as expected values": case_charts(cases),
        },
    )
    text = "\n\n".join(
        [*alerts, *(f"{title}\n{text_table(*table)}" for title, table in tables.items()), _WHY_NOT_EQUAL]
    )
    folder = workspace.study(site.name, day)
    with workspace.lock("plan", str(folder)), new_folder(folder) as draft:
        (draft / "report.html").write_bytes(page.encode())
        (draft / "tables.txt").write_bytes(f"{text}\n".encode())
    return folder
