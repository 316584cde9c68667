"""A real server with its schedule, its UI and a process worker, fed by the replay server."""

import json
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import httpx
import pandas as pd
import psutil
import pytest
import tenacity
import yaml

import mgmodel
from builders import COMMAND, ROOT, day, live_sources, own_environment, solved, write_site
from origins import assert_only_same_origin
from replay import ReplayServer

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("serve")]
ZONE = "Atlantic/Canary"


def eventually(find, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.5)
    return found


@contextmanager
def running(command, **settings):
    process = subprocess.Popen(list(map(str, command)), **settings)
    try:
        yield process
    finally:
        for member in (
            [*psutil.Process(process.pid).children(recursive=True), process] if process.poll() is None else []
        ):
            member.kill()


class Served:
    def __init__(self, folder, replay):
        self.folder, self.replay = folder, replay
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    # The server answers 503 while its SQLite is locked, and counts on clients to try again, as Prefect's own does.
    @tenacity.retry(
        retry=tenacity.retry_if_exception(
            lambda error: isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 503
        ),
        wait=tenacity.wait_fixed(0.5),
        stop=tenacity.stop_after_delay(60),
        reraise=True,
    )
    def post(self, path, body=None):
        return httpx.post(f"{self.url}/api{path}", json=body or {}, timeout=60).raise_for_status().json()

    def events(self, name):
        found = self.post("/events/filter", {"filter": {"event": {"prefix": [name]}}})["events"]
        return [event["payload"] for event in found]

    def finished(self, run_id):
        def ended():
            (run,) = self.post("/flow_runs/filter", {"flow_runs": {"id": {"any_": [run_id]}}})
            return run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and run

        return eventually(ended)


