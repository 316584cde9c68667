"""Solve one of Egret's unit-commitment cases as an ordinary site, through the public API.

    python benchmarks/egret.py FILE

The last line is the objective.
"""

import argparse
import json
from pathlib import Path

import environment
import pandas as pd

import mgmodel

KW = 1000  # in a MW
HARD = 1000  # a price per kWh that makes a limit firm; Egret's energy costs about 0.02


def diesel_unit(name, unit):
    if unit["generator_type"] != "thermal" or unit["p_cost"]["cost_curve_type"] != "polynomial":
        raise mgmodel.InputError(f"{name}: only thermal units with polynomial costs can be converted")
    if len(unit["startup_cost"]) > 2:
        raise mgmodel.InputError(f"{name}: a site has hot and cold starts, not {len(unit['startup_cost'])} kinds")
    terms, (hot, *cold) = unit["p_cost"]["values"], unit["startup_cost"]
    return {
        "name": name,
        "min_kw": KW * unit["p_min"],
        "max_kw": KW * unit["p_max"],
        "running_cost": {
            "per_h": terms["0"],
            "per_kwh": terms["1"] / KW,
            "per_kw2_h": terms.get("2", 0) / KW**2,
            "segments": 2,
        },
        "ramp_up_kw_per_h": KW * unit["ramp_up_60min"],
        "ramp_down_kw_per_h": KW * unit["ramp_down_60min"],
        # Egret's ramps apply above the minimum in a run's first and last hour too.
        "start_max_kw": KW * min(unit["startup_capacity"], unit["p_min"] + unit["ramp_up_60min"], unit["p_max"]),
        "stop_max_kw": KW * min(unit["shutdown_capacity"], unit["p_min"] + unit["ramp_down_60min"], unit["p_max"]),
        "min_up_h": unit["min_up_time"],
        "min_down_h": unit["min_down_time"],
        "start_cost": hot[1],
        "stop_cost": unit.get("shutdown_cost", 0),
        "must_run": bool(unit.get("must_run")),
        **({"cold_after_h": cold[0][0], "cold_start_cost": cold[0][1]} if cold else {}),
    }


def convert(case):
    units = {name: unit for name, unit in case["elements"]["generator"].items() if unit.get("in_service", True)}
    step_minutes = case["system"]["time_period_length_minutes"]
    demand_kw = KW * sum(pd.Series(load["p_load"]["values"]) for load in case["elements"]["load"].values())
    shares = KW * pd.Series(case["system"]["reserve_requirement"]["values"]) / demand_kw
    if shares.max() - shares.min() > 1e-6:
        raise mgmodel.InputError("only a reserve that is a fixed share of the load can be converted")
    site = mgmodel.Site(
        name="egret",
        timezone="UTC",
        step_minutes=step_minutes,
        diesel=[diesel_unit(name, unit) for name, unit in units.items()],
        reserve={"up": {"demand_share": shares.mean()}, "shortfall_cost_per_kwh": HARD},
        last_resort={"unserved_per_kwh": HARD, "dumped_per_kwh": HARD},
    )
    state = mgmodel.State(
        diesel={
            name: {
                "running": unit["initial_status"] > 0,
                "for_h": abs(unit["initial_status"]),
                "output_kw": KW * unit["initial_p_output"],
            }
            for name, unit in units.items()
        }
    )
    times = pd.date_range("2000-01-01", periods=len(demand_kw), freq=f"{step_minutes}min", tz="UTC")
    return site, mgmodel.Scenarios.certain(demand_kw.set_axis(times).to_frame("demand_kw"), step_minutes), state


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    site, scenarios, state = convert(json.loads(parser.parse_args().file.read_text()))
    with environment.solver_output_on_stderr():
        plan = mgmodel.solve(site, scenarios, mgmodel.SolveOptions(gap=1e-4, time_limit_s=1800), state=state)
    if problems := [*map(str, mgmodel.verify(plan)), *(warning["message"] for warning in plan.summary["warnings"])]:
        raise SystemExit("\n".join(problems))
    summary = plan.summary
    print(f"{len(site.diesel)} units: verified, gap {summary['gap']:.4%}, {summary['solve_s']:.1f} s")
    print(f"{summary['objective']:.3f}")


if __name__ == "__main__":
    main()
