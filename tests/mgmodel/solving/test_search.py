"""The search on ordinary minigrids: under a time limit, with its progress, and with true bounds."""

import re
from dataclasses import replace

import numpy as np
import pytest
from minigrids import minigrid

import mgmodel
from builders import BATTERY, CASES, ENGINE, WIND, day, site, solved
from mgmodel.milp import combinations
from mgmodel.milp.assembly import build
from mgmodel.plan.shortage import avoidable_shortage_kw
from mgmodel.problem import Problem
from mgmodel.scenarios.reduce import reduce_draws, with_failing_draws
from mgmodel.solving import progress, search
from mgmodel.solving.budget import Budget
from mgmodel.solving.mathopt import call_solver
from mgmodel.solving.safe_plan import safe_plan
from mgmodel.solving.solve import build_milps, solve_milps


def test_the_safe_plan_serves_the_demand_and_holds_the_reserve():
    problem = Problem.checked(*minigrid(1))
    plan = safe_plan(problem, Budget.starting_now(problem.options))
    assert plan.results["unserved_kw"].max() == plan.results["reserve_up_shortfall_kw"].max() == 0


def test_a_search_without_any_time_still_ends_with_a_sound_plan():
    plan = solved(*minigrid(1), gap=0, time_limit_s=0.001)
    assert [warning["kind"] for warning in plan.summary["warnings"] if warning["kind"] != "missed_target"][
        -1
    ] == "open_gap"
    assert plan.summary["totals"]["unserved_kwh"] == 0


def test_the_reference_minigrid_is_proven(reference_data):
    plant = mgmodel.load_site(reference_data / "data" / "minigrid" / "site.yaml")
    scenarios = mgmodel.read_scenarios(reference_data / "data" / "minigrid" / "scenarios.csv", plant)
    summary = solved(plant, scenarios, gap=0.005).summary
    assert (summary["status"], summary["totals"]["unserved_kwh"]) == ("optimal", 0)
    assert summary["objective"] < 5850


def test_a_long_search_reports_its_cost_and_gap(monkeypatch):
    monkeypatch.setattr(progress, "FIRST_AFTER_S", 0.05)
    problem, lines = Problem.checked(*minigrid(1), mgmodel.SolveOptions(gap=0, time_limit_s=2)), []
    solve_milps(problem, build_milps(problem), lines.append)
    assert re.fullmatch(r"after \d+ s: best cost [\d,.]+ \$, gap .+", lines[-1])


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_solvers_own_log_gives_its_cost_and_bound(solver):
    plant, heard = mgmodel.load_site("benchmark"), []
    program = build(Problem.checked(plant, mgmodel.read_scenarios(CASES / "calm_1.csv", plant))).program
    outcome = call_solver(program, solver, gap=0.01, watch=lambda *standing: heard.append(standing))
    assert heard[-1][1] == pytest.approx(outcome.objective, rel=1e-3)
    assert heard[-1][0] <= heard[-1][1] + 0.01


def test_a_solve_that_was_cut_short_does_not_replace_a_better_plan(command, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_GRACE_S", 0)  # so that the short solve ends on its safe plan
    solve = ["solve", "--site", "benchmark", "--scenarios", CASES / "breezy_3.csv", "--out", tmp_path / "plan"]
    assert command(*solve, "--gap", 0.0002).status == 0
    good = (tmp_path / "plan" / "summary.json").read_bytes()
    assert "the earlier plan for the same inputs costs" in command(*solve, "--gap", 0, "--time-limit", 0.001).out
    assert (tmp_path / "plan" / "summary.json").read_bytes() == good
    assert command(*solve, "--gap", 0, "--time-limit", 0.001, "--no-demand-response").status == 0
    assert (tmp_path / "plan" / "summary.json").read_bytes() != good


def small_minigrid(seed):
    """Six steps of the evening and two scenarios, with reserve of every kind."""
    rng, (plant, scenarios) = np.random.default_rng(seed), minigrid(seed)
    first = rng.choice([12, 30, 34])
    short = replace(
        scenarios,
        times=scenarios.times[first : first + 6],
        series={column: values[:, first : first + 6] for column, values in scenarios.series.items()},
    )
    up = {
        "fixed_kw": rng.choice([0, 80]),
        "demand_share": rng.choice([0, 0.3]),
        "renewable_share": rng.choice([0, 0.5]),
    }
    reserve = {"up": up, "largest_unit": rng.random() < 0.7, "duration_h": rng.choice([0.25, 1])}
    keys = {"reserve": reserve | {"shortfall_cost_per_kwh": rng.choice([0.2, 10])}, "diesel": plant.diesel[:4]}
    keys["coordination"] = {"rules": rng.choice(["green", "free"])}
    return mgmodel.Site(**dict(plant) | keys), short.select([0, 1])


@pytest.mark.parametrize("seed", range(18))
def test_pooled_engines_and_the_cuts_never_lift_the_bound_above_the_plain_optimum(seed, monkeypatch):
    if seed % 3 == 2 and seed % 2:  # unlike engines as one mixed family, with the consumer outside the combinations
        monkeypatch.setattr(combinations, "_MOST_COMBINATIONS", 2)
        monkeypatch.setattr(combinations, "_MOST_WITH_CONSUMERS", 2)
    plant, scenarios = small_minigrid(seed)
    problem = Problem.checked(plant, scenarios)
    problem = safe_plan(problem, Budget.starting_now(problem.options)).problem
    optimum = call_solver(build(problem, cuts=False).program, "highs").objective
    pooled = build(problem, pooled=True)
    assert call_solver(pooled.program.relaxed(pooled.order_columns), "highs").objective <= optimum + 1e-3
    summary = solved(plant, scenarios).summary
    assert summary["objective"] == pytest.approx(optimum, rel=1e-5, abs=1e-3)


def test_draws_that_the_orders_fail_join_the_scenarios_at_their_true_weight():
    plant = site(
        diesel=[ENGINE], wind=[WIND], batteries=[BATTERY | {"initial_share": 0.3}], uncertainty={"scenarios": 1}
    )
    wind_kw = np.full((100, 4), 60.0) + np.arange(100)[:, None] / 10
    wind_kw[:3, 2], wind_kw[3:5, 1] = 0, 40  # the battery covers the second kind of lull, and not the first
    wind_kw[:3, :2] = 50
    draws = day([50] * 4, wind_available_kw=wind_kw)
    reduction = reduce_draws(plant, draws)
    plan = solved(plant, reduction.scenarios)
    assert not plan.orders["engine_on"].any()

    wider = with_failing_draws(draws, reduction, avoidable_shortage_kw(plan, draws))
    assert sorted(wider.scenarios.probabilities) == pytest.approx([0.03, 0.97])
    plan = solved(plant, wider.scenarios)
    assert plan.orders["engine_on"].any()
    assert with_failing_draws(draws, wider, avoidable_shortage_kw(plan, draws)) is None
