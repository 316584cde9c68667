"""Replans: from any moment, within every limit, true to their notice, and blind to the future."""

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, HYDROGEN, ROOT, day, solved
from closed_loop import QUICK, island, weather
from mgmodel.control.value_curves import with_learned_values
from mgmodel.forecasting.forecast import Forecast
from mgmodel.forecasting.from_history import forecast_from_history
from mgmodel.simulation.plant import operate, operated_cost

PAST = weather(24)
NOW = pd.Timestamp("2026-01-21 14:07Z")


def state(time=NOW, level_kwh=40, **keys):
    return mgmodel.State(time=pd.Timestamp(time).isoformat(), batteries={"battery": {"level_kwh": level_kwh}}, **keys)


def steady(wind_kw, days=2):
    return pd.DataFrame({"demand_kw": 60.0, "wind_available_kw": float(wind_kw)}, PAST.index[20 * 24 :][: 24 * days])


def test_a_replan_begins_with_the_step_under_way_runs_past_midnight_and_passes_the_check():
    plant = island(
        pumped_hydro=[HYDRO],
        hydrogen=[HYDROGEN],
        sheddable=[{"name": "mill", "cost_per_h": 1, "max_shed_h": 2, "notice_h": 1}],
        energy_consumers=[{"name": "ice", "energy_kwh": 60, "max_kw": 20, "shortfall_cost_per_kwh": 2}],
        reserve={"up": {"demand_share": 0.2}},
    )
    result = mgmodel.replan(plant, state(energy_consumers={"ice": {"received_kwh": 45}}), PAST)
    assert result.setpoints["time"].iloc[0] == pd.Timestamp("2026-01-21 14:00Z")
    assert result.valid_until == pd.Timestamp("2026-01-23 00:00Z")
    assert mgmodel.verify(result.plan) == []
    by_day = result.setpoints.groupby(result.setpoints["time"].dt.day)
    gone_kwh = 7 / 60 * result.setpoints["ice_kw"][0]
    assert by_day["ice_kw"].sum().tolist() == pytest.approx([15 + gone_kwh, 60])
    assert by_day["mill_connected"].agg(lambda connected: (connected == 0).sum()).max() <= 2
    assert result.notes == ["Replans do not use hydro.end, tank.end. Only the daily plan does."]


def test_nothing_measured_or_issued_after_a_replan_changes_it():
    def setpoints(later_factor, earlier_factor=1.0):
        measured = PAST.mul(np.where(PAST.index >= NOW, later_factor, 1), axis=0)
        runs = [
            (NOW - pd.Timedelta(hours=3), PAST * earlier_factor),
            (NOW + pd.Timedelta(minutes=1), PAST * later_factor),
        ]
        return mgmodel.replan(island(), state(), measured, forecasts=runs).setpoints

    pd.testing.assert_frame_equal(setpoints(1), setpoints(0.3))
    assert not setpoints(1).equals(setpoints(1, earlier_factor=0.3))


def test_an_engine_starts_for_a_calm_and_the_reason_says_so():
    calm = mgmodel.replan(island(), state(level_kwh=15), pd.DataFrame(), forecasts=steady(0))
    windy = mgmodel.replan(island(), state(level_kwh=90), pd.DataFrame(), forecasts=steady(150))
    assert calm.setpoints["engine_on"].all()
    assert calm.reason.startswith(
        "engine starts now, because demand is expected to exceed the renewable power by 60 kW"
    )
    assert not windy.setpoints["engine_on"].any()
    assert windy.reason.startswith("No engine starts or stops")
    assert any("uncertainty.gaussian" in note for note in calm.notes)


def test_orders_whose_notice_has_passed_stand_and_the_rest_change():
    plant, running = island(diesel=[QUICK | {"notice_h": 3}]), {"engine": {"running": True}}
    first = mgmodel.replan(plant, state("2026-01-21 13:00Z", 15), pd.DataFrame(), forecasts=steady(0))

    def on_when_the_wind_comes(time, previous):
        now = state(time, diesel=running)
        return mgmodel.replan(plant, now, pd.DataFrame(), forecasts=steady(150), previous=previous).setpoints[
            "engine_on"
        ]

    assert on_when_the_wind_comes("2026-01-21 14:00Z", first)[:4].tolist() == [1, 1, 0, 0]
    assert on_when_the_wind_comes("2026-01-21 14:07Z", first.setpoints)[:4].tolist() == [1, 1, 1, 0]


