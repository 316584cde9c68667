"""PV and wind, (11) to (14)."""

from dataclasses import dataclass

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model
from mgmodel.site.renewables import Wind


@dataclass(frozen=True)
class Renewables:
    """All PV plants and wind farms together."""

    used_kw: Linear
    available_kw: np.ndarray
    potential_kw: np.ndarray  # as the surplus (33) counts it


def add_renewables(model: Model) -> Renewables:
    """Add each plant's output. What it does not give is spilled."""
    powers_kw = model.problem.available_kw
    used, potential_kw = [], np.zeros(model.shape)
    for plant in model.site.renewables:
        model.publish(plant.available_column, powers_kw[plant.name])
        # 0 ≤ p ≤ what the weather allows   (12), (14)
        used.append(model.publish(f"{plant.name}_kw", model.variable(f"{plant.name}_kw", powers_kw[plant.name])))
        model.pay_hourly("renewables", plant.cost_per_kwh * used[-1])
        if isinstance(plant, Wind) and model.problem.options.rules == "paper":
            potential_kw += powers_kw[plant.name] / plant.efficiency
        else:
            potential_kw += powers_kw[plant.name]
    model.injections_kw += used
    return Renewables(total(used), sum(powers_kw.values(), np.zeros(model.shape)), potential_kw)
