"""Sunlight on the ground, through pvlib."""

import numpy as np
import pandas as pd

from mgmodel.plant.renewable_power import sun_position

_OVERCAST_SHARE = 0.35


def clear_sky_w_m2(times: pd.DatetimeIndex, step: pd.Timedelta, place: tuple[float, float]) -> np.ndarray:
    """Haurwitz's clear-sky global irradiance in the middle of each step."""
    import pvlib  # slow to import, and most commands never need it

    sun = sun_position(times, step / pd.Timedelta(minutes=1), *place)
    return pvlib.clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy()


def irradiance_under_clouds_w_m2(cloud_share: pd.Series, step: pd.Timedelta, place: tuple[float, float]) -> pd.Series:
    """Linear between the clear sky and 35 % of it under full cover. It is an estimate, and a rough one."""
    clear_w_m2 = clear_sky_w_m2(pd.DatetimeIndex(cloud_share.index), step, place)
    return clear_w_m2 * (1 - (1 - _OVERCAST_SHARE) * cloud_share)
