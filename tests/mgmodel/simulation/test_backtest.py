"""Backtests: every policy has the same task, nothing sees the future, and every day is physically sound."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import made_up
import mgmodel
from builders import BATTERY, ENGINE, day, site, solved, write_site
from closed_loop import QUICK, island, january, weather
from mgmodel.files.spreadsheet import csv_text
from mgmodel.forecasting.forecast import Forecast
from mgmodel.simulation.compare import saving
from mgmodel.simulation.daily import Day, Handover, simulate_day
from mgmodel.simulation.names import DAILY_PLANS, chosen_policies
from mgmodel.simulation.period import Period
from mgmodel.simulation.policies import simulate_range
from mgmodel.simulation.rules.following import Following, RuleSettings
from pages import opened

OPTIONS = mgmodel.SolveOptions(gap=0)
CERTAIN = {"draws": 1, "scenarios": 1, "gaussian": {"demand": 0, "power": 0}}
NO_MARGIN = {"deterministic_reserve": {}, "following_reserve": {}, "emergency_start_per_kw": 0.5}


def dispatch_of(outcome):
    return pd.concat([day.dispatch for day in outcome.days], ignore_index=True)


def total(outcome, figure="cost"):
    return sum(day.figures[figure] for day in outcome.days)


def one_day(policy, plant, expected=None, **series):
    """A day that goes on as its last given step, after a day like its first. `expected` replaces the forecast."""
    times = pd.date_range("2026-01-04", periods=48, freq="h", tz="UTC")
    measured = pd.DataFrame({column: pd.Series(np.ravel(kw)) for column, kw in series.items()}, dtype=float)
    measured = measured.reindex(range(-24, 24)).ffill().bfill().set_axis(times)
    if policy not in DAILY_PLANS:
        return simulate_range(policy, plant, OPTIONS, january(measured, 5, 5)).days[0]
    today = Day(date(2026, 1, 5), Forecast.of(measured[24:].assign(**expected or {}), 60), measured[24:], measured[:24])
    return simulate_day(policy, plant, OPTIONS, Handover(), today)[0]


@pytest.mark.parametrize("policy", ["rolling", "load-following-defaults"])
@pytest.mark.parametrize("notice_h", [0, 1, 3])
def test_orders_use_only_what_was_measured_before_their_notice(policy, notice_h):
    """The replanner learns anew on the way, so this covers its learned values too."""
    plant, usual = island(diesel=[QUICK | {"notice_h": notice_h, "min_kw": 0}]), weather(8)
    turned = usual.copy()
    turned.loc["2026-01-07 12:00Z":, "wind_available_kw"] = 200
    usual.loc["2026-01-07 09:00Z":, "wind_available_kw"] = 0
    turned.loc["2026-01-07 09:00Z":"2026-01-07 11:00Z", "wind_available_kw"] = 0
    calm, windy = (dispatch_of(simulate_range(policy, plant, OPTIONS, january(past, 6, 7))) for past in (usual, turned))
    pd.testing.assert_frame_equal(calm[:36], windy[:36])
    assert calm["engine_on"][36:].all()
    late_h = max(notice_h, 1) if policy == "rolling" else notice_h  # a replan never sees its step's own powers
    assert windy["engine_on"][36:].tolist()[: late_h + 1] == [1] * late_h + [0]


def test_a_forecast_run_changes_no_decision_before_it_is_available():
    measured, available_at = weather(9), pd.Timestamp("2026-01-07 03:30Z")

    def dispatch(wind_kw):
        runs = [
            (pd.Timestamp("2026-01-06 00:00Z"), measured),
            (available_at, measured.assign(wind_available_kw=wind_kw)),
        ]
        return dispatch_of(simulate_range("rolling", island(), OPTIONS, january(measured, 7, 7, forecasts=runs)))

    calm, windy = dispatch(0), dispatch(150)
    pd.testing.assert_frame_equal(calm[:4], windy[:4])
    assert not calm.equals(windy)


def test_on_a_sunny_island_replanning_beats_the_tuned_rules_and_foresight_beats_replanning():
    mill = {"name": "mill", "cost_per_h": 1, "max_shed_h": 3, "notice_h": 1}
    plant = island(wind=[], pv=[{"name": "pv", "rated_kw": 100}], sheddable=[mill], coordination={"rules": "free"})
    past = january(weather(31), 25, 31)
    outcomes = {
        name: simulate_range(name, plant, OPTIONS, past)
        for name in chosen_policies(None, plant)
        if name not in DAILY_PLANS
    }
    costs = {name: total(outcome) for name, outcome in outcomes.items()}
    assert costs["perfect-foresight"] < costs["rolling"] < min(costs["load-following"], costs["cycle-charging"])
    assert costs["load-following"] < costs["load-following-defaults"]
    period = Period(plant, past)
    rule = Following(period, RuleSettings(**outcomes["cycle-charging"].settings))
    assert period.cost(rule) == pytest.approx(costs["cycle-charging"])  # the search sees the check's prices


def test_an_unforeseen_calm_is_met_by_an_emergency_start_at_its_cost_and_for_its_minimum_time():
    plant = island(diesel=[ENGINE | {"min_up_h": 2}], batteries=[], uncertainty=CERTAIN, backtest=NO_MARGIN)
    outcome = one_day("two-stage", plant, {"wind_available_kw": 60}, demand_kw=50, wind_available_kw=[60, 60, 0, 60])
    assert outcome.dispatch["engine_kw"].tolist()[:5] == [0, 0, 50, 20, 0]
    assert (outcome.figures["emergency_starts"], outcome.figures["unserved_kwh"]) == (1, 0)
    assert outcome.figures["cost"] == pytest.approx(2 * 5 + 70 * 0.3 + 100 * 0.5)


def test_a_plant_left_alone_with_its_plan_starts_an_engine_before_the_battery_loses_the_reserve():
    battery = BATTERY | {"capacity_kwh": 400, "max_discharge_kw": 100, "initial_share": 0.8}
    engines = [QUICK, QUICK | {"name": "second"}]
    plant = island(diesel=engines, batteries=[battery], reserve={"largest_unit": True}, uncertainty=CERTAIN)
    outcome = one_day("two-stage", plant, {"wind_available_kw": 90}, demand_kw=50, wind_available_kw=0)
    assert (outcome.figures["reserve_shortfall"], outcome.figures["unserved_kwh"]) == (0, 0)


def test_a_plan_fills_its_battery_from_the_first_surplus_and_only_then_spills():
    surplus_kw = [150] * 12 + [0] * 2
    plan = solved(island(batteries=[BATTERY | {"initial_share": 0.15}]), day(50, wind_available_kw=surplus_kw))
    assert plan.setpoints["battery_end_kwh"][1:12].tolist() == pytest.approx([100] * 11)


@pytest.mark.parametrize("policy", chosen_policies(None, site(diesel=[ENGINE])))
def test_every_policy_holds_the_sites_reserve_and_orders_no_engine_that_is_out(policy):
    out = ENGINE | {"name": "out", "outages": [{"start": "2026-01-01", "end": "2026-02-01"}]}
    engines = [out, ENGINE, ENGINE | {"name": "second"}]
    plant = site(diesel=engines, reserve={"up": {"demand_share": 0.1}}, uncertainty=CERTAIN, backtest=NO_MARGIN)
    figures = one_day(policy, plant, demand_kw=95).figures
    assert (figures["cost"], figures["emergency_starts"]) == (pytest.approx(24 * (2 * 5 + 95 * 0.3)), 0)


@pytest.mark.parametrize("policy", DAILY_PLANS)
def test_no_plan_sheds_a_consumer_to_meet_an_end_target_that_the_other_policies_lack(policy):
    battery = BATTERY | {"initial_share": 0.4, "end": {"target": "full"}}
    mill = [{"name": "mill", "cost_per_h": 75}]
    plant = island(batteries=[battery], sheddable=mill, uncertainty=CERTAIN, backtest=NO_MARGIN)
    assert one_day(policy, plant, demand_kw=50, wind_available_kw=90, mill_kw=40).figures["shed_h"] == 0


def test_emptying_a_store_gains_nothing():
    plant = island(batteries=[BATTERY | {"discharge_efficiency": 1}], backtest=NO_MARGIN)
    figures = one_day("load-following-defaults", plant, demand_kw=40, wind_available_kw=0).figures
    assert figures["stored_value"] > 0
    assert figures["cost"] >= 0.35 * 24 * 40  # all of it at the engine's best cost


def test_a_unit_that_returns_from_an_outage_can_be_required_at_once():
    engine = ENGINE | {"min_down_h": 3, "outages": [{"start": "2026-01-04 12:00", "end": "2026-01-05 01:00"}]}
    plant = island(diesel=[engine], batteries=[], min_diesel_online=1, uncertainty=CERTAIN, backtest=NO_MARGIN)
    outcome = one_day("deterministic", plant, demand_kw=50, wind_available_kw=100)
    assert outcome.dispatch["engine_on"].tolist() == [0] + [1] * 23


def test_the_interval_on_a_saving_covers_its_mean_and_is_tight_when_days_agree():
    ours = np.random.default_rng(0).uniform(50, 150, 40)
    assert saving(ours, ours + 2)["saving_interval"] == pytest.approx([80, 80])
    low, high = (noisy := saving(ours, ours[::-1] + 2))["saving_interval"]
    assert low < 0 < noisy["saving"] < high


@pytest.mark.usefixtures("prefect")
def test_a_daily_plan_and_its_learned_values_do_not_depend_on_any_data_after_the_planning_time(tmp_path):
    from mgmodel.simulation.daily import plan_day
    from tasks.inputs.replayable_days import load_past
    from tasks.inputs.site_files import SiteFiles
    from tasks.runtime.workspace import Workspace

    def second_day(factor):
        folder = tmp_path / str(factor)
        files = SiteFiles.load(str(write_site(folder, inputs={"history_days": 35}, pv=[], energy_consumers=[])))
        table = made_up.own_table("2022-03-01", 45)
        table.loc["2022-04-08 11:00Z":] *= factor  # noon on the site's clock, when the 9th is planned
        (folder / "table.csv").write_text(csv_text(table.reset_index()))
        _, days, _ = load_past(Workspace(folder), files, [date(2022, 4, 8), date(2022, 4, 9)], ["two-stage"])
        _, handover = simulate_day("two-stage", files.site, mgmodel.SolveOptions(), Handover(), days[0])
        return handover, plan_day("two-stage", files.site, mgmodel.SolveOptions(), handover.foreseen, days[1].forecast)

    (handover, plan), (other_handover, other) = second_day(1), second_day(0.85)
    assert (handover.foreseen, handover.state != other_handover.state) == (other_handover.foreseen, True)
    assert plan.site.storage[0].end.value_curve
    assert plan.site.storage == other.site.storage
    pd.testing.assert_frame_equal(plan.setpoints, other.setpoints)


@pytest.mark.usefixtures("prefect")
def test_the_command_compares_every_policy_or_those_named_and_leaves_out_a_day_without_data(command, tmp_path, browser):
    site_file = write_site(tmp_path, days=("2022-03-01", 10), pv=[], energy_consumers=[])
    arguments = ["backtest", "--site", site_file, "--from", "2022-03-10", "--to", "2022-03-11", "--workspace", tmp_path]
    result = command(*arguments)
    assert result.status == 0, result.err
    assert "2022-03-11 is left out" in result.out
    assert "than the best rule" in result.out
    (folder,) = tmp_path.glob("backtests/island/*")
    summary = json.loads((folder / "backtest.json").read_text())
    costs = {policy: figures["cost"] for policy, figures in summary["policies"].items()}
    assert list(costs) == chosen_policies(None, mgmodel.load_site(site_file))
    assert costs["perfect-foresight"] <= 1.006 * min(costs.values())
    assert summary["answer"]["saving"] == pytest.approx(costs[summary["answer"]["best_rule"]] - costs["rolling"])
    with opened(browser, folder / "report.html", width=375) as page:
        page.click("summary a")
        page.wait_for_selector("details .main-svg")

    assert command(*arguments, "--policy", "cycle-charging").status == 0
    assert list(json.loads((folder / "backtest.json").read_text())["policies"]) == ["cycle-charging"]
