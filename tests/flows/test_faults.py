"""Kills, full disks, two runs at once, and files from other versions."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import mgmodel
from builders import CASES, COMMAND, ROOT, gathered, own_environment, write_site
from tasks.inputs.acquire.store import Dataset, newest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, resource limits and renameat2")
FORMAT_1 = ROOT / "tests" / "format_1"


@pytest.mark.slow
def test_a_kill_at_any_point_leaves_the_old_version_or_the_new_one(tmp_path):
    paths = os.pathsep.join(str(ROOT / folder) for folder in (".", "benchmarks"))
    result = subprocess.run(
        [sys.executable, ROOT / "tests" / "crashing.py", tmp_path, "4"],
        env=own_environment(PYTHONPATH=paths),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    kills, states = result.stdout.split(maxsplit=1)
    assert int(kills) > 20
    assert states.strip() == "[(30.0, 30.0), (40.0, 30.0), (40.0, 40.0)]"


def test_a_write_that_finds_no_room_leaves_the_old_plan(command, tmp_path):
    solve = ["solve", "--site", "benchmark", "--out", str(tmp_path / "plan"), "--scenarios"]
    command(*solve, CASES / "calm_1.csv")
    before = {path.name: path.read_bytes() for path in tmp_path.rglob("*.*")}
    cramped = ["sh", "-c", 'ulimit -f 500; exec "$@"', "sh"]  # the last file written does not fit
    result = subprocess.run(
        [*cramped, *COMMAND, *solve, CASES / "thin_1.csv"], cwd=ROOT, capture_output=True, text=True
    )
    assert (result.returncode, "File too large" in result.stderr, "Traceback" in result.stderr) == (1, True, False)
    assert {path.name: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test runner in the background passes on an ignored SIGINT.
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        cwd=ROOT,
        env=own_environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        start_new_session=True,
        **pipes,
    )


def wait_for_step(process, step):
    assert any(line.startswith(step) for line in process.stderr), f"the run ended before {step}"


@pytest.mark.slow
def test_runs_with_no_server_share_a_workspace_and_survive_an_interrupt_and_a_kill(command, tmp_path):
    arguments = ["run", "--site", write_site(tmp_path), "--date", "2022-03-10", "--workspace", tmp_path / "data"]
    endless = [
        "--site",
        "benchmark",
        "--rules",
        "paper",
        "--no-demand-response",
        "--gap",
        0,
        "--workspace",
        tmp_path / "data",
    ]
    interrupted = start("run", *endless)
    try:
        wait_for_step(interrupted, "build")
        time.sleep(1)
        interrupted.send_signal(signal.SIGINT)
        assert interrupted.wait(timeout=60) == 130  # the solve had ten minutes left
    finally:
        interrupted.kill()
    assert "Traceback" not in interrupted.stderr.read()
    assert not [
        process for process in psutil.process_iter(["cmdline"]) if str(tmp_path) in str(process.info["cmdline"])
    ]

    killed, *both = (start(*arguments) for _ in range(3))
    wait_for_step(killed, "forecast")
    killed.kill()
    errors = [process.communicate(timeout=300)[1] for process in both]
    assert [process.returncode for process in both] == [0, 0], errors
    (folder,) = (tmp_path / "data" / "plans" / "island").glob("[!.]*")
    assert command("verify", folder).status == 0


def test_a_site_a_state_a_store_and_a_plan_of_format_1_open_whole(command, tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    site, plan = mgmodel.load_site(tmp_path / "site.yaml"), mgmodel.load_plan(tmp_path / "plan")
    changed_defaults = {"hydrogen": {0: {"end"}}, "last_resort": True}  # the plan keeps those that it was made with
    assert plan.site.model_dump(exclude=changed_defaults) == site.model_dump(exclude=changed_defaults)
    assert (plan.site.hydrogen[0].end.target, plan.site.last_resort.dumped_per_kwh) == ("full", 100)
    assert plan.state == (mgmodel.load_state(tmp_path / "state.yaml"))
    assert command("verify", tmp_path / "plan").status == 0
    again = mgmodel.solve(plan.site, plan.scenarios, mgmodel.SolveOptions(gap=0), state=plan.state)
    # A little dearer, since the reserve no longer counts energy that a firm target locks in.
    assert plan.summary["objective"] <= again.summary["objective"] <= 1.005 * plan.summary["objective"]

    (source,) = tmp_path.glob("data/store/*/*")
    assert len(newest(Dataset(tmp_path / "data" / "store", source).read())) == 4 * 24
    gathered(tmp_path / "site.yaml", site.example_date)
    assert list(tmp_path.glob("data/store/*/*")) == [source], "the source's dataset is no longer found"


def test_a_plan_of_a_newer_format_is_refused(command, tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 3}))
    result = command("verify", tmp_path)
    assert (result.status, "from a newer mgmodel" in result.err) == (2, True)
