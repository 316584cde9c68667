"""What a plant did, by its log. The logs come from a plant that shares no code with mgmodel's. All are made up."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml
from promised_saving import by_thresholds, litres_by_backtest
from real_sites import ten_minute_minigrid

import mgmodel
from builders import ENGINE, HYDRO, WIND
from builders import site as tiny_site
from closed_loop import january, weather
from mgmodel.simulation.compare import comparison
from mgmodel.simulation.policies import simulate_range
from mgmodel.simulation.real_plant.doubts import fuel_by_month, fuel_doubts
from mgmodel.simulation.real_plant.habits import habits
from mgmodel.simulation.real_plant.log import PlantLog
from pages import opened
from tasks.outputs.backtest_caveats import Caveats
from tasks.outputs.report.backtest import write_backtest
from tasks.outputs.report.backtest_answer import headline, reconciliation
from tasks.runtime.workspace import Workspace

OPTIONS = mgmodel.SolveOptions()
KEYS = ten_minute_minigrid("ten-minutes-one") | {"inputs": {}}
SITE = mgmodel.Site(**KEYS)
FINE = weather(10, step_minutes=10)[["demand_kw", "pv_available_kw"]] * [0.7, 1.5]
PLANT, LOG = by_thresholds(SITE, FINE, 0.3, 0.8)
PAST = january(FINE.resample("h").mean(), 1, 10, log=LOG)


def days_of(site, past, *policies):
    return pd.DataFrame([day.figures for name in policies for day in simulate_range(name, site, OPTIONS, past).days])


def doubted_keys(site, past, policy):
    dispatch = pd.concat([day.dispatch for day in simulate_range(policy, site, OPTIONS, past).days])
    return {doubt.key: doubt.voids_saving for doubt in habits(site, past.log, dispatch)}


def log_of(index, **power_kw):
    table = pd.DataFrame(power_kw, index, dtype=float)
    levels = pd.DataFrame(index=pd.date_range(index[0], periods=len(index) + 1, freq="h"))
    return PlantLog(table, np.sign(table), levels, pd.Series(dtype=float), [])


def test_recorded_gives_the_fuel_and_the_starts_of_a_plant_that_logs_only_hourly_means():
    sums = days_of(SITE, PAST, "recorded").sum(numeric_only=True)
    assert (sums["fuel_l"], sums["diesel_starts"]) == (pytest.approx(PLANT.litres, rel=0.005), PLANT.starts)
    assert sums["drawn_kwh"] == pytest.approx(250 - PLANT.level_kwh)


def test_the_simulated_plant_burns_what_the_other_plant_does_at_the_same_thresholds():
    for past in (january(FINE, 1, 10), PAST):
        assert days_of(SITE, past, "thresholds-present")["fuel_l"].sum() == pytest.approx(PLANT.litres, rel=0.04)


def test_the_other_plant_gets_the_saving_that_better_thresholds_promise_and_they_rest_on_the_first_half_alone():
    best = simulate_range("thresholds", SITE, OPTIONS, PAST)
    promised = 1 - sum(day.figures["fuel_l"] for day in best.days) / litres_by_backtest(
        SITE, FINE, PAST.days, LOG, "recorded"
    )
    got = (
        1
        - by_thresholds(SITE, FINE, best.settings["start_share"], best.settings["stop_share"])[0].litres / PLANT.litres
    )
    assert (got > 0.05, promised) == (True, pytest.approx(got, abs=0.04))
    darker = PAST.measured.assign(pv_available_kw=PAST.measured["pv_available_kw"].mask(PAST.measured.index.day > 5, 0))
    assert simulate_range("thresholds", SITE, OPTIONS, replace(PAST, measured=darker)).settings == best.settings


def test_recorded_prices_output_outside_the_sites_limits():
    hours = PAST.measured.index[:24]
    past = january(PAST.measured, 1, 1, log=log_of(hours, engine_1_kw=[10] * 12 + [110] * 12))
    assert days_of(SITE, past, "recorded")["fuel_l"].sum() == pytest.approx(24 * 4 + 0.25 * 12 * 120)


def test_a_log_that_lacks_an_engine_is_refused_by_name():
    two = mgmodel.Site(**ten_minute_minigrid("ten-minutes-two") | {"inputs": {}})
    with pytest.raises(mgmodel.InputError, match="no output of engine_2"):
        simulate_range("recorded", two, OPTIONS, PAST)


def test_a_site_file_that_fits_the_log_raises_no_doubt_and_one_that_does_not_names_the_key():
    assert doubted_keys(SITE, PAST, "thresholds-present") == {}
    capped = replace(LOG, levels=LOG.levels.clip(upper=400))
    assert doubted_keys(SITE, replace(PAST, log=capped), "thresholds-present") == {"max_share": True}
    always = replace(PAST, log=log_of(PAST.measured.index, engine_1_kw=100))
    assert doubted_keys(SITE, always, "thresholds-present") == {"min_diesel_online": True}
    other_engine = replace(
        PAST,
        log=replace(
            LOG, power_kw=LOG.power_kw.mask(LOG.power_kw.index.day.to_series(LOG.power_kw.index) > 4, 0, axis=0)
        ),
    )
    assert doubted_keys(SITE, other_engine, "thresholds-present")["diesel"]


def test_diesel_that_was_burned_while_pumping_is_no_saving():
    site, measured = tiny_site(diesel=[ENGINE], wind=[WIND], pumped_hydro=[HYDRO]), weather(9)
    net_kw = (measured["demand_kw"] - measured["wind_available_kw"]).clip(lower=0)
    log = log_of(measured.index, diesel_kw=(net_kw + 30).clip(upper=100).where(measured.index.hour > 2, net_kw))
    assert doubted_keys(site, january(measured, 1, 9, log=log), "load-following-defaults")["reserve"]


@pytest.mark.parametrize(("factor", "keys"), [(1.05, []), (1.3, ["fuel.curve"])])
def test_modelled_fuel_is_held_against_logged_fuel(factor, keys):
    days = days_of(SITE, PAST, "recorded", "thresholds-present")
    log = replace(LOG, fuel_l=pd.Series(factor * PLANT.litres / 10, PAST.days))
    assert [doubt.key for doubt in fuel_doubts(fuel_by_month(days, log))] == keys


def test_more_fuel_at_a_lower_cost_is_explained_by_the_stores_last_levels():
    figures = {"day": "2026-01-01", "diesel_kwh": 1, "renewable_kwh": 1}
    days = [
        figures
        | {"policy": "rolling", "cost": 81, "fuel_l": 121, "fuel_cost": 121, "stored_value": -42, "drawn_kwh": -150},
        figures
        | {"policy": "recorded", "cost": 100, "fuel_l": 100, "fuel_cost": 100, "stored_value": 0, "drawn_kwh": 0},
    ]
    summary = {"comparison": comparison(pd.DataFrame(days), None), "currency": "$", "days": 1, "against_log": None}
    assert (
        "burned 21 l (21.0 %) more fuel and cost 19 $ (19.0 %) less than the plant really did" in headline(summary)[0]
    )
    assert "21 $ more for fuel, 42 $ less because the stores end 150 kWh fuller, and 2 $ more" in reconciliation(
        summary
    )


@pytest.mark.parametrize(
    ("keys", "series", "policies", "said"),
    [
        ({}, "fuel_l", ["thresholds-present", "thresholds"], "that of the fuel alone"),
        ({}, "fuel_l", [], "(fuel only)"),
        ({"diesel": [ENGINE, ENGINE | {"name": "<b>"}]}, "diesel_kw", ["thresholds"], "than the plant really did"),
    ],
)
def test_the_page_makes_do_with_what_a_log_has(tmp_path, keys, series, policies, said):
    site, hours = mgmodel.Site(**KEYS | keys), PAST.measured.index
    log = log_of(hours, diesel_kw=LOG.power_kw["engine_1_kw"])
    if series == "fuel_l":
        litres = days_of(SITE, PAST, "thresholds-present")["fuel_l"].set_axis(PAST.days)
        log = replace(log_of(hours), fuel_l=litres)
    past = replace(PAST, days=PAST.days[:2], log=log)
    outcomes = {name: simulate_range(name, site, OPTIONS, past) for name in (*policies, "recorded")}
    folder, _ = write_backtest(Workspace(tmp_path), site, past.days, outcomes, Caveats(), [], log)
    json.loads((folder / "backtest.json").read_text(), parse_constant=pytest.fail)
    assert said in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.usefixtures("prefect")
def test_the_command_answers_against_the_log_at_its_own_step_and_leaves_out_a_day_with_a_gap(
    command, tmp_path, browser
):
    table = FINE[:"2026-01-04"].join(LOG.power_kw).ffill().rename_axis("time")
    table.loc["2026-01-02 08:00Z":"2026-01-02 08:20Z", "engine_1_kw"] = np.nan
    table.to_csv(tmp_path / "log.csv")
    inputs = {"sources": [{"file": "log.csv", "provides": list(table)}]}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(KEYS | {"inputs": inputs}))
    arguments = ["--site", tmp_path / "site.yaml", "--from", date(2026, 1, 1), "--to", date(2026, 1, 4)]
    result = command("backtest", *arguments, "--workspace", tmp_path, "--policy=thresholds", "--policy=recorded")
    assert result.status == 0, result.err
    assert "2026-01-02 is left out for every policy: the log lacks the engines' output for 0.5 h." in result.out
    (folder,) = tmp_path.glob("backtests/*/*")
    summary = json.loads((folder / "backtest.json").read_text(), parse_constant=pytest.fail)
    assert [name for name, figures in summary["policies"].items() if figures["fuel_l"]] == [
        *("thresholds", "thresholds-present", "recorded")
    ]
    assert (summary["comparison"]["baseline"], summary["comparison"]["unseen"]["days"]) == ("recorded", 2)
    assert len(pd.read_parquet(folder / "dispatch.parquet")) == 3 * 3 * 144
    with opened(browser, folder / "report.html", width=375) as page:
        assert "than the plant really did" in page.inner_text("main")
