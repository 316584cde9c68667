"""The dispatch stack's layers and colours, so that an asset looks the same in every chart."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from mgmodel.plan.plan import Plan
from mgmodel.plant.stores import Store
from mgmodel.site import Site

# Neighbours in a stack of engines differ in hue and in lightness, and none has the hue of another kind of asset.
_ENGINES = ["#595959", "#bdbdbd", "#882255", "#9aa83a", "#6b3e1e", "#d9bf9c", "#23306b", "#c45a5a", "#2f5d50"]
# Okabe and Ito's hues for colour-blind readers, with darker and lighter shades for further assets of a kind.
_SHADES = {
    "diesel": _ENGINES,
    "pv": ["#e69f00", "#f5c85c", "#a87400"],
    "wind": ["#56b4e9", "#9bd3f2", "#2f86b8"],
    "batteries": ["#009e73", "#5cc7a9", "#006b4e"],
    "pumped_hydro": ["#0072b2", "#004a75", "#4d9cc9"],
    "hydrogen": ["#e5d94a", "#b8a900", "#7d7300"],
    "sheddable": ["#cc79a7", "#8f4570", "#e3b3ce"],
    "energy_consumers": ["#6a4c93", "#b3a1d1", "#3f2a5e"],
}
CURTAILED, UNSERVED, INK = "#f0b896", "#d55e00", "#1b1f24"


@dataclass(frozen=True)
class Layer:
    """One band of the dispatch chart."""

    name: str
    colour: str
    power_kw: np.ndarray  # as ordered; negative below the axis


def colours(site: Site) -> dict[str, str]:
    """Each asset's colour, by its name."""
    return {
        asset.name: shade
        for kind, shades in _SHADES.items()
        for asset, shade in zip(getattr(site, kind), cycle(shades))
    }


def expected(plan: Plan, column: str) -> np.ndarray:
    """A dispatch column's mean over the scenarios, in each step."""
    return plan.scenarios.probabilities @ plan.values(column)


def ordered(plan: Plan, column: str) -> np.ndarray:
    """A dispatch column in the likeliest scenario, which the orders and the set-points follow."""
    return plan.values(column)[plan.scenarios.probabilities.argmax()]


def levels(plan: Plan, store: Store) -> np.ndarray:
    """A store's level at the start and then at the end of each step, with a row per scenario."""
    return np.insert(plan.values(store.spec.level_column), 0, store.start_kwh / store.kwh_per_unit, axis=1)


def demand_kw(plan: Plan) -> np.ndarray:
    """Local demand and the connected sheddable consumers: the line that the stack must meet."""
    return np.sum([ordered(plan, column) for column in plan.site.demand_columns], axis=0)


def layers(plan: Plan) -> list[Layer]:
    """Supply above the axis; below it what stores and energy consumers take. Unused layers are left out."""
    site, colour = plan.site, colours(plan.site)
    stack = [
        Layer(unit.name, colour[unit.name], ordered(plan, f"{unit.name}_kw"))
        for unit in [*site.diesel, *site.wind, *site.pv]
    ]
    for store in site.storage:
        stack.append(Layer(store.name, colour[store.name], ordered(plan, f"{store.name}_discharge_kw")))
        stack.append(Layer(store.name, colour[store.name], -ordered(plan, f"{store.name}_charge_kw")))
    stack += [Layer(user.name, colour[user.name], -ordered(plan, f"{user.name}_kw")) for user in site.energy_consumers]
    stack.append(Layer("Curtailed", CURTAILED, ordered(plan, "curtailed_kw")))
    stack.append(Layer("Unserved", UNSERVED, ordered(plan, "unserved_kw")))
    stack.append(Layer("Dumped", UNSERVED, -ordered(plan, "dumped_kw")))
    return [layer for layer in stack if np.abs(layer.power_kw).max() > 1e-3]
