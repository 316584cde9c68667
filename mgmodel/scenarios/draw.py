"""Seeded scenarios around a forecast, within physical limits."""

import zlib

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.forecast import Forecast
from mgmodel.plant.plausible_ranges import limits_of
from mgmodel.scenarios.ensemble import around_members
from mgmodel.scenarios.gaussian import gaussian_draws
from mgmodel.scenarios.learned import has_enough_history, learned_draws
from mgmodel.scenarios.reduce import reduce_draws
from mgmodel.site import Site
from mgmodel.timeseries.scenarios import Scenarios

_MAX_VALUES = 200_000_000  # 1.6 GB


def learned_columns(site: Site, forecast: Forecast) -> list[str]:
    """The series whose errors are learned. The rest get Gaussian ones."""
    learns = site.uncertainty.errors == "learned"
    return [
        column for column, series_forecast in forecast.series.items() if learns and has_enough_history(series_forecast)
    ]


def draw(site: Site, forecast: Forecast, *, unseen: bool = False) -> Scenarios:
    """The site's number of draws, or else its number of unseen ones, from a random stream of their own."""
    settings = site.uncertainty
    count = settings.unseen if unseen else settings.draws
    if count * len(forecast.times) * len(forecast.series) > _MAX_VALUES:
        raise InputError(f"uncertainty.draws of {count:,} would pass the limit of {_MAX_VALUES:,} values")

    def rng(stream: str) -> np.random.Generator:
        day = forecast.times[-1].toordinal()
        return np.random.default_rng([settings.seed, day, int(unseen), zlib.crc32(stream.encode())])

    learned = {column: forecast.series[column] for column in learned_columns(site, forecast)}
    solar = ["irradiance_w_m2", *(plant.available_column for plant in site.pv)]
    from_history = learned_draws(learned, solar, forecast.step_minutes, count, rng("learned"))
    series = {}
    for column, series_forecast in forecast.series.items():
        if column in from_history:
            values = from_history[column]
        else:
            values = gaussian_draws(
                settings.gaussian, column, series_forecast.values, forecast.step_minutes, count, rng(column)
            )
        if series_forecast.members is not None:  # every series draws the same members
            values = around_members(values, series_forecast, rng("members"))
        series[column] = values.round(3).clip(*limits_of(site, column)) + 0.0
    return Scenarios(
        times=forecast.times,
        step_minutes=forecast.step_minutes,
        names=tuple(str(number) for number in range(1, count + 1)),
        probabilities=np.full(count, 1 / count),
        series=series,
    )


def make_scenarios(site: Site, forecast: pd.DataFrame) -> Scenarios:
    """Draw scenarios with Gaussian errors around a forecast, and reduce them to the site's number.

    Args:
        site: The plant. Its `uncertainty` sets the errors' sizes, the seed, and how many scenarios are drawn and kept.
        forecast: A row for each of the site's steps, indexed by the step's start with a time zone. It has a column for
            each series that the site needs: `demand_kw`, and for PV and wind either `<plant>_available_kw` or the
            weather, as `irradiance_w_m2`, `temperature_c` and `wind_speed_m_s`.

    Returns:
        The scenarios that are kept, with their probabilities. The same site and forecast always give the same ones.

    Raises:
        InputError: The forecast lacks a series or a value, or its times are not the site's steps.

    Example:
        >>> make_scenarios(site, forecast).shape
        (10, 24)
    """
    if missing := [column for column in site.needed_columns(forecast) if column not in forecast]:
        raise InputError(f"the forecast lacks {', '.join(missing)}, which site {site.name} needs")
    draws = draw(site, Forecast.of(forecast[site.needed_columns(forecast)], site.step_minutes))
    return reduce_draws(site, draws).scenarios
