"""Piecewise-linear costs, Appendix A. The power fills the curve's segments from the lowest up."""

import numpy as np

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.model import Model

_FLAT = 1e-12


def piecewise(model: Model, name: str, power_kw: Linear, on: Linear, knots_kw: np.ndarray, costs: np.ndarray) -> Linear:
    """The cost at `power_kw`, linear between the knots, and zero while not `on`."""
    if len(knots_kw) == 1:
        return costs[0] * on
    widths_kw = np.diff(knots_kw)
    slopes = np.diff(costs) / widths_kw  # (A3)
    if np.ptp(slopes) < _FLAT:
        return costs[0] * on + slopes[0] * (power_kw - knots_kw[0] * on)

    # p = the first knot·u + Σ x, where x is the power in each segment
    segments_kw = [model.variable(f"{name}_segment_kw", width_kw) for width_kw in widths_kw]
    model.require(f"cost_segment_sum.{name}", power_kw.equals(knots_kw[0] * on + total(segments_kw)))

    # While the slope rises, the cheaper segments fill first by themselves. Where it falls, a binary z sees to it.
    reached = on
    below: list[tuple[Linear, float]] = []
    for place, (segment_kw, width_kw) in enumerate(zip(segments_kw, widths_kw, strict=True)):
        if place and slopes[place] < slopes[place - 1] - _FLAT:
            reached = model.integer(f"{name}_segment")
            model.round_by(reached, power_kw - knots_kw[place])
            for lower_kw, lower_width_kw in below:
                # x ≥ width·z, for the segments below the bend   (in place of (A5) to (A7))
                model.require(f"cost_segment_order.{name}", lower_kw >= lower_width_kw * reached)
            below = []
        # x ≤ width·z, with u for z below the first bend
        model.require(f"cost_segment_range.{name}", segment_kw <= width_kw * reached)
        below.append((segment_kw, width_kw))
    # cost = the first knot's cost·u + Σ slope·x   (A2)
    return costs[0] * on + total(slope * segment_kw for slope, segment_kw in zip(slopes, segments_kw, strict=True))
