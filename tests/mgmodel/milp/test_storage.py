import pytest

from builders import BATTERY, ENGINE, HYDRO, HYDROGEN, WIND, day, site, solved, steps

EMPTY_AT_END = {"end": {"target": "none"}}
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1}


def plant(**battery):
    return site(diesel=[ENGINE | {"min_kw": 0}], wind=[WIND], batteries=[BATTERY | battery])


def kinds(plan):
    return {warning["kind"]: warning["message"] for warning in plan.summary["warnings"]}


def test_levels_are_end_of_step_values_with_an_efficiency_for_each_direction():
    plan = solved(plant(charge_efficiency=0.5, discharge_efficiency=0.8), day([20, 0], wind_available_kw=[0, 99]))
    assert steps(plan, "battery_end_kwh") == [75, 100]
    assert steps(plan, "battery_charge_kw") == [0, 50]


def test_self_discharge_is_per_hour_and_may_take_a_store_below_its_band():
    plan = solved(
        plant(self_discharge_per_h=0.19, initial_share=0.15, **EMPTY_AT_END), day([10, 10], 30, wind_available_kw=0)
    )
    assert steps(plan, "battery_end_kwh") == [13.5, 12.15]


def test_a_level_below_the_band_is_kept_and_recovered():
    state = {"batteries": {"battery": {"level_kwh": 14}}}
    plan = solved(plant(**IDEAL, **EMPTY_AT_END), day([10, 10, 10], wind_available_kw=[0, 11, 0]), state)
    assert steps(plan, "battery_end_kwh") == [14, 15, 15]
    assert "outside_band" in kinds(plan)


def test_a_level_above_capacity_is_accepted():
    plan = solved(plant(**IDEAL), day([10, 10], wind_available_kw=50), {"batteries": {"battery": {"level_kwh": 103}}})
    assert steps(plan, "battery_end_kwh")[-1] == 100


@pytest.mark.parametrize("level_kwh", [15, 15 - 1e-9, 100, 100 + 1e-9, 0.15 * 100 + 1e-7])
def test_a_level_on_a_limit_is_accepted(level_kwh):
    plan = solved(
        plant(end={"target": "start"}),
        day([10], wind_available_kw=0),
        {"batteries": {"battery": {"level_kwh": level_kwh}}},
    )
    assert kinds(plan) == {}


def test_an_unreachable_target_gives_a_plan_that_names_the_miss():
    plan = solved(plant(initial_share=0.5, end={"target": "full"}, **IDEAL), day([10, 10], wind_available_kw=[30, 0]))
    assert "battery misses its end target of 100.00 kWh by 30.00 kWh" in kinds(plan)["missed_target"]


@pytest.mark.parametrize(
    ("end", "level_kwh"),
    [
        ({"target": "full"}, 100),
        ({"target": "start"}, 60),
        ({"target": 0.4}, 40),
        ({"target": "none"}, 15),
        ({"target": "none", "value_per_kwh": 0.5}, 100),
        ({"target": "full", "miss_cost_per_kwh": 0.1}, 15),
    ],
)
def test_end_targets(end, level_kwh):
    plan = solved(plant(initial_share=0.6, end=end, **IDEAL), day([0, 60, 60], wind_available_kw=[50, 0, 0]))
    assert steps(plan, "battery_end_kwh")[-1] == level_kwh


def test_a_look_ahead_saves_energy_for_after_midnight_and_gets_no_orders():
    ahead = plant(**IDEAL, **EMPTY_AT_END).model_copy(update={"lookahead_h": 1})
    plan = solved(ahead, day([50, 50, 150], wind_available_kw=0))
    assert len(plan.orders) == 2
    assert plan.end_state.batteries["battery"].level_kwh == pytest.approx(65)


def test_a_store_never_burns_surplus_by_charging_and_discharging_at_once():
    forced = site(diesel=[ENGINE | {"must_run": True}], batteries=[BATTERY | {"charge_efficiency": 0.5}])
    plan = solved(forced, day([10]), rules="free")
    assert (steps(plan, "battery_charge_kw"), steps(plan, "dumped_kw")) == ([0], [10])


