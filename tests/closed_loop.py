"""A made-up island and its made-up past, for the tests of the closed loop."""

from datetime import date

import numpy as np
import pandas as pd

from builders import BATTERY, ENGINE, WIND, site
from mgmodel.simulation.period import Past
from mgmodel.timeseries.clock import days_between

QUICK = ENGINE | {"notice_h": 1, "start_cost": 3}


def island(**keys):
    """An engine with an hour's notice, a wind farm and a battery."""
    return site(**{"diesel": [QUICK], "wind": [WIND], "batteries": [BATTERY], "inputs": {"history_days": 21}, **keys})


def weather(days, seed=0, step_minutes=60):
    """From 1 January 2026: demand with an evening peak, wind in spells, sun by day, and a mill."""
    times = pd.date_range("2026-01-01", periods=days * 1440 // step_minutes, freq=f"{step_minutes}min", tz="UTC")
    rng, hours = np.random.default_rng(seed), np.asarray(times.hour + times.minute / 60)
    spells = pd.Series(rng.normal(size=len(times))).ewm(halflife=6 * 60 / step_minutes).mean()
    series = {
        "demand_kw": 55 + 15 * np.cos((hours - 19) * np.pi / 12) + rng.normal(0, 2, len(times)),
        "wind_available_kw": (45 + 45 * spells / spells[20:].std()).clip(0, 200).to_numpy(),
        "pv_available_kw": (90 * np.sin((hours - 6) * np.pi / 12)).clip(0).round(6) * rng.uniform(0.5, 1, len(times)),
        "mill_kw": rng.uniform(8, 12, len(times)),
    }
    return pd.DataFrame(series, times)


def january(measured, first, last, **more):
    """The past of these days of January 2026."""
    return Past(days_between(date(2026, 1, first), date(2026, 1, last)), measured, **more)
