"""Weather to power. Numbers in brackets are the paper's equations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mgmodel.site import Site
from mgmodel.site.renewables import Hub, Pv, PvArray, PvFormula, Wind, WindFormula, WindPoint
from mgmodel.timeseries.scenarios import Scenarios


def pv_formula_kw(
    formula: PvFormula, rated_kw: float, irradiance_w_m2: np.ndarray, temperature_c: np.ndarray
) -> np.ndarray:
    """The empirical potential (11) under the inverter's cap (12)."""
    sun_kw_m2 = irradiance_w_m2 / 1000
    per_unit = 0.25 * sun_kw_m2 + 0.03 * sun_kw_m2 * temperature_c + (1.01 - 1.13 * formula.efficiency) * sun_kw_m2**2
    return rated_kw * np.clip(per_unit, 0, formula.overload)


def pvwatts_kw(
    array: PvArray,
    rated_kw: float,
    sun: pd.DataFrame,
    irradiance_w_m2: np.ndarray,
    temperature_c: np.ndarray,
    latitude: float = 0.0,
) -> np.ndarray:
    """Erbs's split of global irradiance, an isotropic sky, Faiman's cell temperature and the PVWatts DC model."""
    import pvlib  # slow to import, and most commands never need it

    zenith, azimuth = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy()
    to_equator_deg = 180.0 if latitude >= 0 else 0.0
    facing_deg = to_equator_deg if array.azimuth_deg is None else array.azimuth_deg
    split = pvlib.irradiance.erbs(irradiance_w_m2, zenith, sun.index.day_of_year.to_numpy())
    in_plane_w_m2 = pvlib.irradiance.get_total_irradiance(
        array.tilt_deg, facing_deg, zenith, azimuth, split["dni"], irradiance_w_m2, split["dhi"]
    )["poa_global"]
    cell_c = pvlib.temperature.faiman(in_plane_w_m2, temperature_c)
    dc_kw = pvlib.pvsystem.pvwatts_dc(in_plane_w_m2, cell_c, rated_kw, array.temperature_coefficient_per_c)
    return np.clip(dc_kw * (1 - array.losses), 0, array.inverter_kw or rated_kw)


def sun_position(times: pd.DatetimeIndex, step_minutes: float, latitude: float, longitude: float) -> pd.DataFrame:
    """The sun's `zenith` and `azimuth` in degrees, in the middle of each step."""
    import pvlib

    return pvlib.solarposition.get_solarposition(times + pd.Timedelta(minutes=step_minutes / 2), latitude, longitude)


def power_law_m_s(hub: Hub, speed_m_s: np.ndarray) -> np.ndarray:
    """Wind speed at the hub, by Hellmann's power law."""
    return speed_m_s * (hub.height_m / hub.measured_at_m) ** hub.shear_exponent


def wind_formula_kw(formula: WindFormula, rated_kw: float, speed_m_s: np.ndarray, *, capped: bool = True) -> np.ndarray:
    """The cubic curve (13), held to the rating. Plans of format 1 were made with a curve that was not `capped`."""
    cubic_kw = np.clip(formula.alpha_kw_s3_m3 * speed_m_s**3 - formula.beta * rated_kw, 0, rated_kw if capped else None)
    turning = (speed_m_s >= formula.cut_in_m_s) & (speed_m_s <= formula.cut_out_m_s)
    return turning * np.where(speed_m_s <= formula.rated_m_s, cubic_kw, rated_kw)


def power_curve_kw(curve: Sequence[WindPoint], rated_kw: float, speed_m_s: np.ndarray) -> np.ndarray:
    """A tabulated curve, scaled to the farm's rating."""
    speeds, powers = [point.speed_m_s for point in curve], [point.power_kw for point in curve]
    return np.interp(speed_m_s, speeds, powers, left=0, right=0) * rated_kw / max(powers)


def available_kw(site: Site, scenarios: Scenarios, *, capped: bool = True) -> dict[str, np.ndarray]:
    """What each PV plant and wind farm can deliver in each scenario and step."""
    powers = {}
    for plant in site.renewables:
        if plant.available_column in scenarios.series:
            powers[plant.name] = scenarios.series[plant.available_column]
        elif isinstance(plant, Pv):
            powers[plant.name] = _pv_kw(plant, site, scenarios)
        elif isinstance(plant, Wind):
            powers[plant.name] = _wind_kw(plant, scenarios.series["wind_speed_m_s"], capped)
    return powers


def _pv_kw(plant: Pv, site: Site, scenarios: Scenarios) -> np.ndarray:
    weather = scenarios.series["irradiance_w_m2"], scenarios.series["temperature_c"]
    if plant.formula:
        return pv_formula_kw(plant.formula, plant.rated_kw, *weather)
    assert plant.array and site.latitude is not None and site.longitude is not None
    sun = sun_position(scenarios.times, scenarios.step_minutes, site.latitude, site.longitude)
    return pvwatts_kw(plant.array, plant.rated_kw, sun, *weather, site.latitude)


def _wind_kw(farm: Wind, speed_m_s: np.ndarray, capped: bool) -> np.ndarray:
    if farm.hub:
        speed_m_s = power_law_m_s(farm.hub, speed_m_s)
    if farm.formula:
        return farm.efficiency * wind_formula_kw(farm.formula, farm.rated_kw, speed_m_s, capped=capped)
    assert farm.power_curve
    return farm.efficiency * power_curve_kw(farm.power_curve, farm.rated_kw, speed_m_s)
