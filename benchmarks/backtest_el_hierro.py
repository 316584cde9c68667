"""Backtest the bundled El Hierro plant on a file's demand and wind, with an hour's notice for its engines.

    python benchmarks/backtest_el_hierro.py FILE FROM TO [--policy NAME ...] [--forecasts RUNS]

FILE is hourly, with `demand_mw` and `wind_mw`, and should reach some weeks back before FROM. RUNS has wind forecasts,
with `issued_utc`, `wind_speed_m_s` and `wind_direction_deg`; each is used from six hours after its issue. The last
line is the realised cost of each policy, as JSON.
"""

import argparse
import json
import tempfile
from datetime import date
from pathlib import Path

import environment  # noqa: F401
from backtest_islands import add_policy_flag, replay
from real_sites import el_hierro, hourly_with_notice, write_site

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("first", type=date.fromisoformat, metavar="FROM")
    parser.add_argument("last", type=date.fromisoformat, metavar="TO")
    parser.add_argument("--forecasts", type=Path, metavar="RUNS", help="a table of wind forecast runs")
    add_policy_flag(parser)
    arguments = parser.parse_args()
    keys = el_hierro(arguments.file.resolve(), arguments.forecasts and arguments.forecasts.resolve())
    with tempfile.TemporaryDirectory() as workspace:
        site_file = write_site(hourly_with_notice(keys), workspace)
        summary = replay(site_file, arguments.first, arguments.last, workspace, arguments.policy)
    print(json.dumps({policy: round(figures["cost"], 2) for policy, figures in summary["policies"].items()}))
