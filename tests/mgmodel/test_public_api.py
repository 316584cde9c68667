"""The examples in the public API's docstrings, run as they stand."""

import doctest
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, WIND, site

ROCK = site(
    name="rock",
    diesel=[ENGINE],
    wind=[WIND],
    batteries=[BATTERY | {"end": {"target": "full"}}],
    uncertainty={"draws": 30},
)
HOURS = pd.date_range("2026-06-15", periods=24, freq="h", tz="UTC")
FORECAST = pd.DataFrame({"demand_kw": 60.0, "wind_available_kw": np.linspace(0, 10, 24)}, index=HOURS)  # made up
DAY_AHEAD = ["Plan", "Scenarios", "Site", "SolveOptions", "State", "load_plan", "load_site", "load_state"]
DAY_AHEAD += ["make_scenarios", "read_scenarios", "save_plan", "solve", "verify"]


@pytest.mark.parametrize("name", DAY_AHEAD)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = {public: getattr(mgmodel, public) for public in mgmodel.__all__}
    known |= {"site": ROCK, "forecast": FORECAST, "scenarios": mgmodel.make_scenarios(ROCK, FORECAST), "Path": Path}
    example = doctest.DocTestParser().get_doctest(getattr(mgmodel, name).__doc__, known, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)
