"""Plans from a state that was measured within a step, and plans that pay for their orders. Worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, day, site, solved, steps
from mgmodel.plan.end_state import state_at
from mgmodel.plan.plan import problem_of
from mgmodel.problem import Problem
from mgmodel.solving.solve import build_milps, solve_milps

LOSSLESS = BATTERY | {"min_share": 0, "max_discharge_kw": 100, "discharge_efficiency": 1, "end": {"target": "none"}}
SPARE = ENGINE | {"name": "spare", "running_cost": {"per_h": 9, "per_kwh": 0.4}}


def at(clock, **blocks):
    return {"time": f"2026-01-05T{clock}Z", **blocks}


def test_the_battery_covers_only_what_is_left_of_the_step():
    plant = site(diesel=[ENGINE], batteries=[LOSSLESS])
    plan = solved(plant, day([60, 60, 20]), at("01:55", batteries={"battery": {"level_kwh": 25}}))
    assert plan.scenarios.times[0] == pd.Timestamp("2026-01-05 01:00Z")
    assert steps(plan, "engine_on") == [0, 0]
    assert steps(plan, "battery_end_kwh") == [20, 0]  # five minutes at 60 kW take 5 kWh
    assert plan.summary["totals"]["demand_kwh"] == pytest.approx(25)


def test_costs_and_contracts_count_what_is_left():
    ice = {"name": "ice", "energy_kwh": 40, "max_kw": 20, "shortfall_cost_per_kwh": 1}
    plan = solved(site(diesel=[ENGINE], energy_consumers=[ice]), day([50, 50]), at("00:45"))
    # 1.25 h of the engine at 70 kW, and the ice maker gets 25 of its 40 kWh.
    assert plan.summary["expected_cost"] == pytest.approx(1.25 * (5 + 0.3 * 70) + 15)
    assert plan.end_state.energy_consumers["ice"].received_kwh == pytest.approx(25)
    assert plan.end_state.diesel["engine"].for_h == 1.25


def test_a_window_that_has_closed_within_the_step_stays_closed():
    ice = {"name": "ice", "energy_kwh": 9, "max_kw": 20, "shortfall_cost_per_kwh": 1}
    plant = site(diesel=[ENGINE], energy_consumers=[ice | {"windows": [{"start": "00:00", "end": "00:30"}]}])
    assert steps(solved(plant, day([50, 50]), at("00:45")), "ice_kw") == [0, 0]


@pytest.mark.parametrize(("must_run", "online"), [(True, 0), (False, 2)])
def test_an_engine_that_tripped_within_the_step_rests_its_whole_time(must_run, online):
    plant = site(diesel=[ENGINE | {"min_down_h": 1, "must_run": must_run}, SPARE], min_diesel_online=online)
    plan = solved(plant, day([60] * 3), at("00:30", diesel={"engine": {"running": False, "for_h": 1 / 6}}))
    assert steps(plan, "engine_on") == [0, 0, 1]


def test_a_start_within_the_step_runs_its_whole_minimum():
    plan = solved(site(diesel=[ENGINE | {"min_up_h": 1}]), day([60, 0, 0]), at("00:30"))
    assert steps(plan, "engine_on") == [1, 1, 0]


@pytest.mark.parametrize("key", ["max_shed_h", "max_event_h"])
@pytest.mark.parametrize(("clock", "connected"), [("00:30", [0, 0, 1]), ("00:20", [1, 0, 1])])
def test_a_short_step_uses_little_of_a_shedding_allowance(key, clock, connected):
    mill = {"name": "mill", "cost_per_h": 1, key: 1.5}
    plan = solved(site(diesel=[ENGINE], sheddable=[mill]), day([30] * 3, mill_kw=[20, 40, 5]), at(clock))
    assert steps(plan, "mill_connected") == connected


def test_the_state_at_any_moment_lies_on_the_plans_course():
    plant = site(pumped_hydro=[HYDRO | {"end": {"target": "none"}}])
    plan = solved(plant, day([24.525, 24.525]), at("00:30"))  # 100 m³ an hour
    for clock, upper_m3 in (("00:45", 275), ("01:30", 200), ("02:00", 150)):
        water = state_at(problem_of(plan), plan.values, pd.Timestamp(f"2026-01-05T{clock}Z")).pumped_hydro["hydro"]
        assert (water.upper_m3, water.lower_m3) == pytest.approx((upper_m3, 500 - upper_m3))


def test_prices_on_orders_tell_twins_apart_and_are_checked():
    problem = Problem.checked(
        site(diesel=[ENGINE, ENGINE | {"name": "twin"}]), day([50] * 3), mgmodel.SolveOptions(gap=0)
    )
    problem = replace(problem, order_prices={"twin_on": np.array([-2.0, 1, -30]), "engine_on": np.array([0, 0, -9.0])})
    plan = solve_milps(problem, build_milps(problem))
    assert (steps(plan, "engine_on"), steps(plan, "twin_on")) == ([0, 1, 1], [1, 0, 1])
    assert plan.summary["cost_parts"]["departures"] == pytest.approx(-41)
    assert mgmodel.verify(plan) == []
