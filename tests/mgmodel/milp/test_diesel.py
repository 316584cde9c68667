import pytest

from builders import BATTERY, ENGINE, WIND, day, site, solved, steps

BACKUP = {"name": "backup", "max_kw": 500, "running_cost": {"per_kwh": 2}}

# Otherwise the engine would start early, and dump its output, to be ready for the demand.
NO_DUMPING = {"last_resort": site(last_resort={"unserved_per_kwh": 100, "dumped_per_kwh": 1000}).last_resort}


def fleet(**keys):
    return site(diesel=[ENGINE | keys, BACKUP], wind=[WIND])


def gusts(*windy):
    """50 kW of demand, which the wind covers in the steps marked 1."""
    return day([50] * len(windy), wind_available_kw=[100 * flag for flag in windy])


def test_a_unit_runs_only_when_it_is_needed():
    plan = solved(fleet(), gusts(1, 0, 1))
    assert steps(plan, "engine_kw") == [0, 50, 0]
    assert plan.summary["objective"] == pytest.approx(5 + 15)


def test_minimum_up_time():
    assert sum(steps(solved(fleet(min_up_h=3), gusts(1, 0, 1, 1, 1)), "engine_on")) == 3


def test_minimum_down_time_holds_up_to_the_horizons_end():
    assert steps(solved(fleet(min_down_h=4), gusts(0, 1, 1, 0)), "engine_on") == [1, 1, 1, 1]


def test_run_times_cross_midnight():
    plant = fleet(min_up_h=3)
    evening = solved(plant, gusts(1, 1, 1, 1, 0))
    assert evening.end_state.diesel["engine"].for_h == 1
    morning = day([50] * 4, start="2026-01-05 05:00Z", wind_available_kw=100)
    assert steps(solved(plant, morning, evening.end_state), "engine_on") == [1, 1, 0, 0]


def test_a_rest_begun_before_the_day_is_finished():
    state = {"diesel": {"engine": {"running": False, "for_h": 1}}}
    assert steps(solved(fleet(min_down_h=3), gusts(0, 0, 0), state), "engine_on") == [0, 0, 1]


def test_the_first_step_has_a_ramp_limit_only_with_a_state():
    plant = fleet(ramp_up_kw_per_h=10)
    assert steps(solved(plant, gusts(0, 0)), "engine_kw") == [50, 50]
    assert steps(
        solved(plant, gusts(0, 0), {"diesel": {"engine": {"running": True, "output_kw": 25}}}), "engine_kw"
    ) == [35, 45]
    assert steps(solved(plant, gusts(0, 0), {"diesel": {"engine": {"running": False}}}), "engine_kw") == [20, 30]


def test_start_and_stop_limits():
    plan = solved(
        fleet(start_max_kw=30, stop_max_kw=40).model_copy(update=NO_DUMPING),
        day([0, 50, 50, 50, 0], wind_available_kw=0),
    )
    assert steps(plan, "engine_kw") == [0, 30, 50, 40, 0]


def test_a_unit_can_start_at_five_minute_steps_though_its_ramp_is_below_its_minimum():
    plan = solved(fleet(ramp_up_kw_per_h=60).model_copy(update=NO_DUMPING), day([0, 50, 50], 5, wind_available_kw=0))
    assert steps(plan, "engine_kw") == [0, 20, 25]


@pytest.mark.parametrize(("hours_off", "cost"), [(1, 2), (2, 2), (3, 9)])
def test_a_start_is_cold_from_so_many_hours_off(hours_off, cost):
    plant = fleet(start_cost=2, cold_start_cost=9, cold_after_h=3)
    after_rest = solved(plant, gusts(0), {"diesel": {"engine": {"running": False, "for_h": hours_off}}})
    within_day = solved(
        plant, day([0] * hours_off + [50], wind_available_kw=0), {"diesel": {"engine": {"running": True}}}
    )
    assert after_rest.summary["cost_parts"]["diesel_starts"] == pytest.approx(cost)
    assert within_day.summary["cost_parts"]["diesel_starts"] == pytest.approx(cost)


def test_an_outage_overrides_must_run_minimum_times_and_ramps():
    outage = {"start": "2026-01-05 01:00", "end": "2026-01-05 01:30"}
    plant = fleet(must_run=True, min_up_h=8, min_down_h=2, ramp_down_kw_per_h=5, outages=[outage])
    plan = solved(plant, gusts(0, 1, 1, 1), {"diesel": {"engine": {"running": True, "for_h": 1, "output_kw": 50}}})
    assert steps(plan, "engine_on") == [1, 0, 0, 1]


def test_a_minimum_number_of_units_stays_online():
    plant = site(diesel=[ENGINE, ENGINE | {"name": "second"}], wind=[WIND], min_diesel_online=2)
    assert solved(plant, gusts(1, 1)).orders.drop(columns="time").to_numpy().all()


def test_a_curve_that_is_not_convex_is_followed_exactly_and_gives_litres_and_co2():
    curve = [{"power_kw": kw, "litres_per_h": litres} for kw, litres in ((20, 5), (50, 20), (100, 25))]
    plan = solved(fleet(running_cost={}, fuel={"curve": curve, "price_per_l": 2, "co2_kg_per_l": 3}), gusts(0))
    assert plan.summary["objective"] == pytest.approx(40)  # its convex hull would give 25
    only = solved(plan.site.model_copy(update={"diesel": plan.site.diesel[:1]}), gusts(0)).summary["totals"]
    assert (only["fuel_l"], only["co2_kg"]) == pytest.approx((20, 60))


def test_the_objective_uses_chords_and_the_expected_cost_the_true_quadratic():
    summary = solved(fleet(running_cost={"per_kw2_h": 0.001, "segments": 1}), gusts(0)).summary
    assert (summary["objective"], summary["expected_cost"]) == pytest.approx((0.001 * (120 * 50 - 2000), 2.5))


def test_the_same_day_agrees_at_15_and_60_minutes():
    plant = site(
        diesel=[ENGINE | {"min_up_h": 2, "start_cost": 40, "min_kw": 0}],
        wind=[WIND],
        batteries=[BATTERY],
        energy_consumers=[{"name": "ice", "energy_kwh": 60, "max_kw": 30, "shortfall_cost_per_kwh": 1}],
        reserve={"up": {"fixed_kw": 90}},
    )
    demand_kw, wind_kw = [60, 80, 90, 30], [0, 10, 20, 120]
    hourly = solved(plant, day(demand_kw, wind_available_kw=wind_kw)).summary
    quarters = [[value for value in values for _ in range(4)] for values in (demand_kw, wind_kw)]
    finer = solved(plant, day(quarters[0], 15, wind_available_kw=quarters[1])).summary
    assert finer["objective"] == pytest.approx(hourly["objective"])
    assert finer["totals"]["diesel_kwh"] == pytest.approx(hourly["totals"]["diesel_kwh"])


def test_a_site_with_no_assets_still_gets_a_plan_that_says_what_is_wrong():
    summary = solved(site(), day([10, 0])).summary
    assert summary["objective"] == pytest.approx(1000)
    assert "10.00 kW from 00:00" in summary["warnings"][0]["message"]
