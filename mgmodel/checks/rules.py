"""Checks of the logical storage rules and of Table 1's variables."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.consumers import connected_load_kw
from mgmodel.checks.store_content import content_of


def check_rules(audit: Audit) -> None:
    """The stores charge only as the storage rules allow, and the logical variables say so."""
    site, rules = audit.site, audit.plan.summary["rules"]
    surplus_kw = audit.total([f"{plant.name}_available_kw" for plant in site.pv]) - connected_load_kw(audit)
    surplus_kw -= audit.total([f"{consumer.name}_kw" for consumer in site.energy_consumers])
    for farm in site.wind:
        surplus_kw += audit[f"{farm.name}_available_kw"] / (farm.efficiency if rules == "paper" else 1)
    audit.equal("surplus", None, audit["surplus_kw"], surplus_kw)
    _check_flag(audit, "y1", surplus_kw)

    charges = [f"{store.name}_charge_kw" for store in site.storage]
    if rules == "green":
        audit.at_most("charge_within_surplus", None, audit.total(charges), np.maximum(surplus_kw, 0))
    if rules == "paper":
        for store, column in zip(site.storage, charges, strict=True):
            audit.at_most("charge_within_surplus", store.name, audit[column], np.maximum(surplus_kw, 0))

    contents = {store.name: content_of(audit, store) for store in site.storage}
    least_margin_kwh = audit.zeros + np.inf  # of the stores ahead, over their thresholds
    for place, entry in enumerate(site.coordination.priority, start=1):
        content = contents[entry.store]
        if place > 1:
            _check_flag(audit, f"y{place}a", least_margin_kwh)
            both = audit["y1"] * audit[f"y{place}a"]
            audit.never("logical_variables", None, audit[f"y{place}"] != both, f"y{place} is not y1 and y{place}a")
        if rules != "free":
            charging = np.any([way.active for way in content.ways_in], axis=0)
            audit.at_least("charge_in_order", entry.store, np.where(charging, least_margin_kwh, 0), 0, "kWh ahead")
        least_margin_kwh = np.minimum(least_margin_kwh, content.level - (entry.threshold or 0) * content.capacity)


def _check_flag(audit: Audit, column: str, margin: np.ndarray) -> None:
    """Exactly on a threshold, either value is right."""
    flag = audit[column]
    right = ((flag == 1) & (margin > -audit.tolerance)) | ((flag == 0) & (margin < audit.tolerance))
    audit.never("logical_variables", None, ~right, f"{column} contradicts the numbers")
