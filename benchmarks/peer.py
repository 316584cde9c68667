"""The deterministic problem that both mgmodel and PyPSA can express: El Hierro's diesel fleet, wind and a battery."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import environment

import mgmodel
from mgmodel.plant.diesel_costs import diesel_cost_knots

BATTERY = {
    "name": "battery",
    "capacity_kwh": 8000,
    "max_charge_kw": 2000,
    "max_discharge_kw": 2000,
    "initial_share": 0.5,
}
PEER_ENVIRONMENT = environment.ROOT / ".venv-pypsa"


def common_site(el_hierro):
    kept = el_hierro.model_dump(include={"name", "timezone", "diesel", "wind", "last_resort"})
    return mgmodel.Site(**kept, batteries=[BATTERY | {"end": {"target": "none"}}], coordination={"rules": "free"})


def _for_pypsa(site, scenarios, gap, threads):
    def unit(diesel):
        (low_kw, high_kw), (low_cost, high_cost) = diesel_cost_knots(diesel)
        slope = (high_cost - low_cost) / (high_kw - low_kw)
        return {
            "name": diesel.name,
            "p_nom": high_kw,
            "p_min_pu": low_kw / high_kw,
            "marginal_cost": slope,
            "stand_by_cost": low_cost - slope * low_kw,
            "start_up_cost": diesel.start_cost,
            "min_up_time": round(diesel.min_up_h / scenarios.step_h),
            "min_down_time": round(diesel.min_down_h / scenarios.step_h),
        }

    (battery,) = site.batteries
    return {
        "step_h": scenarios.step_h,
        "demand_kw": scenarios.series["demand_kw"][0].tolist(),
        "wind_kw": scenarios.series["wind_available_kw"][0].tolist(),
        "wind_cost": site.wind[0].cost_per_kwh,
        "units": [unit(diesel) for diesel in site.diesel],
        "battery": {
            "p_nom": battery.max_charge_kw,
            "max_hours": battery.capacity_kwh / battery.max_charge_kw,
            "efficiency_store": battery.charge_efficiency,
            "efficiency_dispatch": battery.discharge_efficiency,
            "state_of_charge_initial": battery.initial_share * battery.capacity_kwh,
        },
        "last_resort": site.last_resort.unserved_per_kwh,
        "gap": gap,
        "threads": threads,
    }


def run_pypsa(site, days, gap, threads):
    """PyPSA's HiGHS clashes with the one in OR-Tools, so it gets an environment of its own."""
    python = PEER_ENVIRONMENT / "bin" / "python"
    if not (PEER_ENVIRONMENT / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", PEER_ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "pypsa", "highspy"], check=True, stdout=sys.stderr)
        (PEER_ENVIRONMENT / "ready").touch()
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "days.json"), Path(folder, "results.json")
        given.write_text(json.dumps([_for_pypsa(site, scenarios, gap, threads) for scenarios in days]))
        subprocess.run(
            [python, Path(__file__).with_name("pypsa_peer.py"), given, answer], check=True, stdout=subprocess.DEVNULL
        )
        return json.loads(answer.read_text())
