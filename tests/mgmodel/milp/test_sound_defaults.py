"""Ordinary sites with default settings, each on a day that invites a harmful plan."""

import numpy as np
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, WIND, day, site, solved, steps

MILL = {"name": "mill", "cost_per_h": 75}
ICE = {"name": "ice", "energy_kwh": 240, "max_kw": 50, "shortfall_cost_per_kwh": 2}
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_share": 0}


def kinds(plan):
    return [warning["kind"] for warning in plan.summary["warnings"]]


@pytest.mark.parametrize("night_kw", [14, 0.01])
def test_a_load_under_the_engines_minimum_is_served_and_the_rest_is_dumped(night_kw):
    plan = solved(site(diesel=[ENGINE]), day([60, night_kw, 60]))
    assert (steps(plan, "unserved_kw"), steps(plan, "dumped_kw")) == ([0, 0, 0], [0, 20 - night_kw, 0])
    assert kinds(plan) == ["dumped"]


def test_a_site_that_prices_unserved_demand_weighs_it_and_its_other_penalties_follow():
    plant = site(diesel=[ENGINE], reserve={}, last_resort={"unserved_per_kwh": 2})
    assert (plant.last_resort.dumped_per_kwh, plant.reserve.shortfall_cost_per_kwh) == (0.02, 1)
    assert steps(solved(plant, day([14, 0.5])), "unserved_kw") == [0, 0.5]


@pytest.mark.parametrize("end", [{}, {"target": "full"}])
def test_a_full_battery_serves_a_peak(end):
    plan = solved(site(diesel=[ENGINE], batteries=[BATTERY | {"end": end}]), day([60, 130, 60]))
    assert not any(steps(plan, "unserved_kw"))
    assert kinds(plan) == ["missed_target"] * bool(end)


def test_a_firm_target_yields_no_more_than_the_demand_needs():
    plant = site(diesel=[ENGINE], batteries=[BATTERY | IDEAL | {"end": {"target": "full"}}])
    assert steps(solved(plant, day([60, 130, 60])), "battery_end_kwh") == [100, 70, 70]
    assert steps(solved(plant, day([60, 90, 60])), "battery_end_kwh") == [100, 100, 100]


@pytest.mark.parametrize("end", [{}, {"target": "full"}])
def test_nobody_is_cut_off_to_fill_a_store(end):
    battery = BATTERY | {"initial_share": 0.2, "end": end}
    plant = site(diesel=[ENGINE], wind=[WIND], batteries=[battery], sheddable=[MILL], curtailment={"cost_per_kwh": 2})
    plan = solved(plant, day([50] * 4, wind_available_kw=90, mill_kw=40))
    assert (steps(plan, "mill_connected"), steps(plan, "curtailed_kw")) == ([1] * 4, [0] * 4)


@pytest.mark.parametrize("last_resort", [{}, {"unserved_per_kwh": 100}])
def test_without_demand_response_the_homes_come_before_an_ice_plant(last_resort):
    plant = site(diesel=[ENGINE], energy_consumers=[ICE], last_resort=last_resort)
    plan = solved(plant, day([90] * 4), demand_response=False)
    assert (steps(plan, "unserved_kw"), steps(plan, "ice_kw")) == ([0] * 4, [10] * 4)


def test_a_battery_without_a_target_stores_the_surplus_and_spends_it_in_the_evening():
    plant = site(diesel=[ENGINE], wind=[WIND], batteries=[BATTERY | {"initial_share": 0.2}])
    levels_kwh = steps(solved(plant, day([80] * 6, wind_available_kw=[150] * 3 + [0] * 3)), "battery_end_kwh")
    assert levels_kwh[2] == 100
    assert levels_kwh[-1] == pytest.approx(15 + 85 / 4)  # a quarter of its range is kept for keeping an engine off
    assert steps(solved(plant, day([10], wind_available_kw=30)), "battery_charge_kw") == [20]


def test_a_value_curve_keeps_what_is_worth_more_than_the_fuel():
    curve = [{"up_to_share": 0.4, "value_per_kwh": 1}, {"up_to_share": 1, "value_per_kwh": 0.1}]
    plan = solved(site(diesel=[ENGINE], batteries=[BATTERY | IDEAL | {"end": {"value_curve": curve}}]), day([90] * 4))
    assert steps(plan, "battery_end_kwh")[-1] == 40
    assert plan.summary["cost_parts"]["stored_value"] == pytest.approx(6)


@pytest.mark.parametrize("below_m3", [0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 10])
def test_a_level_just_under_the_floor_has_a_plan(below_m3):
    plant = site(diesel=[ENGINE], pumped_hydro=[HYDRO | {"head_m": 655}], reserve={"up": {"fixed_kw": 5}})
    state = {"pumped_hydro": {"hydro": {"upper_m3": 100 - below_m3, "lower_m3": 400 + below_m3}}}
    assert steps(solved(plant, day([60] * 3), state), "engine_kw") == [60] * 3


def reserve_shortfall_kw(battery, scenarios, fixed_kw):
    battery = BATTERY | IDEAL | {"max_charge_kw": 100, "max_discharge_kw": 200} | battery
    plant = site(wind=[WIND], batteries=[battery], reserve={"up": {"fixed_kw": fixed_kw}, "duration_h": 0.5})
    return steps(solved(plant, scenarios), "reserve_up_shortfall_kw")[0]


