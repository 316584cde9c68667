"""Seeded random small sites, with the options in every pair."""

import os
from itertools import combinations, product

import numpy as np
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, HYDROGEN, WIND, day, site, solved
from mgmodel.milp.assembly import build
from mgmodel.problem import Problem
from mgmodel.solving.budget import Budget
from mgmodel.solving.mathopt import call_solver
from mgmodel.solving.safe_plan import safe_plan

STEPS = 5
CURVE = [{"power_kw": kw, "litres_per_h": litres} for kw, litres in ((10, 4), (50, 17), (100, 22))]
ICE = {"name": "ice", "energy_kwh": 70, "max_kw": 30, "shortfall_cost_per_kwh": 0.35}
# Each option changes one part of the site, or of the state, or the solving options.
OPTIONS = {
    "run times": {"engine": {"min_up_h": 3, "min_down_h": 2, "start_cost": 2, "cold_start_cost": 6, "cold_after_h": 3}},
    "ramps": {"engine": {"ramp_up_kw_per_h": 25, "ramp_down_kw_per_h": 30, "start_max_kw": 35, "stop_cost": 1}},
    "outage": {"engine": {"must_run": True, "outages": [{"start": "2026-01-05 01:00", "end": "2026-01-05 02:00"}]}},
    "curves": {"engine": {"fuel": {"curve": CURVE, "price_per_l": 1}}, "battery": {"wear_cost_per_kw2_h": 0.002}},
    "online": {"site": {"min_diesel_online": 1}},
    "reserve": {
        "site": {
            "reserve": {
                "up": {"demand_share": 0.3, "renewable_share": 0.2},
                "down": {"fixed_kw": 10},
                "largest_unit": True,
                "shortfall_cost_per_kwh": 0.4,
            }
        }
    },
    "hydro": {"site": {"pumped_hydro": [HYDRO]}, "later": ["hydro"]},
    "hydrogen": {"site": {"hydrogen": [HYDROGEN | {"self_discharge_per_h": 0.02}]}, "later": ["tank"]},
    "leak": {"battery": {"self_discharge_per_h": 0.05, "end": {"target": "none", "value_per_kwh": 0.2}}},
    "state": {
        "state": {
            "diesel": {"engine": {"running": True, "for_h": 1, "output_kw": 90}},
            "batteries": {"battery": {"level_kwh": 9}},
            "sheddable": {"mill": {"disconnected_for_h": 1, "shed_h": 1}},
        }
    },
    "contracts": {
        "mill": {"max_shed_h": 3, "max_event_h": 2, "max_events": 1},
        "site": {
            "curtailment": {"cost_per_kwh": 0.5, "max_share": 0.3},
            "energy_consumers": [ICE],
        },
    },
    "risk": {"site": {"risk": {"weight": 0.6, "level": 0.7}}},
    "look-ahead": {"site": {"lookahead_h": 2}},
    "paper": {"options": {"rules": "paper"}},
    "no response": {"options": {"demand_response": False}},
    "free": {"options": {"rules": "free"}},
}
PAIRS = list(combinations(OPTIONS, 2))
INERTIA = {"inertia_s": 2, "rating_kva": 125}
LIMITS = {
    "quiet": {"engine": {"quiet_hours": [{"start": "02:00", "end": "03:30"}]}},
    "continuous": {"engine": {"continuous_kw": 60}, "small": {"continuous_kw": 18}},
    "battery": {"battery": {"max_share": 0.9, "taper_from_share": 0.4, "wear_cost_per_kwh": 0.05}},
    "pump": {"site": {"energy_consumers": [ICE | {"min_kw": 22}]}},
    "frequency": {
        "site": {"frequency": {"nominal_hz": 50, "max_rocof_hz_s": 4}},
        "engine": INERTIA,
        "small": INERTIA,
        "battery": {"grid_forming_kw": 25},
    },
    "mid-step": {"state": {"time": "2026-01-05T00:40Z"}},
    "notice": {"engine": {"notice_h": 1}, "small": {"notice_h": 0}},
    "priced": {"site": {"last_resort": {"unserved_per_kwh": 3}}},
}


def mix(seed):
    """Three of the limits with three of the other options."""
    rng = np.random.default_rng(seed)
    return tuple(str(name) for names in (OPTIONS, LIMITS) for name in rng.choice(list(names), 3, replace=False))


CASES = [*PAIRS, *map(mix, range(int(os.environ.get("MGMODEL_RANDOM_CASES", "6"))))]


