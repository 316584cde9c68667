"""Run as a script: a store delivery and a replanned day, in a process that is killed at each point in turn.

Every call into the file system is such a point. After each kill the workspace must hold the old version or the new
one, whole, and another run must finish the job.
"""

import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import pandas as pd

import mgmodel
from builders import ENGINE, day, site, solved
from mgmodel.plan.folder import files_that_disagree
from tasks.inputs.acquire.store import Dataset, as_rows, newest
from tasks.outputs.publishing import publish
from tasks.runtime.workspace import Workspace

TIMES = pd.date_range("2022-01-31", periods=3, freq="20D", tz="UTC")
PLANS = {demand_kw: solved(site(diesel=[ENGINE]), day([demand_kw])) for demand_kw in (30, 40)}


def work(workspace, demand_kw):
    rows = as_rows(pd.DataFrame({"demand_kw": demand_kw}, index=TIMES), pd.Timedelta(hours=1))
    with workspace.lock("store", ""):
        Dataset(workspace.store, Path("source")).record(
            rows.assign(available_at=rows["time"]), {}, TIMES[0], is_whole=True
        )
    publish(workspace, PLANS[demand_kw], lambda _: "report")


def versions(workspace):
    """The demand in the store and in the plan, each of which must be whole."""
    (stored_kw,) = set(newest(Dataset(workspace.store, Path("source")).read())["value"])
    folder = workspace.plan("tiny", "2026-01-05")
    plan = mgmodel.load_plan(folder)
    assert not mgmodel.verify(plan)
    assert not files_that_disagree(plan, folder)
    return stored_kw, plan.values("demand_kw").item()


def killed_at(point, workspace):
    if (child := os.fork()) == 0:
        calls = count()

        def die(event, arguments):
            if (
                event.startswith(("open", "os.", "shutil."))
                and str(workspace.root) in str(arguments)
                and next(calls) == point
            ):
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(die)
        work(workspace, 40)
        os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


if __name__ == "__main__":
    old, seen = Workspace(Path(sys.argv[1]) / "old"), []
    work(old, 30)
    for point in count(0, int(sys.argv[2])):
        workspace = Workspace(shutil.copytree(old.root, old.root.with_name(f"killed-{point}")))
        if not killed_at(point, workspace):
            break
        seen.append(versions(workspace))
        work(workspace, 40)
        assert versions(workspace) == (40, 40)
        (earlier,) = workspace.plans("tiny").glob("earlier/2026*")
        assert mgmodel.load_plan(earlier).values("demand_kw").item() == 30
    print(len(seen), sorted(set(seen)))
