"""No setting is accepted and then ignored. Those of the inputs, the operation and the backtest have their own tests."""

import copy

import numpy as np
import pytest
from pydantic import BaseModel

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, HYDROGEN, day, site
from mgmodel.forecasting.forecast import Forecast
from mgmodel.milp.assembly import build
from mgmodel.plan.figures import totals
from mgmodel.problem import Problem
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from tasks.runtime.fingerprint import fingerprint

WINDOWS = [{"start": "09:00", "end": "14:00"}]
END = {"target": 0.9, "miss_cost_per_kwh": 1, "value_per_kwh": 0.1}
MACHINE = {"count": 2, "ramp_kw_per_h": 12, "cost_per_kwh": 0.1, "start_cost": 1, "stop_cost": 1}
SHARES = {"fixed_kw": 5, "demand_share": 0.1, "renewable_share": 0.1}
LEAKY = {"self_discharge_per_h": 0.01, "end": END}
FULL = site(
    latitude=28,
    longitude=-17,
    lookahead_h=2,
    min_diesel_online=1,
    diesel=[
        ENGINE
        | {"ramp_up_kw_per_h": 30, "ramp_down_kw_per_h": 30, "start_max_kw": 40, "stop_max_kw": 40}
        | {
            "min_up_h": 2.1,
            "min_down_h": 2.1,
            "start_cost": 2,
            "cold_start_cost": 5,
            "cold_after_h": 3.1,
            "stop_cost": 1,
        }
        | {"running_cost": {"per_h": 1, "per_kwh": 0.1, "per_kw2_h": 0.001}}
        | {
            "fuel": {
                "price_per_l": 1,
                "curve": [{"power_kw": 10, "litres_per_h": 5}, {"power_kw": 150, "litres_per_h": 40}],
            }
        }
        | {"outages": [{"start": "2026-01-05 09:00", "end": "2026-01-05 10:00"}]}
        | {"continuous_kw": 80, "inertia_s": 2, "rating_kva": 125, "quiet_hours": [{"start": "14:00", "end": "15:00"}]}
    ],
    pv=[
        {"name": "formula", "rated_kw": 50, "cost_per_kwh": 0.1, "formula": {"efficiency": 0.17, "overload": 1.1}},
        {"name": "array", "rated_kw": 50, "cost_per_kwh": 0.1, "array": {"tilt_deg": 20, "inverter_kw": 35}},
    ],
    wind=[
        {"name": "cubic", "rated_kw": 90, "cost_per_kwh": 0.1}
        | {"formula": {"cut_in_m_s": 3, "rated_m_s": 11, "cut_out_m_s": 21, "alpha_kw_s3_m3": 0.06, "beta": 0.006}},
        {"name": "curve", "rated_kw": 90, "cost_per_kwh": 0.1, "hub": {"height_m": 40}}
        | {"power_curve": [{"speed_m_s": 3, "power_kw": 5}, {"speed_m_s": 14, "power_kw": 90}]},
    ],
    batteries=[
        BATTERY
        | {
            "initial_share": 0.5,
            "taper_from_share": 0.7,
            "grid_forming_kw": 20,
            "wear_cost_per_kwh": 0.01,
            "wear_cost_per_kw2_h": 0.01,
            "self_discharge_per_h": 0.01,
            "end": {"target": 0.9, "value_per_kwh": 0.1},
        }
    ],
    pumped_hydro=[
        HYDRO
        | LEAKY
        | {"pumps": [HYDRO["pumps"][0] | MACHINE | {"inertia_s": 3, "rating_kva": 40}]}
        | {"turbines": [{"name": "turbine", "min_flow_m3_s": 0.01, "max_flow_m3_s": 0.05, "efficiency": 0.9} | MACHINE]}
    ],
    hydrogen=[
        HYDROGEN
        | LEAKY
        | {"min_share": 0.1}
        | {kind: HYDROGEN[kind] | MACHINE for kind in ("electrolyser", "fuel_cell")}
    ],
    curtailment={"cost_per_kwh": 1, "max_share": 0.5, "windows": WINDOWS},
    sheddable=[
        {"name": "mill", "cost_per_h": 5, "windows": WINDOWS, "max_shed_h": 3, "max_event_h": 2, "max_events": 2}
    ],
    energy_consumers=[
        {"name": "ice", "energy_kwh": 50, "min_kw": 5, "max_kw": 20, "shortfall_cost_per_kwh": 1, "windows": WINDOWS}
    ],
    coordination={"priority": [{"store": "battery", "threshold": 0.8}, {"store": "hydro"}]},
    reserve={"up": SHARES, "down": SHARES},
    frequency={"nominal_hz": 50, "max_rocof_hz_s": 2},
    risk={"weight": 0.5},
    last_resort={"demand_first": False},
    uncertainty={"draws": 12, "scenarios": 3, "extremes": 1, "seed": 1, "unseen": 2},
)
WEATHER = {
    "irradiance_w_m2": [100, 300, 500, 950, 900, 500, 300, 100],
    "wind_speed_m_s": [2.9, 5, 8, 10.5, 20, 9, 7, 6],
}
SCENARIOS = day([[60] * 8, [70] * 8], start="2026-01-05 08:00Z", mill_kw=10, temperature_c=20, **WEATHER)
OTHERS = {"09:00": "10:00", "14:00": "12:00", "green": "paper"}
ELSEWHERE = {"format_version", "step_minutes", "inputs", "operation", "backtest"}
# Only the tighter of the two reservoirs sets the store's band; test_storage.py covers the other.
SLACK = {"pumped_hydro.0.upper.min_m3"}


