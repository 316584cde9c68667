"""A short form of benchmarks/serve_week.py."""

import json
import subprocess

import pandas as pd
import pytest
from serve_week import PLANT, rolling_cost

from builders import ROOT, own_environment
from flows.service.loop.replanner import Loop
from serving import START, Rig, demand_kw


def test_a_plant_that_speaks_only_http_pays_what_the_backtests_rolling_does(tmp_path):
    rig, midnight = Rig(tmp_path), START.ceil("D")
    rig.loop = Loop(rig.files, rig.workspace, print, clock=None)
    measured = demand_kw(pd.date_range(end=midnight + pd.Timedelta(hours=23), periods=24 * 8, freq="h")).to_frame()
    measured.iloc[:-24].rename_axis("time").to_csv(tmp_path / "history.csv")
    measured.iloc[-24:].to_parquet(tmp_path / "actual.parquet")
    with rig.served():
        link = ["--http", rig.url, rig.workspace.root / "token"]
        command = [*PLANT, rig.files.path, tmp_path / "actual.parquet", *link]
        printed = subprocess.check_output(command, env=own_environment(PYTHONPATH=str(ROOT)), text=True)
    cost = json.loads(printed.splitlines()[-1])["cost"]
    assert cost == pytest.approx(rolling_cost(rig.files.site, [midnight.date()], measured), rel=0.005)
