"""The loop on the real clock, with a weather feed that answers, and then with one that is silent."""

import threading
import time

import pytest

import mgmodel
from builders import write_site
from flows.service.loop.replanner import Loop
from replay import ReplayServer
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace


@pytest.mark.slow
def test_a_fetched_forecast_is_used_at_once_and_after_a_restart_no_replan_waits_for_the_feed(tmp_path):
    def started():
        loop = Loop(files, Workspace(tmp_path / "data"), print)
        loop.take_state(mgmodel.State(diesel={files.site.diesel[0].name: {"running": False}}), "a test")
        loop.refresh()
        return loop

    def has_wind(loop):
        return loop.standing().status == "fresh" and loop.last.plan.values("windmill_available_kw").max() > 0

    with ReplayServer() as replay:
        sources = [{"feed": "open-meteo", "base_url": replay.url, "provides": ["wind_speed_m_s"]}]
        inputs = {"daily_profiles": {"demand_kw": [100] * 24, "ice_plant_kw": [10] * 24}, "history_days": 7}
        files = SiteFiles.load(str(write_site(tmp_path, sources, inputs, pv=[])))
        loop, deadline = started(), time.monotonic() + 120
        while not has_wind(loop):
            assert time.monotonic() < deadline, loop.standing().message
            time.sleep(0.1)
            loop.refresh()

        may_answer, answer = threading.Event(), replay.answer
        replay.answer = lambda *request: may_answer.wait(600) and answer(*request)
        loop = started()
        assert has_wind(loop)
        assert not loop.sources.has_news
        may_answer.set()
        loop.sources._reader.join(120)
