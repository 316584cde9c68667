"""How fast a plan's frequency would fall if a unit were lost."""

import numpy as np

from mgmodel.plan.plan import Plan
from mgmodel.plant.reserve import fast_response_kw, worst_rocof_hz_s
from mgmodel.plant.stores import stores_of
from mgmodel.site.base import Asset


def rocof_hz_s(plan: Plan) -> np.ndarray:
    """After the worst loss of one unit, by scenario and step. Infinite where no rotating mass would remain."""
    site, values, zeros = plan.site, plan.values, np.zeros(plan.scenarios.shape)
    assert site.frequency
    units: list[tuple[Asset, np.ndarray, np.ndarray]] = []
    units += [(unit, values(f"{unit.name}_on"), values(f"{unit.name}_kw")) for unit in site.diesel]
    for plant in site.pumped_hydro:
        units += [(group, values(f"{group.name}_running"), values(f"{group.name}_kw")) for group in plant.turbines]
        units += [(group, values(f"{group.name}_running"), zeros) for group in plant.pumps]
    fast_kw = zeros
    for store in stores_of(site, plan.state):
        if store.grid_forming_kw:
            edges_kwh = np.insert(values(store.spec.level_column), 0, store.start_kwh, axis=1)
            given_kw = values(f"{store.name}_discharge_kw") - values(f"{store.name}_charge_kw")
            fast_kw = fast_kw + fast_response_kw(store, given_kw, np.minimum(edges_kwh[:, :-1], edges_kwh[:, 1:]))
    return worst_rocof_hz_s(site.frequency, units, fast_kw)
