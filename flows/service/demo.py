"""`mgmodel serve --demo`: a made-up island, and a simulated plant that follows the set-points on a fast clock."""

import threading
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from flows.service.loop.messages import Measurement
from flows.service.loop.replanner import Loop
from mgmodel.files.atomic import write_file
from mgmodel.plant.step_start import step_start
from mgmodel.simulation.plant import initial_state, operate
from mgmodel.site.loading import BUNDLED
from mgmodel.timeseries.clock import days_between
from tasks.inputs.sources import read_document
from tasks.inputs.sources.base import Document
from tasks.runtime.workspace import Workspace

SECONDS_PER_STEP = 5
_START = pd.Timestamp("2025-06-16 05:00Z")
_HISTORY_DAYS = 21
_WHO = "the simulated plant"


def made_up_days(first: date, last: date) -> pd.DataFrame:
    """The starter's day on half-hour steps, with clouds, wind and demand that depend on the date alone."""
    path = BUNDLED / "examples" / "made-up-day.csv"
    typical = read_document(Document(path.name, path.read_bytes())).frame
    typical = typical.set_axis(typical.index.hour).sort_index()
    hours, days = np.arange(0, 24, 0.5), []
    for day in days_between(first, last):
        random = np.random.default_rng(day.toordinal())
        frame = pd.DataFrame({name: np.interp(hours, typical.index, typical[name], period=24) for name in typical})
        for name, low, high in (("irradiance_w_m2", 0.5, 1), ("wind_speed_m_s", 0.5, 1.3), ("demand_kw", 0.9, 1.1)):
            frame[name] *= np.interp(hours, np.linspace(0, 24, 5), random.uniform(low, high, 5))
        days.append(frame.set_axis(pd.date_range(day, periods=len(hours), freq="30min", tz="UTC", name="time")))
    return pd.concat(days).round(1)


def write_demo_site(workspace: Workspace) -> Path:
    """The starter island with a second engine, more sun and storage, and weeks of history, in the folder `demo`."""
    site = yaml.safe_load((BUNDLED / "examples" / "starter.yaml").read_text(encoding="utf-8"))
    engine = site["diesel"][0] | {"notice_h": 0.5}
    history = made_up_days(_START.date() - timedelta(days=_HISTORY_DAYS), _START.date())
    site |= {
        "name": "demo",
        "description": "A made-up island with a simulated plant, on a fast clock.",
        "example_date": None,
        "diesel": [engine, engine | {"name": "engine_2", "start_cost": 1.5 * engine["start_cost"]}],
        "pv": [{"name": "solar", "rated_kw": 600, "array": {"tilt_deg": 25}}],
        "batteries": [
            {"name": "battery", "capacity_kwh": 900, "max_charge_kw": 250, "max_discharge_kw": 250, "min_share": 0.15}
        ],
        "sheddable": [consumer | {"notice_h": 0.5} for consumer in site["sheddable"]],
        "uncertainty": {"draws": 100, "scenarios": 3, "unseen": 0},
    }
    site["inputs"] |= {"sources": [{"file": "made-up-history.csv", "provides": list(history)}]}
    site["inputs"] |= {"history_days": _HISTORY_DAYS}
    folder = workspace.root / "demo"
    write_file(folder / "made-up-history.csv", history[history.index < _START].to_csv().encode())
    write_file(folder / "site.yaml", yaml.safe_dump(site, sort_keys=False, allow_unicode=True).encode())
    return folder / "site.yaml"


class DemoPlant:
    """Goes on from the loop's last state, so a level that you enter becomes the plant's own."""

    def __init__(self) -> None:
        self.time = _START

    def now(self) -> pd.Timestamp:
        """The simulated time."""
        return self.time

    def start(self, loop: Loop) -> None:
        """Resume where an earlier demo stopped, or report a first state."""
        if loop.reports.measured_at:
            self.time = step_start(loop.site, loop.reports.measured_at)
        else:
            loop.take_state(initial_state(loop.site, self.time), _WHO)

    def run(self, loop: Loop, stop: threading.Event) -> None:
        """Take a step every few seconds until told to stop."""
        while not stop.wait(SECONDS_PER_STEP):
            self.step(loop)

    def step(self, loop: Loop) -> None:
        """Run the present step under the set-points, and report what was measured."""
        loop.refresh()
        if not (standing := loop.standing()).issued:
            return
        actual = made_up_days(self.time.date(), self.time.date()).loc[[self.time]]
        state, _ = operate(standing.site, loop.state_at(self.time), standing.steps, actual)
        loop.reports.take_measurements([Measurement(time=self.time, **actual.iloc[0].to_dict())], _WHO)
        with loop.replanning:  # so that no replan sees the new time with the old state
            self.time = pd.Timestamp(state.time).tz_convert("UTC")
            loop.take_state(state, _WHO)
