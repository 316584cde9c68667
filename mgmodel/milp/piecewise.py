"""Piecewise-linear costs, Appendix A."""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model


def piecewise(model: Model, name: str, power_kw: Linear, on: Linear, knots_kw: np.ndarray, costs: np.ndarray) -> Linear:
    """The cost at `power_kw`, linear between the knots, and zero while not `on`."""
    if len(knots_kw) == 1:
        return costs[0] * on
    slopes = np.diff(costs) / np.diff(knots_kw)  # (A3)
    intercepts = costs[1:] - slopes * knots_kw[1:]  # (A4)
    if np.ptp(slopes) < 1e-12:
        return slopes[0] * power_kw + intercepts[0] * on
    if (np.diff(slopes) > -1e-12).all():
        # A convex curve is the highest of its chords, so it needs no binaries.
        cost = model.variable(f"{name}_per_h")
        for slope, intercept in zip(slopes, intercepts, strict=True):
            model.require(f"cost_chord.{name}", cost >= slope * power_kw + intercept * on)
        return cost

    chosen = [model.integer(f"{name}_segment") for _ in slopes]
    parts_kw = [model.variable(f"{name}_segment_kw", high) for high in knots_kw[1:]]
    model.require(f"cost_one_segment.{name}", total(chosen).equals(on))
    model.require(f"cost_segment_sum.{name}", total(parts_kw).equals(power_kw))
    for segment, part_kw, low, high in zip(chosen, parts_kw, knots_kw[:-1], knots_kw[1:], strict=True):
        model.require(f"cost_segment_range.{name}", part_kw >= low * segment)  # (A5) to (A7)
        model.require(f"cost_segment_range.{name}", part_kw <= high * segment)
    terms = zip(slopes, parts_kw, intercepts, chosen, strict=True)
    return total(slope * part_kw + intercept * segment for slope, part_kw, intercept, segment in terms)  # (A2)
