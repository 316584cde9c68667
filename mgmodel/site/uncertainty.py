"""How scenarios are drawn and reduced."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mgmodel.files.limits import MAX_DRAWS, MAX_SCENARIOS
from mgmodel.files.section import Section
from mgmodel.site.base import Share


class GaussianErrors(Section):
    """Standard deviations of the forecast errors, as shares of the forecast."""

    irradiance: Share = 0.15
    """Of `irradiance_w_m2`."""
    temperature: Share = 0.03
    """Of `temperature_c`."""
    wind_speed: Share = 0.15
    """Of `wind_speed_m_s`."""
    demand: Share = 0.05
    """Of the local demand and of each sheddable consumer."""
    power: Share = 0.25
    """Of each `<plant>_available_kw`."""
    correlation: Share = 0.9
    """Between a series' errors half an hour apart."""


class Uncertainty(Section):
    """How scenarios are drawn around the forecast, and reduced."""

    errors: Literal["learned", "gaussian"] = "learned"
    """`learned` uses the site's own past errors for each series with 28 days of them, and else Gaussian ones."""
    gaussian: GaussianErrors = GaussianErrors()
    """The sizes of Gaussian errors."""
    draws: Annotated[int, Field(ge=1, le=MAX_DRAWS)] = 1_000
    """Scenarios drawn."""
    seed: Annotated[int, Field(ge=0)] = 0
    """With the date, it fixes the draws."""
    scenarios: Annotated[int, Field(ge=1, le=MAX_SCENARIOS)] | Literal["auto"] = 10
    """Medoids kept. `auto` takes the number from 2 to 20 with the lowest Davies-Bouldin index."""
    extremes: Annotated[int, Field(ge=0, le=100)] = 0
    """Draws kept besides the medoids because they are hardest to supply, each with its own small probability."""
    reducer: Literal["pam", "sklearn-extra"] = "pam"
    """The k-medoids code. `sklearn-extra` needs the install extra of that name."""
    unseen: Annotated[int, Field(ge=0, le=MAX_SCENARIOS)] = 50
    """Fresh draws on which the orders are tried after the solve. 0 skips the trial."""

    @model_validator(mode="after")
    def _enough_draws(self) -> Self:
        if self.draws < self.extremes + (3 if self.scenarios == "auto" else self.scenarios):
            raise ValueError(f"{self.draws} draws are too few for scenarios ({self.scenarios}) and extremes")
        return self
