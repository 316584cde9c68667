"""The journal of an earlier release, and journals that are damaged."""

import json
import shutil

import pandas as pd
import pytest

import mgmodel
from builders import ROOT
from flows.service.loop.replanner import Loop
from serving import START, level
from tasks.inputs.site_files import SiteFiles
from tasks.live.issued import logged_replan
from tasks.runtime.workspace import Workspace

RELEASED = ROOT / "tests" / "journal_1"
THEN = START + pd.Timedelta(hours=2)


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    (tmp_path / "data/service/rock").mkdir(parents=True)
    (tmp_path / "journal.db").rename(tmp_path / "data/service/rock/journal.db")
    return tmp_path


def started(folder):
    return Loop(SiteFiles.load(str(folder / "site.yaml")), Workspace(folder / "data"), print, lambda: THEN)


def test_the_journal_of_an_earlier_release_opens_whole(folder):
    loop, given = started(folder), json.loads((RELEASED / "setpoints.json").read_text())
    reports, message = loop.reports, loop.standing().for_controller()
    assert (message.replan, message.steps, message.reason) == (3, given["steps"], given["reason"])
    assert (reports.measured_at, reports.state.batteries["battery"].level_kwh) == (THEN, 120)
    assert [(outage.engine, outage.end is None) for outage in reports.outages] == [("spare", True), ("engine", False)]
    assert reports.journal.means()["demand_kw"].dropna().tolist() == [48.5, 52.5]
    levels = [logged_replan(reports.journal, number).plan.state.batteries["battery"].level_kwh for number in (1, 2, 3)]
    assert levels == [60, 90, 120]

    loop.take_state(mgmodel.State(**level(45)), "a test")
    loop.refresh()
    assert (loop.health().ok, loop.last.number, loop.standing().steps["spare_on"].any()) == (True, 4, False)