def test_only_free_dispatch_stores_diesel():
    scenarios, battery = day([10, 130], wind_available_kw=0), {"initial_share": 0.15, **IDEAL, **EMPTY_AT_END}
    assert steps(solved(plant(**battery), scenarios, rules="free"), "unserved_kw") == [0, 0]
    assert steps(solved(plant(**battery), scenarios), "unserved_kw") == [0, 30]


def test_the_printed_rules_let_diesel_reach_the_stores():
    lossy = site(
        diesel=[ENGINE],
        wind=[WIND | {"efficiency": 0.5}],
        batteries=[BATTERY | {"initial_share": 0.2, "end": {"value_per_kwh": 10}} | IDEAL],
    )
    scenarios = day([40], wind_available_kw=40)
    assert steps(solved(lossy, scenarios, rules="paper"), "battery_charge_kw") == [40]
    assert steps(solved(lossy, scenarios, rules="green"), "battery_charge_kw") == [0]


def three_stores(priority):
    valued = {"end": {"target": "none", "value_per_kwh": 1}}
    stores = {
        "batteries": [BATTERY | IDEAL | {"initial_share": 0.2, "max_charge_kw": 20} | EMPTY_AT_END],
        "pumped_hydro": [HYDRO | valued],
        "hydrogen": [HYDROGEN | valued],
    }
    return site(wind=[WIND], **stores, coordination={"priority": priority})


def test_stores_fill_in_their_order_of_priority():
    order = [{"store": "battery", "threshold": 0.6}, {"store": "hydro", "threshold": 0.8}, {"store": "tank"}]
    plan = solved(three_stores(order), day([0] * 4, wind_available_kw=200))
    assert steps(plan, "y2a") == steps(plan, "y2") == [0, 1, 1, 1]
    assert steps(plan, "pumps_kw")[0] == 0
    assert steps(plan, "electrolyser_kw")[:2] == [0, 0] or steps(plan, "y3")[1] == 1
    assert steps(plan, "electrolyser_kw")[-1] > 0
    assert steps(solved(three_stores([]), day([0], wind_available_kw=200)), "electrolyser_kw") == [40]


def test_the_smaller_reservoir_limits_the_water():
    plan = solved(
        site(wind=[WIND], pumped_hydro=[HYDRO | {"end": {"target": "full"}}]), day([0] * 3, wind_available_kw=200)
    )
    assert (steps(plan, "hydro_upper_end_m3")[-1], steps(plan, "hydro_lower_end_m3")[-1]) == (480, 20)
    assert sum(steps(plan, "pumps_kw")) == pytest.approx(180 * 9.81 * 100 * 1000 / 3.6e6 / 0.8, abs=1e-3)


def test_hydrogen_is_converted_at_its_heating_value():
    plan = solved(site(hydrogen=[HYDROGEN | EMPTY_AT_END]), day([10]))
    assert steps(plan, "tank_end_kg") == [round(2.5 - 10 / 0.5 / 33.33, 4)]


def test_each_machine_pays_its_own_start_and_a_running_one_pays_none():
    pumping = site(wind=[WIND], pumped_hydro=[HYDRO | {"end": {"target": "full"}}])
    scenarios = day([0], wind_available_kw=200)
    assert solved(pumping, scenarios).summary["cost_parts"]["storage_starts"] == 2
    assert (
        solved(pumping, scenarios, {"machines": {"pumps": {"running": 1}}}).summary["cost_parts"]["storage_starts"] == 1
    )


@pytest.mark.parametrize("short_m3", [1e-7, 1e-6, 3e-6, 1e-5])
def test_water_that_is_short_by_rounding_noise_breaks_nothing(short_m3):
    one_hour_at_minimum_m3 = 5 / 0.9 / (9.81 * 100 * 1000 / 3.6e6)
    state = {"pumped_hydro": {"hydro": {"upper_m3": 100 + one_hour_at_minimum_m3 - short_m3}}}
    plan = solved(site(pumped_hydro=[HYDRO | EMPTY_AT_END]), day([5, 5]), state)
    assert sum(steps(plan, "turbine_kw")) in (0, 5)
