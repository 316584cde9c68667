"""The loop with its page and API on a clock that a test sets, and a real Mosquitto."""

import socket
from contextlib import contextmanager

import httpx
import numpy as np
import pandas as pd
import yaml

from builders import BATTERY, ENGINE
from flows.service.loop.replanner import Loop
from flows.service.web.app import operator_app
from flows.service.web_server import serve_in_thread
from mgmodel.site.state import State
from tasks.inputs.site_files import SiteFiles
from tasks.live.access import workspace_token
from tasks.runtime.workspace import Workspace

START = pd.Timestamp("2022-03-08 12:00Z")


def demand_kw(times):
    """Made up, and never twice the same."""
    hours = np.asarray((times - START) / pd.Timedelta(hours=1))
    return pd.Series(45 + 20 * np.sin(hours * np.pi / 12) + 4 * np.sin(hours), times, name="demand_kw").round(2)


def write_small_site(folder, **keys):
    """Two engines and a battery, with a week of history that ends at START."""
    folder.mkdir(parents=True, exist_ok=True)
    times = pd.date_range(end=START, periods=24 * 7, freq="h", inclusive="left", name="time")
    demand_kw(times).to_csv(folder / "history.csv")
    engine = ENGINE | {"notice_h": 1, "start_cost": 1}
    content = {
        "name": "rock",
        "timezone": "UTC",
        "step_minutes": 60,
        "diesel": [engine, engine | {"name": "spare", "running_cost": {"per_h": 9, "per_kwh": 0.4}}],
        "batteries": [BATTERY | {"capacity_kwh": 300, "max_discharge_kw": 100}],
        "coordination": {"rules": "free"},
        "uncertainty": {"draws": 20, "scenarios": 2, "unseen": 0},
        "inputs": {"history_days": 7, "sources": [{"file": "history.csv", "provides": ["demand_kw"]}]},
    }
    (folder / "site.yaml").write_text(yaml.safe_dump(content | keys))
    return folder / "site.yaml"


class Rig:
    """A loop whose `time` is set by hand, and whose alerts are listed."""

    def __init__(self, folder, **keys):
        self.files, self.workspace = SiteFiles.load(str(write_small_site(folder, **keys))), Workspace(folder / "data")
        self.time, self.alerts = START, []
        self.restart()

    def restart(self):
        self.loop = Loop(self.files, self.workspace, lambda outcome, _: self.alerts.append(outcome), lambda: self.time)

    def wait(self, **duration):
        self.time += pd.Timedelta(**duration)
        self.loop.refresh()
        return self.loop.standing().for_controller()

    def report(self, content, **later):
        """Some time later, a state comes. Returns the set-points after it."""
        self.time += pd.Timedelta(**later or {"seconds": 0})
        self.loop.take_state(State(**content), "a test")
        return self.wait(seconds=0)

    @property
    def alarms(self):
        return [(alarm.kind, alarm.asset) for alarm in self.loop.standing().alarms]

    @contextmanager
    def served(self, **settings):
        """A client that bears the token."""
        listener = socket.create_server(("127.0.0.1", 0))
        self.url, self.token = f"http://127.0.0.1:{listener.getsockname()[1]}", workspace_token(self.workspace)
        server = serve_in_thread(operator_app(self.loop, **settings), listener)
        try:
            headers = {"Authorization": f"Bearer {self.token}"}
            with httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, timeout=120) as client:
                yield client
        finally:
            server.should_exit = True


def level(kwh, **more):
    return {"batteries": {"battery": {"level_kwh": kwh}}, **more}
