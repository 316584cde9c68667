"""The buyer's question in words: what would have been saved, where that comes from, and how far to trust it."""

from typing import Any

from mgmodel.simulation.real_plant.doubts import FUEL_TOLERANCE
from tasks.outputs.report.backtest_tables import SUBJECTS, Table, days_text
from tasks.outputs.report.page import number, percent

MEANINGS = {
    "rolling": "Replanning: in every step, mgmodel reads the plant's state and tells the engines and stores what to "
    "do. It needs a data link.",
    "two-stage": "The daily plan alone: mgmodel makes one plan the day before, for many possible days, and the plant "
    "follows it without a data link.",
    "deterministic": "The same, with a plan for the single likeliest day and a fixed margin.",
    "load-following": "A rule of thumb: enough engines run for the load that was last measured, and they give only "
    "what is needed.",
    "cycle-charging": "A rule of thumb: engines that run work at full power, and charge the stores up to a set level.",
    "load-following-defaults": "Load following with usual settings, which were not tuned for this plant.",
    "thresholds": "The generator's own controller starts it at one level of charge and stops it at another. These two "
    "levels are the thresholds, here at their best values.",
    "thresholds-present": "The generator's own controller, at the start and stop levels that are set today.",
    "perfect-foresight": "A planner that knows the coming weeks exactly. No plant can have it, but it shows about how "
    "low the cost could go.",
    "recorded": "What the plant really did, by its log, priced with the site file's fuel curves and prices.",
}
_BASELINES = {"recorded": "the plant really did", "thresholds-present": "with the present start and stop levels"}
_MONTH_COLUMNS = {
    "logged": "Logged, l",
    "curves": "Fuel curves on the logged output, l",
    "simulated": "Simulated at the present thresholds, l",
    "best": "Simulated under a rule, l",
}


def headline(summary: dict[str, Any]) -> list[str]:
    """The answer in a sentence. Where the log is in doubt, a sentence before it says that it gives no saving."""
    sentences, found, against_log = [], summary["comparison"], summary["against_log"]
    if against_log and any(doubt["voids_saving"] for doubt in summary["doubts"]):
        keys = ", ".join(dict.fromkeys(doubt["key"] for doubt in summary["doubts"] if doubt["voids_saving"]))
        sentences.append(
            "No saving on the real plant can be stated, because the site file does not yet describe how the plant is "
            f"run. The notes below say what differs ({keys})."
        )
    if found:
        baseline = _BASELINES.get(found["baseline"], f"under the best simple rule, {found['baseline']}")
        cost = _less(found["cost_saved"], summary["currency"], found["cost_share"])
        if found["fuel_l_saved"] is not None:
            burned = _less(found["fuel_l_saved"], "l", found["fuel_l_share"])
            change = f"burned {burned} fuel and cost {cost}"
        else:
            change = f"cost {cost}"
        where = "Within the model, in" if sentences else "In"
        sentences.append(
            f"{where} {days_text(summary)}, {SUBJECTS[found['policy']].lower()} would have {change} than {baseline}."
        )
    return sentences


