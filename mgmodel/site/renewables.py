"""PV plants and wind farms in the site file."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Percent, Section
from mgmodel.site.base import Asset, Efficiency, NonNegative, Positive, Share


class Renewable(Asset):
    """What PV plants and wind farms have in common."""

    rated_kw: Positive
    """Nameplate power of the whole plant."""
    cost_per_kwh: NonNegative = 0.0
    """Running cost of the energy used."""

    @property
    def available_column(self) -> str:
        """The series that replaces the weather with the operator's own power forecast."""
        return f"{self.name}_available_kw"

    @property
    def weather_columns(self) -> list[str]:
        """The weather that the plant's model needs. Empty if it has no model."""
        raise NotImplementedError

    @property
    def max_kw(self) -> float:
        """The most that the plant can deliver."""
        raise NotImplementedError

    def columns(self) -> list[str]:
        """Its columns in a plan's dispatch."""
        return [self.available_column, f"{self.name}_kw"]


class PvFormula(Section):
    """The paper's formula (11). Its output rises with temperature, so use it only to compare with the paper."""

    efficiency: Efficiency
    """η of (11)."""
    overload: Annotated[float, Field(ge=1, le=2)]
    """The cap of (12), as a multiple of `rated_kw`."""


class PvArray(Section):
    """A fixed array, modelled with pvlib. The site needs its latitude and longitude."""

    tilt_deg: Annotated[float, Field(ge=0, le=90)]
    """From the horizontal."""
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    """Clockwise from north: 180 faces south. If unset, the array faces the equator."""
    temperature_coefficient_per_c: Annotated[float, Field(ge=-0.02, le=0), Percent] = -0.004
    """Relative change of power per degree of cell temperature."""
    losses: Share = 0.14
    """Share lost to soiling, wiring and the inverter."""
    inverter_kw: Positive | None = None
    """AC limit. By default `rated_kw`."""


class Pv(Renewable):
    """A PV plant. With neither `array` nor `formula`, the inputs must give `<name>_available_kw`."""

    array: PvArray | None = None
    """A physical model."""
    formula: PvFormula | None = None
    """The paper's model."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.array and self.formula:
            raise ValueError("give array or formula, not both")
        return self

    @property
    def weather_columns(self) -> list[str]:
        """The weather that its model needs."""
        return ["irradiance_w_m2", "temperature_c"] if self.array or self.formula else []

    @property
    def max_kw(self) -> float:
        """The most that it can deliver."""
        if self.formula:
            return self.formula.overload * self.rated_kw
        return (self.array and self.array.inverter_kw) or self.rated_kw


class WindFormula(Section):
    """The paper's cubic curve (13)."""

    cut_in_m_s: NonNegative
    """No output below this speed."""
    rated_m_s: Positive
    """Rated output above this speed."""
    cut_out_m_s: Positive
    """No output above this speed."""
    alpha_kw_s3_m3: Positive
    """Factor of the cubed speed."""
    beta: Share
    """Offset, as a share of `rated_kw`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.require_order("cut_in_m_s", "rated_m_s", "cut_out_m_s")
        return self


class WindPoint(Section):
    """A row of the power curve."""

    speed_m_s: NonNegative
    """Wind speed at the hub."""
    power_kw: NonNegative
    """One turbine's output. The curve is scaled so that its peak is the farm's `rated_kw`."""


class Hub(Section):
    """Lifts the inputs' wind speed to the hub by the power law."""

    height_m: Positive
    """Height of the hub."""
    measured_at_m: Positive = 10.0
    """Height at which the inputs give the wind."""
    shear_exponent: Share = 0.143
    """About 1/7 over open land, and 0.1 over the sea."""


class Wind(Renewable):
    """A wind farm. With neither `power_curve` nor `formula`, the inputs must give `<name>_available_kw`."""

    power_curve: Annotated[list[WindPoint], Field(min_length=2, max_length=200)] | None = None
    """Linear between points, and zero outside them."""
    formula: WindFormula | None = None
    """The paper's model."""
    hub: Hub | None = None
    """Without it, the inputs' wind speed is taken to be at hub height."""
    efficiency: Efficiency = 1.0
    """Share of the curve's power that reaches the grid (14)."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.power_curve and self.formula:
            raise ValueError("give power_curve or formula, not both")
        if self.hub and not self.weather_columns:
            raise ValueError("hub has no effect without power_curve or formula")
        if any(low.speed_m_s >= high.speed_m_s for low, high in pairwise(self.power_curve or [])):
            raise ValueError("speed_m_s must rise from each point of power_curve to the next")
        if self.power_curve and not any(point.power_kw for point in self.power_curve):
            raise ValueError("power_curve has no point with power")
        return self

    @property
    def weather_columns(self) -> list[str]:
        """The weather that its model needs."""
        return ["wind_speed_m_s"] if self.power_curve or self.formula else []

    @property
    def max_kw(self) -> float:
        """The most that it can deliver."""
        return self.efficiency * self.rated_kw
