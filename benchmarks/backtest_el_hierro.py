"""Backtest the bundled El Hierro plant on a file's demand and wind.

    python benchmarks/backtest_el_hierro.py FILE FROM TO

FILE is hourly, with `demand_mw` and `wind_mw`, and should reach some weeks back before FROM. The last line is the
realised cost of each policy, as JSON.
"""

import argparse
import json
import tempfile
from datetime import date
from pathlib import Path

import environment  # noqa: F401
from backtest_islands import ISLANDS, replay
from real_sites import el_hierro, write_site

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("first", type=date.fromisoformat, metavar="FROM")
    parser.add_argument("last", type=date.fromisoformat, metavar="TO")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as workspace:
        site_file = write_site(el_hierro(arguments.file.resolve(), step_minutes=60), workspace)
        folder = replay(site_file, arguments.first, arguments.last, workspace, ISLANDS["el-hierro"][2])
        policies = json.loads((folder / "backtest.json").read_bytes())["policies"]
    print(json.dumps({policy: round(figures["cost"], 2) for policy, figures in policies.items()}))
