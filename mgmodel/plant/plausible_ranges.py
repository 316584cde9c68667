"""What a series can physically be."""

import numpy as np

from mgmodel.errors import InputError
from mgmodel.plant.stores import stores_of
from mgmodel.site import Site
from mgmodel.site.state import OVER_READING, State

Range = tuple[float, float]
PHYSICAL_RANGES = {"irradiance_w_m2": (0.0, 2000.0), "temperature_c": (-70.0, 60.0), "wind_speed_m_s": (0.0, 90.0)}
_OTHER_RANGES = {"wind_direction_deg": (0.0, 360.0), "cloud_cover_percent": (0.0, 100.0)}
# A pyranometer cools at night, and an anemometer's zero drifts. Idle inverters and turbines draw a little power.
_BELOW_ZERO = {"irradiance_w_m2": 50.0, "wind_speed_m_s": 0.5}
_IDLE_SHARE, _IDLE_KW = 0.05, 0.1
_DEMAND_TO_PLANT = (1 / 500, 30)  # a slip between kW and MW lands outside these, and no real island does


def limits_of(site: Site, column: str, of_rating: float = 1.0) -> Range:
    """The lowest and the highest value of a series."""
    ratings = {plant.available_column: (0.0, of_rating * plant.max_kw) for plant in site.renewables}
    return (PHYSICAL_RANGES | _OTHER_RANGES | ratings).get(column, (0.0, np.inf))


def believable_range(site: Site, column: str) -> Range:
    """The limits, with room for a meter that reads a little over the nameplate."""
    return limits_of(site, column, OVER_READING)


def slack_below_zero(column: str, allowed: Range, values: np.ndarray) -> float:
    """How far below zero a reading of a series that cannot be negative still means zero."""
    if not column.endswith("_kw"):
        return _BELOW_ZERO.get(column, 0.0)
    size_kw = allowed[1] / OVER_READING if np.isfinite(allowed[1]) else np.nanmax(values, initial=0)
    return max(_IDLE_SHARE * size_kw, _IDLE_KW)


def most_supply_kw(site: Site) -> float:
    """What all the engines, plants and stores can give together."""
    plant_kw = sum(unit.max_kw for unit in site.diesel) + sum(plant.max_kw for plant in site.renewables)
    return plant_kw + sum(way.total_kw for store in stores_of(site, State()) for way in store.dischargers)


def check_demand_size(site: Site, demand_kw: np.ndarray, source: str) -> None:
    """Refuse a demand so far from the plant's size that its unit must be wrong."""
    plant_kw, peak_kw = most_supply_kw(site), float(np.max(demand_kw))
    if plant_kw and peak_kw and not _DEMAND_TO_PLANT[0] <= peak_kw / plant_kw <= _DEMAND_TO_PLANT[1]:
        raise InputError(
            f"{source}: demand_kw peaks at {peak_kw:,.6g} kW, but the whole plant gives {plant_kw:,.0f} kW. "
            "Is it in W or MW? End the header in its unit, as in demand_mw, "
            "or set the source's `unit` or `scale` in the site file."
        )