def random_problem(seed, names):
    rng = np.random.default_rng(seed)

    def part(key):
        return {name: value for option in names for name, value in (OPTIONS | LIMITS)[option].get(key, {}).items()}

    later = [store for option in names for store in OPTIONS.get(option, {}).get("later", [])]
    order = ["battery", *later]
    plant = site(
        diesel=[
            ENGINE | part("engine"),
            ENGINE | {"name": "small", "min_kw": 10, "max_kw": rng.uniform(20, 60)} | part("small"),
        ],
        wind=[WIND | {"efficiency": 0.85, "cost_per_kwh": 0.02}],
        batteries=[BATTERY | {"initial_share": rng.uniform(0.2, 1), "end": {"target": "start"}} | part("battery")],
        sheddable=[{"name": "mill", "cost_per_h": rng.uniform(2, 15)} | part("mill")],
        coordination={"priority": [*({"store": name, "threshold": 0.5} for name in order[:-1]), {"store": order[-1]}]},
        **part("site"),
    )
    wind_kw = rng.choice([0, 60, 170], STEPS) * rng.uniform(0.6, 1, (2, STEPS))
    scenarios = day(
        rng.uniform(30, 110, (2, STEPS)),
        wind_available_kw=wind_kw,
        mill_kw=rng.uniform(10, 40, STEPS),
        probabilities=[0.7, 0.3],
    )
    return plant, scenarios, mgmodel.State(**part("state")), part("options")


@pytest.mark.parametrize("names", CASES, ids="+".join)
def test_plans_verify_and_the_cuts_leave_the_optimum_where_it_is(names):
    plant, scenarios, state, options = random_problem(CASES.index(names), names)
    two_stage = solved(plant, scenarios, state, **options).summary
    per_scenario = solved(plant, scenarios, state, mode="per-scenario", gap=0.01, **options).summary
    problem = Problem.checked(plant, scenarios, mgmodel.SolveOptions(**options), state)
    plain = build(safe_plan(problem, Budget.starting_now(problem.options)).problem, cuts=False)
    optimum = call_solver(plain.program, "highs").objective
    assert two_stage["objective"] == pytest.approx(optimum, rel=1e-5, abs=1e-3)
    assert two_stage["bound"] <= optimum + 1e-3
    has_same_limits = per_scenario["targets_yield"] == two_stage["targets_yield"] and not two_stage["limits_yield"]
    if has_same_limits and not two_stage["totals"]["unserved_kwh"]:
        assert per_scenario["bound"] <= optimum + 1e-3
        assert per_scenario["objective"] <= optimum + 0.0102 * abs(per_scenario["objective"])


def keeps_run_times(flags, unit):
    """Before the day the unit has long been off, and the day's end cuts the last run or rest short."""
    runs = "".join(map(str, flags)).lstrip("0").replace("01", "0 1").replace("10", "1 0").split()
    return all(len(run) >= (unit.min_up_h if "1" in run else unit.min_down_h) for run in runs[:-1])


def cost_by_merit(plant, on, connected, demand_kw, wind_kw, mill_kw):
    units = sorted(
        (unit for unit, flag in zip(plant.diesel, on, strict=True) if flag), key=lambda unit: unit.running_cost.per_kwh
    )
    cost = sum(unit.running_cost.per_h + unit.running_cost.per_kwh * unit.min_kw for unit in units)
    left_kw = demand_kw + connected * mill_kw - sum(unit.min_kw for unit in units)
    offers = [
        (0, wind_kw),
        *((unit.running_cost.per_kwh, unit.max_kw - unit.min_kw) for unit in units),
        (100, np.inf),
    ]
    cost += 100 * max(-left_kw, 0) + (1 - connected) * plant.sheddable[0].cost_per_h
    for price, offered_kw in offers:
        used_kw = min(max(left_kw, 0), offered_kw)
        cost, left_kw = cost + price * used_kw, left_kw - used_kw
    return cost


@pytest.mark.parametrize("seed", range(12))
def test_a_tiny_sites_optimum_equals_enumeration(seed):
    rng, length = np.random.default_rng(seed), 4
    units = [
        ENGINE
        | {
            "name": name,
            "max_kw": rng.uniform(40, 90),
            "min_up_h": int(rng.integers(1, 4)),
            "min_down_h": int(rng.integers(1, 4)),
            "start_cost": rng.uniform(0, 10),
            "running_cost": {"per_h": 4, "per_kwh": rng.uniform(0.2, 0.6)},
        }
        for name in "ab"
    ]
    plant = site(
        diesel=units,
        wind=[WIND],
        sheddable=[{"name": "mill", "cost_per_h": rng.uniform(5, 20)}],
        last_resort={"unserved_per_kwh": 100, "dumped_per_kwh": 100},
    )
    demand_kw, wind_kw = (
        rng.uniform(20, 110, (2, length)),
        rng.choice([0, 50, 150], length) * rng.uniform(0.7, 1, (2, length)),
    )
    step_costs = {
        (step, on): min(
            np.mean(
                [cost_by_merit(plant, on, connected, demand_kw[row, step], wind_kw[row, step], 30) for row in range(2)]
            )
            for connected in (0, 1)
        )
        for step in range(length)
        for on in product((0, 1), repeat=2)
    }
    schedules = [
        [flags for flags in product((0, 1), repeat=length) if keeps_run_times(flags, unit)] for unit in plant.diesel
    ]
    best = min(
        sum(step_costs[step, on] for step, on in enumerate(zip(*pair, strict=True)))
        + sum(
            unit.start_cost * (np.diff(flags, prepend=0) > 0).sum()
            for unit, flags in zip(plant.diesel, pair, strict=True)
        )
        for pair in product(*schedules)
    )
    assert solved(plant, day(demand_kw, wind_available_kw=wind_kw, mill_kw=30)).summary["objective"] == pytest.approx(
        best
    )
