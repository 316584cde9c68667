"""Small made-up sites and days."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from workloads import inputs_of

import made_up
import mgmodel
from mgmodel.files.spreadsheet import csv_text
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-m", "flows"]
WEATHER = ["irradiance_w_m2", "temperature_c", "wind_speed_m_s"]

ENGINE = {"name": "engine", "min_kw": 20, "max_kw": 100, "running_cost": {"per_h": 5, "per_kwh": 0.3}}
WIND = {"name": "wind", "rated_kw": 200}
BATTERY = {"name": "battery", "capacity_kwh": 100, "max_charge_kw": 50, "max_discharge_kw": 50, "min_share": 0.15}
HYDRO = {
    "name": "hydro",
    "head_m": 100,
    "upper": {"min_m3": 50, "max_m3": 600, "initial_m3": 300},
    "lower": {"min_m3": 20, "max_m3": 400, "initial_m3": 200},
    "pumps": [{"name": "pumps", "count": 2, "min_kw": 10, "max_kw": 30, "efficiency": 0.8, "start_cost": 1}],
    "turbines": [{"name": "turbine", "min_kw": 5, "max_kw": 40, "efficiency": 0.9, "start_cost": 1, "stop_cost": 0.5}],
    "end": {"target": "start"},
}
HYDROGEN = {
    "name": "tank",
    "capacity_kg": 5,
    "initial_share": 0.5,
    "electrolyser": {"name": "electrolyser", "min_kw": 8, "max_kw": 40, "efficiency": 0.65, "start_cost": 0.5},
    "fuel_cell": {"name": "fuel_cell", "min_kw": 3, "max_kw": 20, "efficiency": 0.5},
    "end": {"target": "start"},
}


def site(**keys):
    return mgmodel.Site(**{"name": "tiny", "timezone": "UTC", "step_minutes": 60, **keys})


def day(demand_kw, step_minutes=60, start="2026-01-05 00:00Z", probabilities=None, **series):
    """Each series is a list of steps, or a list of those for each scenario."""
    arrays = [np.atleast_2d(np.asarray(values, dtype=float)) for values in (demand_kw, *series.values())]
    arrays = np.broadcast_arrays(*arrays)
    count, steps = arrays[0].shape
    return mgmodel.Scenarios(
        times=pd.date_range(start, periods=steps, freq=f"{step_minutes}min").tz_convert("UTC"),
        step_minutes=step_minutes,
        names=tuple(str(number + 1) for number in range(count)),
        probabilities=np.array(probabilities or [1 / count] * count),
        series=dict(zip(["demand_kw", *series], arrays, strict=True)),
    )


def solved(plant, scenarios, state=None, **options):
    """An optimal plan, which must pass `verify`."""
    state = mgmodel.State(**state) if isinstance(state, dict) else state
    plan = mgmodel.solve(plant, scenarios, mgmodel.SolveOptions(**{"gap": 0, **options}), state=state)
    assert [str(violation) for violation in mgmodel.verify(plan)] == []
    return plan


def steps(plan, column):
    return plan.values(column)[0].round(4).tolist()


def write_site(folder, sources=None, inputs=None, days=("2022-03-01", 45), **keys):
    """A quick site with the starter's plant. Without `sources` it reads a made-up table beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    if sources is None:
        (folder / "table.csv").write_text(csv_text(made_up.own_table(*days).reset_index()))
        sources = [{"file": "table.csv", "provides": [*WEATHER, "demand_kw"]}]
    content = yaml.safe_load((ROOT / "data" / "examples" / "starter.yaml").read_text(encoding="utf-8"))
    content["inputs"] |= {"sources": sources, "history_days": 7} | (inputs or {})
    content |= {"name": "island", "step_minutes": 60, "example_date": None}
    content |= {"uncertainty": {"draws": 40, "scenarios": 2, "unseen": 3}} | keys
    (folder / "site.yaml").write_text(yaml.safe_dump(content))
    return folder / "site.yaml"


def live_sources(url, **weather):
    return [
        {"feed": "open-meteo", "base_url": url, "provides": WEATHER, **weather},
        {"feed": "ree", "station": "LA_PALMA", "base_url": url, "provides": {"demand_kw": {"scale": 0.006}}},
    ]


def own_environment(**variables):
    """For a command that must not use this process's Prefect server."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | variables


def gathered(site_file, planned_day, hindsight=True):
    """The pipeline's steps up to the forecast, in the site file's folder and without Prefect."""
    return inputs_of(SiteFiles.load(str(site_file)), Workspace(site_file.parent / "data"), planned_day, hindsight)


def tomorrow():
    return (pd.Timestamp.now("Atlantic/Canary") + pd.DateOffset(days=1)).date()