def test_the_daily_plan_binds_an_engine_without_notice_until_an_outage():
    plant = island(diesel=[ENGINE], batteries=[BATTERY | {"end": {"target": "full"}}])
    day_plan = solved(plant, day([60] * 24, start="2026-01-21 00:00Z", wind_available_kw=0))
    out = island(diesel=[ENGINE | {"outages": [{"start": "2026-01-21 20:00", "end": "2026-01-22 00:00"}]}])
    result = mgmodel.replan(out, state(), pd.DataFrame(), forecasts=steady(150), day_plan=day_plan)
    assert result.setpoints["engine_on"][:12].tolist() == [1] * 6 + [0] * 6


def test_an_engine_that_has_just_started_runs_its_whole_minimum_time():
    plant, just_started = island(diesel=[QUICK | {"min_up_h": 2}]), {"engine": {"running": True, "for_h": 0.05}}
    result = mgmodel.replan(plant, state(diesel=just_started), pd.DataFrame(), forecasts=steady(150))
    assert result.setpoints["engine_on"][:4].tolist() == [1, 1, 1, 0]  # it started at 14:04


def test_a_sunny_afternoon_brings_no_sun_at_night():
    plant, measured = island(wind=[], pv=[{"name": "pv", "rated_kw": 200}]), PAST.copy()
    measured.loc["2026-01-21 12:00Z":, "pv_available_kw"] = 180
    course = mgmodel.replan(plant, state(), measured).plan.dispatch.set_index("time")["pv_available_kw"]
    assert course.iloc[0] > 150
    assert not course["2026-01-21 19:00Z":"2026-01-22 05:00Z"].any()


def test_the_simulated_plant_follows_the_course_when_the_forecast_comes_true():
    plant, start = island(pumped_hydro=[HYDRO]), state("2026-01-21 14:00Z")
    result = mgmodel.replan(plant, start, PAST)
    end, dispatch = operate(plant, start, result.setpoints, result.plan.scenarios.to_frame().set_index("time")[:1])
    assert end.batteries == result.state_at(pd.Timestamp("2026-01-21 15:00Z")).batteries
    halfway = result.state_at(pd.Timestamp("2026-01-21 14:30Z")).batteries["battery"].level_kwh
    assert halfway == pytest.approx((40 + end.batteries["battery"].level_kwh) / 2)
    assert np.isfinite(operated_cost(plant, start, dispatch))


@pytest.mark.parametrize(
    ("now", "measured", "message"),
    [
        (mgmodel.State(), PAST, "needs the state's `time`"),
        (state(), PAST.tz_localize(None), "with a time zone"),
        (state(), PAST.drop(columns="wind_available_kw"), "neither a measurement nor a forecast of wind_available_kw"),
        (state(), PAST.assign(demand_kw="high"), "numbers only"),
        (state(), PAST.assign(demand_kw=60_000), "Is it in W or MW"),
    ],
)
def test_bad_input_is_named(now, measured, message):
    with pytest.raises(mgmodel.InputError, match=message):
        mgmodel.replan(island(), now, measured)


def test_the_manuals_example(capsys):
    page = (ROOT / "docs" / "closed-loop.md").read_text(encoding="utf-8")
    exec(page.partition("```python")[2].partition("```")[0], {})
    assert "2026-06-17 00:00" in capsys.readouterr().out


def forecast_after(history):
    times = pd.date_range("2026-01-22", periods=24, freq="h", tz="UTC")
    known = history[:"2026-01-21 11:00Z"]
    columns = ("demand_kw", "wind_available_kw")
    return Forecast(times, 60, {column: forecast_from_history(known[column], times, "UTC", 60) for column in columns})


def test_the_learned_value_falls_with_the_level_and_with_the_wind():
    def values(history):
        learned, notes = with_learned_values(island(), forecast_after(history))
        assert notes == []
        return [band.value_per_kwh for band in learned.batteries[0].end.value_curve]

    usual, windy = values(PAST), values(PAST.assign(wind_available_kw=PAST["wind_available_kw"].add(50).clip(0, 200)))
    assert usual[0] > usual[-1] > windy[-1] >= 0
    assert 0.2 < np.mean(usual) < 0.6  # an engine's kWh costs 0.35 to 0.55


def test_a_short_history_falls_back_and_says_so_and_a_set_end_is_kept():
    learned, notes = with_learned_values(island(), forecast_after(PAST["2026-01-15":]))
    assert learned == island()
    assert "valued at the fuel that it replaces" in notes[0]
    own = island(batteries=[BATTERY | {"end": {"target": "start"}}])
    assert with_learned_values(own, forecast_after(PAST)) == (own, [])
