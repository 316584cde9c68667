"""Quiet hours, continuous ratings, a battery's ceiling, taper and wear, least powers and frequency. Worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, day, site, solved, steps
from mgmodel.checks import verify_physics
from mgmodel.plant.reserve import fast_response_kw, frequency_shortfall_kw, worst_rocof_hz_s
from mgmodel.plant.stores import stores_of

IDEAL = BATTERY | {"min_share": 0, "charge_efficiency": 1, "discharge_efficiency": 1, "end": {"target": "none"}}
QUIET = ENGINE | {"quiet_hours": [{"start": "01:00", "end": "03:00"}]}
SPARE = ENGINE | {"name": "spare", "running_cost": {"per_h": 9, "per_kwh": 0.4}}
FREE = {"coordination": {"rules": "free"}}
PV = {"pv": [{"name": "pv", "rated_kw": 200}]}
# Each engine holds 500 kW·s, which bears a loss of 2 · 2.5 · 500 / 50 = 50 kW.
INERTIA = {"inertia_s": 4, "rating_kva": 125}
FREQUENCY = {"frequency": {"nominal_hz": 50, "max_rocof_hz_s": 2.5}}


def kinds(plan):
    return [warning["kind"] for warning in plan.summary["warnings"]]


def test_the_battery_is_filled_before_the_quiet_hours():
    plan = solved(site(diesel=[QUIET], batteries=[IDEAL | {"initial_share": 0}], **FREE), day([30, 20, 20]))
    assert steps(plan, "engine_kw") == [70, 0, 0]
    assert kinds(plan) == []


@pytest.mark.parametrize("last_resort", [{}, {"unserved_per_kwh": 5}])
def test_an_engine_breaks_its_quiet_hours_as_briefly_as_the_demand_allows(last_resort):
    plant = site(diesel=[QUIET], batteries=[IDEAL | {"initial_share": 0}], last_resort=last_resort, **FREE)
    plan = solved(plant, day([30, 40, 40]))  # the battery can take only 50 kWh beforehand
    assert sum(steps(plan, "engine_on")[1:]) == 1
    assert kinds(plan) == ["quiet_hours"]


def test_neither_reserve_nor_dear_curtailment_nor_must_run_breaks_the_quiet_hours():
    keys = {"reserve": {"up": {"fixed_kw": 80}}, "curtailment": {"cost_per_kwh": 40}, "min_diesel_online": 1}
    plan = solved(site(diesel=[QUIET | {"must_run": True}], **keys), day([30] * 4))
    assert steps(plan, "engine_on") == [1, 0, 0, 1]


def test_no_run_starts_that_the_quiet_hours_would_cut_short_but_one_under_way_stops():
    plant = site(diesel=[QUIET | {"min_up_h": 2, "must_run": True}, SPARE])
    assert steps(solved(plant, day([30] * 4)), "engine_on") == [0, 0, 0, 1]
    just_started = {"diesel": {"engine": {"running": True, "for_h": 0}}}
    assert steps(solved(plant, day([30] * 4), just_started), "engine_on") == [1, 0, 0, 1]


def test_a_dearer_engine_starts_before_one_passes_its_continuous_rating():
    plan = solved(site(diesel=[ENGINE | {"continuous_kw": 80}, SPARE]), day([80, 90, 190]))
    assert (steps(plan, "engine_kw"), steps(plan, "spare_kw")) == ([80, 70, 90], [0, 20, 100])
    assert kinds(plan) == ["overload"]
    assert "by up to 10.00 kW from 02:00 to 03:00." in plan.summary["warnings"][0]["message"]


def test_the_range_above_the_continuous_rating_is_reserve():
    plan = solved(site(diesel=[ENGINE | {"continuous_kw": 80}, SPARE], reserve={"up": {"fixed_kw": 20}}), day([80]))
    assert (steps(plan, "spare_on"), kinds(plan)) == ([0], [])


def test_an_overloaded_engine_comes_down_at_its_ramp():
    plant = site(diesel=[ENGINE | {"continuous_kw": 60, "ramp_down_kw_per_h": 25}, SPARE])
    plan = solved(plant, day([100, 100]), {"diesel": {"engine": {"running": True, "output_kw": 100}}})
    assert steps(plan, "engine_kw") == [75, 60]


def test_a_battery_stops_at_its_highest_share_and_starts_there_by_default():
    battery = IDEAL | {"max_share": 0.8, "end": {"target": "full"}}
    plan = solved(site(batteries=[battery], **PV), day([30, 0, 0], pv_available_kw=[0, 99, 99]))
    assert steps(plan, "battery_end_kwh") == [50, 80, 80]


def test_charging_tapers_to_zero_at_full_capacity():
    # Above 50 kWh the limit is 1 kW for each missing kWh, at the level on which the step ends.
    plant = site(batteries=[IDEAL | {"taper_from_share": 0.5, "initial_share": 0, "end": {"value_per_kwh": 1}}], **PV)
    assert steps(solved(plant, day([0] * 3, pv_available_kw=99)), "battery_charge_kw") == [50, 25, 12.5]
    assert stores_of(plant, mgmodel.State())[0].charge_limit_kw(np.array([0, 50, 75, 110]), 1).tolist() == [
        50,
        25,
        12.5,
        0,
    ]
    solved(plant, day([0, 20], pv_available_kw=0), {"batteries": {"battery": {"level_kwh": 110}}})


@pytest.mark.parametrize(("wear", "cost"), [(0.1, 40 * 0.1), (0.5, 5 + 40 * 0.3)])
def test_each_kwh_delivered_pays_its_wear(wear, cost):
    plan = solved(site(diesel=[ENGINE], batteries=[IDEAL | {"wear_cost_per_kwh": wear}]), day([40]))
    assert plan.summary["expected_cost"] == pytest.approx(cost)


def test_a_pump_is_off_or_above_its_least_power():
    pump = {"name": "pump", "energy_kwh": 30, "min_kw": 25, "max_kw": 40, "shortfall_cost_per_kwh": 1}
    plan = solved(
        site(diesel=[ENGINE | {"must_run": True}], energy_consumers=[pump], **PV),
        day([20] * 2, pv_available_kw=[20, 10]),
    )
    assert steps(plan, "pump_kw") == [30, 0]


def test_engines_share_the_load_so_that_each_loss_is_bearable():
    plan = solved(site(diesel=[ENGINE | INERTIA, SPARE | INERTIA], **FREQUENCY), day([80, 120]))
    assert (steps(plan, "engine_kw"), steps(plan, "spare_kw")) == ([50, 60], [30, 60])
    assert steps(plan, "frequency_shortfall_kw") == [0, 10]
    assert plan.summary["cost_parts"]["frequency_shortfall"] == pytest.approx(10 * 10)
    assert "up to 10.00 kW from 01:00" in plan.summary["warnings"][0]["message"]
    units = [(unit, plan.values(f"{unit.name}_on"), plan.values(f"{unit.name}_kw")) for unit in plan.site.diesel]
    assert worst_rocof_hz_s(plan.site.frequency, units).tolist() == [[2.5, 3]]
    assert frequency_shortfall_kw(plan.site.frequency, units).tolist() == [[0, 10]]


@pytest.mark.parametrize(("share", "spare_on"), [(0.5, 0), (0, 1)])
def test_a_grid_forming_battery_stands_in_for_rotating_mass_while_it_has_energy(share, spare_on):
    battery = IDEAL | {"grid_forming_kw": 45, "initial_share": share, "end": {"target": "start"}}
    plant = site(diesel=[ENGINE | INERTIA, SPARE | INERTIA], batteries=[battery], **FREQUENCY)
    plan = solved(plant, day([45]))
    assert (steps(plan, "spare_on"), kinds(plan)) == ([spare_on], [])
    assert fast_response_kw(stores_of(plant, plan.state)[0], 0, 100 * share) == (0 if spare_on else 45)


def test_turbines_of_a_group_are_lost_one_at_a_time():
    turbines = HYDRO["turbines"][0] | {"count": 3, "inertia_s": 4, "rating_kva": 50}  # each bears 20 kW
    plant = site(pumped_hydro=[HYDRO | {"turbines": [turbines], "head_m": 300, "end": {"target": "none"}}], **FREQUENCY)
    plan = solved(plant, day([40, 41]))
    assert (steps(plan, "turbine_running"), kinds(plan)) == ([2, 3], [])


@pytest.mark.parametrize(
    ("block", "keys", "constraint"),
    [
        ("diesel", {"quiet_hours": [{"start": "01:30", "end": "01:45"}]}, "diesel_quiet_hours"),
        ("diesel", {"continuous_kw": 60}, "diesel_continuous"),
        ("diesel", {"inertia_s": 1}, "frequency"),
        ("batteries", {"max_share": 0.6}, "store_band"),
        ("batteries", {"taper_from_share": 0.1}, "store_power"),
        ("batteries", {"wear_cost_per_kwh": 0.1}, "cost"),
        ("batteries", {"grid_forming_kw": 0}, "frequency"),
        ("energy_consumers", {"min_kw": 15}, "energy_power"),
    ],
)
def test_the_check_finds_a_plan_that_ignores_a_limit(block, keys, constraint):
    content = {
        "diesel": [ENGINE | INERTIA | {"must_run": True}, SPARE | INERTIA | {"must_run": True}],
        "batteries": [IDEAL | {"initial_share": 0.5, "grid_forming_kw": 50}],
        "energy_consumers": [{"name": "pump", "energy_kwh": 10, "max_kw": 20, "shortfall_cost_per_kwh": 1}],
    }
    plan = solved(site(**content, **PV, **FREQUENCY), day([0, *[140] * 4], pv_available_kw=[99, 0, 0, 0, 0]))
    content[block] = [asset | keys for asset in content[block]]
    stricter = replace(plan, site=site(**content, **PV, **FREQUENCY))
    assert constraint in {violation.constraint for violation in mgmodel.verify(stricter)}


@pytest.mark.parametrize(("share", "found"), [(0, set()), (1, {"diesel_quiet_hours", "diesel_continuous"})])
def test_in_real_time_only_the_demand_excuses_a_breach(share, found):
    battery = IDEAL | {"initial_share": share, "end": {"target": "start"}}
    plan = solved(site(diesel=[ENGINE], batteries=[battery]), day([30, 45]))
    stricter = replace(plan, site=site(diesel=[QUIET | {"continuous_kw": 40}], batteries=[battery]))
    assert {violation.constraint for violation in verify_physics(stricter)} == found


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("diesel: [{name: a, max_kw: 50, continuous_kw: 60}]", "continuous_kw .* must not be above max_kw"),
        ("diesel: [{name: a, max_kw: 50, inertia_s: 2}]", "inertia_s and rating_kva go together"),
        ("diesel: [{name: a, max_kw: 5000, inertia_s: 2, rating_kva: 6.3}]", "must not be above rating_kva"),
        ("frequency: {nominal_hz: 50, max_rocof_hz_s: 2}", "frequency needs inertia_s"),
        (f"batteries: [{BATTERY | {'max_share': 0.1}}]", "min_share .* must not be above max_share"),
        (f"batteries: [{BATTERY | {'max_share': 0.8, 'end': {'target': 0.9}}}]", "end.target"),
        (f"batteries: [{BATTERY | {'taper_from_share': 1}}]", "taper_from_share"),
        (f"batteries: [{BATTERY | {'grid_forming_kw': 500}}]", "grid_forming_kw"),
        ("energy_consumers: [{name: a, energy_kwh: 9, min_kw: 5, max_kw: 4, shortfall_cost_per_kwh: 1}]", "min_kw"),
    ],
)
def test_a_value_that_cannot_be_true_is_refused_with_its_line(tmp_path, line, message):
    (tmp_path / "site.yaml").write_text(f"name: rock\ntimezone: UTC\n{line}\n")
    with pytest.raises(mgmodel.InputError, match=f"line 3.*{message}"):
        mgmodel.load_site(tmp_path / "site.yaml")
