"""Checks that no loss of one unit makes the frequency fall too fast, but for the published shortfall."""

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.store_content import content_of

_RESPONSE_H = 1 / 60  # for which a grid-forming battery must keep up what it adds


def check_frequency(audit: Audit) -> None:
    """The published shortfall is at least the true one."""
    if audit.site.frequency:
        least_kw = np.maximum(missing_for_frequency_kw(audit) - audit.tolerance / _RESPONSE_H, 0)
        audit.at_least("frequency", None, audit["frequency_shortfall_kw"], least_kw)


def missing_for_frequency_kw(audit: Audit) -> np.ndarray:
    """By how much the worst loss exceeds what the remaining rotating mass and the grid-forming batteries bear."""
    site, limit = audit.site, audit.site.frequency
    assert limit
    turbines = [turbine for plant in site.pumped_hydro for turbine in plant.turbines]
    pumps = [pump for plant in site.pumped_hydro for pump in plant.pumps]
    running = {unit.name: audit[f"{unit.name}_on"] for unit in site.diesel}
    running |= {machine.name: audit[f"{machine.name}_running"] for machine in [*turbines, *pumps]}
    each_kws = {unit.name: (unit.inertia_s or 0) * (unit.rating_kva or 0) for unit in [*site.diesel, *turbines, *pumps]}
    all_kws = sum(each_kws[name] * running[name] for name in running)

    worst_kw = audit.zeros
    for name in [unit.name for unit in [*site.diesel, *turbines]]:
        lost_kw = audit[f"{name}_kw"] / np.maximum(running[name], 1)
        borne_kw = 2 * limit.max_rocof_hz_s * (all_kws - each_kws[name]) / limit.nominal_hz
        worst_kw = np.maximum(worst_kw, np.where(running[name] > 0, lost_kw - borne_kw, 0))
    return np.maximum(worst_kw - _fast_response_kw(audit), 0)


def _fast_response_kw(audit: Audit) -> np.ndarray:
    fast_kw = audit.zeros
    for battery in audit.site.batteries:
        content = content_of(audit, battery)
        lowest_kwh = np.minimum(audit.before(content.level, content.start), content.level)
        lasting_kw = np.maximum(lowest_kwh - content.floor, 0) * battery.discharge_efficiency / _RESPONSE_H
        more_out_kw = np.minimum(battery.max_discharge_kw - audit[f"{battery.name}_discharge_kw"], lasting_kw)
        fast_kw = fast_kw + np.minimum(audit[f"{battery.name}_charge_kw"] + more_out_kw, battery.grid_forming_kw)
    return fast_kw
