"""Pumps, turbines, electrolysers and fuel cells in the site file."""

from typing import Self

from pydantic import model_validator

from mgmodel.site.base import Asset, Count, Efficiency, NonNegative, Positive, Rotating


class Machine(Asset):
    """One or more identical machines that fill or empty a store."""

    count: Count = 1
    """How many there are."""
    min_kw: NonNegative | None = None
    """Lowest electrical power of one running machine. 0 if unset."""
    max_kw: Positive | None = None
    """Highest electrical power of one machine."""
    efficiency: Efficiency
    """One way, between electricity and stored energy."""
    ramp_kw_per_h: Positive | None = None
    """Fastest change of the group's total power. One step may always change it by one machine's minimum."""
    cost_per_kwh: NonNegative = 0.0
    """Running cost of the electrical energy."""
    start_cost: NonNegative = 0.0
    """Cost of each machine's start."""
    stop_cost: NonNegative = 0.0
    """Cost of each machine's stop."""

    @model_validator(mode="after")
    def _rated(self) -> Self:
        self.check_rating()
        return self

    def check_rating(self) -> None:
        """Refuse a machine whose range of power is missing or upside down."""
        if self.max_kw is None:
            raise ValueError("max_kw is missing")
        self.require_order("min_kw", "max_kw")

    def columns(self) -> list[str]:
        """Its columns in a plan's dispatch."""
        return [f"{self.name}_running", f"{self.name}_kw"]


class HydroMachine(Rotating, Machine):
    """One or more identical pumps or turbines, rated by power or by flow."""

    min_flow_m3_s: NonNegative | None = None
    """In place of `min_kw`."""
    max_flow_m3_s: Positive | None = None
    """In place of `max_kw`."""

    def check_rating(self) -> None:
        """Refuse a machine that is rated by both power and flow, or by neither."""
        if self.min_flow_m3_s is None and self.max_flow_m3_s is None:
            super().check_rating()
        elif self.max_flow_m3_s is None or self.min_kw is not None or self.max_kw is not None:
            raise ValueError("rate the machine by min_kw and max_kw, or by min_flow_m3_s and max_flow_m3_s")
        self.require_order("min_flow_m3_s", "max_flow_m3_s")
