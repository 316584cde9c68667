"""Inputs that an ordinary site has, and that must not lead to a harmful plan or to none."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import made_up
import mgmodel
from builders import day as scenario_day
from mgmodel import InputError
from mgmodel.checks.gate import write_folder
from mgmodel.plant.renewable_power import available_kw
from mgmodel.plant.sky import clear_sky_w_m2
from table_sites import day_inputs, site_with
from tasks.runtime.workspace import Workspace

DAY = date(2026, 6, 15)
PLANNED_AT = pd.Timestamp("2026-06-14 12:00Z")
HOUR = pd.Timedelta(hours=1)
METER = {"file": "meter.csv", "provides": ["demand_kw"]}
FORECAST = {"file": "forecast.csv", "kind": "forecast", "provides": ["demand_kw"]}
LA_PALMA = dict(zip(("latitude", "longitude"), made_up.LA_PALMA, strict=True))


def metered(minutes=60):
    """Five weeks of demand up to the planning time."""
    times = pd.date_range(end=PLANNED_AT, periods=35 * 1440 // minutes + 1, freq=f"{minutes}min")[:-1]
    return (6 * made_up.demand_mw(times)).round(2).rename("demand_kw")


def of_the_day(**series):
    return pd.DataFrame(series, index=pd.date_range(DAY, periods=24, freq="h", tz="UTC"))


def demand_from(folder, demand_kw, **source):
    inputs = day_inputs(site_with(folder, {"meter.csv": demand_kw}, [METER | source]), DAY)
    return inputs.forecast.series["demand_kw"].values, inputs.origins["demand_kw"].get("note", ""), inputs.degradation


@pytest.mark.parametrize(
    ("minutes", "hours_ago", "hours", "left"),
    [(60, 3, 3, 0), (60, 1, 1, 0), (15, 5, 5, 0.6), (5, 0.5, 0.5, 0), (30, 160, 6, 0.3), (60, 100, 72, 0.5)],
)
def test_an_outage_is_not_the_islands_demand(tmp_path, minutes, hours_ago, hours, left):
    demand_kw, start = metered(minutes), PLANNED_AT - hours_ago * HOUR
    clean_kw, note, _ = demand_from(tmp_path, demand_kw)
    assert note == ""
    demand_kw[(demand_kw.index >= start) & (demand_kw.index < start + hours * HOUR)] *= left
    forecast_kw, note, degradation = demand_from(tmp_path, demand_kw)
    assert forecast_kw.sum() == pytest.approx(clean_kw.sum(), rel=0.01)
    assert note.startswith(f"{hours:g} h of meter.csv looked like a blackout or a dead meter")
    assert f"{start:%Y-%m-%d %H:%M} to" in note
    assert degradation == []


def test_an_island_that_has_been_dark_for_a_day_still_gets_a_plan(tmp_path):
    demand_kw = metered()
    clean_kw = demand_from(tmp_path, demand_kw)[0]
    demand_kw.iloc[-30:] = 0
    forecast_kw, note, (reason,) = demand_from(tmp_path, demand_kw)
    assert forecast_kw.sum() == pytest.approx(clean_kw.sum(), rel=0.02)
    assert note.startswith("30 h of meter.csv")
    assert "after a blackout or with a dead meter" in reason


def test_a_consumer_that_has_closed_has_no_outage(tmp_path):
    table = pd.DataFrame(
        {"demand_kw": metered(), "ice_kw": metered().mask(metered().index > PLANNED_AT - 40 * HOUR, 0)}
    )
    keys = {"sheddable": [{"name": "ice", "cost_per_h": 1}]}
    inputs = day_inputs(site_with(tmp_path, {"meter.csv": table}, [METER | {"provides": list(table)}], **keys), DAY)
    assert ("note" in inputs.origins["ice_kw"], inputs.degradation) == (False, [])


def test_the_operator_can_name_periods_to_leave_out(tmp_path):
    demand_kw = metered()
    clean_kw = demand_from(tmp_path, demand_kw)[0]
    demand_kw.iloc[-6:] *= 1.4  # a festival
    forecast_kw, note, _ = demand_from(
        tmp_path, demand_kw, leave_out=[{"start": "2026-06-14 06:00", "end": "2026-06-14 12:00"}]
    )
    assert forecast_kw.sum() == pytest.approx(clean_kw.sum(), rel=0.01)
    assert note.startswith("6 h of meter.csv were left out of the history, as `leave_out` asks")


@pytest.mark.parametrize("was_followed", [True, False])
def test_demand_that_our_own_plan_held_back_is_put_back(tmp_path, was_followed):
    table = pd.DataFrame({"demand_kw": metered(30), "ice_kw": (metered(30) / 5).round(2)})
    keys = {
        "diesel": [{"name": "engine", "max_kw": 300, "running_cost": {"per_kwh": 0.3}}],
        "curtailment": {"cost_per_kwh": 0.1, "max_share": 0.12, "windows": [{"start": "07:00", "end": "12:00"}]},
        "sheddable": [{"name": "ice", "cost_per_h": 0.1, "windows": [{"start": "09:00", "end": "12:00"}]}],
    }

    def planned():
        return day_inputs(site_with(tmp_path, {"meter.csv": table}, [METER | {"provides": list(table)}], **keys), DAY)

    clean, hourly = planned().forecast.to_frame(), table["2026-06-14":].resample("h").mean()
    scenarios = scenario_day(hourly["demand_kw"], start="2026-06-14 00:00Z", ice_kw=hourly["ice_kw"])
    plan = mgmodel.solve(mgmodel.load_site(tmp_path / "site.yaml"), scenarios)
    write_folder(plan, Workspace(tmp_path / "data").plan("made-up", "2026-06-14"), "")
    if was_followed:
        table.loc["2026-06-14 07:00Z":, "demand_kw"] *= 0.88
        table.loc["2026-06-14 09:00Z":, "ice_kw"] = 0
    inputs = planned()
    assert inputs.forecast.to_frame().to_numpy() == pytest.approx(clean.to_numpy(), rel=0.005)
    notes = [inputs.origins[column].get("note", "")[:42] for column in ("demand_kw", "ice_kw")]
    assert notes == [was_followed * f"{hours} h of meter.csv got back the demand that " for hours in (5, 3)]


def test_a_forecast_goes_before_history_wherever_it_is_listed(tmp_path):
    tables = {"meter.csv": metered(), "forecast.csv": of_the_day(demand_kw=222.0)}
    site_file = site_with(tmp_path, tables, [METER, FORECAST])
    for hindsight in (False, True):
        inputs = day_inputs(site_file, DAY, hindsight)
        assert inputs.origins["demand_kw"] == {"source": "forecast.csv", "basis": "forecast"}
        assert (set(inputs.forecast.series["demand_kw"].values), inputs.degradation) == ({222}, [])

    earlier = day_inputs(site_file, date(2026, 6, 14))
    assert earlier.degradation[0].startswith("demand_kw comes from meter.csv (forecast from history), because forecast")
    assert day_inputs(site_file, date(2026, 6, 10), hindsight=True).degradation == []


def test_every_record_of_a_series_is_used(tmp_path):
    demand_kw = metered()
    whole_kw = demand_from(tmp_path, demand_kw)[0]
    tables = {"meter.csv": demand_kw[-30:], "old.csv": demand_kw[:-30]}
    for order in (1, -1):
        inputs = day_inputs(site_with(tmp_path, tables, [METER, METER | {"file": "old.csv"}][::order]), DAY)
        assert inputs.forecast.series["demand_kw"].values == pytest.approx(whole_kw)
        assert inputs.origins["demand_kw"]["source"] == " and ".join(["meter.csv", "old.csv"][::order])
        assert inputs.degradation == []


def sunny_site(folder, table, **keys):
    array = {"tilt_deg": 30, "azimuth_deg": 270}
    plant = {"pv": [{"name": "pv", "rated_kw": 100, "array": array}], "wind": [{"name": "mill", "rated_kw": 100}]}
    return site_with(
        folder, {"forecast.csv": table}, [FORECAST | {"provides": list(table)}], **plant, **LA_PALMA, **keys
    )


def sunny_day():
    table = of_the_day(demand_kw=200.0, temperature_c=20.0, mill_available_kw=30.0)
    return table.assign(irradiance_w_m2=clear_sky_w_m2(table.index, HOUR, made_up.LA_PALMA))


@pytest.mark.parametrize(
    ("column", "slight", "absurd"), [("irradiance_w_m2", -7.7, -120), ("mill_available_kw", -1.5, -30)]
)
def test_small_negatives_are_zero_and_large_ones_fail_with_the_value_and_the_limit(tmp_path, column, slight, absurd):
    table = sunny_day()
    table.loc[table.index[:4], column] = slight
    inputs = day_inputs(sunny_site(tmp_path, table), DAY)
    assert inputs.forecast.series[column].values[:4].tolist() == [0] * 4
    assert inputs.origins[column]["note"] == f"Small negative values in forecast.csv, down to {slight}, are taken as 0."
    table.loc[table.index[:4], column] = absurd
    with pytest.raises(InputError, match=f"fails the range check from .*: it reads {absurd}, and the limit is 0"):
        day_inputs(sunny_site(tmp_path, table), DAY)


@pytest.mark.parametrize("minutes", [5, 20, 30])
def test_hourly_irradiance_follows_the_sun_within_the_hour(tmp_path, minutes):
    table, fine = sunny_day(), pd.date_range(DAY, periods=1440, freq="min", tz="UTC")
    sky = pd.Series(clear_sky_w_m2(fine, HOUR / 60, made_up.LA_PALMA), index=fine)
    site_file = sunny_site(tmp_path, table.assign(irradiance_w_m2=sky.resample("h").mean()), step_minutes=minutes)
    frame, site = day_inputs(site_file, DAY).forecast.to_frame(), mgmodel.load_site(site_file)
    assert frame["irradiance_w_m2"].resample("h").mean().to_numpy() == pytest.approx(sky.resample("h").mean(), abs=0.01)
    ours = mgmodel.Scenarios.certain(frame, minutes)
    true = replace(
        ours, series=ours.series | {"irradiance_w_m2": sky.resample(f"{minutes}min").mean().to_numpy()[None]}
    )
    assert available_kw(site, ours)["pv"] == pytest.approx(available_kw(site, true)["pv"], abs=3)


def test_the_samples_get_their_right_values(tmp_path, reference_data):
    def sample(name):
        site_file = reference_data / "inputs" / name
        return mgmodel.load_site(site_file), day_inputs(site_file, workspace=tmp_path).forecast.to_frame()

    demand_kw = sample("blackout-in-history/site.yaml")[1]["demand_kw"]
    assert (demand_kw.sum(), demand_kw.iloc[0]) == pytest.approx((3450, 145), rel=0.01)
    assert sample("negative-at-night/site.yaml")[1]["irradiance_w_m2"].iloc[0] == 0
    assert sample("negative-at-night/site-power.yaml")[1]["pv_available_kw"].iloc[0] == 0
    site, frame = sample("pv-spike-at-sunset/site.yaml")
    assert available_kw(site, mgmodel.Scenarios.certain(frame, 30))["pv"][0, 36:38] == pytest.approx([36, 17], abs=2)


def test_check_finds_what_would_stop_run_and_shows_the_skill(tmp_path, command):
    site_file = site_with(tmp_path, {"meter.csv": metered()}, [METER], example_date=DAY)
    arguments = ("check", "--site", site_file, "--workspace", tmp_path / "data")
    result = command(*arguments, "--no-hindsight")
    assert result.status == 0
    assert "demand_kw: forecast from history, from meter.csv." in result.out
    assert "for persistence" in result.out
    result = command(*arguments, "--date", "2026-06-20", "--no-hindsight")
    assert result.status == 2
    assert "its last value is from 2026-06-14 11:00" in result.out

    sunny_site(tmp_path, sunny_day().assign(temperature_c=293.0), example_date=DAY)
    result = command(*arguments)
    assert result.status == 2
    assert "it reads 293, and the limit is 60" in result.out


def test_the_day_after_a_log_ends_is_forecast_and_later_days_say_what_to_do(tmp_path):
    site_file = site_with(tmp_path, {"meter.csv": metered()}, [METER])
    inputs = day_inputs(site_file, DAY, hindsight=True)
    assert (inputs.origins["demand_kw"]["basis"], inputs.degradation) == ("forecast from history", [])
    with pytest.raises(InputError, match=r"(?s)the 18 h before the plan is made.*Add newer rows"):
        day_inputs(site_file, date(2026, 6, 18), hindsight=True)
    with pytest.raises(InputError, match="add --no-hindsight"):
        day_inputs(site_file, date(2026, 6, 14), hindsight=True)
