"""The day-ahead flow and the backfill, through the command line, with a real Prefect server."""

import gc
import json
import os
import re
import shutil

import pandas as pd
import pytest
import yaml

import mgmodel
from builders import live_sources, tomorrow, write_site
from mgmodel.milp.program import Program

pytestmark = pytest.mark.usefixtures("prefect")
CACHED = ["ingest", "quality", "forecast", "scenarios", "reduce", "build", "solve", "verify", "trial"]


@pytest.fixture
def run(command, tmp_path):
    def run_day(site_file, *arguments, day="2022-03-10", status=0):
        result = command(
            "run", "--site", site_file, "--workspace", tmp_path / "data", *(["--date", day] if day else []), *arguments
        )
        assert result.status == status, result.err
        result.computed = [name for name in CACHED if re.search(rf"^{name} +[\d.]+ s", result.err, re.MULTILINE)]
        result.folder = tmp_path / "data" / "plans" / "island" / str(day)
        return result

    return run_day


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_only_what_a_change_touches_is_run_again_and_earlier_revisions_are_kept(run, command, tmp_path):
    site_file = write_site(tmp_path)
    first = run(site_file)
    assert first.computed == CACHED
    assert command("verify", first.folder).status == 0
    assert run(site_file).computed == []
    assert summary(first.folder)["revision"] == 1

    edit(site_file, "price_per_l: 1.2", "price_per_l: 1.5")
    assert run(site_file).computed == ["build", "solve", "verify", "trial"]
    earlier = first.folder.parent / "earlier" / "2022-03-10-r1"
    assert summary(earlier)["expected_cost"] < summary(first.folder)["expected_cost"]
    assert command("verify", earlier).status == 0

    table = pd.read_csv(tmp_path / "table.csv")
    table.assign(demand_kw=table["demand_kw"] + 1).to_csv(tmp_path / "table.csv", index=False)
    assert run(site_file).computed == CACHED
    assert summary(first.folder)["revision"] == 3


def test_a_changed_helper_changes_the_cache_keys(tmp_path, monkeypatch):
    from builders import ROOT
    from tasks.runtime import fingerprint

    for package in ("mgmodel", "tasks"):
        shutil.copytree(ROOT / package, tmp_path / package)
    monkeypatch.setattr(fingerprint, "__file__", str(tmp_path / "tasks" / "runtime" / "fingerprint.py"))
    before = fingerprint.code_digest.__wrapped__()
    edit(tmp_path / "mgmodel" / "plant" / "renewable_power.py", "0.25 *", "0.26 *")
    assert fingerprint.code_digest.__wrapped__() != before


def test_damaged_deleted_and_pruned_cache_entries_are_recomputed_to_the_same_plan(run, command, tmp_path):
    site_file, cache = write_site(tmp_path), tmp_path / "data" / "cache"
    before = summary(run(site_file).folder)
    entry = next(cache.glob("solve-*"))
    content = entry.read_bytes()
    entry.write_bytes(content[:-200] + content[-200:-100].swapcase() + content[-100:])
    next(cache.glob("reduce-*")).write_bytes(b"")
    next(cache.glob("scenarios-*")).unlink()
    assert {"scenarios", "reduce", "solve"} <= set(run(site_file).computed)

    (cache / "notes.txt").write_text("not ours")
    os.utime(entry, (0, 0))
    command("prune", "--workspace", tmp_path / "data")
    assert not entry.exists()
    assert any(cache.glob("build-*"))
    command("prune", "--workspace", tmp_path / "data", "--keep-days", 0)
    assert [path.name for path in cache.iterdir()] == ["notes.txt"]
    again = run(site_file)
    assert (again.computed, summary(again.folder)) == (CACHED, before)