def plan_before_an_outage(site_file, moment):
    calm = day([100] * 24, start=moment.normalize(), ice_plant_kw=10, solar_available_kw=0, windmill_available_kw=0)
    plan = solved(mgmodel.load_site(site_file), calm, gap=0.05)
    mgmodel.save_plan(plan, site_file.parent / "data" / "plans" / "island" / str(moment.date()))
    return moment.date()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with ReplayServer() as replay:
        server = Served(tmp_path_factory.mktemp("serve"), replay)
        server.due = (pd.Timestamp.now("UTC") + pd.Timedelta(seconds=75)).ceil("min").tz_convert(ZONE)
        operation = {"planning_time": f"{server.due:%H:%M}", "carry_state": True}
        operation["webhook"] = {"url": f"{replay.url}/orders"}
        site_file = write_site(server.folder, live_sources(replay.url), operation=operation)
        server.started = pd.Timestamp.now(ZONE)
        server.last_planned = plan_before_an_outage(site_file, server.started - pd.DateOffset(days=5))
        command = [*COMMAND, "serve", "--site", site_file, "--port", server.port, "--workspace", server.folder / "data"]
        environment = own_environment(MGMODEL_HTTP_PATIENCE="0.01", PREFECT_RUNNER_POLL_FREQUENCY="2")
        with running(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as process:
            assert any(line.startswith("UI at") for line in process.stdout)
            server.process, server.printed = process, []
            threading.Thread(target=server.printed.extend, args=(process.stdout,), daemon=True).start()
            yield server


def test_after_an_outage_today_and_tomorrow_are_planned_in_order_and_nothing_past_is_posted(served):
    eventually(lambda: len(served.replay.asked("/orders")) >= 2)
    first, second = (json.loads(request.body) for request in served.replay.asked("/orders")[:2])
    today = served.started.date()
    assert (first["day"], second["day"]) == (str(today), str(today + pd.Timedelta(days=1)))
    assert all(pd.Timestamp(order["start"]) >= served.started for order in first["orders"])
    plans = served.folder / "data" / "plans" / "island"
    origins = [mgmodel.load_plan(plans / posted["day"]).summary["state_from"] for posted in (first, second)]
    assert origins == [f"the plan of {served.last_planned}", f"the plan of {today}"]
    assert served.events("mgmodel.day.unplanned")[0]["day"] == str(today)
    for words in ("has begun without a plan", "to carry the state from"):
        assert any(line.startswith("! ") and words in line for line in served.printed)


def test_other_pages_cannot_reach_the_server_but_a_tunnel_can(served):
    assert_only_same_origin(served.url)


def test_the_deployments_of_prefect_yaml_run_on_a_process_worker_and_a_late_run_plans_its_own_day(served, tmp_path):
    for name in ("flows", "prefect.yaml", "pyproject.toml"):
        (shutil.copytree if name == "flows" else shutil.copy)(ROOT / name, tmp_path / name)
    daily = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"][0]
    assert (daily["schedules"][0]["cron"], daily["schedules"][0]["timezone"]) == ("0 12 * * *", ZONE)
    # Paused, because the bundled site that it names would call the real services.
    (tmp_path / "prefect.yaml").write_text(
        (ROOT / "prefect.yaml").read_text().replace("      - cron:", "      - active: false\n        cron:")
    )
    prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
    settings = {
        "cwd": tmp_path,
        "env": own_environment(
            PREFECT_API_URL=f"{served.url}/api",
            PREFECT_HOME=str(tmp_path),
            PREFECT_WORKER_QUERY_SECONDS="1",
            PYTHONPATH=str(ROOT),
        ),
    }
    with running([*prefect, "worker", "start", "--pool", "mgmodel", "--type", "process"], **settings):
        eventually(lambda: served.post("/work_pools/filter"))
        subprocess.run([*prefect, "deploy", "--all"], check=True, **settings)
        deployments = {entry["name"]: entry["id"] for entry in served.post("/deployments/filter")}
        assert {"daily", "backfill"} <= deployments.keys()
        # Half past midnight on the 30th by the site's clock, though still the 29th in UTC.
        slot = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2022-03-29T23:30:00Z"}}
        parameters = {"site": str(write_site(tmp_path / "site")), "workspace": str(tmp_path / "data")}
        run = served.finished(
            served.post(
                f"/deployments/{deployments['daily']}/create_flow_run", {"state": slot, "parameters": parameters}
            )["id"]
        )
    assert (run["state_type"], run["name"]) == ("COMPLETED", "island 2022-03-31")
    assert (tmp_path / "data" / "plans" / "island" / "2022-03-31" / "orders.csv").exists()


@pytest.fixture(scope="module")
def scheduled_run(served):
    def first():
        runs = served.post("/flow_runs/filter", {"sort": "EXPECTED_START_TIME_ASC"})
        return next((run for run in runs if run["auto_scheduled"]), None)

    run = eventually(first)
    assert pd.Timestamp(run["expected_start_time"]) == served.due
    return served.finished(run["id"])


def test_the_schedule_publishes_tomorrows_plan(served, scheduled_run):
    day = (served.due + pd.DateOffset(days=1)).date()
    assert (scheduled_run["state_type"], scheduled_run["name"]) == ("COMPLETED", f"island {day}")
    summary = json.loads(
        (served.folder / "data" / "plans" / "island" / str(day) / "summary.json").read_text(encoding="utf-8")
    )
    assert (summary["basis"], summary["degradation"]) == ("forecast", [])
    eventually(lambda: f"solve island {day}" in [task["name"] for task in served.post("/task_runs/filter")])


def test_the_ui_shows_the_runs_artifacts(served, scheduled_run, browser):
    artifacts = served.post("/artifacts/filter", {"flow_runs": {"id": {"any_": [scheduled_run["id"]]}}})
    ids = {artifact["key"]: artifact["id"] for artifact in artifacts}
    with browser() as page:
        for key, text in (("summary", "Expected cost"), ("orders", "engine_1"), ("quality", "completeness passed")):
            page.goto(f"{served.url}/artifacts/artifact/{ids[f'{key}-island']}")
            page.locator("td", has_text=text).first.wait_for()
        page.goto(f"{served.url}/artifacts/artifact/{ids['dispatch-island']}")
        page.wait_for_function("[...document.images].some((image) => image.naturalWidth === 900)")


def test_failed_and_degraded_runs_emit_events(served, scheduled_run, tmp_path):
    served.replay.faults["/v1/forecast"] = "503"
    stranger = write_site(tmp_path, live_sources(served.replay.url), name="stranger")
    common = [*COMMAND, "run", "--workspace", served.folder / "data", "--site"]  # which finds the workspace's server
    runs = [
        subprocess.Popen([*common, site], cwd=ROOT, env=own_environment(MGMODEL_HTTP_PATIENCE="0.01"))
        for site in (served.folder / "site.yaml", stranger)
    ]
    assert [run.wait(timeout=240) for run in runs] == [0, 1]
    eventually(lambda: "HTTP 503" in str(served.events("mgmodel.run.degraded")))
    assert [event["site"] for event in eventually(lambda: served.events("mgmodel.run.failed"))] == ["stranger"]


def test_it_shuts_down_cleanly(served):
    family = psutil.Process(served.process.pid).children(recursive=True)
    served.process.terminate()
    assert served.process.wait(timeout=60) == 0
    assert not psutil.wait_procs(family, timeout=10)[1]
    with pytest.raises(httpx.ConnectError):
        served.post("/flows/filter")