def leaves(value, path=()):
    if isinstance(value, BaseModel | list):
        for key, part in enumerate(value) if isinstance(value, list) else value:
            if key not in ELSEWHERE:
                yield from leaves(part, (*path, key))
    elif isinstance(value, bool):
        yield path, not value
    elif isinstance(value, int | float):
        yield path, value - 1 if isinstance(value, int) else value * (1.1 if path[-1] == "overload" else 0.9)
    elif hasattr(value, "hour"):
        yield path, value.replace(hour=8 if path[-1] == "start" else 11)
    elif value in OTHERS:
        yield path, OTHERS[value]


def effects(plant):
    problem = Problem.checked(plant, SCENARIOS, state=mgmodel.State(diesel={"engine": {"running": False}}))
    milp = build(problem, cuts=False)
    everything_on = {
        name: np.broadcast_to(result.value(np.ones(len(milp.program.lower))), (2, 8))
        for name, result in milp.results.items()
    }
    point = SCENARIOS.to_frame()[:8].set_index("time").drop(columns=["scenario", "probability"])
    forecast = Forecast.of(point.assign(curve_available_kw=40.0), 60)
    kept = reduce_draws(plant, draws := draw(plant, forecast)).scenarios
    return fingerprint(milp.program, totals(problem, everything_on), draws, kept, draw(plant, forecast, unseen=True))


def test_every_setting_of_the_plant_and_the_scenarios_changes_the_problem():
    unchanged, idle, changes = effects(FULL), set(), list(leaves(FULL))
    assert len(changes) > 150
    for path, value in changes:
        content = target = copy.deepcopy(FULL.model_dump())
        for key in path[:-1]:
            target = target[key]
        target[path[-1]] = value
        if effects(mgmodel.Site(**content)) == unchanged:
            idle.add(".".join(map(str, path)))
    assert idle == SLACK


def test_the_choice_of_reducer_is_not_ignored_where_its_extra_is_missing():
    plant = site(uncertainty={"reducer": "sklearn-extra", "draws": 2, "scenarios": 1})
    with pytest.raises(mgmodel.InputError, match=r"\[sklearn-extra\]"):
        reduce_draws(plant, day([[1], [2]]))
