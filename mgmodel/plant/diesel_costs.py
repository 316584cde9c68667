"""A diesel unit's fuel use and cost by output."""

import numpy as np

from mgmodel.site import Site
from mgmodel.site.diesel import Diesel


def litres_per_h(unit: Diesel, power_kw: np.ndarray) -> np.ndarray:
    """Fuel use of a running unit; zero if it has no fuel curve."""
    if not unit.fuel:
        return np.zeros(np.shape(power_kw))
    curve = unit.fuel.curve
    return np.interp(power_kw, [point.power_kw for point in curve], [point.litres_per_h for point in curve])


def diesel_cost_per_h(unit: Diesel, power_kw: np.ndarray) -> np.ndarray:
    """The true cost of a running unit: the quadratic (2) and the priced fuel."""
    return _quadratic_per_h(unit, power_kw) + _fuel_per_h(unit, power_kw)


def diesel_cost_knots(unit: Diesel) -> tuple[np.ndarray, np.ndarray]:
    """The cost with chords in place of the quadratic, as outputs in kW and the hourly costs at them."""
    chords = unit.running_cost.segments if unit.running_cost.per_kw2_h else 1
    chord_ends_kw = np.linspace(unit.min_kw, unit.max_kw, chords + 1)
    datasheet_kw = [point.power_kw for point in unit.fuel.curve] if unit.fuel and unit.fuel.price_per_l else []
    knots_kw = np.unique(np.clip([*chord_ends_kw, *datasheet_kw], unit.min_kw, unit.max_kw).round(6))
    on_chords = np.interp(knots_kw, chord_ends_kw, _quadratic_per_h(unit, chord_ends_kw))
    return knots_kw, on_chords + _fuel_per_h(unit, knots_kw)


def lower_envelope(knots_kw: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots and costs of the highest convex curve that nowhere exceeds this one."""
    kept = [0]
    while kept[-1] < len(knots_kw) - 1:
        last = kept[-1]
        slopes = (costs[last + 1 :] - costs[last]) / (knots_kw[last + 1 :] - knots_kw[last])
        kept.append(last + 1 + int(slopes.argmin()))
    return knots_kw[kept], costs[kept]


def best_cost_per_kwh(unit: Diesel) -> float:
    """The unit's average cost at its most economical output."""
    knots_kw, costs = diesel_cost_knots(unit)
    return float((costs[knots_kw > 0] / knots_kw[knots_kw > 0]).min())


def cheapest_diesel_per_kwh(site: Site) -> float:
    """The lowest average cost that any of the site's units reaches; 0 if it has none."""
    return min(map(best_cost_per_kwh, site.diesel), default=0.0)


def _quadratic_per_h(unit: Diesel, power_kw: np.ndarray) -> np.ndarray:
    cost = unit.running_cost
    return cost.per_h + cost.per_kwh * power_kw + cost.per_kw2_h * power_kw**2


def _fuel_per_h(unit: Diesel, power_kw: np.ndarray) -> np.ndarray:
    return litres_per_h(unit, power_kw) * (unit.fuel.price_per_l if unit.fuel else 0.0)
