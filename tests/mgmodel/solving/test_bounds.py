"""Each way to a bound, against the plain model's optimum on seeded random plants."""

import os
from dataclasses import replace

import numpy as np
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDROGEN, WIND, day, site, solved
from mgmodel.milp.assembly import build
from mgmodel.problem import Problem
from mgmodel.solving.agreement import Relaxations
from mgmodel.solving.budget import Budget
from mgmodel.solving.mathopt import InfeasibleError, WarmLp, call_solver
from mgmodel.solving.order_tree import OrderTree
from mgmodel.solving.out_of_sample import try_orders
from mgmodel.solving.safe_plan import hoping_to_serve_all
from mgmodel.solving.shortest_path import CommitmentGraph

SEEDS = range(int(os.environ.get("MGMODEL_RANDOM_CASES", "8")))


def some_of(rng, **choices):
    return {key: value for key, value in choices.items() if rng.random() < 0.5}


def engine(rng, name):
    max_kw = rng.uniform(60, 120)
    costs = {
        "per_h": rng.uniform(2, 9),
        "per_kwh": rng.uniform(0.2, 0.4),
        "per_kw2_h": rng.choice([0, 1e-3]),
        "segments": 3,
    }
    return ENGINE | {
        "name": name,
        "max_kw": max_kw,
        "running_cost": costs,
        "inertia_s": rng.uniform(2, 6),
        "rating_kva": 150,
        "start_cost": rng.uniform(0, 9),
        **some_of(rng, min_up_h=2.5, min_down_h=2, stop_cost=1, continuous_kw=0.9 * max_kw),
        **({"cold_start_cost": 15, "cold_after_h": 3} if rng.random() < 0.5 else {}),
    }


def optimum_of(problem):
    try:
        return call_solver(build(problem, cuts=False).program, "highs", light=True).objective
    except InfeasibleError:
        return np.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_the_shortest_path_is_the_optimum_and_a_narrow_search_bounds_it(seed):
    rng, steps = np.random.default_rng(seed), 6
    first, second, third = (engine(rng, name) for name in "abc")
    second |= some_of(rng, outages=[{"start": "2026-01-05 02:00", "end": "2026-01-05 03:00"}], must_run=True)
    third |= some_of(rng, quiet_hours=[{"start": "03:00", "end": "04:00"}])
    reserve = some_of(rng, up={"demand_share": 0.2}, down={"fixed_kw": 15}, largest_unit=True, shortfall_cost_per_kwh=3)
    keys = some_of(
        rng,
        reserve=reserve,
        frequency={"nominal_hz": 50, "max_rocof_hz_s": 1.5},
        curtailment={"cost_per_kwh": 0.35, "max_share": 0.2},
        sheddable=[{"name": "mill", "cost_per_h": 8}],
        min_diesel_online=2,
        last_resort={"unserved_per_kwh": 8},
    )
    plant = site(diesel=[first, first | {"name": "twin"}, second, third], wind=[WIND | {"cost_per_kwh": 0.02}], **keys)
    wind_kw = rng.choice([0, 60, 170], steps) * rng.uniform(0.8, 1, (2, steps))
    scenarios = day(rng.uniform(40, 200, steps), wind_available_kw=wind_kw, mill_kw=25, probabilities=[0.7, 0.3])
    units = {"a": {"running": True, "for_h": 1}, "c": {"running": False, "for_h": 0.7}}
    state = mgmodel.State(**some_of(rng, time="2026-01-05T00:40Z", diesel=units))
    problem = hoping_to_serve_all(Problem.checked(plant, scenarios, state=state))
    problem = replace(problem, **some_of(rng, order_prices={"twin_on": rng.uniform(-5, 5, steps)}))

    graph, optimum = CommitmentGraph(problem), optimum_of(problem)
    assert graph.best_path(2).bound <= optimum + 1e-4
    assert graph.best_path(2_000).bound == pytest.approx(optimum, abs=1e-4)


