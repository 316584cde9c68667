"""What the case study found, in sentences that are worked out from its plans."""

from collections.abc import Iterator

from mgmodel.plan.study_variants import stored_beyond_surplus_kwh
from tasks.outputs.report.page import number, percent
from tasks.outputs.report.study_tables import (
    PAPER_COSTS,
    PAPER_DIESEL_KWH,
    Finding,
    change,
    excess,
    plans_of,
    settings_of,
)


def conclusions(findings: list[Finding]) -> list[str]:
    """A few sentences for each question that the study asks."""
    return [
        _demand_response(findings),
        *_modes_and_rules(findings),
        *_sensitivity(findings, "threshold", "the threshold φ"),
        *_sensitivity(findings, "head", "the pumped hydro's head"),
        *_scenario_count(findings),
    ]


def cut_short(findings: list[Finding]) -> list[str]:
    """A warning for each variant whose search met the time limit, since the conclusions rest on its cost."""
    return [
        f"{found.variant.case} ({found.variant.topic}: {found.variant.setting}) met the time limit, so its cost may "
        f"be up to {percent(found.plan.summary['gap'], 2)} too high. A longer --time-limit may settle it."
        for found in findings
        if found.plan.summary["status"] == "time_limit"
    ]


def _demand_response(findings: list[Finding]) -> str:
    cases = plans_of(findings, "rules", "paper")
    diesel = change(*(plan.summary["totals"]["diesel_kwh"] for plan in cases))
    return (
        f"Demand response changes the day's cost by {percent(excess(*cases))} and the diesel's energy by "
        f"{percent(diesel)}. The paper has {percent(change(*PAPER_COSTS))} and {percent(change(*PAPER_DIESEL_KWH))}."
    )


def _modes_and_rules(findings: list[Finding]) -> Iterator[str]:
    printed, green, free = (plans_of(findings, "rules", rules) for rules in ("paper", "green", "free"))
    issued = plans_of(findings, "mode", "two-stage")
    yield (
        "The paper lets each scenario have its own orders. One set of orders that can be issued costs "
        f"{percent(excess(issued[0], green[0]), 1)} more in Case 1, and {percent(excess(issued[1], green[1]), 1)} "
        "in Case 2."
    )
    stored_kwh = max(map(stored_beyond_surplus_kwh, printed))
    leak = f"up to {number(stored_kwh, 1)} kWh of" if stored_kwh >= 0.05 else "no"
    yield (
        f"Storing only renewable surplus costs {percent(excess(green[0], free[0]), 1)} more than free dispatch in "
        f"Case 1, and {percent(excess(green[1], free[1]), 1)} in Case 2. The paper's printed rules let {leak} "
        "other energy into the stores."
    )


def _sensitivity(findings: list[Finding], topic: str, name: str) -> Iterator[str]:
    """A setting counts as better only if its plan costs less than another setting's proven bound."""
    plans = {setting: plans_of(findings, topic, setting)[0] for setting in settings_of(findings, topic)}
    if not plans:
        return
    settings = list(plans)
    best = min(settings, key=lambda setting: plans[setting].summary["objective"])
    worst = max(settings, key=lambda setting: plans[setting].summary["bound"])
    tried = f"From {settings[0]} to {settings[-1]}, {name}"
    if plans[best].summary["objective"] >= plans[worst].summary["bound"] - 0.01:
        yield f"{tried} changes the cost of Case 1 by no more than the solver's gap."
    else:
        dearer = percent(excess(plans[worst], plans[best]), 1)
        yield f"{tried} makes a difference: Case 1 costs {dearer} more at {worst} than at {best}."


def _scenario_count(findings: list[Finding]) -> Iterator[str]:
    tried = [(found.variant.setting, found.unseen) for found in findings if found.unseen]
    if len(tried) < 2:
        return
    (fewest, first), (most, last) = tried[0], tried[-1]
    going_short = max(unseen["unserved_probability"] for _, unseen in tried)
    share = f"up to {percent(going_short)}" if going_short else "none"
    yield (
        f"Planning on {most} scenarios in place of {fewest} changes the cost on unseen draws by "
        f"{percent(change(last['expected_cost'], first['expected_cost']), 1)}. "
        f"Demand goes unserved in {share} of those draws."
    )
