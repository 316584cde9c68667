"""The closed loop: nothing may see the future, and every simulated day must be physically sound."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import made_up
import mgmodel
from builders import BATTERY, ENGINE, WIND, site, write_site
from mgmodel.files.spreadsheet import csv_text
from mgmodel.forecasting.forecast import Forecast
from mgmodel.simulation.compare import saving
from mgmodel.simulation.policies import POLICIES, Day, Handover, simulate_day
from pages import opened

TIMES = pd.date_range("2026-01-05 16:00Z", periods=8, freq="h")
OPTIONS = mgmodel.SolveOptions(gap=0)
CERTAIN = {"draws": 1, "scenarios": 1, "gaussian": {"demand": 0, "power": 0}}
NO_MARGIN = {"deterministic_reserve": {}, "following_reserve": {}, "emergency_start_per_kw": 0.5}


def simulate(policy, plant, wind_kw, expected_wind_kw):
    forecast, actual = (
        pd.DataFrame({"wind_available_kw": kw, "demand_kw": 50}, TIMES, dtype=float)
        for kw in (expected_wind_kw, wind_kw)
    )
    return simulate_day(
        policy, plant, OPTIONS, Handover(), Day(date(2026, 1, 5), Forecast.of(forecast, 60), actual), []
    )


@pytest.mark.parametrize("policy", POLICIES[:3])
def test_the_controllers_steps_do_not_depend_on_the_actual_future(policy):
    plant = site(
        diesel=[ENGINE | {"min_up_h": 2}], wind=[WIND], batteries=[BATTERY], uncertainty={"draws": 20, "scenarios": 2}
    )
    calm, windy = (simulate(policy, plant, [90, 10, 0, 20, *[later] * 4], 60).dispatch for later in (0, 150))
    pd.testing.assert_frame_equal(calm[:4], windy[:4])
    assert not calm[4:].equals(windy[4:])


def test_an_unforeseen_calm_is_met_by_an_emergency_start_at_its_cost_and_for_its_minimum_time():
    plant = site(diesel=[ENGINE | {"min_up_h": 2}], wind=[WIND], uncertainty=CERTAIN, backtest=NO_MARGIN)
    outcome = simulate("two-stage", plant, [60, 60, 0, 60, 60, 60, 60, 60], 60)
    assert not outcome.orders["engine_on"].any()
    assert outcome.dispatch["engine_kw"].tolist() == [0, 0, 50, 20, 0, 0, 0, 0]
    assert (outcome.figures["emergency_starts"], outcome.figures["unserved_kwh"]) == (1, 0)
    assert outcome.figures["cost"] == pytest.approx(2 * 5 + 70 * 0.3 + 100 * 0.5)


def test_orders_are_honoured_even_when_they_turn_out_needless():
    plant = site(diesel=[ENGINE], wind=[WIND], uncertainty=CERTAIN)
    assert simulate("two-stage", plant, 150, 0).dispatch["engine_on"].all()


def test_emptying_a_store_gains_nothing_and_foresight_is_the_cheapest():
    battery = BATTERY | {"discharge_efficiency": 1, "end": {"target": "none"}}
    plant = site(diesel=[ENGINE], wind=[WIND], batteries=[battery], uncertainty=CERTAIN, backtest=NO_MARGIN)
    figures = {policy: simulate(policy, plant, [0, 0, 40, 60, 0, 0, 0, 0], 30).figures for policy in POLICIES}
    assert min(day["cost"] for day in figures.values()) == pytest.approx(figures["perfect-foresight"]["cost"])
    assert figures["perfect-foresight"]["cost"] >= 0.35 * (8 * 50 - 100) - 1e-6  # all of it at the engine's best cost
    assert figures["load-following"]["stored_value"] > 0


def test_the_interval_on_a_saving_covers_its_mean_and_is_tight_when_days_agree():
    ours = np.random.default_rng(0).uniform(50, 150, 40)
    assert saving(ours, ours + 2)["saving_interval"] == pytest.approx([80, 80])
    low, high = (noisy := saving(ours, ours[::-1] + 2))["saving_interval"]
    assert low < 0 < noisy["saving"] < high


@pytest.mark.usefixtures("prefect")
def test_orders_do_not_depend_on_any_data_after_the_planning_time(tmp_path):
    from flows.backtest import load_days, run_policy
    from tasks.inputs.site_files import SiteFiles
    from tasks.runtime.workspace import Workspace

    def second_day(factor):
        folder = tmp_path / str(factor)
        files = SiteFiles.load(str(write_site(folder, inputs={"history_days": 35}, pv=[], energy_consumers=[])))
        table = made_up.own_table("2022-03-01", 45)
        table.loc["2022-04-08 11:00Z":] *= factor  # noon on the site's clock, when the 9th is planned
        (folder / "table.csv").write_text(csv_text(table.reset_index()))
        days, _ = load_days(Workspace(folder), files, [date(2022, 4, 8), date(2022, 4, 9)])
        first, second = run_policy.fn(Workspace(folder), files.site, mgmodel.SolveOptions(), "two-stage", days)
        return first.handover, days[1].forecast.to_frame(), second

    (handover, forecast, outcome), (other_handover, other_forecast, other) = second_day(1), second_day(0.6)
    assert (handover.foreseen, handover.state != other_handover.state) == (other_handover.foreseen, True)
    assert forecast.equals(other_forecast)
    np.testing.assert_equal(outcome.orders, other.orders)
    assert outcome.figures["cost"] != other.figures["cost"]


@pytest.mark.usefixtures("prefect")
def test_the_command_compares_every_policy_and_leaves_out_a_day_without_data(command, tmp_path, browser):
    site_file = write_site(tmp_path, days=("2022-03-01", 10), pv=[], energy_consumers=[])
    result = command(
        "backtest", "--site", site_file, "--from", "2022-03-10", "--to", "2022-03-11", "--workspace", tmp_path
    )
    assert result.status == 0, result.err
    assert "2022-03-11 is left out" in result.out
    (folder,) = tmp_path.glob("backtests/island/*")
    costs = {
        policy: figures["cost"]
        for policy, figures in json.loads((folder / "backtest.json").read_text())["policies"].items()
    }
    assert tuple(costs) == POLICIES
    assert costs["perfect-foresight"] <= 1.006 * min(costs.values())
    with opened(browser, folder / "report.html") as page:
        page.click("summary a")
        page.wait_for_selector("details .main-svg")


def test_a_unit_that_returns_from_an_outage_can_be_required_at_once():
    outage = {"start": "2026-01-04 12:00", "end": "2026-01-05 17:00"}
    engine = ENGINE | {"min_down_h": 3, "outages": [outage]}
    plant = site(diesel=[engine], wind=[WIND], min_diesel_online=1, uncertainty=CERTAIN, backtest=NO_MARGIN)
    assert simulate("deterministic", plant, 100, 100).dispatch["engine_on"].tolist() == [0] + [1] * 7
