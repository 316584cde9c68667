"""States from the middle of a step, days of 25 hours, and engines that do not obey. All is made up."""

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import site

ENGINE = {"name": "g", "max_kw": 100, "notice_h": 1, "running_cost": {"per_h": 5, "per_kwh": 0.3}}
LOSSLESS = {"name": "b", "capacity_kwh": 100, "max_charge_kw": 100, "max_discharge_kw": 100}
LOSSLESS |= {"charge_efficiency": 1, "discharge_efficiency": 1}
SURE = {"gaussian": {"demand": 0, "power": 0}}
TIMES = pd.date_range("2026-06-15 14:00Z", periods=96, freq="h")


def replanned(plant, forecast, time, level_kwh, previous=None, **state):
    now = mgmodel.State(time=pd.Timestamp(time).isoformat(), batteries={"b": {"level_kwh": level_kwh}}, **state)
    return mgmodel.replan(plant, now, pd.DataFrame(), forecasts=forecast, previous=previous)


def test_a_plant_that_is_on_course_keeps_its_set_points():
    plant = site(diesel=[ENGINE], batteries=[LOSSLESS], pv=[{"name": "pv", "rated_kw": 300}], uncertainty=SURE)
    forecast, last = pd.DataFrame({"demand_kw": 60.0, "pv_available_kw": [0.0] + [250.0] * 95}, TIMES), None
    for clock, level_kwh in (("14:00", 80), ("14:30", 50), ("14:55", 25)):
        last = replanned(plant, forecast, f"2026-06-15 {clock}Z", level_kwh, last)
        assert last.setpoints.loc[0, ["g_on", "b_kw", "b_end_kwh"]].tolist() == pytest.approx([0, 60, 20])
        assert last.state_at(pd.Timestamp(f"2026-06-15 {clock}Z")).batteries["b"].level_kwh == level_kwh
    assert last.state_at(pd.Timestamp("2026-06-15 14:58Z")).batteries["b"].level_kwh == pytest.approx(22)


def test_the_last_minutes_of_a_step_take_the_power_that_fills_the_battery():
    plant = site(diesel=[ENGINE], batteries=[LOSSLESS], pv=[{"name": "pv", "rated_kw": 300}])
    forecast = pd.DataFrame({"demand_kw": 50.0, "pv_available_kw": 150.0}, TIMES)
    assert replanned(plant, forecast, "2026-06-15 14:50Z", 90).setpoints["b_kw"][0] == pytest.approx(-60)


def test_reporting_more_often_costs_no_more():
    engine = ENGINE | {"min_kw": 30, "notice_h": 0, "start_cost": 2, "running_cost": {"per_h": 15, "per_kwh": 0.3}}
    plant = site(diesel=[engine], batteries=[LOSSLESS], coordination={"rules": "free"}, uncertainty=SURE)
    forecast = pd.DataFrame({"demand_kw": 30.0}, TIMES)

    def cost(minutes):
        level_kwh, on, last, paid = 50.0, 0, None, 0.0
        for now in pd.date_range(TIMES[0], TIMES[10], freq=f"{minutes}min", inclusive="left"):
            last = replanned(plant, forecast, now, max(level_kwh, 0), last, diesel={"g": {"running": bool(on)}})
            row = last.setpoints.iloc[0]
            paid += 2 * (row["g_on"] > on) + minutes / 60 * (15 * row["g_on"] + 0.3 * row["g_kw"])
            level_kwh, on = level_kwh - minutes / 60 * row["b_kw"], row["g_on"]
        return paid + 0.45 * (50 - level_kwh)

    assert cost(15) <= cost(60) + 1e-6


@pytest.mark.parametrize(("now", "steps"), [("2025-10-26T00:00+01:00", 50), ("2025-03-30T00:00+00:00", 46)])
def test_days_of_25_and_23_hours_are_planned_whole(now, steps):
    plant = site(timezone="Atlantic/Canary", step_minutes=30, diesel=[ENGINE], batteries=[LOSSLESS])
    times = pd.date_range(end=pd.Timestamp(now), periods=48 * 10, freq="30min")
    metered = pd.DataFrame({"demand_kw": 60 + 10 * np.sin(np.arange(len(times)) * np.pi / 24)}, times)
    assert len(mgmodel.replan(plant, mgmodel.State(time=now), metered).setpoints) == steps


def after_a_start_that_fails(spare_runs, clocks, main=(), spare=()):
    """The replans that follow an order to start `g` at 14:00, which stays off."""
    dearer = ENGINE | {"name": "spare", "running_cost": {"per_h": 6, "per_kwh": 0.3}} | dict(spare)
    plant = site(diesel=[ENGINE | {"start_cost": 3} | dict(main), dearer])
    metered = pd.DataFrame({"demand_kw": 60.0}, TIMES - pd.Timedelta(hours=96))
    last = mgmodel.replan(plant, mgmodel.State(time="2026-06-15T14:00Z"), metered)
    assert last.setpoints.loc[0, ["g_on", "spare_on"]].tolist() == [1, 0]
    engines = {"g": {"running": False}, "spare": {"running": spare_runs}}
    for clock in clocks:
        last = mgmodel.replan(plant, mgmodel.State(time=f"2026-06-15T{clock}Z", diesel=engines), metered, previous=last)
        yield last.setpoints.loc[0, ["g_on", "spare_on"]].tolist(), any("is not running" in note for note in last.notes)


@pytest.mark.parametrize(
    "keys",
    [{}, {"main": {"must_run": True}}, {"spare": {"quiet_hours": [{"start": "15:00", "end": "18:00"}]}}],
    ids=["plain", "must run", "quiet hours"],
)
def test_the_engine_that_carries_the_island_is_not_stopped_for_one_that_did_not_start(keys):
    assert list(after_a_start_that_fails(True, ["14:10", "15:00", "16:00"], **keys)) == [([1, 1], True)] * 3


def test_an_engine_gets_two_minutes_to_start_before_the_spare_is_ordered():
    replans = after_a_start_that_fails(False, ["14:00:00", "14:00:40", "14:03"], main={"notice_h": 0})
    assert list(replans) == [([1, 0], False), ([1, 0], False), ([1, 1], True)]
