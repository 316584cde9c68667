"""Where a plan's series and the worth of its stored energy came from, in words."""

from collections import defaultdict
from itertools import groupby
from typing import Any

from mgmodel.plan.plan import Plan
from mgmodel.site.storage import Storage

_BASES = {
    "forecast": "the forecast of the time",
    "stored forecast": "a stored forecast that was issued after the planning time",
    "last forecast": "an older forecast",
    "hindsight": "observations in hindsight",
    "forecast from history": "our own forecast from past measurements",
    "persistence": "a guess from earlier days, for want of a forecast",
    "daily profile": "a daily profile",
}
_TARGETS = {"full": "full", "start": "at its level at the day's start"}


def series_lines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """A line for the series of each source and basis, and one for each note on them."""
    columns_of, notes = defaultdict(list), []
    for column, origin in summary.get("series", {}).items():
        columns_of[origin["basis"], origin["source"]].append(column)
        if note := origin.get("note"):
            notes.append(("Note", note if column in note else f"{column}: {note}"))
    if not columns_of and "scenarios" in summary["inputs"]:
        return [("Planned on", "the series of the scenario file, as given")]
    lines = [
        ("Planned on", f"{', '.join(columns)}: {_BASES.get(basis, basis)} ({source})")
        for (basis, source), columns in columns_of.items()
    ]
    return lines + notes


def stored_energy_lines(plan: Plan) -> list[tuple[str, str]]:
    """A line on what each store should end with and what its energy is worth, and the notes on how that was found."""
    lines = []
    for store in plan.site.storage:
        terms = [term for term in (_target(plan, store), _worth(plan, store)) if term]
        lines.append(("Stored energy", f"{store.name}: {'; '.join(terms) or 'what is left at the end has no value'}"))
    return lines + [("Note", note) for note in plan.summary.get("value_notes", [])]


def _target(plan: Plan, store: Storage) -> str:
    target, price = store.end.target, store.end.miss_cost_per_kwh
    if target is None or target == "none":
        return ""
    level = _TARGETS[target] if isinstance(target, str) else f"{target:.0%} full"
    if price is None:
        return f"to end {level}"
    return f"to end {level}, at a penalty of {_per_kwh(plan, price)} missed"


def _worth(plan: Plan, store: Storage) -> str:
    curve = plan.summary.get("value_curves", {}).get(store.name)
    if curve is None and store.end.value_per_kwh:  # format 1 states no curves
        curve = [{"up_to_share": 1, "value_per_kwh": store.end.value_per_kwh}]
    if not curve:
        return ""
    bands = [list(alike)[-1] for _, alike in groupby(curve, key=lambda band: _price(band["value_per_kwh"]))]
    first, last = bands[0], bands[-1]
    worth = f"worth {_per_kwh(plan, first['value_per_kwh'])}"
    if len(bands) > 1:
        worth += f" up to {first['up_to_share']:.0%} full, falling to {_price(last['value_per_kwh'])}"
    if store.end.is_left_open:
        return f"{worth}, by the fuel that it replaces"
    if store.name in plan.summary.get("learned_values", []):
        return f"{worth}, as learned from the site's history"
    return worth


def _price(amount: float) -> str:
    return f"{amount:,.2f}" if amount >= 1 else f"{amount:.3g}"


def _per_kwh(plan: Plan, amount: float) -> str:
    return f"{_price(amount)} {plan.site.currency}".strip() + " a kWh"
