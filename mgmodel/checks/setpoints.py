"""Checks that the set-points are one scenario's course, and so obey every limit that the dispatch obeys."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.plan.setpoints import NOBODY, auto_level_columns, start_level_column

_ROUNDING = 1e-3  # of a battery's capacity


def check_setpoints(audit: Audit) -> None:
    """The set-points follow the likeliest scenario, and whoever is told to balance is able to."""
    site, table = audit.site, audit.plan.setpoints
    likeliest = audit.plan.scenarios.probabilities.argmax()

    def course(column: str) -> np.ndarray:
        return audit[column][likeliest, : audit.today_steps]

    def require(holds: np.ndarray, message: str) -> None:
        if not np.all(holds):
            audit.fail("setpoints", f"{message} at {audit.times[np.argmin(holds)].isoformat()}")

    def agrees(column: str, wanted: np.ndarray) -> None:
        require(np.abs(table[column].to_numpy() - wanted) <= audit.tolerance, f"{column} departs from the dispatch")

    for column in table.columns.intersection(audit.plan.dispatch.columns).drop("time"):
        agrees(column, course(column))
    for store in site.storage:
        agrees(f"{store.name}_kw", course(f"{store.name}_discharge_kw") - course(f"{store.name}_charge_kw"))
        is_below_aim = table[start_level_column(store)] <= course(store.level_column) + audit.tolerance
        require(is_below_aim.to_numpy(), f"{store.name} would start an engine while it follows the plan")
    for battery in site.batteries[:1] if audit.plan.summary.get("auto_levels") else ():
        start, stop = (table[column].to_numpy() / battery.capacity_kwh for column in auto_level_columns(battery))
        is_in_order = (
            (battery.min_share - _ROUNDING <= start) & (start <= stop) & (stop <= battery.max_share + _ROUNDING)
        )
        require(is_in_order, f"{battery.name}'s levels for automatic mode are out of order, or outside its band")
    for plant in site.renewables:
        allowed_kw = np.minimum(table[f"{plant.name}_limit_kw"].to_numpy(), course(plant.available_column))
        require(
            np.abs(allowed_kw - course(f"{plant.name}_kw")) <= 2e-3, f"{plant.name}'s limit departs from the dispatch"
        )
    for unit in site.diesel:
        is_idle_balancer = (table["balancing"] == unit.name).to_numpy() & (course(f"{unit.name}_on") == 0)
        require(~is_idle_balancer | (unit.name == NOBODY), f"{unit.name} is to balance while it is off")
