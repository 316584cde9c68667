"""Made-up plants with little to spare, on which a replan with an exact forecast is compared with `solve`."""

from itertools import combinations

import numpy as np
import pandas as pd

import mgmodel
from builders import HYDRO, HYDROGEN

TIMES = pd.date_range("2026-06-15", periods=96, freq="h", tz="UTC")
NIGHT = [{"start": "22:00", "end": "06:00"}]
TANK = HYDROGEN | {"capacity_kg": 12, "end": {}}
# Each changes the main engine, both engines, the battery, the mill, the site or the state.
KEYS = {
    "rest": {"engines": {"min_down_h": 4}},
    "run": {"engines": {"min_up_h": 4, "start_cost": 3, "cold_start_cost": 20, "cold_after_h": 5}},
    "ramps": {"engines": {"ramp_up_kw_per_h": 25, "ramp_down_kw_per_h": 35}},
    "first and last step": {"engines": {"start_max_kw": 30, "stop_max_kw": 30}},
    "outage": {"main": {"outages": [{"start": "2026-06-15 17:00", "end": "2026-06-15 20:00"}]}},
    "must run": {"main": {"must_run": True}},
    "online": {"site": {"min_diesel_online": 1}},
    "no notice": {"engines": {"notice_h": 0}},
    "long notice": {"main": {"notice_h": 5}},
    "quiet": {"main": {"quiet_hours": NIGHT}},
    "continuous": {"main": {"continuous_kw": 80}},
    "free": {"site": {"coordination": {"rules": "free"}}},
    "ceiling and taper": {"battery": {"max_share": 0.9, "taper_from_share": 0.5, "wear_cost_per_kwh": 0.05}},
    "leak": {"battery": {"self_discharge_per_h": 0.02}},
    "five batteries": {"batteries": 5},
    "hydro": {"site": {"pumped_hydro": [HYDRO | {"end": {}}]}},
    "hydrogen": {"site": {"hydrogen": [TANK | {"fuel_cell": TANK["fuel_cell"] | {"ramp_kw_per_h": 8}}]}},
    "up": {"reserve": {"up": {"demand_share": 0.2, "renewable_share": 0.2}}},
    "down": {"reserve": {"down": {"fixed_kw": 15}}},
    "largest": {"reserve": {"largest_unit": True}},
    "frequency": {
        "engines": {"inertia_s": 3, "rating_kva": 130},
        "battery": {"grid_forming_kw": 6},
        "site": {"frequency": {"nominal_hz": 50, "max_rocof_hz_s": 4}},
    },
    "shed hours": {"mill": {"max_shed_h": 2}},
    "shed events": {"mill": {"max_events": 1, "max_event_h": 3}},
    "curtail": {"site": {"curtailment": {"cost_per_kwh": 1, "max_share": 0.3, "windows": NIGHT}}},
    "water": {"water": {}},
    "water in a window": {"water": {"min_kw": 15, "windows": [{"start": "08:00", "end": "20:00"}]}},
    "just started": {"state": {"diesel": {"main": {"running": True, "for_h": 0.1, "output_kw": 90}}}},
    "mid-step": {"state": {"time": "2026-06-15T00:40Z"}},
}
PAIRS = list(combinations(KEYS, 2))


def tight_case(seed, names):
    """A site, a state and four alike days. The engines and the battery can only just carry the evening."""
    rng = np.random.default_rng(seed)

    def part(key):
        return {name: value for own in names for name, value in KEYS[own].get(key, {}).items()}

    def engine(name, max_kw):
        costs = {"per_h": rng.uniform(3, 9), "per_kwh": rng.uniform(0.25, 0.4)}
        return {"name": name, "min_kw": max_kw / 5, "max_kw": max_kw, "notice_h": 1, "running_cost": costs}

    count, capacity_kwh = max(KEYS[own].get("batteries", 1) for own in names), rng.uniform(60, 250)
    battery = {"capacity_kwh": capacity_kwh / count, "max_charge_kw": 30 / count, "max_discharge_kw": 50 / count}
    battery |= {"min_share": 0.1, "initial_share": rng.uniform(0.3, 0.9)} | part("battery")
    water = {"name": "water", "energy_kwh": 180, "max_kw": 40, "shortfall_cost_per_kwh": 3} | part("water")
    site = mgmodel.Site(
        **{"name": "tight", "timezone": "UTC", "step_minutes": 60, "reserve": part("reserve") or None} | part("site"),
        diesel=[engine("main", 100) | part("engines") | part("main"), engine("spare", 60) | part("engines")],
        pv=[{"name": "pv", "rated_kw": 200}],
        batteries=[battery | {"name": f"battery_{number}"} for number in range(count)],
        sheddable=[{"name": "mill", "cost_per_h": rng.uniform(3, 25), "notice_h": 1} | part("mill")],
        energy_consumers=[water] if any("water" in KEYS[own] for own in names) else [],
    )
    hours = np.arange(24)
    peaks_kw = rng.uniform(60, 130) * np.isin(hours, [18, 19, 21]) + rng.uniform(0, 80) * np.isin(hours, [7, 8])
    sun_kw = (rng.uniform(80, 200) * np.sin((hours - 6) * np.pi / 12)).clip(0) * rng.choice([0.2, 1, 1], 24)
    day = {"demand_kw": rng.uniform(40, 70, 24) + peaks_kw, "pv_available_kw": sun_kw.round(3), "mill_kw": [20] * 24}
    state = {"time": TIMES[0].isoformat(), "diesel": {"main": {"running": True}}} | part("state")
    return site, mgmodel.State(**state), table_of(day)


def table_of(day):
    return pd.DataFrame({column: np.resize(kw, len(TIMES)) for column, kw in day.items()}, TIMES, dtype=float)


def replanned_and_solved(site, state, table):
    """The replan with an exact forecast, and the daily plan of the same steps."""
    replanned = mgmodel.replan(site, state, pd.DataFrame(), forecasts=table)
    scenarios = mgmodel.Scenarios.certain(table[: len(replanned.setpoints)], 60)
    return replanned, mgmodel.solve(site, scenarios, mgmodel.SolveOptions(threads=1), state=state)


def misses(plan):
    """The kWh that go unserved, and the cost of missing reserve and of energy that was agreed."""
    parts = plan.summary["cost_parts"]
    missed = sum(parts.get(name, 0.0) for name in ("reserve_shortfall", "frequency_shortfall", "energy_shortfall"))
    return parts["unserved"] / plan.site.last_resort.unserved_per_kwh, missed


def faults(seed, names):
    """What the replan of a tight plant does worse than `solve`, whose own plan may be 0.5 % from the best."""
    replanned, solved = replanned_and_solved(*tight_case(seed, names))
    (unserved_kwh, missed), (least_unserved_kwh, least_missed) = misses(replanned.plan), misses(solved)
    found = [str(violation) for violation in mgmodel.verify(replanned.plan)]
    if unserved_kwh > least_unserved_kwh + 0.01:
        found.append(f"{unserved_kwh:.2f} kWh go unserved, against {least_unserved_kwh:.2f}")
    if missed > least_missed + 0.005 * abs(solved.summary["objective"]):
        found.append(f"missing reserve and energy cost {missed:.2f}, against {least_missed:.2f}")
    if (unserved_kwh > 0.01 or missed > 1) and not any(
        "short" in note or "unserved" in note or "less than" in note or "requency" in note for note in replanned.notes
    ):
        found.append("no note says what could not be had")
    return found
