"""The log of a made-up plant: a 60 kW engine that starts at 40 % and stops at 80 %, 70 kW of PV, and 300 kWh."""

import numpy as np
import pandas as pd

CAPACITY_KWH, EFFICIENCY, START, STOP = 300, 0.93, 0.4, 0.8


def plant_log(first="2026-03-01", days=42):
    """Hourly means with the level at each hour's start, on a clock without summer time; and the litres of each day."""
    random = np.random.default_rng(3)
    times = pd.date_range(first, periods=days * 24 * 12, freq="5min")
    hours = np.asarray(times.hour + times.minute / 60)
    demand_kw = 16 + 5 * np.sin(np.pi * hours / 24) + 14 * np.exp(-(((hours - 20) / 2) ** 2))
    demand_kw *= random.normal(1, 0.06, days * 24).repeat(12)
    pv_kw = 58 * np.sin(np.pi * (hours - 6) / 12).clip(0) * random.uniform(0.3, 1, days).repeat(24 * 12)
    level, is_on, rows = 0.6, False, []
    for demand, pv in zip(demand_kw, pv_kw, strict=True):
        is_on = level < (STOP if is_on else START)
        engine = 48.0 if is_on else 0.0
        charge = min(engine + pv - demand, 60, (1 - level) * CAPACITY_KWH * 12 / EFFICIENCY)
        rows.append((demand, demand + charge - engine, engine, charge, 100 * level))
        level += charge * (EFFICIENCY if charge > 0 else 1 / EFFICIENCY) / 12 / CAPACITY_KWH
    fine = pd.DataFrame(rows, times, ["Load (kW)", "PV (kW)", "Genset (kW)", "Battery (kW)", "SOC (%)"])
    log = fine.resample("h").mean().assign(**{"SOC (%)": fine["SOC (%)"].resample("h").first()})
    litres = (np.sign(fine["Genset (kW)"]) * 4 + 0.25 * fine["Genset (kW)"]).resample("D").sum() / 12
    return log.round(1).add(0.0).rename_axis("Time"), litres.round().astype(int).rename("Diesel (l)").rename_axis(
        "Date"
    )
