"""A diesel unit's limits for one step, and its initial conditions. q is its output above the minimum."""

from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np

from mgmodel.site.diesel import Diesel
from mgmodel.site.state import DieselState


@dataclass(frozen=True)
class StepLimits:
    """A unit's limits on q in one step. Each is at most the span, where it does not bind."""

    span_kw: float  # S = P_max − P_min
    rise_kw: float  # R_up
    fall_kw: float  # R_down
    first_kw: float  # Q_first, in the first step of a run
    last_kw: float  # Q_last, in the last step of a run

    @classmethod
    def of(cls, unit: Diesel, step_h: float) -> Self:
        """The limits for steps of a given length."""
        span_kw = unit.max_kw - unit.min_kw
        rise_kw = (unit.ramp_up_kw_per_h or np.inf) * step_h
        fall_kw = (unit.ramp_down_kw_per_h or np.inf) * step_h
        start_max_kw = rise_kw if unit.start_max_kw is None else unit.start_max_kw
        stop_max_kw = fall_kw if unit.stop_max_kw is None else unit.stop_max_kw
        limits_kw = np.clip([rise_kw, fall_kw, start_max_kw - unit.min_kw, stop_max_kw - unit.min_kw], 0, span_kw)
        return cls(span_kw, *limits_kw.tolist())

    @property
    def couples_steps(self) -> bool:
        """Whether one step's output limits the next one's at all."""
        return min(self.rise_kw, self.fall_kw, self.first_kw, self.last_kw) < self.span_kw


@dataclass(frozen=True)
class InitialOutput:
    """The unit just before the first step."""

    was_on: bool  # u[−1]
    above_min_kw: float  # q[−1]
    is_known: bool  # if not, the first step has no ramp limit, as in the paper

    @classmethod
    def of(cls, unit: Diesel, state: DieselState | None) -> Self:
        """A measured output outside the unit's range counts as the nearest one inside it."""
        if state is None:
            return cls(was_on=False, above_min_kw=0.0, is_known=False)
        if state.output_kw is None:
            return cls(was_on=state.running, above_min_kw=0.0, is_known=not state.running)
        output_kw = min(max(state.output_kw, unit.min_kw), unit.max_kw)
        return cls(was_on=state.running, above_min_kw=output_kw - unit.min_kw, is_known=True)

    def steps_to_wind_down(self, limits: StepLimits) -> int:
        """How many steps the unit must stay on before its output is low enough to stop from."""
        excess_kw = self.above_min_kw - limits.last_kw
        return ceil(excess_kw / limits.fall_kw - 1e-9) if excess_kw > 1e-7 else 0
