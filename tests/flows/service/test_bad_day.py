"""The loop with a plant that disobeys, meters that lie or fall silent, and clocks that are wrong."""

import json
import threading
import time
from contextlib import suppress

import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE
from flows.service.loop.messages import Measurement
from flows.service.loop.replanner import Loop
from mgmodel.errors import InputError
from replay import ReplayServer
from serving import START, Rig, level
from tasks.inputs.site_files import SiteFiles
from tasks.live.outages import EngineOutage
from tasks.runtime.workspace import Workspace


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


def engines(engine, spare=False):
    return {"diesel": {"engine": {"running": engine}, "spare": {"running": spare}}}


def orders(message):
    return message.steps[0]["engine_on"], message.steps[0]["spare_on"]


@pytest.mark.parametrize("pace", [10, 60])
def test_an_engine_that_does_not_start_gives_way_to_the_spare_until_it_is_seen_running(rig, pace):
    assert orders(rig.report(level(45, **engines(False)))) == (1, 0)
    assert rig.report(level(45, **engines(False, True)), minutes=pace).steps[0]["spare_on"] == 1
    message = rig.report(level(45, **engines(False, True)), minutes=pace)
    assert (orders(message), rig.alarms, rig.loop.health().ok) == ((0, 1), [("not_started", "engine")], False)
    assert (message.alarms[0].start, "start the engine" in message.alarms[0].advice) == (rig.time, True)
    rig.restart()
    assert rig.wait(minutes=1).alarms == message.alarms
    rig.report(level(45, **engines(True, True)), minutes=10)
    assert (rig.loop.reports.outages, rig.alerts) == ([], ["not_started", "not_started_cleared"])


def test_the_operator_gives_a_tripped_engine_back_and_nobody_is_judged_while_orders_are_not_followed(rig):
    rig.report(level(45, **engines(True)))
    assert orders(rig.report(level(45, **engines(False)), minutes=10)) == (0, 1)
    assert rig.alarms == [("tripped", "engine")]
    rig.loop.reports.put_back("engine", "the operator")
    rig.loop.is_obeyed = False
    for _ in range(2):
        rig.loop.take_state(mgmodel.State(**level(45, **engines(False))), "a test")
        rig.time += pd.Timedelta(minutes=10)
    assert (rig.wait(seconds=0).alarms, rig.loop.reports.outages) == ([], [])


def test_the_running_engine_stays_on_when_a_step_begins_without_news_of_one_that_missed_its_start(rig):
    assert orders(rig.report(level(45, **engines(False)))) == (1, 0)
    rig.report(level(45, **engines(False, True)), minutes=50)
    assert rig.wait(minutes=11).steps[0]["spare_on"] == 1
    assert not rig.loop.last.plan.state.diesel["engine"].running


def test_an_engine_that_starts_by_itself_is_taken_out_on_a_site_without_storage(tmp_path):
    own = [ENGINE | {"notice_h": 0}, ENGINE | {"notice_h": 0, "name": "spare", "start_cost": 50}]
    rig = Rig(tmp_path, diesel=own, batteries=[])
    for minutes in (0, 10, 10):
        message = rig.report(engines(False), minutes=minutes)
    assert (("not_started", "engine") in rig.alarms, orders(message)) == (True, (0, 1))


def test_orders_that_were_only_shown_count_against_no_engine_when_control_is_taken(rig):
    rig.loop.is_obeyed = False
    for minutes in (0, 20):
        assert orders(rig.report(level(45, **engines(False)), minutes=minutes)) == (1, 0)
    rig.loop.is_obeyed = True
    for minutes in (0.5, 1, 1):
        message = rig.report(level(45, **engines(False)), minutes=minutes)
    assert rig.alarms == []
    assert orders(message)[0] == 1
    rig.report(level(45, **engines(False)), minutes=5)
    assert rig.alarms == [("not_started", "engine")]


