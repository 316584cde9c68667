"""A backtest's figures in words and tables, for the terminal and the page alike."""

from typing import Any

from tasks.outputs.report.page import number, percent

Table = tuple[list[str], list[list[str]]]
_FIGURES = {
    "fuel_l": "Fuel, l",
    "engine_h": "Engine hours",
    "diesel_kwh": "Diesel energy, kWh",
    "co2_kg": "CO2, kg",
    "renewable_share": "Renewable share",
    "unserved_kwh": "Demand not served, kWh",
    "curtailed_kwh": "Demand reduced by contract, kWh",
    "diesel_starts": "Engine starts",
    "emergency_starts": "of which emergency",
    "shed_h": "Hours of consumers disconnected",
    "reserve_shortfall": "Cost of missing reserve",
    "stored_value": "Cost of energy taken from the stores",
    "time_limited": "Plans cut short by the time limit",
}
_ALWAYS_SHOWN = ("unserved_kwh", "diesel_starts", "emergency_starts")
SUBJECTS = {
    "rolling": "Replanning in every step",
    "two-stage": "The daily plan alone",
    "thresholds": "Better thresholds",
}


def answer_sentence(summary: dict[str, Any]) -> str | None:
    """What the site would have saved against its best rule, if the policies that were run can say."""
    if (answer := summary["answer"]) is None:
        return None
    amount, currency = answer["saving"], summary["currency"]
    share = "" if answer["saving_share"] is None else f" ({percent(abs(answer['saving_share']), 1)})"
    text = (
        f"{SUBJECTS[answer['policy']]} would have cost {number(abs(amount))} {currency}{share} "
        f"{'less' if amount >= 0 else 'more'} than the best rule, {answer['best_rule']}, in {days_text(summary)}."
    )
    if amount > 0 and answer["share_of_foresight_lead"] is not None:
        text += f" That is {percent(answer['share_of_foresight_lead'])} of what perfect foresight would have saved."
    return text


def policy_table(summary: dict[str, Any]) -> Table:
    """A column for each policy. Figures that are zero or unknown for all of them are left out."""
    policies = summary["policies"].values()
    rows = [
        ["Cost", *(number(each["cost"]) + (" (fuel only)" if each["diesel_kwh"] is None else "") for each in policies)]
    ]
    if (answer := summary["answer"]) and (rule_cost := summary["policies"][answer["best_rule"]]["cost"]):
        above = (
            None if each["diesel_kwh"] is None else (each["cost"] - rule_cost) / abs(rule_cost) for each in policies
        )
        rows.append(["Above the best rule", *(percent(share, 2) for share in above)])
    rows += [
        [
            title,
            *(
                percent(policy.get(name), 1) if name.endswith("share") else number(policy.get(name))
                for policy in policies
            ),
        ]
        for name, title in _FIGURES.items()
        if name in _ALWAYS_SHOWN or any(round(policy.get(name) or 0, 3) for policy in policies)
    ]
    return [f"{days_text(summary)}, in {summary['currency']}", *summary["policies"]], rows


def settings_table(summary: dict[str, Any]) -> Table:
    """The settings with which each rule was run."""
    rules = summary["rule_settings"]
    wordings = {
        "storage_h": ("Hours that a store must last", lambda hours: f"{hours:.3g}"),
        "fixed_kw": ("Margin, kW", number),
        "demand_share": ("Margin on the last demand", percent),
        "renewable_share": ("Margin on the renewables", percent),
        "stores_first": ("Stores before running engines", lambda flag: "yes" if flag else "no"),
        "fitting": ("Last engine chosen to fit", lambda flag: "yes" if flag else "no"),
        "charge_to_share": ("Engine stays on up to the level", percent),
        "shedding_share": ("Disconnects consumers", lambda share: "yes" if share else "no"),
        "start_share": ("Engine starts at", percent),
        "stop_share": ("Engine stops at", percent),
    }
    rows = [
        [title, *(worded(rule[key]) if key in rule else "" for rule in rules.values())]
        for key, (title, worded) in wordings.items()
        if any(key in rule for rule in rules.values())
    ]
    return ["Setting", *rules], rows


def skill_table(summary: dict[str, Any]) -> Table:
    """How well the daily plans' scenarios foretold each series."""
    rows = [
        [f"{row['series']}, {row['errors']}", number(row["steps"]), percent(row["coverage"], 1), number(row["crps"], 2)]
        for row in summary["skill"]
    ]
    return ["Series and errors", "Steps", "In the 80 % interval", "CRPS"], rows


def days_text(summary: dict[str, Any]) -> str:
    """Such as "28 days"."""
    return f"{summary['days']} day{'' if summary['days'] == 1 else 's'}"