def hybrid(seed, steps, scenarios, **engine_keys):
    rng = np.random.default_rng(seed)
    unit = engine(rng, "a") | {"continuous_kw": None} | engine_keys
    battery = BATTERY | {"initial_share": rng.uniform(0, 1.0)} | some_of(rng, self_discharge_per_h=0.03, max_share=0.8)
    keys = some_of(
        rng,
        coordination={"rules": "free"},
        hydrogen=[HYDROGEN | {"capacity_kg": 1}],
        curtailment={"cost_per_kwh": 0.5, "max_share": 0.3},
        sheddable=[{"name": "mill", "cost_per_h": 5, "max_shed_h": 2}],
        last_resort={"unserved_per_kwh": 1},
    )
    plant = site(diesel=[unit, unit | {"name": "twin"}][: 1 + seed % 2], wind=[WIND], batteries=[battery], **keys)
    wind_kw = rng.choice([0, 0, 70], (scenarios, steps))
    return plant, day(rng.uniform(10, 45, (scenarios, steps)), wind_available_kw=wind_kw, mill_kw=10)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cuts_on_the_engines_rests_leave_the_optimum_where_it_is(seed):
    problem = hoping_to_serve_all(Problem.checked(*hybrid(seed, steps=6, scenarios=1)))
    program = build(problem).program
    assert "cut_rest" in {name for name, _ in program.row_blocks}
    assert call_solver(program, "highs", light=True).objective == pytest.approx(optimum_of(problem), abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_search_under_a_short_notice_ends_at_the_optimum(seed):
    plant, scenarios = hybrid(seed // 4, steps=3, scenarios=2, notice_h=1)
    summary = solved(plant, scenarios, gap=0.002).summary
    optimum = optimum_of(hoping_to_serve_all(Problem.checked(plant, scenarios)))
    assert summary["status"] == "optimal"
    assert summary["bound"] - 1e-4 <= optimum <= summary["objective"] + 1e-4


def test_prices_on_the_firm_orders_raise_the_bound_and_never_past_the_optimum():
    rises = []
    for seed in range(12):
        problem = hoping_to_serve_all(Problem.checked(*hybrid(seed, steps=4, scenarios=3, notice_h=2)))
        budget, optimum = Budget.starting_now(problem.options), optimum_of(problem)
        trees = [OrderTree(build(problem.only([row]), pooled=True)) for row in range(3)]
        unpriced = problem.scenarios.probabilities @ [tree.solve_root(budget).cost for tree in trees]
        bound, prices = Relaxations(problem, trees).prices(optimum, np.inf, budget)
        priced = [optimum_of(problem.only([row]).with_terms(order_prices=own)) for row, own in enumerate(prices)]
        assert unpriced - 1e-6 <= bound <= problem.scenarios.probabilities @ priced + 1e-6 <= optimum + 1e-4
        rises.append(bound - unpriced)
    assert sum(rise > 0.01 for rise in rises) >= 4


def test_a_firm_start_may_run_on_into_quiet_hours_where_the_demand_needs_it():
    engine = ENGINE | {"min_kw": 10, "max_kw": 100, "notice_h": 1}
    noisy = engine | {"name": "noisy", "min_up_h": 2, "quiet_hours": [{"start": "01:00", "end": "03:00"}]}
    plant, scenarios = site(diesel=[engine, noisy]), day([[150, 50, 50, 50], [50, 50, 50, 50]])
    plan = solved(plant, scenarios)
    assert plan.values("noisy_on")[:, :3].tolist() == [[1, 1, 0]] * 2
    assert not plan.values("unserved_kw").any()
    assert try_orders(Problem.checked(plant, scenarios), plan, scenarios)["unserved_probability"] == 0


def test_a_warm_solve_that_uses_up_its_pivots_is_finished_with_its_ties_broken():
    milp = build(hoping_to_serve_all(Problem.checked(*hybrid(1, steps=8, scenarios=2))), pooled=True)
    warm, all_on = WarmLp(milp.program), milp.program.fixed(milp.order_columns, 1.0)
    warm.solve(milp.program.lower, milp.program.upper, 60)
    warm._most_pivots = 30
    optimum = call_solver(all_on.relaxed(), "highs").objective
    assert warm.solve(all_on.lower, all_on.upper, 60).objective == pytest.approx(optimum)
