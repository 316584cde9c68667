"""What `serve` makes up for, what it says, and what it posts."""

import json
import os
import tomllib
from datetime import date
from importlib.metadata import version

import pandas as pd
import pytest
from packaging.requirements import Requirement

import mgmodel
from builders import ENGINE, ROOT, day, site, solved, write_site
from flows.service.due_days import due_days
from mgmodel.plan.plan import with_notes
from origins import assert_only_same_origin
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

TODAY, TOMORROW = date(2026, 1, 5), date(2026, 1, 6)


@pytest.mark.parametrize(
    ("published", "unfinished", "clock", "at_start", "due"),
    [
        ({}, None, "08:00", True, [TODAY, TOMORROW]),
        ({TODAY: "00:00"}, None, "08:00", False, []),
        ({TODAY: "00:00"}, None, "12:01", False, [TOMORROW]),
        ({TODAY: "00:00", TOMORROW: "12:01"}, None, "15:00", True, []),
        ({TODAY: "00:00", TOMORROW: "08:00"}, None, "09:00", True, []),
        ({TODAY: "00:00", TOMORROW: "08:00"}, None, "15:00", True, [TOMORROW]),  # it missed its planning time
        ({TODAY: "00:00", TOMORROW: "12:01"}, TOMORROW, "15:00", True, [TOMORROW]),  # cut off before posting
        ({TOMORROW: "12:01"}, None, "15:00", True, [TODAY, TOMORROW]),  # tomorrow must start from today's end
    ],
)
def test_the_days_that_are_owed_a_plan(tmp_path, published, unfinished, clock, at_start, due):
    plant, workspace = site(diesel=[ENGINE], operation={"carry_state": True}), Workspace(tmp_path)
    for planned, at in published.items():
        summary = workspace.plan("tiny", planned) / "summary.json"
        summary.parent.mkdir(parents=True)
        summary.touch()
        os.utime(summary, (0, pd.Timestamp(f"{TODAY} {at}Z").timestamp()))
    if unfinished:
        workspace.service("tiny").mkdir(parents=True)
        workspace.unfinished_run("tiny", unfinished).touch()
    assert due_days(workspace, plant, pd.Timestamp(f"{TODAY} {clock}Z"), at_start=at_start) == due


def test_a_start_closes_the_runs_that_an_outage_left(prefect, tmp_path):
    from prefect import get_client
    from prefect.states import Running, Scheduled

    from flows.service.daily_runs import DailyRuns

    def start():
        files = SiteFiles.load(str(write_site(tmp_path, days=("2022-03-01", 1))))
        return DailyRuns(files, Workspace(tmp_path), mgmodel.SolveOptions()).daily_id

    deployment, now = start(), pd.Timestamp.now("UTC")
    states = [Running(), *(Scheduled(scheduled_time=(now + pd.Timedelta(days=n)).to_pydatetime()) for n in (-2, 1))]
    with get_client(sync_client=True) as client:
        runs = [client.create_flow_run_from_deployment(deployment, state=state, tags=["catch-up"]) for state in states]
        start()
        assert [client.read_flow_run(run.id).state_name for run in runs] == ["Crashed", "Cancelled", "Scheduled"]


def test_each_warning_that_needs_an_operator_is_an_event_and_a_line_in_the_terminal(prefect, monkeypatch, capsys):
    from tasks.outputs.report import artifacts

    plan = solved(site(diesel=[ENGINE], reserve={"up": {"demand_share": 0.5}}), day([90, 150]))
    warnings = [*plan.summary["warnings"], {"kind": "open_gap", "message": "a gap"}, {"kind": "other", "message": ""}]
    events = []
    monkeypatch.setattr(artifacts, "emit_event", lambda event, **_: events.append(event))
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "served")
    artifacts.announce_trouble(with_notes(plan, warnings=warnings, degradation=[]))
    assert events == ["mgmodel.run.unserved", "mgmodel.run.reserve_shortfall", "mgmodel.run.open_gap"]
    assert "! tiny, 2026-01-05, open gap: a gap\n" in capsys.readouterr().out


def test_of_a_day_that_has_begun_only_the_rest_is_posted(replay, monkeypatch):
    from tasks.outputs import webhook

    plant = site(diesel=[ENGINE], operation={"webhook": {"url": f"{replay.url}/orders"}})
    notes = {"revision": 1, "plan_id": "a", "basis": "forecast", "degradation": []}
    plan = with_notes(solved(plant, day([50] * 3 + [0] * 7 + [50] * 12 + [0] * 2)), **notes)
    monkeypatch.setattr(webhook, "_next_minute", lambda: pd.Timestamp("2026-01-05 14:07Z"))
    webhook.post_orders(plan)
    posted = json.loads(replay.asked("/orders")[0].body)
    assert [order["start"] for order in posted["orders"]] == ["2026-01-05T14:07:00+00:00"]
    assert (posted["valid_until"], posted["setpoints"][0]["time"]) == (
        f"{TOMORROW}T00:00:00+00:00",
        f"{TODAY}T14:00:00+00:00",
    )
    assert [(step["engine_on"], step["engine_kw"]) for step in posted["setpoints"]] == [(1, 50)] * 8 + [(0, 0)] * 2


def test_a_day_that_is_over_is_not_posted(prefect, command, replay, tmp_path):
    site_file = write_site(tmp_path, operation={"webhook": {"url": f"{replay.url}/orders"}})
    result = command("run", "--site", site_file, "--date", "2022-04-04", "--workspace", tmp_path / "data")
    assert (result.status, replay.asked("/orders")) == (0, [])
    assert "nothing, since 2022-04-04 is over" in result.err


def test_other_pages_cannot_reach_the_temporary_server(prefect):
    assert_only_same_origin(os.environ["PREFECT_API_URL"].removesuffix("/api"))


def test_only_the_tested_series_of_prefect_is_allowed_and_one_module_uses_its_internals():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (allowed,) = [need.specifier for need in map(Requirement, project["dependencies"]) if need.name == "prefect"]
    major, minor, _ = map(int, version("prefect").split("."))
    assert version("prefect") in allowed
    assert not any(other in allowed for other in (f"{major}.{minor + 1}.0", f"{major}.{minor - 1}.99"))
    internals = ("prefect.server", "prefect._", "prefect.results", "prefect.events.worker", "prefect.logging.handlers")
    users = {
        path.name
        for path in [*ROOT.glob("flows/**/*.py"), *ROOT.glob("tasks/**/*.py")]
        if any(name in path.read_text(encoding="utf-8") for name in internals)
    }
    assert users == {"prefect_internals.py"}
