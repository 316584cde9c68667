"""The processor time and memory of replans on made-up plants, each given the one before and a new measurement.

It uses only the public API, so the same file can time another release: put that first on PYTHONPATH.
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

import mgmodel

DAYS, REPLANS = 120, 8


def engine(number, max_kw):
    costs = {"per_h": 0.05 * max_kw + number, "per_kwh": 0.28}
    limits = {"min_kw": 0.3 * max_kw, "max_kw": max_kw, "min_up_h": 1, "notice_h": 0.25, "start_cost": 0.03 * max_kw}
    return {"name": f"engine_{number}", "running_cost": costs} | limits


def battery(number, capacity_kwh):
    powers = dict.fromkeys(["max_charge_kw", "max_discharge_kw"], capacity_kwh / (2 + number))
    return {"name": f"battery_{number}", "capacity_kwh": capacity_kwh, "min_share": 0.15} | powers


SUN = {"pv": [{"name": "pv", "rated_kw": 900}], "coordination": {"rules": "free"}}
SMALL = SUN | {"diesel": [engine(0, 600), engine(1, 300)], "batteries": [battery(0, 1200)]}
PLANTS = {
    "hourly": SMALL | {"step_minutes": 60},
    "half-hourly": SMALL | {"step_minutes": 30},
    "two-batteries": SMALL | {"step_minutes": 60, "batteries": [battery(0, 800), battery(1, 400)]},
    "large": {
        "step_minutes": 15,
        "diesel": [engine(number, 60 + 10 * number) for number in range(10)],
        "batteries": [battery(0, 800), battery(1, 400)],
        "pv": SUN["pv"],
        "wind": [{"name": "wind", "rated_kw": 600}],
        "reserve": {"up": {"demand_share": 0.1}},
    },
}


def measurements(site):
    times = pd.date_range(
        "2026-01-01", periods=DAYS * 1440 // site.step_minutes, freq=f"{site.step_minutes}min", tz="UTC"
    )
    rng, hours = np.random.default_rng(0), np.asarray(times.hour + times.minute / 60)
    spells = pd.Series(rng.normal(size=len(times))).ewm(halflife=8 / site.step_h).mean().to_numpy()
    cloud = rng.uniform(0.3, 1, DAYS).repeat(len(times) // DAYS) * rng.uniform(0.8, 1, len(times))
    series = {
        "demand_kw": 400 + 150 * np.cos((hours - 19) * np.pi / 12) + rng.normal(0, 15, len(times)),
        "pv_available_kw": (800 * np.sin((hours - 6) * np.pi / 12)).clip(0).round(3) * cloud,
        "wind_available_kw": (180 + 150 * spells / spells[100:].std()).clip(0, 600),
    }
    return pd.DataFrame(series, times).iloc[:, : 2 + len(site.wind)]


def time_replans(name):
    site = mgmodel.Site(name=name, timezone="UTC", **PLANTS[name])
    measured, last, seconds = measurements(site), None, []
    for now in measured.index[-round(18 / site.step_h) :][: 1 + REPLANS]:
        state = last.state_at(now) if last else mgmodel.State(time=now.isoformat())
        started = time.process_time()
        last = mgmodel.replan(site, state, measured[measured.index < now], previous=last)
        seconds.append(time.process_time() - started)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{name}: first {seconds[0]:.2f} s, then a median of {np.median(seconds[1:]):.3f} s; peak {peak_mb:.0f} MB")


if __name__ == "__main__":
    for name in sys.argv[1:] or PLANTS:
        time_replans(name)
