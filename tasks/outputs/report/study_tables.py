"""The case study's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from mgmodel.plan.plan import Plan
from mgmodel.plan.study_variants import CASES, Variant, stored_beyond_surplus_kwh
from tasks.outputs.report.page import number, percent

# Tables 8 to 10 of the paper, for Cases 1 and 2.
PAPER_COSTS, PAPER_DIESEL_KWH, _PAPER_SERVED = (2253.10, 3624.50), (148.45, 836.60), ((0.70, 1.0), (0.54, 1.0))
Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True, eq=False)
class Finding:
    """A variant, its plan, and how its orders did on unseen draws if they were tried."""

    variant: Variant
    plan: Plan
    unseen: dict[str, float] | None


def plans_of(findings: list[Finding], topic: str, setting: str) -> list[Plan]:
    """A plan for each case."""
    return [found.plan for found in findings if (found.variant.topic, found.variant.setting) == (topic, setting)]


def settings_of(findings: list[Finding], topic: str) -> list[str]:
    """The settings of a topic that were tried."""
    return list(dict.fromkeys(found.variant.setting for found in findings if found.variant.topic == topic))


def excess(one: Plan, other: Plan) -> float | None:
    """The share by which one plan costs more than another."""
    return change(one.summary["expected_cost"], other.summary["expected_cost"])


def change(amount: float, base: float) -> float | None:
    """The share by which an amount is above its base. None if the base is 0."""
    return amount / base - 1 if base else None


def _cost(plan: Plan) -> str:
    return f"{number(plan.summary['expected_cost'], 2)} ({plan.summary['gap']:.2%})"


def _beside_the_paper(plans: list[Plan]) -> Table:
    def row(title: str, amounts: Sequence[float]) -> list[str]:
        return [title, *(number(amount, 2) for amount in amounts), percent(change(*amounts))]

    totals = [plan.summary["totals"] for plan in plans]
    rows = [
        row("Cost", [plan.summary["expected_cost"] for plan in plans]),
        row("  in the paper's Table 8", PAPER_COSTS),
        row("Diesel, kWh", [case["diesel_kwh"] for case in totals]),
        row("  in the paper's Table 10", PAPER_DIESEL_KWH),
    ]
    for place, consumer in enumerate(plans[0].site.energy_consumers):
        served = [case["served_kwh"][consumer.name] for case in totals]
        shares = [kwh / consumer.energy_kwh if consumer.energy_kwh else None for kwh in served]
        rows.append([f"{consumer.name} served", *map(percent, shares), ""])
        if place < len(_PAPER_SERVED):
            rows.append(["  in the paper's Table 9", *map(percent, _PAPER_SERVED[place]), ""])
    return ["", *CASES, "Change"], rows


def _open_questions(findings: list[Finding]) -> Table:
    paper, green, free = (plans_of(findings, "rules", rules) for rules in ("paper", "green", "free"))
    executable = plans_of(findings, "mode", "two-stage")

    def excesses(dearer: list[Plan], cheaper: list[Plan]) -> list[str]:
        return [percent(share, 2) for share in map(excess, dearer, cheaper)]

    return ["", *CASES], [
        ["Per-scenario, printed rules", *map(_cost, paper)],
        ["Per-scenario, green rules", *map(_cost, green)],
        ["Per-scenario, free dispatch", *map(_cost, free)],
        ["Two-stage, green rules", *map(_cost, executable)],
        ["Orders that can be issued cost more by", *excesses(executable, green)],
        ["The green rules cost more than free dispatch by", *excesses(green, free)],
        [
            "Non-renewable kWh that the printed rules store",
            *(number(stored_beyond_surplus_kwh(plan), 1) for plan in paper),
        ],
    ]


def study_tables(findings: list[Finding]) -> dict[str, Table]:
    """Each table under its heading. None has more than four columns, so that they fit a phone."""
    tables = {
        "Beside the paper: per-scenario mode, printed rules": _beside_the_paper(plans_of(findings, "rules", "paper")),
        "What the paper leaves open: expected cost (and the gap proven)": _open_questions(findings),
    }
    for topic, title in (("threshold", "Threshold φ"), ("head", "Head")):
        if settings := settings_of(findings, topic):
            rows = [[setting, *map(_cost, plans_of(findings, topic, setting))] for setting in settings]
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
            ["Scenarios", "Expected cost", "On unseen ones", "Going short"],
            rows,
        )
    }
