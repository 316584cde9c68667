"""Checks of the table itself, the orders, the power balance and the renewables."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.plan.plan import row_labels
from mgmodel.plant.renewable_power import available_kw


def check_table(audit: Audit) -> None:
    """The other checks take a complete table of numbers for granted."""
    site, dispatch = audit.site, audit.plan.dispatch
    wanted = ["demand_kw", "curtailed_kw", "unserved_kw", "dumped_kw", "surplus_kw", "y1"]
    wanted += [column for asset in site.assets for column in asset.columns()]
    wanted += [f"y{place}{suffix}" for place in range(2, len(site.coordination.priority) + 1) for suffix in ("a", "")]
    if site.reserve and (site.reserve.up or site.reserve.largest_unit):
        wanted.append("reserve_up_shortfall_kw")
    if site.reserve and site.reserve.down:
        wanted.append("reserve_down_shortfall_kw")
    if site.frequency:
        wanted.append("frequency_shortfall_kw")
    if missing := [column for column in ["scenario", "time", *wanted] if column not in dispatch]:
        audit.fail("table", f"the dispatch lacks {', '.join(missing)}")
        return
    rows = row_labels(audit.plan.scenarios)
    if len(dispatch) != audit.zeros.size or any((dispatch[key].array != rows[key]).any() for key in rows):
        audit.fail("table", "the dispatch does not have one row for each scenario and step, in order")
        return
    for column in wanted:
        if dispatch[column].dtype.kind not in "iufb":
            audit.fail("table", f"{column} holds text")
        else:
            audit.never("table", None, ~np.isfinite(audit[column]), f"{column} has no number")
    counts = dict.fromkeys(_order_columns(audit), 1) | {f"{unit.name}_running": unit.count for unit in site.machines}
    for column, most in {} if audit.violations else counts.items():
        wrong = ~np.isin(audit[column], np.arange(most + 1))
        audit.never("integrality", None, wrong, f"{column} is not a whole number from 0 to {most}")


def _order_columns(audit: Audit) -> list[str]:
    site = audit.site
    return [f"{unit.name}_on" for unit in site.diesel] + [f"{user.name}_connected" for user in site.sheddable]


def check_orders(audit: Audit) -> None:
    """Within their notice, the orders are the same in every scenario."""
    if audit.plan.summary["mode"] == "two-stage":
        notices_h = [unit.notice_h for unit in audit.site.diesel] + [user.notice_h for user in audit.site.sheddable]
        for column, notice_h in zip(_order_columns(audit), notices_h, strict=True):
            is_firm = audit.elapsed_h < (np.inf if notice_h is None else notice_h - 1e-6)
            differs = audit[column] != audit[column][0]
            audit.never("shared_orders", None, is_firm & differs, f"{column} differs between scenarios")


def check_balance(audit: Audit) -> None:
    """Supply meets demand in every step."""
    site = audit.site
    supply_kw = audit.total(
        [f"{plant.name}_kw" for plant in [*site.diesel, *site.renewables]]
        + [f"{store.name}_discharge_kw" for store in site.storage]
        + ["curtailed_kw", "unserved_kw"]
    )
    use_kw = audit.total(
        [f"{user.name}_kw" for user in [*site.sheddable, *site.energy_consumers]]
        + [f"{store.name}_charge_kw" for store in site.storage]
        + ["demand_kw", "dumped_kw"]
    )
    audit.equal("power_balance", None, supply_kw, use_kw)
    audit.at_least("power_balance", "dumped_kw", audit["dumped_kw"], 0)


def check_renewables(audit: Audit) -> None:
    """PV and wind give no more than the weather allows."""
    powers_kw = available_kw(audit.site, audit.plan.scenarios, capped=not audit.is_format_1)
    for plant in audit.site.renewables:
        audit.equal("renewable_available", plant.name, audit[f"{plant.name}_available_kw"], powers_kw[plant.name])
        audit.between("renewable_limit", plant.name, audit[f"{plant.name}_kw"], 0, powers_kw[plant.name])