def tiles(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The same answer as a few figures, each with what it is."""
    if not (found := summary["comparison"]):
        return []
    diesel = ("diesel_kwh", "kWh", "diesel energy") if found["fuel_l_saved"] is None else ("fuel_l", "l", "fuel")
    cost = ("cost", summary["currency"], "fuel cost" if found["fuel_only"] else "cost")
    return [
        (f"{number(abs(amount))} {unit}", f"{'less' if amount >= 0 else 'more'} {what}")
        for name, unit, what in (diesel, cost, ("engine_h", "h", "engine running"))
        if (amount := found[f"{name}_saved"]) is not None
    ]


def reconciliation(summary: dict[str, Any]) -> str | None:
    """How the fuel, the stores' last levels and the rest add up to the difference in cost."""
    if not (found := summary["comparison"]):
        return None
    if found["fuel_only"]:
        return "The log has only litres, so this cost is that of the fuel alone. The stores' last levels are not known."
    currency, parts, rest = summary["currency"], [], found["cost_saved"]
    if fuel := found["fuel_cost_saved"]:
        parts.append(f"{_less(fuel, currency)} for fuel")
        rest -= fuel
    if round(stored := found["stored_value_saved"] or 0.0):
        fuller_kwh = found["drawn_kwh_saved"]
        parts.append(
            f"{_less(stored, currency)} because the stores end {number(abs(fuller_kwh))} kWh "
            f"{'fuller' if fuller_kwh >= 0 else 'emptier'}"
        )
        rest -= stored
    if not parts:
        return None
    others = "starts, wear, contracts and penalties" if fuel else "running the engines and everything else"
    return f"The cost is {', '.join(parts)}, and {_less(rest, currency)} for {others}."


def split_sentences(summary: dict[str, Any]) -> list[str]:
    """What better thresholds alone save, and what planning adds."""
    if "split" not in (found := summary["comparison"] or {}):
        return []
    best, present = (summary["rule_settings"].get(name) for name in ("thresholds", "thresholds-present"))
    levels, todays = (
        each and f"{percent(each['start_share'])} and {percent(each['stop_share'])}" for each in (best, present)
    )
    sentences = [
        f"The best thresholds start the engine at {percent(best['start_share'])} of charge, and stop it at "
        f"{percent(best['stop_share'])}."
    ]
    if todays:
        sentences.append("Those are today's settings." if todays == levels else f"Today they are {todays}.")
    split, currency = found["unseen"] or found["split"], summary["currency"]
    if found["unseen"]:
        sentences.append(
            f"The best ones were chosen on the days up to {best['chosen_until']}, and are judged on the "
            f"{days_text(split)} after that."
        )
    if (alone := split["thresholds"]) and todays != levels:
        sentences.append(f"Setting them costs {_less(alone['cost_saved'], currency, alone['cost_share'])} than today.")
    if further := split["further"]:
        cost = _less(further["cost_saved"], currency, further["cost_share"])
        sentences.append(f"{SUBJECTS[found['policy']]} costs {cost} than those thresholds.")
        if found["thresholds_suffice"]:
            sentences.append("So thresholds are enough for this plant, and it needs no planning.")
    return sentences


def split_table(summary: dict[str, Any]) -> Table | None:
    """The two parts of the saving, over the whole range and over the days that did not choose the thresholds."""
    if "split" not in (found := summary["comparison"] or {}):
        return None
    parts = {"thresholds": "from better thresholds", "further": f"more from {SUBJECTS[found['policy']].lower()}"}
    rows = [
        [f"{span}: {title}", *(number(split[part][f"{name}_saved"]) for name in ("fuel_l", "cost", "engine_h"))]
        for span, split in (("All days", found["split"]), ("The later days only", found["unseen"]))
        for part, title in parts.items()
        if split and split[part]
    ]
    return (["Saved", "Fuel, l", summary["currency"], "Engine hours"], rows) if rows else None


def trust_sentence(summary: dict[str, Any]) -> str:
    """What the model was checked against."""
    if not summary["against_log"]:
        return (
            "The model was not checked against the real plant, so these figures are only as good as the site file. To "
            "check it, let a source provide the engines' output or the litres that were burned."
        )
    if summary["doubts"]:
        return "The site file was checked against the plant's log, and they differ."
    checked = "The plant's log shows no habit that the site file lacks"
    if summary["fuel_by_month"]:
        return f"{checked}, and the modelled fuel is within {percent(FUEL_TOLERANCE)} of the plant's."
    return f"{checked}. It has no litres, so the fuel curves could not be checked."


def fuel_table(summary: dict[str, Any]) -> Table | None:
    """Modelled against logged fuel, by month. Each later column says how far it is from the first."""
    if not (months := summary["fuel_by_month"]):
        return None
    first, *others = columns = [name for name in _MONTH_COLUMNS if name in months[0]]
    total: dict[str, Any] = {"month": "All", **{name: sum(month[name] for month in months) for name in columns}}

    def cell(month: dict[str, Any], name: str) -> str:
        return number(month[name]) + (f" ({100 * (month[name] / month[first] - 1):+.0f} %)" if month[first] else "")

    rows = [[row["month"], number(row[first]), *(cell(row, name) for name in others)] for row in [*months, total]]
    return ["Month", *(_MONTH_COLUMNS[name] for name in columns)], rows


def _less(saved: float, unit: str, share: float | None = None) -> str:
    """Such as "12 l (3.0 %) less"."""
    in_percent = "" if share is None else f" ({percent(abs(share), 1)})"
    return f"{number(abs(saved))} {unit}{in_percent} {'less' if saved >= 0 else 'more'}"
