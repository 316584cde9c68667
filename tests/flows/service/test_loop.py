"""When the loop replans, which set-points stand, and what it keeps."""

from datetime import date

import pandas as pd
import pytest

import mgmodel
from builders import day, solved
from flows.service.demo import DemoPlant, write_demo_site
from flows.service.loop.messages import Measurement
from flows.service.loop.replanner import Loop
from serving import START, Rig, demand_kw, level
from tasks.inputs.horizon import Horizon
from tasks.inputs.initial_state import starting_state
from tasks.inputs.prepare import prepare_inputs
from tasks.inputs.site_files import SiteFiles
from tasks.live import journal
from tasks.live.issued import Issued
from tasks.live.outages import EngineOutage
from tasks.runtime.workspace import Workspace


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def report(rig, content):
    rig.loop.take_state(mgmodel.State(**content), "a test")
    assert not rig.loop.standing().for_controller().fresh
    return rig.wait(seconds=0)


def test_it_replans_at_each_step_until_the_state_is_stale_and_then_the_last_set_points_hold(rig):
    assert rig.wait(minutes=7).status == "none"
    first = report(rig, level(200))
    assert (first.status, first.replan, first.steps[0]["time"]) == ("fresh", 1, START.isoformat())
    assert rig.wait(minutes=5).replan == 1
    second = rig.wait(hours=1)
    assert (second.status, second.replan) == ("fresh", 2)
    assert rig.loop.last.plan.state.batteries["battery"].level_kwh == pytest.approx(first.steps[0]["battery_end_kwh"])

    stale = rig.wait(hours=2)
    assert (stale.status, stale.fresh, stale.replan, stale.steps) == ("stale", False, 2, second.steps[2:])
    rig.wait(hours=1)
    assert rig.alerts == ["stale"]
    assert report(rig, level(150)).status == "fresh"


def test_after_a_failed_replan_the_last_good_set_points_hold_but_order_no_engine_that_is_out(rig, monkeypatch):
    good = report(rig, level(45))
    assert any(step["engine_on"] for step in good.steps)
    with monkeypatch.context() as broken:
        broken.setattr("flows.service.loop.planner.replan", lambda *_, **__: 1 / 0)
        failed = report(rig, level(50))
        assert (failed.status, failed.steps, rig.alerts) == ("failed", good.steps, ["failed"])
        rig.loop.reports.take_out(EngineOutage(engine="engine"), "a test")
        assert not any(step["engine_on"] or step["engine_kw"] for step in rig.wait(minutes=1).steps)
        assert rig.wait(days=2).status == "none"
    assert report(rig, level(50)).status == "fresh"


def test_replans_that_leave_the_plant_short_alert_once(tmp_path):
    rig = Rig(tmp_path, reserve={"up": {"demand_share": 0.1}})
    for engine in ("engine", "spare"):
        rig.loop.reports.take_out(EngineOutage(engine=engine), "a test")
    for kwh in (50, 60):
        assert "unserved" in " ".join(report(rig, level(kwh)).notes)
    assert rig.alerts == ["unserved", "reserve_shortfall"]


def test_a_restart_loses_nothing_and_makes_nothing_fresh(rig):
    rig.loop.reports.take_out(EngineOutage(engine="engine"), "a test")
    before = report(rig, level(60))
    rig.restart()
    assert rig.wait(seconds=0) == before
    rig.time += pd.Timedelta(hours=5)
    rig.restart()
    assert (rig.loop.standing().status, rig.wait(seconds=0).steps) == ("stale", before.steps[5:])


def test_a_restart_with_a_changed_site_replans(rig, tmp_path):
    report(rig, level(60))
    changed = Rig(tmp_path, reserve={"up": {"demand_share": 0.1}})
    assert (changed.loop.standing().status, changed.wait(seconds=0).replan) == ("updating", 2)


def test_the_log_is_bounded_and_its_replans_can_be_verified_again(rig, monkeypatch):
    monkeypatch.setattr(journal, "KEPT_REPLANS", 2)
    for kwh in (100, 110, 120):
        report(rig, level(kwh))
    assert rig.loop.reports.journal.replan(1) is None
    plan = Issued.of_record(rig.loop.reports.journal.replan(2)).plan
    assert (plan.state.batteries["battery"].level_kwh, mgmodel.verify(plan)) == (110, [])


def test_until_a_state_comes_the_daily_plan_stands(rig):
    plan = solved(rig.files.site, day([50] * 24, start=START.normalize()), gap=0.1)
    mgmodel.save_plan(plan, rig.workspace.plan("rock", START.date()))
    standing = rig.wait(minutes=1)
    assert (standing.status, standing.replan, len(standing.steps)) == ("unmeasured", None, 12)


def test_the_daily_run_learns_from_posted_measurements_and_starts_from_the_last_replan(rig):
    times = pd.date_range(START, periods=24 * 5, freq="h")
    rig.time = times[-1] + pd.Timedelta(hours=1)
    readings = [Measurement(time=time, demand_kw=kw + 30) for time, kw in demand_kw(times).items()]
    rig.loop.reports.take_measurements(readings, "a test")
    tomorrow = date(2022, 3, 14)
    inputs, _ = prepare_inputs(rig.workspace, rig.files, Horizon.of(rig.files.site, tomorrow, hindsight=False))
    assert inputs.degradation == []
    assert inputs.forecast.series["demand_kw"].values.mean() > 55  # the file's mean is 45
    assert len(pd.read_parquet(rig.workspace.store / "site=rock" / "source=posted")) == 12 + 4 * 24

    steps = report(rig, level(200)).steps
    start = starting_state(rig.workspace, rig.files.site, tomorrow, None, carry=False)
    assert start.origin == "the last replan"
    assert start.state.batteries["battery"].level_kwh == pytest.approx(steps[11]["battery_end_kwh"])


def test_a_new_users_example_site_has_set_points_today(command, tmp_path):
    command("init", tmp_path)
    now = pd.Timestamp("2031-11-03 14:07Z")
    loop = Loop(SiteFiles.load(str(tmp_path / "site.yaml")), Workspace(tmp_path / "data"), print, lambda: now)
    loop.refresh()
    standing = loop.standing().for_controller()
    assert (standing.status, standing.steps[0]["time"]) == ("unmeasured", "2031-11-03T14:00:00+00:00")
    assert "The forecast is the example day" in " ".join(standing.notes)


def test_the_demo_plant_follows_the_loop(tmp_path):
    plant, workspace = DemoPlant(), Workspace(tmp_path)
    loop = Loop(SiteFiles.load(str(write_demo_site(workspace))), workspace, print, plant.now)
    plant.start(loop)
    began = plant.now()
    for _ in range(2):
        plant.step(loop)
    loop.refresh()
    assert (loop.standing().status, plant.now() - began) == ("fresh", pd.Timedelta(hours=1))
    assert loop.reports.journal.means()["demand_kw"].count() == 2
