"""Tables of forecast runs, and a made-up farm's output learned from them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mgmodel
from builders import day as scenario_day
from mgmodel import InputError
from mgmodel.checks.gate import write_folder
from mgmodel.scenarios.draw import draw, learned_columns
from table_sites import day_inputs, site_with
from tasks.inputs.check.own_orders import held_back
from tasks.inputs.forecast.issued_forecasts import issued_forecasts
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

HOUR = pd.Timedelta(hours=1)
DAY, PLANNED_AT = date(2026, 3, 10), pd.Timestamp("2026-03-09 12:00Z")
TIMES = pd.date_range("2026-01-20", "2026-03-13", freq="h", tz="UTC")
WIND_M_S = pd.Series(6 + lfilter([0.7], [1, -0.95], np.random.default_rng(0).normal(size=len(TIMES))), TIMES).clip(0)
OUTPUT_KW = (100 * ((WIND_M_S - 2) / 7).clip(0, 1) ** 2).round(2).rename("mill_available_kw")
# The datasheet's curve, which gives far too little on the forecast's wind.
MILL = {
    "name": "mill",
    "rated_kw": 100,
    "power_curve": [{"speed_m_s": 4, "power_kw": 0}, {"speed_m_s": 24, "power_kw": 100}],
}
RUNS = {"file": "runs.csv", "issued_column": "issued", "delay_h": 6, "provides": ["wind_speed_m_s"]}
METER = {"file": "meter.csv", "provides": ["mill_available_kw"]}


def run_table():
    """A run every 12 h for 48 h, each with an error of its own."""
    rng, runs = np.random.default_rng(1), []
    for issued in TIMES[:-48:12]:
        speed = (WIND_M_S[issued : issued + 47 * HOUR] + rng.normal(0, 0.3)).clip(0).round(2)
        runs.append(pd.DataFrame({"issued": issued, "wind_speed_m_s": speed}))
    return pd.concat(runs)


def farm(folder, runs, output_kw=None, **keys):
    tables = {"runs.csv": runs} | ({} if output_kw is None else {"meter.csv": output_kw})
    inputs = {"daily_profiles": {"demand_kw": [80] * 24}, "history_days": 35}
    return site_with(folder, tables, [RUNS] if output_kw is None else [METER, RUNS], inputs, wind=[MILL], **keys)


def doubled(runs, where):
    return runs.assign(wind_speed_m_s=runs["wind_speed_m_s"].mask(where, 2 * runs["wind_speed_m_s"]))


def test_a_plan_takes_the_latest_run_that_was_available(tmp_path):
    runs = run_table()
    inputs = day_inputs(farm(tmp_path, runs), DAY)
    latest = runs[runs["issued"] == PLANNED_AT - 12 * HOUR]["wind_speed_m_s"]  # the noon run comes at 18:00
    assert inputs.forecast.series["wind_speed_m_s"].values == pytest.approx(latest[str(DAY)])
    assert inputs.origins["wind_speed_m_s"] == {"source": "runs.csv", "basis": "forecast"}


@pytest.mark.parametrize("is_metered", [False, True])
def test_what_comes_after_a_decision_does_not_change_it(tmp_path, is_metered):
    def decided(runs, output_kw=OUTPUT_KW):
        site_file = farm(tmp_path, runs, output_kw if is_metered else None)
        files, forecast = SiteFiles.load(str(site_file)), day_inputs(site_file, DAY).forecast
        plan = mgmodel.solve(files.site, draw(files.site, forecast).select([0, 1]))
        replans = issued_forecasts(Workspace(tmp_path / "data"), files, PLANNED_AT, PLANNED_AT + 20 * HOUR)
        assert [moment - PLANNED_AT for moment, _ in replans] == [0 * HOUR, 6 * HOUR, 18 * HOUR]
        return [plan.dispatch, *(frame for _, frame in replans)]

    def unchanged(*changed):
        return [one.equals(other) for one, other in zip(before, decided(*changed), strict=True)]

    runs = run_table()
    before, later_kw = decided(runs), OUTPUT_KW.mask(TIMES >= PLANNED_AT, 1.0)
    assert unchanged(doubled(runs, runs["issued"] >= PLANNED_AT), later_kw) == [True, True, False, False]
    assert unchanged(doubled(runs, runs["issued"] == PLANNED_AT - 12 * HOUR))[:2] == [False, False]


def test_output_is_learned_and_takes_over_from_the_physical_model(tmp_path):
    def error_kw(days_metered, **keys):
        site_file = farm(tmp_path, run_table(), OUTPUT_KW[PLANNED_AT - days_metered * 24 * HOUR :], **keys)
        inputs = day_inputs(site_file, DAY)
        forecast_kw = inputs.forecast.to_frame()["mill_available_kw"].resample("h").mean()
        return (forecast_kw - OUTPUT_KW).abs().mean(), inputs, mgmodel.load_site(site_file)

    (new_kw, new, _), (young_kw, young, _), (old_kw, old, site) = (
        error_kw(2),
        error_kw(20),
        error_kw(48, step_minutes=15),
    )
    assert old_kw < 6 and old_kw < young_kw < new_kw
    assert new.origins["mill_available_kw"]["basis"] == "modelled from the forecast weather"
    assert "The physical model counts for" in young.origins["mill_available_kw"]["note"]
    assert (old.origins["mill_available_kw"]["basis"], old.degradation) == ("learned from the forecast weather", [])
    assert learned_columns(site, old.forecast) == ["mill_available_kw"]


def test_a_long_outage_teaches_nothing(tmp_path):
    output_kw = OUTPUT_KW.mask((TIMES >= "2026-01-25") & (TIMES < "2026-02-12"), 0.0)
    inputs = day_inputs(farm(tmp_path, run_table(), output_kw), DAY)
    assert (inputs.forecast.to_frame()["mill_available_kw"] - OUTPUT_KW).abs().mean() < 8


def test_only_a_plan_that_came_in_time_can_have_curtailed_a_plant(tmp_path):
    site, workspace = mgmodel.load_site(farm(tmp_path, run_table(), OUTPUT_KW)), Workspace(tmp_path / "data")
    today = pd.Timestamp.now("UTC").floor("D")
    for start in (today - 24 * HOUR, today + 24 * HOUR):
        plan = mgmodel.solve(site, scenario_day([80, 80], start=start, mill_available_kw=[50, 100]))
        write_folder(plan, workspace.plan(site.name, start.date()), "")
    later = Horizon.of(site, (today + 72 * HOUR).date())
    rows = held_back(workspace, site, Horizon(**vars(later) | {"known_at": today + 60 * HOUR}))
    assert rows[["variable", "time", "held_kw"]].to_numpy().tolist() == [["mill_available_kw", today + 25 * HOUR, 20]]


def test_without_a_run_for_the_day_the_plan_is_degraded(tmp_path):
    runs = run_table()
    inputs = day_inputs(farm(tmp_path, runs[runs["issued"] < "2026-03-05"], OUTPUT_KW), DAY)
    assert inputs.degradation[0].startswith(
        "mill_available_kw comes from meter.csv (forecast from history), because runs"
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda runs: runs.rename(columns={"issued": "made"}), "no column 'issued'"),
        (lambda runs: runs.assign(issued=runs["issued"] + 99 * HOUR), "lie before their issue"),
        (lambda runs: pd.concat([runs, runs[:1].assign(wind_speed_m_s=1)]), "rows of one run disagree"),
    ],
)
def test_a_wrong_table_of_runs_is_refused(tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        day_inputs(farm(tmp_path, spoil(run_table()[:200])), DAY)
