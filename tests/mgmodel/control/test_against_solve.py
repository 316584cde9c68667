"""With an exact forecast, a replan serves all that `solve` serves. All plants and days are made up."""

import pandas as pd
import pytest

import mgmodel
from builders import site
from tight_plants import KEYS, PAIRS, TIMES, faults, table_of

ON = {"g": {"running": True}}
FREE = {"rules": "free"}
PV = [{"name": "pv", "rated_kw": 150}]
# Each key is in at least one of these pairs. benchmarks/replan_against_solve.py runs them all.
SOME_PAIRS = list(zip(KEYS, list(KEYS)[len(KEYS) // 2 :], strict=False))


def engine(name="g", per_h=5, per_kwh=0.3, **keys):
    return {"name": name, "max_kw": 100, "notice_h": 1, "running_cost": {"per_h": per_h, "per_kwh": per_kwh}} | keys


def battery(name="b", **keys):
    return {"name": name, "capacity_kwh": 200, "max_charge_kw": 100, "max_discharge_kw": 100} | keys


def replanned(keys, day, **state):
    now = mgmodel.State(**{"time": TIMES[0].isoformat(), "diesel": ON} | state)
    return mgmodel.replan(site(**{"diesel": [engine()]} | keys), now, pd.DataFrame(), forecasts=table_of(day))


def served(keys, day, **state):
    """The dispatch of a replan that passes the check and serves all demand."""
    plan = replanned(keys, day, **state).plan
    assert mgmodel.verify(plan) == []
    assert plan.dispatch["unserved_kw"].sum() == pytest.approx(0, abs=1e-3)
    return plan.dispatch


@pytest.mark.parametrize("names", SOME_PAIRS, ids="+".join)
def test_a_tight_plant_is_served_as_solve_serves_it(names):
    assert faults(PAIRS.index(names), names) == []


def test_the_only_engine_idles_through_a_gap_that_is_shorter_than_its_rest():
    day = {"demand_kw": 60, "pv_available_kw": [0] * 11 + [120] * 2 + [0] * 11}
    assert served({"diesel": [engine(min_down_h=4)], "pv": PV}, day)["g_on"].all()


def test_a_slow_engine_and_a_slow_fuel_cell_start_early():
    engines = [engine(), engine("slow", 6, 0.35, ramp_up_kw_per_h=30)]
    day = {"demand_kw": [60] * 18 + [190] * 3 + [60] * 3}
    dispatch = served({"diesel": engines}, day, diesel=ON | {"slow": {"running": False}})
    assert dispatch["slow_kw"][16:19].tolist() == pytest.approx([30, 60, 90], abs=1e-3)
    tank = {"name": "t", "capacity_kg": 100, "electrolyser": {"name": "el", "max_kw": 50, "efficiency": 0.6}}
    tank["fuel_cell"] = {"name": "fc", "max_kw": 60, "efficiency": 0.5, "ramp_kw_per_h": 20}
    assert served({"hydrogen": [tank]}, {"demand_kw": [60] * 18 + [160] * 2 + [60] * 4})["fc_kw"][17] >= 40 - 1e-3


@pytest.mark.parametrize("notice_h", [0, 1])
def test_the_battery_is_kept_for_an_outage(notice_h):
    out = [{"start": "2026-06-15 18:00", "end": "2026-06-15 21:00"}]
    engines = [engine(outages=out, notice_h=notice_h), engine("dear", per_kwh=0.6, notice_h=notice_h)]
    keys = {"diesel": engines, "batteries": [battery(capacity_kwh=220, max_charge_kw=10)], "coordination": FREE}
    dispatch = served(keys, {"demand_kw": [60] * 7 + [160] * 3 + [60] * 8 + [160] * 3 + [60] * 75})
    assert dispatch["b_end_kwh"][17] >= 180 / 0.95 - 1e-3


def test_scarce_disconnections_go_where_the_plant_needs_them():
    mill = {"name": "mill", "cost_per_h": 5, "max_shed_h": 2, "notice_h": 1}
    day = {"demand_kw": [50] * 19 + [95] * 2 + [50] * 3, "mill_kw": [30] * 8 + [45] * 2 + [30] * 14}
    assert served({"sheddable": [mill]}, day).query("mill_connected == 0").index.tolist() == [19, 20]
    mill = {"name": "mill", "cost_per_h": 20, "max_events": 1, "notice_h": 1}
    day = {"demand_kw": [60] * 17 + [95, 60, 95] + [60] * 4, "mill_kw": 30}
    assert served({"sheddable": [mill]}, day).query("mill_connected == 0").index.tolist() == [17, 18, 19]


def test_demand_is_curtailed_in_its_window_to_keep_the_battery_for_later():
    window = {"cost_per_kwh": 1, "windows": [{"start": "00:00", "end": "12:00"}]}
    keys = {"batteries": [battery(capacity_kwh=100)], "curtailment": window}
    assert served(keys, {"demand_kw": [110] * 4 + [60] * 14 + [130] * 3 + [60] * 3})["curtailed_kw"].sum() >= 35 - 1e-3


@pytest.mark.parametrize("count", [1, 5])
def test_any_number_of_batteries_is_kept_for_a_peak(count):
    bank = [battery(f"b{n}", capacity_kwh=200 / count, max_discharge_kw=100 / count) for n in range(count)]
    dispatch = served({"batteries": bank}, {"demand_kw": [60] * 18 + [160] * 3 + [60] * 75})
    assert dispatch.filter(like="_end_kwh").loc[17].sum() >= 180 / 0.95 - 1e-3


@pytest.mark.parametrize(
    ("unit", "demand_kw", "water"),
    [
        (engine(), 60, {"energy_kwh": 480, "max_kw": 50, "shortfall_cost_per_kwh": 5}),
        (engine(per_h=20, per_kwh=0.2), 50, {"energy_kwh": 400, "max_kw": 20, "shortfall_cost_per_kwh": 0.35}),
        (engine(), 60, {"energy_kwh": 100, "min_kw": 30, "max_kw": 40, "shortfall_cost_per_kwh": 5}),
    ],
)
def test_an_energy_consumer_gets_its_energy(unit, demand_kw, water):
    keys = {"diesel": [unit], "energy_consumers": [water | {"name": "water"}]}
    assert served(keys, {"demand_kw": demand_kw})["water_kw"].sum() == pytest.approx(water["energy_kwh"])


def test_the_warm_engine_starts_and_not_the_cold_one():
    starts = {"start_cost": 10, "cold_start_cost": 320, "cold_after_h": 8}
    rested = {"cold": {"running": False, "for_h": 100}, "warm": {"running": False, "for_h": 1}}
    engines = [engine("cold", **starts), engine("warm", 6, **starts)]
    assert not served({"diesel": engines}, {"demand_kw": 60}, diesel=rested)["cold_on"].any()


def test_a_battery_below_its_floor_is_lifted_back():
    keys = {"batteries": [battery(min_share=0.4, max_charge_kw=20)], "coordination": FREE}
    assert served(keys, {"demand_kw": 60}, batteries={"b": {"level_kwh": 20}})["b_end_kwh"][3:].min() >= 80 - 1e-3


def test_downward_reserve_is_held():
    keys = {"diesel": [engine(min_kw=20)], "pv": PV, "min_diesel_online": 1, "reserve": {"down": {"fixed_kw": 15}}}
    assert served(keys, {"demand_kw": 60, "pv_available_kw": 80})["g_kw"].tolist() == pytest.approx([35] * 24)


@pytest.mark.parametrize("keys", [{"must_run": True}, {}], ids=["must run", "two online"])
def test_the_spare_starts_after_a_trip_and_the_tripped_engine_has_its_rest(keys):
    plant = {"diesel": [engine(min_down_h=1, **keys), engine("spare")], "min_diesel_online": 0 if keys else 2}
    tripped = {"time": "2026-06-15T14:30Z", "diesel": {"g": {"running": False, "for_h": 1 / 6}}}
    dispatch = served(plant, {"demand_kw": 60}, **tripped)
    assert (dispatch["g_on"][:3].tolist(), dispatch["spare_on"][:2].tolist()) == ([0, 0, 1], [1, 1])


def test_an_engine_stays_on_where_its_rest_would_overlap_the_others_outage():
    out = [{"start": "2026-06-15 12:00", "end": "2026-06-15 18:00"}]
    keys = {"diesel": [engine(outages=out), engine("b", 9, min_down_h=4)], "min_diesel_online": 1}
    assert served(keys, {"demand_kw": [150] * 10 + [60] * 14})["b_on"][:18].all()


def test_the_battery_is_filled_before_the_quiet_hours_and_broken_ones_get_a_note():
    quiet = engine(quiet_hours=[{"start": "20:00", "end": "24:00"}])
    keys = {"diesel": [quiet], "batteries": [battery(initial_share=0.1)], "coordination": FREE}
    assert not served(keys, {"demand_kw": 40})["g_on"][20:].any()
    result = replanned(keys, {"demand_kw": 60})  # the battery lasts for three of the four hours
    assert (result.setpoints["g_on"][20:].sum(), result.plan.dispatch["unserved_kw"].sum()) == (1, 0)
    assert any("quiet hours" in note for note in result.notes)


def test_a_note_says_what_could_not_be_had():
    water = {"name": "water", "energy_kwh": 2000, "max_kw": 100, "shortfall_cost_per_kwh": 5}
    notes = " ".join(replanned({"energy_consumers": [water]}, {"demand_kw": [50] * 23 + [130]}).notes)
    assert "Demand goes unserved" in notes
    assert "water is expected to get 850.0 kWh less" in notes
