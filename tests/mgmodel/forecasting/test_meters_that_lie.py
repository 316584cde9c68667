"""False readings are named and left out, and true ones are kept. All series are made up."""

import numpy as np
import pandas as pd
import pytest

import mgmodel
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.meter_faults import Judge
from mgmodel.forecasting.meters import judge_readings
from mgmodel.timeseries.clock_grid import ClockGrid

NOW, HOUR = pd.Timestamp("2026-06-17 20:00Z"), pd.Timedelta(hours=1)
ENGINE = {"name": "gen", "min_kw": 20, "max_kw": 150, "running_cost": {"per_h": 8, "per_kwh": 0.3}, "notice_h": 1}
PV = {"pv": [{"name": "pv", "rated_kw": 160}]}


def rock(**keys):
    return mgmodel.Site(**{"name": "rock", "timezone": "UTC", "step_minutes": 60, "diesel": [ENGINE], **keys})


def metered(days=21, minutes=60, now=NOW):
    times = pd.date_range(end=now, periods=days * 1440 // minutes + 1, freq=f"{minutes}min")[:-1]
    hours, noise = np.asarray(times.hour + times.minute / 60), np.random.default_rng(0).normal(0, 1.5, len(times))
    sun_kw = (150 * np.sin((hours + minutes / 120 - 6) * np.pi / 12)).clip(0) * (0.9 + noise / 100)
    series = {"demand_kw": 50 + 8 * np.cos((hours - 19) * np.pi / 12) + noise, "pv_available_kw": sun_kw}
    return pd.DataFrame(series | {"mill_kw": 40 + noise[::-1]}, times)


def forecast(site, table, now=NOW, earlier=None, forecasts=(), **state):
    forecaster = Forecaster.from_readings(site, mgmodel.State(time=now, **state), table, forecasts, earlier)
    if earlier is None:
        forecaster.learn(forecaster.step)
    path = forecaster.path(forecaster.step, 50 * 60 // site.step_minutes)
    return pd.DataFrame(path, forecaster.times[forecaster.step :][: len(path)], forecaster.columns), forecaster


@pytest.mark.parametrize(
    ("hours", "false_kw", "kind", "words"),
    [
        (1, 140, "spike", "jumps"),
        (1, 327, "impossible", "outside what is possible"),
        (7, 6553.5, "impossible", "outside what is possible"),
        (1, 0, "zero", "reads nothing"),
        (200, 0.3, "zero", "reads nothing"),
        (4, 9, "low", "far below"),
        (5, -50, "negative", "is negative"),
        (9, None, "frozen", "frozen"),
    ],
)
def test_a_replan_names_a_false_demand_and_keeps_the_engine_on(hours, false_kw, kind, words):
    table, state = metered(), mgmodel.State(time=NOW, diesel={"gen": {"running": True, "output_kw": 57}})
    table.iloc[-hours:, 0] = table.iloc[-hours - 1, 0] if false_kw is None else false_kw
    result = mgmodel.replan(rock(), state, table)
    assert result.plan.values("demand_kw")[0][:4] == pytest.approx([57.7, 57, 55.7, 54], abs=3)
    assert result.setpoints["gen_on"][:4].all()
    assert any("demand_kw" in note and words in note for note in result.notes)
    (finding,) = judge_readings(rock(), state, table)
    assert (finding.series, finding.kind, finding.start) == ("demand_kw", kind, NOW - hours * HOUR)
    assert (finding.holds_now, finding.is_alarm) == (True, kind != "spike")


def test_a_finding_ends_when_the_meter_is_right_again_and_is_forgotten_after_a_day():
    table = metered()
    table.iloc[[-40, -4, -3], 0] = 0
    (finding,) = judge_readings(rock(), mgmodel.State(time=NOW), table)
    assert (finding.start, finding.end, finding.holds_now) == (NOW - 4 * HOUR, NOW - 2 * HOUR, False)


@pytest.mark.parametrize(("new_kw", "steps"), [(75, 1), (110, 2), (160, 3), (30, 5)])
@pytest.mark.parametrize("has_relearned", [True, False])
def test_a_real_change_is_followed_within_a_few_steps(new_kw, steps, has_relearned):
    table = metered()
    earlier = None if has_relearned else forecast(rock(), table)[1]
    table.iloc[-steps:, 0] += new_kw - 57
    assert forecast(rock(), table, earlier=earlier)[0].iloc[0, 0] == pytest.approx(new_kw, rel=0.15)


def test_a_rise_that_the_engines_or_several_readings_bear_out_is_believed_at_once():
    table = metered()
    table.iloc[-1, 0] = 120
    assert forecast(rock(), table)[0].iloc[0, 0] < 62
    assert forecast(rock(), table, diesel={"gen": {"running": True, "output_kw": 118}})[0].iloc[0, 0] > 110
    table = metered(days=5, minutes=5, now=NOW + HOUR / 2)
    table.iloc[-4:, 0] += 65
    assert forecast(rock(), table, NOW + HOUR / 2)[0].iloc[0, 0] > 110


def test_one_wild_reading_does_not_hide_in_its_steps_mean():
    table = metered(days=7, minutes=10)
    table.iloc[-2, 0] = 180
    path, forecaster = forecast(rock(), table)
    assert path.iloc[0, 0] == pytest.approx(58, abs=3)
    assert [finding.kind for finding in forecaster.findings] == ["spike"]


def test_a_new_sites_first_reading_is_enough():
    reading = pd.DataFrame({"demand_kw": 44.0}, [NOW + HOUR / 10])
    assert set(forecast(rock(), reading, NOW + HOUR / 5)[0]["demand_kw"]) == {44}


def test_honest_meters_raise_nothing_though_they_are_flat_coarse_or_dark_at_night():
    table = metered(days=35)
    demand_kw, times = table["demand_kw"], table.index
    cases = [
        0 * demand_kw + 60,
        pd.Series(np.where(times.hour.isin([19, 20]), 150.0, 60.0), times),
        5 * (demand_kw / 5).round(),
        demand_kw * (times.hour >= 5),
        demand_kw * np.where(times.day_of_week >= 5, 0.25, 1),
    ]
    for case in cases:
        faults = Judge(ClockGrid(times, "UTC", HOUR), hindsight=True).demand(case.to_numpy())
        assert not faults[14 * 24 :].any()
    assert forecast(rock(**PV), table.assign(demand_kw=60.0))[1].notes == []


def test_a_backtests_forecast_does_not_depend_on_later_readings():
    site, rng = rock(**PV, sheddable=[{"name": "mill", "cost_per_h": 1}]), np.random.default_rng(1)
    table = metered(days=14)
    for start in rng.integers(1, len(table), 40):
        column = rng.integers(3)
        table.iloc[start : start + rng.integers(1, 9), column] = rng.choice(
            [0, np.nan, 140, table.iloc[start - 1, column]]
        )
    whole = Forecaster(site, table.index, table, ())
    for step in range(30, len(table), 31):
        known = Forecaster(site, table.index, table.iloc[:step], ())
        np.testing.assert_allclose(known.measured[:step], whole.measured[:step])
        known.learn(step), whole.learn(step)
        np.testing.assert_allclose(known.path(step, 50), whole.path(step, 50), atol=1e-5)


@pytest.mark.parametrize(("factor", "kind"), [(-1, "negative"), (1000, "impossible"), (0, "no output")])
def test_a_pv_meter_that_was_wrong_all_day_is_still_wrong_after_dark(factor, kind):
    table = metered()
    table.iloc[-20:, 1] *= factor
    finding = judge_readings(rock(**PV), mgmodel.State(time=NOW), table)[-1]
    assert (finding.series, finding.kind, finding.is_alarm) == ("pv_available_kw", kind, True)


def test_a_demand_meter_that_always_had_the_wrong_sign_is_refused_with_the_cause():
    with pytest.raises(mgmodel.InputError, match="Check the meter's sign"):
        mgmodel.replan(rock(), mgmodel.State(time=NOW), -metered())


def test_a_consumer_is_expected_back_after_disconnections_but_not_in_its_own_rest():
    site, table = rock(sheddable=[{"name": "mill", "cost_per_h": 10, "notice_h": 3}]), metered()
    table.loc[table.index.hour.isin([17, 18]) | (table.index.hour < 8), "mill_kw"] = 0
    table.iloc[-1, 2] = 0
    path, forecaster = forecast(site, table, sheddable={"mill": {"disconnected_for_h": 3}})
    assert path["mill_kw"].to_numpy() == pytest.approx(np.where(path.index.hour < 8, 0, 40), abs=3)
    assert forecaster.notes == []


@pytest.mark.parametrize("dull_days", [0, 5])
def test_pv_that_is_missing_on_sunny_afternoons_is_still_expected_then(dull_days):
    table = metered()
    is_dull = table.index.day.isin([2, 5, 9, 12, 14][:dull_days])
    table.loc[is_dull, "pv_available_kw"] *= 0.3
    whole_kw = table["pv_available_kw"].groupby(table.index.hour).mean()
    table.loc[~is_dull & (table.index.hour >= 11) & (table.index.hour < 17), "pv_available_kw"] = np.nan
    path, forecaster = forecast(rock(**PV), table)
    assert path["pv_available_kw"]["2026-06-18"].to_numpy() == pytest.approx(whole_kw, rel=0.15, abs=8)
    assert forecaster.notes == []


@pytest.mark.parametrize(
    "rows", [{0: 20, 50: 80}, {0: 20} | {50 + minute: 80 + (-1) ** minute for minute in range(10)}]
)
def test_a_reading_counts_for_as_long_as_it_held(rows):
    log = {hour + minute * HOUR / 60: kw for hour in metered(days=7).index for minute, kw in rows.items()}
    assert forecast(rock(), pd.DataFrame({"demand_kw": log}))[0]["demand_kw"].to_numpy() == pytest.approx(30, abs=0.1)


def test_a_periodic_loggers_silence_is_a_gap():
    table = metered(days=5, minutes=10)
    forecaster = forecast(rock(), table.drop(table.index[-30:-12]))[1]
    assert np.isnan(forecaster.measured[: forecaster.step, 0][-6:]).tolist() == [False, True, True, True, False, False]


def test_readings_within_the_step_count_by_the_time_that_they_cover():
    def expected_kw(seconds):
        reading = pd.DataFrame({"demand_kw": 80.0}, [NOW])
        return forecast(rock(), pd.concat([metered(), reading]), NOW + pd.Timedelta(seconds=seconds))[0].iloc[0, 0]

    assert expected_kw(5) < 63 < expected_kw(300) < 77 < expected_kw(2400) < 80


def test_a_holiday_is_forecast_as_a_sunday():
    eve = pd.Timestamp("2025-12-25 00:00Z")
    table = metered(days=56, now=eve)
    table["demand_kw"] += 60 * ((table.index.day_of_week < 5) & table.index.hour.isin(range(8, 17)))
    assert forecast(rock(inputs={"holidays": "IS"}), table, eve)[0].iloc[12, 0] == pytest.approx(48, abs=3)
    assert forecast(rock(), table, eve)[0].iloc[12, 0] == pytest.approx(108, abs=3)


@pytest.mark.parametrize("day", ["2026-03-28", "2026-03-29", "2026-04-01", "2026-10-24", "2026-10-25", "2026-10-27"])
def test_the_peak_stays_at_its_clock_time_when_the_clocks_change(day):
    site, now = rock(timezone="Europe/Lisbon"), pd.Timestamp(f"{day} 00:00", tz="Europe/Lisbon")
    table = metered(now=now)
    table["demand_kw"] += 60 * table.index.hour.isin([19, 20])
    path, forecaster = forecast(site, table, now)
    assert ((path["demand_kw"] > 90) == path.index.tz_convert(site.timezone).hour.isin([19, 20])).all()
    usual_kw = forecaster.climate(forecaster.step, forecaster.errors).usual_kw[:, 0]
    assert usual_kw == pytest.approx(path["demand_kw"][:24], abs=4)


@pytest.mark.parametrize("is_metered", [True, False])
def test_a_forecast_that_ends_early_or_has_only_daylight_rows_brings_no_sun_at_night(is_metered):
    now = NOW - 15 * HOUR
    table, whole = metered(now=now), metered(days=3, now=now + 72 * HOUR)[["pv_available_kw"]]
    table = table if is_metered else table[["demand_kw"]]
    for given in (whole[:8], whole[whole["pv_available_kw"] > 0]):
        path, forecaster = forecast(rock(**PV), table, now, forecasts=given)
        assert not path.loc[path.index.hour >= 18, "pv_available_kw"].any()
        assert any(note.startswith("The forecast of pv_available_kw has no values for") for note in forecaster.notes)


def test_an_exact_forecast_without_measurements_comes_through_unchanged():
    given = metered(days=3, now=NOW + 72 * HOUR)[["demand_kw", "pv_available_kw"]]
    given.iloc[3:6, 0] = [0, 900, 0]
    path = forecast(rock(**PV), pd.DataFrame(), NOW + HOUR / 3, forecasts=given)[0]
    np.testing.assert_array_equal(path, given[:50])


def test_output_that_an_earlier_forecaster_modelled_is_modelled_again_where_the_weather_was_corrected():
    curve = [{"speed_m_s": speed, "power_kw": 5 * speed} for speed in (0, 20)]
    site = rock(wind=[{"name": "wind", "rated_kw": 100, "power_curve": curve}])
    table = metered(days=4)[["demand_kw"]].assign(wind_speed_m_s=np.linspace(4, 11, 96))
    first = forecast(site, table, NOW - 2 * HOUR)[1]
    table.iloc[50, 1] = 9
    np.testing.assert_allclose(forecast(site, table, earlier=first)[1].measured, forecast(site, table)[1].measured)


def test_an_earlier_forecaster_hands_over_what_it_learned():
    table = metered()
    runs = [(at, table.loc[at : at + 48 * HOUR, ["pv_available_kw"]]) for at in table.index[::24]]
    path, first = forecast(rock(**PV), table, NOW - 9 * HOUR, forecasts=runs)
    again, second = forecast(rock(**PV), table, NOW - 9 * HOUR, first, runs)
    pd.testing.assert_frame_equal(path, again)
    assert second.errors is first.errors