@pytest.mark.parametrize(
    ("day", "start", "count"), [("2022-03-27", "2022-03-25", 46), ("2022-10-30", "2022-10-28", 50)]
)
def test_the_days_of_a_clock_change_plan_save_and_load(run, command, tmp_path, day, start, count):
    folder = run(write_site(tmp_path, days=(start, 5), step_minutes=30), day=day).folder
    assert len(mgmodel.load_plan(folder).orders) == count
    assert {stamp[-6:] for stamp in pd.read_csv(folder / "orders.csv")["time"]} == {"+00:00", "+01:00"}
    assert command("verify", folder).status == 0


def test_bad_data_fails_the_flow_and_publishes_nothing(run, tmp_path):
    result = run(write_site(tmp_path), day="2022-07-01", status=2)
    assert "table.csv: demand_kw has no values from 2022-07-01 00:00" in result.err
    assert not result.folder.exists()


def test_a_failed_solve_fails_the_flow(run, tmp_path, monkeypatch):
    from mgmodel.solving import mathopt

    monkeypatch.setitem(mathopt._SOLVER_TYPES, "scip", mathopt.parameters_pb2.SOLVER_TYPE_GLPK)  # not in the wheel
    result = run(write_site(tmp_path), "--solver", "scip", status=1)
    assert "scip refused the model" in result.err
    assert not result.folder.exists()


def test_the_next_day_starts_from_the_last_ones_end_and_a_measurement_overrides_it(run, tmp_path):
    site_file = write_site(tmp_path)
    first = mgmodel.load_plan(run(site_file).folder)
    (tmp_path / "state.yaml").write_text("batteries: {battery: {level_kwh: 42}}\n")
    second = mgmodel.load_plan(
        run(site_file, "--carry-state", "--state", tmp_path / "state.yaml", day="2022-03-11").folder
    )
    assert second.state.diesel == first.end_state.diesel
    assert second.state.batteries["battery"].level_kwh == 42
    assert "no plan of 2022-03-12 to carry" in run(site_file, "--carry-state", day="2022-03-13").out


def test_replanning_counts_what_the_earlier_plan_had_delivered(run, tmp_path):
    site_file = write_site(tmp_path)
    folder = run(site_file).folder
    morning_kwh = mgmodel.load_plan(folder).expected["desalination_kw"][:15].sum()
    (tmp_path / "state.yaml").write_text("time: 2022-03-10T15:00:00Z\nbatteries: {battery: {level_kwh: 60}}\n")
    assert "2022-03-10 from 15:00, revision 2" in run(site_file, "--state", tmp_path / "state.yaml", day=None).out
    rest = mgmodel.load_plan(folder)
    assert len(rest.orders) == 9
    assert rest.state.energy_consumers["desalination"].received_kwh == pytest.approx(morning_kwh, abs=1e-3)
    assert morning_kwh > 0


def test_a_degraded_plan_says_so_in_every_output_and_its_orders_are_posted(run, replay, tmp_path):
    site_file = write_site(tmp_path, live_sources(replay.url), operation={"webhook": {"url": f"{replay.url}/orders"}})
    run(site_file, day=tomorrow())
    replay.faults = {"/v1/forecast": "503", "/orders": ["503"]}
    result = run(site_file, day=tomorrow())
    first, refused, retried = replay.asked("/orders")
    assert first.headers["Idempotency-Key"] != refused.headers["Idempotency-Key"] == retried.headers["Idempotency-Key"]
    assert json.loads(retried.body)["orders"][0].keys() == {"asset", "action", "start", "end"}
    outputs = [
        result.out,
        retried.body.decode(),
        *((result.folder / name).read_text("utf-8") for name in ("summary.json", "report.html")),
    ]
    assert all("open-meteo (last forecast)" in output for output in outputs)
    assert pd.read_csv(result.folder / "orders.csv")["degraded"].all()

    replay.faults["/orders"] = "500"
    assert "published, but its orders could not be posted" in run(site_file, day=tomorrow(), status=1).err


