"""La Palma's eleven units through a summer week, with and without a limit on the rate of change of frequency.

    python benchmarks/la_palma.py [--case CASE]

The figures are those of the study in the repository soji-opa/FCUC-SODE-ML-LaPalma. Each day starts from the one before.
The plans know two start prices. The week's cost is then given with the study's own eight.
"""

import argparse
import time

import environment
import numpy as np
import pandas as pd

import mgmodel

LIMIT_HZ_S, NOMINAL_HZ = 2.5, 50
RESERVE = {"reserve": {"largest_unit": True}}
CASES = {
    "no-reserve": {},
    "reserve": RESERVE,
    "frequency": RESERVE | {"frequency": {"nominal_hz": NOMINAL_HZ, "max_rocof_hz_s": LIMIT_HZ_S}},
}
PUBLISHED = {"no-reserve": "729,231", "frequency": "801,052"}


def _table(name):
    return pd.read_csv(environment.reference_data() / "plants" / "la_palma_fcuc" / name)


def _engine(unit, with_inertia):
    """The three cost blocks become a fuel curve at a price of 1. A start's eight prices become a hot and a cold one."""
    knots_kw = np.linspace(0, 1000 * unit.max_mw, 4)
    blocks = np.array([0, unit.block1_eur_mwh, unit.block2_eur_mwh, unit.block3_eur_mwh])
    costs = unit.no_load_eur_h + (blocks * unit.max_mw / 3).cumsum()
    curve = [{"power_kw": kw, "litres_per_h": cost} for kw, cost in zip(knots_kw, costs, strict=True)]
    return {
        "name": unit.unit,
        "min_kw": 1000 * unit.min_mw,
        "max_kw": knots_kw[-1],
        "fuel": {"price_per_l": 1, "curve": curve},
        "start_cost": unit.start_1h_eur,
        "cold_start_cost": unit.start_8h_eur,
        "cold_after_h": 5,  # halfway along the study's rise from 1 to 8 hours
    } | ({"inertia_s": unit.inertia_s, "rating_kva": 1000 * unit.mbase_mva} if with_inertia else {})


def site_of(case):
    diesel = [_engine(unit, "frequency" in CASES[case]) for unit in _table("units.csv").itertuples()]
    keys = {"name": "la-palma", "timezone": "UTC", "step_minutes": 60, "currency": "€"}
    return mgmodel.Site(**keys, diesel=diesel, pv=[{"name": "green", "rated_kw": 20_000}], **CASES[case])


def forecasts(demand_share=1.0):
    """A table for each day. The study gives no dates, so these are made up."""
    week = _table("summer_week.csv")
    frame = pd.DataFrame(
        {"demand_kw": demand_share * 1000 * week.demand_mw, "green_available_kw": 1000 * week.renewable_mw}
    )
    frame.index = pd.date_range("2021-07-05", periods=len(week), freq="h", tz="UTC")
    return [frame[first : first + 24] for first in range(0, len(frame), 24)]


def rocofs_hz_s(plan):
    """For each loss of a running unit, straight from the study's table and the swing equation."""
    units = _table("units.csv")
    on, power_kw = (np.vstack([plan.values(f"{name}_{column}") for name in units.unit]) for column in ("on", "kw"))
    kinetic_kws = on * (1000 * units.inertia_s * units.mbase_mva).to_numpy()[:, None]
    return (power_kw * NOMINAL_HZ / (2 * (kinetic_kws.sum(axis=0) - kinetic_kws)))[on == 1]


def start_correction(plan):
    """What the study's eight start prices add to our two."""
    correction = 0.0
    for unit, engine in zip(_table("units.csv").itertuples(), plan.site.diesel, strict=True):
        before = plan.state.diesel.get(unit.unit)
        off_h = np.inf if not before else 0 if before.running else before.for_h or np.inf
        for on in plan.values(f"{unit.unit}_on")[0]:
            if on and off_h:
                correction += np.interp(min(off_h, 8), [1, 8], [unit.start_1h_eur, unit.start_8h_eur])
                correction -= engine.start_cost if off_h < engine.cold_after_h else engine.cold_start_cost
            off_h = 0 if on else off_h + 1
    return correction


def week(case):
    site, state, cost, rocofs, seconds = site_of(case), None, 0.0, [], []
    for forecast in forecasts():
        started = time.process_time()
        with environment.solver_output_on_stderr():
            plan = mgmodel.solve(site, mgmodel.Scenarios.certain(forecast, 60), state=state)
        seconds.append(time.process_time() - started)
        assert plan.summary["status"] == "optimal" and not mgmodel.verify(plan)
        state, cost, rocofs = (
            plan.end_state,
            cost + plan.summary["expected_cost"] + start_correction(plan),
            [*rocofs, *rocofs_hz_s(plan)],
        )
    beyond = f"{sum(rocof > LIMIT_HZ_S + 1e-6 for rocof in rocofs)} of {len(rocofs)}"
    return case, f"{cost:,.0f}", PUBLISHED.get(case, ""), beyond, f"{max(rocofs):.2f}", f"{max(seconds):.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--case", choices=CASES, action="append")
    print("| Case | The week, € | Published, € | Losses beyond 2.5 Hz/s | Worst, Hz/s | Slowest day, processor s |")
    print("|---|--:|--:|--:|--:|--:|")
    for case in parser.parse_args().case or CASES:
        print("|", " | ".join(week(case)), "|", flush=True)