def test_the_reason_for_starting_the_spare_names_the_engine_that_failed(rig):
    rig.report(level(45, **engines(False)))
    reason = rig.report(level(45, **engines(False)), minutes=3).reason
    assert reason == "spare starts now, because engine is not running as ordered."


@pytest.mark.parametrize("demand_kw", [60, 0.5])
def test_an_engine_keeps_its_minimum_run_whether_it_was_ordered_or_started_by_hand(tmp_path, demand_kw):
    profiles = {"demand_kw": [demand_kw] * 13 + [1] * 11}
    battery = BATTERY | {"capacity_kwh": 500, "max_charge_kw": 50, "max_discharge_kw": 5}
    diesel = [ENGINE | {"notice_h": 1, "min_up_h": 4}]
    rig = Rig(tmp_path, diesel=diesel, batteries=[battery], inputs={"daily_profiles": profiles})
    is_ordered = rig.report(level(300, diesel={"engine": {"running": False}})).steps[0]["engine_on"]
    message = rig.report({"diesel": {"engine": {"running": True}}}, minutes=5)
    assert [step["engine_on"] for step in message.steps[:4]] == [1] * 4
    assert (is_ordered, "started by hand" in " ".join(message.notes)) == (demand_kw > 5, demand_kw < 5)


def test_a_level_that_states_leave_out_is_named_and_counted_on_less_under_the_plants_clock_too(rig):
    loop = Loop(rig.files, rig.workspace, lambda *_: None, clock=None)
    loop.is_obeyed = False

    def planned_kwh(hours, content):
        loop.take_state(mgmodel.State(time=START + pd.Timedelta(hours=hours), **content), "a test")
        loop.refresh()
        return loop.last.plan.state.batteries["battery"].level_kwh

    assert planned_kwh(0, engines(False)) == 45
    assert "battery has never been reported" in " ".join(loop.last.notes)
    assert (planned_kwh(1, level(300)), loop.health().ok) == (300, True)
    assert planned_kwh(4, engines(False)) <= 45 + 255 / 3
    health = loop.health()
    assert (health.ok, health.assets["battery"].is_fresh, health.assets["engine"].is_fresh) == (False, False, True)
    assert ("stale_level", "battery") in [(alarm.kind, alarm.asset) for alarm in health.standing.alarms]


def test_a_level_goes_stale_between_states_too(rig):
    rig.loop.take_state(mgmodel.State(**level(300)), "a test")
    rig.report(engines(False), minutes=119)
    rig.time += pd.Timedelta(minutes=2)
    assert (rig.loop.health().ok, rig.alarms) == (False, [("stale_level", "battery")])


def test_an_older_state_does_not_overwrite_a_newer_one_but_may_tell_of_other_assets(rig):
    rig.time += pd.Timedelta(minutes=30)
    rig.loop.take_state(mgmodel.State(**level(200)), "a test")
    earlier = START + pd.Timedelta(minutes=10)
    with pytest.raises(InputError, match="newer state"):
        rig.loop.take_state(mgmodel.State(**level(50, time=earlier)), "a retained message")
    rig.loop.take_state(mgmodel.State(**level(50, time=earlier, **engines(True))), "a slow sender")
    state = rig.loop.reports.state
    assert (state.time, state.batteries["battery"].level_kwh, state.diesel["engine"].running) == (rig.time, 200, True)


def test_a_clock_that_was_ahead_does_not_lock_the_loop_or_put_off_an_outage(rig):
    rig.report(level(200), days=3)
    rig.loop.reports.take_out(EngineOutage(engine="engine"), "a test")
    rig.time = START
    assert (rig.loop.standing().status, rig.alarms) == ("none", [("clock", None)])
    rig.restart()
    message = rig.report(level(45))
    assert (message.status, message.steps[0]["time"], orders(message)) == ("fresh", START.isoformat(), (0, 1))
    assert message.alarms == []