def test_a_state_from_within_a_step_is_planned_from_that_moment(run, tmp_path):
    (tmp_path / "state.yaml").write_text("time: 2022-03-10T14:07Z\nbatteries: {battery: {level_kwh: 80}}\n")
    result = run(write_site(tmp_path), "--state", tmp_path / "state.yaml")
    assert summary(result.folder)["start"] == "2022-03-10T14:00:00+00:00"
    assert mgmodel.load_plan(result.folder).state.time.minute == 7
    assert "2022-03-10 from 14:07" in result.out


@pytest.mark.slow
def test_a_new_user_gets_a_plan_from_init(command, tmp_path):
    assert command("init", tmp_path).status == 0
    assert command("init", tmp_path).status == 2
    assert command("check", "--site", tmp_path / "site.yaml").status == 0
    result = command("run", "--site", tmp_path / "site.yaml", "--workspace", tmp_path / "data")
    assert (result.status, "the forecast of the time" in result.out) == (0, True)


def test_a_real_el_hierro_day_is_planned_and_the_next_starts_from_its_end(command, tmp_path, reference_data):
    from real_sites import real_sites

    (tmp_path / "site.yaml").write_text(
        yaml.safe_dump(real_sites()["el-hierro"] | {"step_minutes": 60, "uncertainty": {"scenarios": 3, "unseen": 0}})
    )
    assert (
        command(
            "backfill",
            "--site",
            tmp_path / "site.yaml",
            "--from",
            "2017-03-10",
            "--to",
            "2017-03-11",
            "--workspace",
            tmp_path,
        ).status
        == 0
    )
    first, second = (mgmodel.load_plan(folder) for folder in sorted(tmp_path.glob("plans/el-hierro/2017-*")))
    assert second.state.pumped_hydro == first.end_state.pumped_hydro
    assert mgmodel.verify(second) == []


def outcomes(result):
    return re.findall(r"^2022-\S+ +(\w+)", result.out, re.MULTILINE)


@pytest.mark.slow
def test_a_backfill_carries_on_past_a_bad_day_and_then_does_only_what_is_left(command, tmp_path):
    site_file = write_site(tmp_path)
    table = (tmp_path / "table.csv").read_text()
    (tmp_path / "table.csv").write_text(re.sub(r"(?m)^2022-03-11T1.*\n", "", table))

    def backfill(last, *more):
        return command(
            "backfill",
            "--site",
            site_file,
            "--from",
            "2022-03-10",
            "--to",
            last,
            "--workspace",
            tmp_path / "data",
            *more,
        )

    assert outcomes(backfill("2022-03-10")) == ["planned"]
    result = backfill("2022-03-12")
    assert (result.status, outcomes(result)) == (1, ["skipped", "failed", "planned"])
    assert "hindsight" in result.out
    assert "1 of 3 days failed: 2022-03-11" in result.err
    assert re.search(r"2022-03-10 +planned +forecast", backfill("2022-03-10", "--no-hindsight").out)


@pytest.mark.slow
def test_a_backfill_holds_no_finished_day_in_memory(command, tmp_path, monkeypatch):
    from tasks.runtime.progress import day_progress

    alive = []

    def count_programs(*_):
        gc.collect()
        alive.append(sum(type(item) is Program for item in gc.get_objects()))

    monkeypatch.setattr(day_progress, "info", count_programs)  # called as each day ends
    days = ["--from", "2022-03-10", "--to", "2022-03-12", "--carry-state"]
    assert command("backfill", "--site", write_site(tmp_path), "--workspace", tmp_path / "data", *days).status == 0
    assert len(alive) == 3
    assert alive[2] - min(alive) <= 3  # the day that has just ended may still hold its three programs for a moment


@pytest.mark.slow
def test_a_backfill_runs_on_a_real_dask_cluster(command, tmp_path):
    pytest.importorskip("prefect_dask")
    arguments = [
        "--from",
        "2022-03-10",
        "--to",
        "2022-03-11",
        "--workspace",
        tmp_path / "data",
        "--dask",
        "--workers",
        1,
    ]
    result = command("backfill", "--site", write_site(tmp_path), *arguments)
    assert (result.status, outcomes(result)) == (0, ["planned", "planned"])
