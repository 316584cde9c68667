"""Seeded, made-up minigrids: 2 to 8 engines with datasheet curves, PV, a battery, flexible consumers and reserve."""

import environment  # noqa: F401
import numpy as np
import pandas as pd

import mgmodel

RATINGS_KW = [100, 150, 200, 250, 320, 350, 400, 500, 600, 640, 800, 1000]
HOURS = np.arange(48) / 2 + 0.25


def _engine(rng, max_kw, price_per_l):
    """Litres per kWh fall with the load and the size, with a datasheet's scatter, so some curves are not convex."""
    per_kwh = rng.uniform(0.26, 0.28) * (600 / max_kw) ** 0.04 * np.array([1.25, 1.06, 1.01, 1.0])
    loads_kw = max_kw * np.array([0.25, 0.5, 0.75, 1.0])
    litres = (per_kwh * rng.normal(1, 0.008, 4) * loads_kw).round(1)
    curve = [{"power_kw": kw, "litres_per_h": burnt} for kw, burnt in zip(loads_kw, litres, strict=True)]
    return {
        "min_kw": max_kw * rng.choice([0.25, 0.3, 0.4]),
        "max_kw": max_kw,
        "start_cost": round(max_kw * rng.uniform(0.02, 0.06)),
        "min_up_h": rng.choice([0.5, 1, 2]),
        "min_down_h": rng.choice([0, 0.5, 1]),
        "fuel": {"price_per_l": price_per_l, "curve": curve},
    }


def minigrid(seed):
    """A site and ten scenarios."""
    site, forecast = minigrid_day(seed)
    return site, mgmodel.make_scenarios(site, forecast)


def minigrid_day(seed):
    """A site and a forecast of 48 steps. By turns, its engines are all alike, of two sizes, or all unlike."""
    rng = np.random.default_rng(seed)
    count = 2 + seed % 7
    price_per_l = round(rng.uniform(0.9, 1.6), 2)
    sizes_kw = rng.choice(RATINGS_KW, [1, 2, count][seed % 3], replace=False)
    models = [_engine(rng, float(size_kw), price_per_l) for size_kw in sizes_kw]
    engines = [{"name": f"G{number + 1}", **models[number % len(models)]} for number in range(count)]
    peak_kw = rng.uniform(0.65, 0.85) * (sum(engine["max_kw"] for engine in engines) - sizes_kw.max())
    battery_kw = peak_kw * rng.uniform(0.3, 0.8)
    battery = {"name": "battery", "max_charge_kw": battery_kw, "max_discharge_kw": battery_kw, "min_share": 0.2}
    battery |= {"capacity_kwh": battery_kw * rng.uniform(1.5, 4), "initial_share": 0.5}
    if seed % 2:
        battery["end"] = {"target": "start", "miss_cost_per_kwh": price_per_l / 3}
    site = mgmodel.Site(
        name=f"minigrid-{seed}",
        timezone="UTC",
        diesel=engines,
        pv=[{"name": "pv", "rated_kw": peak_kw * rng.uniform(0.8, 1.8)}],
        batteries=[battery],
        sheddable=[{"name": "ice", "cost_per_h": 0.009 * peak_kw, "max_shed_h": 3}],
        energy_consumers=[
            {"name": "pumps", "energy_kwh": 0.6 * peak_kw, "max_kw": 0.1 * peak_kw, "shortfall_cost_per_kwh": 1}
        ],
        reserve={"largest_unit": seed % 5 != 4, "up": {"demand_share": 0.1} if seed % 5 > 2 else None},
    )
    shape = 0.58 + 0.22 * np.exp(-(((HOURS - 12) / 4) ** 2)) + 0.42 * np.exp(-(((HOURS - 20) / 2.2) ** 2))
    sun = rng.uniform(0.5, 0.85) * np.sin(np.pi * (HOURS - 6.5) / 12).clip(min=0) ** 1.3
    forecast = pd.DataFrame(
        {"demand_kw": peak_kw * shape, "pv_available_kw": site.pv[0].rated_kw * sun, "ice_kw": 0.05 * peak_kw},
        index=pd.date_range("2026-06-15", periods=48, freq="30min", tz="UTC"),
    )
    return site, forecast
