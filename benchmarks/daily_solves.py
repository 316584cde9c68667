"""All the solving of a daily run: the first solve, those that the screen asks for, and the trial.

    python benchmarks/daily_solves.py SET [--beside OTHER_CHECKOUT] [--first-seed N] [--count N] [--time-limit S]

`starter` is the site of `mgmodel init` with notices, a twin engine and other batteries. `minigrids` are seeded, and
every second one has notices. `la-palma` is its week with `largest_unit`, at 85 to 105 % of the demand, without draws.
With `--beside`, the other checkout's code solves each case next. Wall time means something only on idle cores.
"""

import argparse
import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from types import SimpleNamespace

import environment

if checkout := os.environ.get("MGMODEL_CHECKOUT"):
    sys.path.insert(0, checkout)

import pandas as pd
import yaml
from prefect.logging import disable_run_logger

import mgmodel
from mgmodel.forecasting.forecast import Forecast
from mgmodel.problem import Problem
from tasks import steps

STARTERS = [
    (None, 1, 300),
    (0, 1, 300),
    (0.5, 1, 300),
    (3, 1, 300),
    (None, 2, 300),
    (0, 2, 300),
    (0.5, 2, 150),
    (0.5, 1, 600),
]
WITHOUT_PREFECT = SimpleNamespace(cached=lambda task, *arguments: task.fn(*arguments))


def starters(_):
    examples = environment.ROOT / "data" / "examples"
    for notice_h, engines, battery_kwh in STARTERS:
        keys = yaml.safe_load((examples / "starter.yaml").read_text(encoding="utf-8"))
        keys["diesel"] = [keys["diesel"][0] | {"name": f"engine_{n + 1}", "notice_h": notice_h} for n in range(engines)]
        keys["batteries"][0]["capacity_kwh"] = battery_kwh
        hourly = pd.read_csv(examples / "made-up-day.csv", index_col="time").assign(
            **keys.pop("inputs")["daily_profiles"]
        )
        times = pd.date_range(pd.Timestamp(hourly.index[0]).tz_convert("UTC"), periods=48, freq="30min")
        name = f"notice {notice_h}, {engines} engines, {battery_kwh} kWh"
        yield name, keys, hourly.loc[hourly.index.repeat(2)].set_axis(times)


def minigrids(settings):
    from minigrids import minigrid_day

    for seed in range(settings.first_seed, settings.first_seed + 20):
        site, forecast = minigrid_day(seed)
        keys, notice_h = site.model_dump(exclude_defaults=True), (None, 0, None, 0.5, None, 3)[seed % 6]
        keys["diesel"] = [unit | {"notice_h": notice_h} for unit in keys["diesel"]]
        yield f"minigrid {seed}, {len(site.diesel)} engines, notice {notice_h}", keys, forecast


def la_palma_days(_):
    import la_palma

    keys = la_palma.site_of("reserve").model_dump(exclude_defaults=True)
    for day, share in enumerate([1.0, 0.85, 1.05, 0.9, 0.95, 1.05, 0.85]):
        yield f"day {day + 1}, {share:.0%}", keys | {"uncertainty": None}, la_palma.forecasts(share)[day]


SETS = {"starter": starters, "minigrids": minigrids, "la-palma": la_palma_days}


def measure(keys, frame, time_limit_s):
    """Wall and processor seconds, the gap, and the peak memory in GB."""
    is_certain = keys.pop("uncertainty", True) is None
    site, options = mgmodel.Site(**keys), mgmodel.SolveOptions(time_limit_s=time_limit_s)
    forecast = Forecast.of(frame, site.step_minutes)
    draws = steps.generate_scenarios.fn(site, forecast)
    reduction = steps.reduce_scenarios.fn(site, draws)
    wall_s, processor_s = time.perf_counter(), time.process_time()
    with disable_run_logger(), environment.solver_output_on_stderr():
        if is_certain:
            plan = mgmodel.solve(site, mgmodel.Scenarios.certain(frame, site.step_minutes), options)
        else:
            problem = Problem.checked(site, reduction.scenarios, options)
            plan = steps.optimise_against_draws(WITHOUT_PREFECT, problem, draws, reduction)
            steps.try_on_unseen.fn(problem, plan, forecast)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return time.perf_counter() - wall_s, time.process_time() - processor_s, plan.summary["gap"], peak_gb


def measure_in(checkout, *case):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "case")).write_bytes(pickle.dumps(case))
        subprocess.run(
            [sys.executable, __file__, "--case", path], env=os.environ | {"MGMODEL_CHECKOUT": checkout}, check=True
        )
        return pickle.loads(path.read_bytes())


def main(settings):
    other = ["The other: wall, s", "Processor, s", "Gap", "Ratio of processor time"] if settings.beside else []
    headers, walls_s = ["Case", "Wall, s", "Processor, s", "Gap", *other], []
    print("|", " | ".join(headers), "|\n|---" + "|--:" * (len(headers) - 1) + "|")
    for name, keys, frame in list(SETS[settings.set](settings))[: settings.count]:
        wall_s, processor_s, gap, peak_gb = measure(dict(keys), frame, settings.time_limit)
        cells = [name, f"{wall_s:.1f}", f"{processor_s:.1f}", f"{gap:.2%}"]
        if settings.beside:
            theirs = measure_in(str(settings.beside.resolve()), keys, frame, settings.time_limit)
            cells += [f"{theirs[0]:.1f}", f"{theirs[1]:.1f}", f"{theirs[2]:.2%}", f"{theirs[1] / processor_s:.1f}"]
        walls_s.append(wall_s)
        print("|", " | ".join(cells), "|", flush=True)
    print(f"\nWall: median {median(walls_s):.1f} s, worst {max(walls_s):.1f} s. Peak memory {peak_gb:.2f} GB.")


if __name__ == "__main__" and sys.argv[1:2] == ["--case"]:
    Path(sys.argv[2]).write_bytes(pickle.dumps(measure(*pickle.loads(Path(sys.argv[2]).read_bytes()))))
elif __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--beside", type=Path, help="the root of another checkout")
    parser.add_argument("--first-seed", type=int, default=100, help="of the 20 minigrids")
    parser.add_argument("--count", type=int, help="only the first so many cases")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each case's solves (default 120)")
    main(parser.parse_args())
