"""What a store should hold when a plan ends, and what its energy is worth."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import NonNegative, Share


class ValueBand(Section):
    """The worth of the energy in one part of a store."""

    up_to_share: Share
    """The top of the part, as a share of capacity. It begins where the one before it ends."""
    value_per_kwh: NonNegative
    """The worth of each kWh in it."""


class End(Section):
    """What a store should hold when the plan, with its look-ahead, ends. Prices are per stored kWh."""

    target: Literal["full", "start", "none"] | Share | None = None
    """The least level: `full`, that at the day's `start`, a share of capacity, or `none`. If the block sets neither a
    target nor a value, mgmodel works out what the energy is worth."""
    miss_cost_per_kwh: NonNegative | None = None
    """The price of each kWh by which the store ends below its target. If you set it without a target, the target is
    `full`. If you leave it out, the target is firm: see [the end of the plan](model.md#the-end-of-the-plan)."""
    value_per_kwh: NonNegative = 0.0
    """Credit for each kWh gained over the plan, and charge for each kWh lost."""
    value_curve: Annotated[list[ValueBand], Field(min_length=1, max_length=100)] | None = None
    """In place of `value_per_kwh`: a value that falls as the store fills. The last part reaches to the top."""

    @property
    def is_left_open(self) -> bool:
        """Whether the site leaves it to mgmodel to say what the stored energy is worth."""
        return self.target is None and not self.value_per_kwh and self.value_curve is None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.target is None and self.miss_cost_per_kwh is not None:
            self.__dict__["target"] = "full"
        if self.value_curve and self.value_per_kwh:
            raise ValueError("give value_per_kwh or value_curve, not both")
        for lower, upper in pairwise(self.value_curve or []):
            if lower.up_to_share >= upper.up_to_share or lower.value_per_kwh < upper.value_per_kwh:
                raise ValueError("along value_curve, up_to_share must rise and value_per_kwh must not")
        return self
