"""The journal of an earlier release, and journals that are damaged."""

import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import mgmodel
from builders import ROOT
from flows.service.loop.replanner import Loop
from mgmodel.errors import InputError
from serving import START, level
from tasks.inputs.site_files import SiteFiles
from tasks.live.issued import logged_replan
from tasks.live.outages import require_outages_in_place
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


def spoil(path, how):
    if how == "emptied":
        path.write_bytes(b"")
    elif how == "overwritten":
        path.write_bytes(b"not a database" * 1000)
    else:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(how)


DAMAGE = [
    "emptied",
    "overwritten",
    "update replans set packed = x'0011' where number = 3",
    "update facts set json = '{\"time\": 5, ' where name = 'state'",
    "update facts set json = '[1]' where name = 'state'",
]


@pytest.mark.parametrize("how", DAMAGE)
def test_a_damaged_journal_is_set_aside_with_an_alarm_and_no_outage_is_lost(folder, how):
    journal = started(folder).reports.journal
    spoil(journal.path, how)
    loop = started(folder)
    assert ([outage.engine for outage in loop.reports.outages], loop.health().is_journal_sound) == (
        ["spare", "engine"],
        False,
    )
    assert len(journal.means()) == (3 if "update" in how else 0)
    journal.set_aside_files()[0].unlink()
    assert loop.health().is_journal_sound


def test_damage_while_it_runs_shows_in_the_health_and_is_not_blamed_on_the_sender(folder):
    loop = started(folder)
    spoil(loop.reports.journal.path, "overwritten")
    assert not loop.health().ok
    with pytest.raises(OSError, match="is damaged"):
        loop.take_state(mgmodel.State(**level(45)), "a test")
    loop.refresh()
    assert (started(folder).reports.state, loop.standing().status) == (loop.reports.state, "fresh")


def test_it_does_not_start_where_it_cannot_know_which_engines_are_out(folder):
    spoil(folder / "data/service/rock/journal.db", "emptied")
    with pytest.raises(InputError, match="not known which engines are out of service"):
        started(folder)


def test_renaming_an_engine_or_the_site_does_not_end_an_outage(folder):
    def rename(path, old, new):
        path.write_text(path.read_text().replace(old, new))

    rename(folder / "site.yaml", "spare", "G2")
    with pytest.raises(InputError, match=r"'spare' is out of service.*outages\.json"):
        started(folder)
    rename(folder / "data/service/rock/outages.json", "spare", "G2")
    loop = started(folder)
    assert loop.reports.outages[0].engine == "G2"
    with pytest.raises(InputError, match="If you renamed the site"):
        require_outages_in_place(loop.workspace, loop.site.model_copy(update={"name": "skerry"}))