def test_reserve_does_not_count_the_energy_that_the_planned_discharge_needs():
    assert reserve_shortfall_kw({"initial_share": 0.6}, day([100], 5, wind_available_kw=0), 50) == 30


def test_reserve_counts_an_empty_store_only_with_the_charging_that_it_can_stop():
    assert reserve_shortfall_kw({"initial_share": 0}, day([50], wind_available_kw=100), 150) == 100


def test_reserve_counts_a_store_with_a_firm_target_only_as_far_as_it_could_be_refilled():
    firm = {"end": {"target": "full"}}
    assert reserve_shortfall_kw(firm, day([50, 50], wind_available_kw=50), 40) == 40
    assert reserve_shortfall_kw(firm, day([50, 50], wind_available_kw=[50, 65]), 40) == 10


def test_daily_contracts_begin_again_at_the_sites_midnight():
    mill = {"name": "mill", "cost_per_h": 0, "max_shed_h": 2}
    plant = site(timezone="Asia/Manila", diesel=[ENGINE], energy_consumers=[ICE], sheddable=[mill])
    plan = solved(plant, day([40] * 48, start="2026-01-04 16:00Z", mill_kw=10))
    assert plan.values("ice_kw").reshape(2, 24).sum(axis=1) == pytest.approx([240, 240])
    assert plan.values("mill_connected").reshape(2, 24).sum(axis=1).tolist() == [22, 22]


@pytest.mark.parametrize(("lookahead_h", "due_kwh"), [(6, 100), (12, 150), (24, 200)])
def test_a_look_ahead_is_due_its_share_of_tomorrows_window(lookahead_h, due_kwh):
    water = ICE | {"energy_kwh": 100, "windows": [{"start": "09:00", "end": "15:00"}]}
    plan = solved(
        site(diesel=[ENGINE], energy_consumers=[water], lookahead_h=lookahead_h), day([30] * (24 + lookahead_h))
    )
    assert (plan.values("ice_kw").sum(), plan.summary["cost_parts"]["energy_shortfall"]) == pytest.approx((due_kwh, 0))


def test_a_plan_that_ends_within_a_day_hands_on_what_the_contracts_have_had():
    plan = solved(site(diesel=[ENGINE], energy_consumers=[ICE | {"energy_kwh": 80}]), day([30] * 4))
    assert plan.end_state.energy_consumers["ice"].received_kwh == 80


def test_a_window_that_holds_no_whole_step_is_served_or_warned_of():
    windows = {"windows": [{"start": "00:30", "end": "01:30"}]}
    plan = solved(site(diesel=[ENGINE], energy_consumers=[ICE | {"energy_kwh": 50} | windows]), day([30] * 3))
    assert (steps(plan, "ice_kw"), kinds(plan)) == ([25, 25, 0], ["window"])
    plan = solved(site(diesel=[ENGINE], sheddable=[MILL | windows]), day([30] * 3, mill_kw=5))
    assert "holds no whole step" in plan.summary["warnings"][0]["message"]


def test_the_cubic_wind_curve_stops_at_the_rating():
    farm = mgmodel.load_site("benchmark").wind[0].model_dump() | {"rated_kw": 100}
    assert steps(solved(site(wind=[farm]), day([0] * 2, wind_speed_m_s=[10, 11.1])), "wind_available_kw") == [88, 88]


@pytest.mark.parametrize(("latitude", "to_equator_deg"), [(-27, 0), (27, 180)])
def test_an_array_faces_the_equator_and_one_that_faces_the_pole_is_warned_of(latitude, to_equator_deg):
    def planned(**azimuth):
        pv = {"name": "pv", "rated_kw": 100, "array": {"tilt_deg": 30, **azimuth}}
        noon = day([0], start="2026-03-21 12:00Z", irradiance_w_m2=800, temperature_c=20)
        return solved(site(latitude=latitude, longitude=0, pv=[pv]), noon)

    unset, right, wrong = planned(), planned(azimuth_deg=to_equator_deg), planned(azimuth_deg=180 - to_equator_deg)
    assert steps(unset, "pv_available_kw") == steps(right, "pv_available_kw") > steps(wrong, "pv_available_kw")
    assert (kinds(unset), kinds(wrong)) == ([], ["azimuth"])


@pytest.mark.parametrize(("notice_h", "on_if_windy"), [(None, [1, 1, 1]), (1, [1, 0, 0]), (0, [0, 0, 0])])
def test_an_engine_is_ordered_ahead_only_as_far_as_its_notice_reaches(notice_h, on_if_windy):
    plant = site(diesel=[ENGINE | {"notice_h": notice_h}], wind=[WIND])
    plan = solved(plant, day([50] * 3, wind_available_kw=[[0], [90]], probabilities=[0.1, 0.9]))
    assert np.array_equal(plan.values("engine_on"), [[1, 1, 1], on_if_windy])
    assert plan.orders["engine_on"].tolist() == plan.setpoints["engine_on"].tolist() == on_if_windy
