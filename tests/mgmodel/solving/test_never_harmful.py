"""Seeded random sites with default settings: demand is served if it can be, and the next day always has a plan."""

import numpy as np
import pytest

import mgmodel
from builders import HYDRO, HYDROGEN, day, site, solved

STEPS = 8
ENDS = [{}, {}, {"target": "full"}, {"target": "start"}, {"target": 0.6, "miss_cost_per_kwh": 0.5}]


def random_site(rng, *, awkward=False):
    """`awkward` adds ramps, leaks, machines and short notice, which `could_be_served` does not model."""
    size_kw = rng.choice([5, 100, 3000])

    def maybe(keys, chance=0.5):
        return keys if rng.random() < chance else {}

    engines = []
    for number in range(rng.integers(1, 4)):
        max_kw = size_kw * rng.uniform(0.3, 1)
        engines.append(
            {"name": f"engine_{number}", "min_kw": max_kw * rng.uniform(0, 0.6), "max_kw": max_kw}
            | {"running_cost": {"per_h": 0.05 * max_kw, "per_kwh": rng.choice([0.3, 0.4, 400])}}
            | {
                "start_cost": size_kw * rng.uniform(0, 2),
                "min_up_h": rng.choice([0, 1, 3]),
                "min_down_h": rng.choice([0, 2]),
            }
            | maybe({"ramp_up_kw_per_h": max_kw, "ramp_down_kw_per_h": max_kw / 2}, 0.4 * awkward)
            | maybe({"notice_h": rng.choice([0, 0.5])}, 0.3 * awkward)
        )
    battery = {"name": "battery", "capacity_kwh": size_kw * rng.uniform(0.1, 3), "min_share": rng.choice([0, 1 / 3])}
    battery |= {"max_charge_kw": size_kw / 2, "max_discharge_kw": size_kw / 2, "initial_share": rng.uniform(0.2, 1)}
    battery |= {"end": ENDS[rng.integers(len(ENDS))]} | maybe({"self_discharge_per_h": 0.01}, 0.3 * awkward)
    reserve = {"up": {"demand_share": rng.uniform(0, 0.5)}, "largest_unit": rng.random() < 0.5}
    ice = {"name": "ice", "energy_kwh": size_kw, "max_kw": size_kw / 3, "shortfall_cost_per_kwh": rng.uniform(0, 2)}
    plant = site(
        diesel=engines,
        wind=[{"name": "wind", "rated_kw": 2 * size_kw}],
        **maybe({"batteries": [battery]}, 0.8),
        **maybe({"reserve": reserve | maybe({"down": {"fixed_kw": size_kw / 10}})}),
        **maybe({"energy_consumers": [ice]}),
        **maybe({"sheddable": [{"name": "mill", "cost_per_h": size_kw / 10, "max_shed_h": 1}]}),
        **maybe({"pumped_hydro": [HYDRO]}, 0.3 * awkward),
        **maybe({"hydrogen": [HYDROGEN | {"end": {}}]}, 0.2 * awkward),
    )
    return plant, size_kw


def random_day(rng, plant, size_kw, step_minutes, start):
    """From next to no load up to a little more than the engines can give, with one very unlikely scenario."""
    fleet_kw = sum(unit.max_kw for unit in plant.diesel)
    demand_kw = fleet_kw * rng.choice([0.002, 0.1, 0.5, 0.8, 1.05], STEPS) * rng.uniform(0.9, 1, (3, STEPS))
    wind_kw = size_kw * rng.choice([0, 0, 0.3, 2], (3, STEPS))
    series = {"wind_available_kw": wind_kw, "mill_kw": 0.05 * size_kw}
    return day(demand_kw, step_minutes, start, probabilities=[0.7, 0.299, 0.001], **series)


def could_be_served(plant, scenarios):
    """Whether running every engine and emptying the battery meets the demand in every scenario."""
    lacking_kw = (
        sum(scenarios.series[column] for column in plant.demand_columns) - scenarios.series["wind_available_kw"]
    )
    lacking_kw = np.maximum(lacking_kw - sum(unit.max_kw for unit in plant.diesel), 0)
    for battery in plant.batteries:
        usable_kwh = (battery.initial_share - battery.min_share) * battery.capacity_kwh * battery.discharge_efficiency
        lasts = lacking_kw.sum(axis=1).max() * scenarios.step_h <= max(usable_kwh, 0)
        return lasts and lacking_kw.max() <= battery.max_discharge_kw
    return not lacking_kw.any()


def servable_case(seed):
    rng = np.random.default_rng(seed)
    while True:
        plant, size_kw = random_site(rng)
        scenarios = random_day(rng, plant, size_kw, [5, 10, 15, 20, 30, 60][seed % 6], "2026-01-05 08:00Z")
        if could_be_served(plant, scenarios):
            return plant, scenarios


@pytest.mark.parametrize("seed", range(30))
def test_no_demand_goes_unserved_that_every_engine_and_the_stores_could_serve(seed):
    options = {"gap": 0.005, "demand_response": seed % 4 > 0, "time_limit_s": 0.001 if seed % 5 == 0 else 600}
    assert solved(*servable_case(seed), **options).values("unserved_kw").max() < 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_any_plans_end_state_can_start_the_next_one(seed, tmp_path):
    rng, step_minutes = np.random.default_rng(seed), [5, 15, 30, 60][seed % 4]
    (plant, size_kw), state, start = random_site(rng, awkward=True), None, "2026-01-05 23:00Z"
    for _ in range(3):
        plan = solved(plant, random_day(rng, plant, size_kw, step_minutes, start), state, gap=0.05, time_limit_s=0.5)
        mgmodel.save_plan(plan, tmp_path)
        state = mgmodel.load_state(tmp_path / "end_state.yaml")
        start = state.time
    assert plan.state.time is not None
