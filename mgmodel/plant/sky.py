"""Sunlight on the ground, through pvlib."""

from math import gcd

import numpy as np
import pandas as pd

from mgmodel.plant.renewable_power import sun_position
from mgmodel.timeseries.resampling import resample

_OVERCAST_SHARE = 0.35
_TWILIGHT_W_M2 = 2.0  # so that light which is measured with the sun just down is spread evenly


def clear_sky_w_m2(times: pd.DatetimeIndex, step: pd.Timedelta, place: tuple[float, float]) -> np.ndarray:
    """Haurwitz's clear-sky global irradiance in the middle of each step."""
    import pvlib  # slow to import, and most commands never need it

    sun = sun_position(times, step / pd.Timedelta(minutes=1), *place)
    return pvlib.clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy()


def irradiance_under_clouds_w_m2(cloud_share: pd.Series, step: pd.Timedelta, place: tuple[float, float]) -> pd.Series:
    """Linear between the clear sky and 35 % of it under full cover. It is an estimate, and a rough one."""
    clear_w_m2 = clear_sky_w_m2(pd.DatetimeIndex(cloud_share.index), step, place)
    return clear_w_m2 * (1 - (1 - _OVERCAST_SHARE) * cloud_share)


def resample_irradiance(
    means_w_m2: pd.Series,
    step: pd.Timedelta,
    starts: pd.DatetimeIndex,
    new_step: pd.Timedelta,
    place: tuple[float, float],
) -> np.ndarray:
    """Like `resample`, but a long interval's light is shared among shorter ones as the clear sky shares it.

    An hour's mean, held over a half-hour in which the sun has nearly set, would pass for a fierce low beam.
    """
    if step <= new_step or means_w_m2.empty:
        return resample(means_w_m2, step, starts, new_step)
    means_w_m2 = means_w_m2[starts.min() - step : starts.max() + new_step]
    part = pd.Timedelta(seconds=gcd(int(step.total_seconds()), int(new_step.total_seconds())))
    count = step // part
    times = pd.DatetimeIndex(means_w_m2.index.repeat(count)) + np.tile(np.arange(count), len(means_w_m2)) * part
    clear_w_m2 = clear_sky_w_m2(times, part, place).reshape(-1, count) + _TWILIGHT_W_M2
    parts_w_m2 = means_w_m2.to_numpy()[:, None] * clear_w_m2 / clear_w_m2.mean(axis=1, keepdims=True)
    return resample(pd.Series(parts_w_m2.ravel(), index=times), part, starts, new_step)