def test_a_mistyped_year_is_refused_or_at_least_prunes_nothing(rig):
    loop = Loop(rig.files, rig.workspace, print, clock=None)
    for moment in (START, START.replace(year=2032)):
        loop.reports.take_measurements([Measurement(time=moment, demand_kw=50)], "a test")
    loop.take_state(mgmodel.State(**level(200, time=START)), "a test")
    with pytest.raises(InputError, match="Check its year"):
        loop.take_state(mgmodel.State(**level(200, time=START.replace(year=2023))), "a test")
    assert loop.reports.journal.means()["demand_kw"][START] == 50


def test_the_starter_site_replans_after_a_restart_under_the_plants_clock(command, tmp_path):
    command("init", tmp_path)
    files, workspace = SiteFiles.load(str(tmp_path / "site.yaml")), Workspace(tmp_path / "data")
    Loop(files, workspace, print, None).take_state(mgmodel.State(**level(99, time="2026-06-15T14:00+01:00")), "a test")
    loop = Loop(files, workspace, print, None)
    loop.refresh()
    assert loop.standing().status == "fresh"


def test_posted_readings_count_for_as_long_as_they_held(rig):
    rig.time += pd.Timedelta(hours=1)
    for minute, kw in ({0: 20} | {50 + n: 80 + (-1) ** n for n in range(10)}).items():
        reading = Measurement(time=START + pd.Timedelta(minutes=minute), demand_kw=kw)
        rig.loop.reports.take_measurements([reading], "a test")
    assert rig.loop.reports.journal.means()["demand_kw"].tolist() == pytest.approx([30])


def test_a_demand_that_ceases_or_is_refused_again_and_again_raises_an_alarm(rig):
    reports = rig.loop.reports

    def kinds_after_an_hour(demand_kw):
        rig.time += pd.Timedelta(hours=1)
        rig.loop.take_state(mgmodel.State(**level(200)), "a test")
        if demand_kw is not None:
            with suppress(InputError):
                reports.take_measurements([Measurement(demand_kw=demand_kw)], "a test")
        return [trouble.kind for trouble in reports.postings.troubles(reports.known, rig.time)]

    assert [kinds_after_an_hour(kw) for kw in (50, 0.05, 50, -50, 50, None, None, None)] == [[]] * 8
    assert kinds_after_an_hour(None) == ["silent_meter"]
    assert [kinds_after_an_hour(kw) for kw in (50, -50, -50, 50)] == [[], [], ["refused_readings"], []]


def test_a_dead_meter_keeps_the_engine_on_and_raises_an_alarm_until_it_reads_again(tmp_path):
    rig, running = Rig(tmp_path, batteries=[]), engines(True)
    for kw, alarms in ((0, [("meter", "demand_kw")]), (52, [])):
        rig.loop.reports.take_measurements([Measurement(demand_kw=kw)], "a test")
        assert (orders(rig.report(running, hours=1)), rig.alarms) == ((1, 0), alarms)
        rig.restart()
        rig.wait(seconds=0)
    assert rig.alerts == ["meter", "meter_cleared"]


def test_the_webhook_hears_of_an_alarm_once_when_raised_and_once_when_cleared_across_a_restart(tmp_path):
    with ReplayServer() as receiver:
        rig = Rig(tmp_path, operation={"webhook": {"url": f"{receiver.url}/orders"}})
        for _ in ("before the restart", "after it"):
            rig.restart()
            rig.loop.alarms.raise_("long_run", "engine", "It has run for a day.", "Stop it.")
        rig.loop.alarms.clear("long_run", "engine")
        stop, deadline = threading.Event(), time.monotonic() + 60
        threading.Thread(target=rig.loop.run, args=(stop,), daemon=True).start()
        while len(receiver.requests) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        stop.set()
    news = [json.loads(request.body) for request in receiver.requests]
    assert [(entry["event"], entry["alarm"]["asset"]) for entry in news] == [
        ("alarm_raised", "engine"),
        ("alarm_cleared", "engine"),
    ]
    assert rig.alerts == ["long_run", "long_run_cleared"]
