"""Solves deterministic days with PyPSA and HiGHS, in an environment of its own. peer.py calls it."""

import json
import logging
import sys
import time
import warnings
from pathlib import Path
from statistics import median

import pandas as pd
import pypsa


def solve(day):
    step_h, network = day["step_h"], pypsa.Network()
    network.set_snapshots(range(len(day["demand_kw"])))
    network.snapshot_weightings = network.snapshot_weightings * step_h
    network.add("Bus", "island")
    network.add("Load", "demand", bus="island", p_set=pd.Series(day["demand_kw"]))
    units = pd.DataFrame(day["units"]).set_index("name")
    network.add(
        "Generator", units.index, bus="island", committable=True, up_time_before=0, down_time_before=1000, **units
    )
    wind_kw = pd.Series(day["wind_kw"])
    network.add("Generator", "wind", bus="island", p_nom=1.0, p_max_pu=wind_kw, marginal_cost=day["wind_cost"])
    network.add("Generator", "unserved", bus="island", p_nom=1e5, marginal_cost=day["last_resort"])
    network.add("Generator", "dumped", bus="island", p_nom=1e5, sign=-1, marginal_cost=day["last_resort"])
    network.add("StorageUnit", "battery", bus="island", **day["battery"])
    options = {"mip_rel_gap": day["gap"], "threads": day["threads"], "output_flag": False}
    network.optimize(solver_name="highs", io_api="direct", solver_options=options)
    return network.objective


def timed(day):
    started = time.perf_counter()
    objective = solve(day)
    return time.perf_counter() - started, objective


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    days = json.loads(Path(sys.argv[1]).read_text())
    solve(days[0])  # so that lazy imports are not timed
    runs = [[timed(day) for _ in range(3)] for day in days]
    results = [{"seconds": median(seconds for seconds, _ in run), "objective": run[0][1]} for run in runs]
    Path(sys.argv[2]).write_text(json.dumps({"version": pypsa.__version__, "days": results}))
