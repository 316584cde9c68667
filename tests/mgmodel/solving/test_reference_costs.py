"""The optimum, against costs found by other models."""

import csv
from dataclasses import replace

import pytest
from printed import printed_program

import mgmodel
from builders import CASES, day, solved
from mgmodel.solving.mathopt import call_solver

ROWS = list(csv.DictReader((CASES / "optimal_costs.csv").read_text().splitlines()))
BENCHMARK = mgmodel.load_site("benchmark")
WEAR = 0.02  # which the reference leaves out


def case(name):
    return mgmodel.read_scenarios(CASES / name, BENCHMARK)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:4]))
def test_the_benchmark_meets_each_reference_cost(row):
    options = {"mode": row["mode"], "rules": row["rules"], "demand_response": row["demand_response"] == "yes"}
    summary = solved(BENCHMARK, case(row["file"]), gap=0.005, **options).summary
    assert summary["status"] == "optimal"
    assert summary["gap"] <= 0.005 + 1e-6
    assert summary["objective"] >= float(row["lower_bound"]) - 0.001
    assert summary["bound"] <= float(row["best_known"]) + WEAR


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_both_solvers_reach_the_exact_optimum(solver):
    assert solved(BENCHMARK, case("calm_1.csv"), solver=solver).summary["objective"] == pytest.approx(
        5008.286, abs=WEAR
    )


@pytest.mark.parametrize("rules", ["green", "paper"])
def test_the_printed_formulation_agrees_on_a_short_day(rules):
    # Cheap starts and a deep calm between two gales, so that both stores work.
    hydro = BENCHMARK.pumped_hydro[0]
    cheap = {
        kind: [getattr(hydro, kind)[0].model_copy(update={"start_cost": 1, "stop_cost": 1})]
        for kind in ("pumps", "turbines")
    }
    plant = BENCHMARK.model_copy(update={"pumped_hydro": [hydro.model_copy(update=cheap)]})
    weather = {"irradiance_w_m2": 0, "temperature_c": 25, "wind_speed_m_s": [12, 3, 3, 12, 12, 12]}
    scenarios = day([90, 200, 210, 100, 60, 150], 30, shed_1_kw=20, shed_2_kw=30, **weather)
    plan = solved(plant, scenarios, rules=rules)
    assert plan.values("pump_kw").any()
    assert plan.summary["objective"] == pytest.approx(
        call_solver(printed_program(plant, scenarios, rules), "highs").objective, abs=1e-3
    )


def test_ties_go_to_the_energy_consumers_without_moving_the_cost():
    sunny = day([100] * 4, 30, shed_1_kw=5, shed_2_kw=5, irradiance_w_m2=1000, temperature_c=25, wind_speed_m_s=0)
    plan = solved(BENCHMARK, sunny)
    assert plan.values("pv_kw") == pytest.approx(275)
    assert plan.summary["objective"] == pytest.approx(0.24 * (2 * 110 + 750 + 900))


def test_the_time_limit_keeps_the_best_plan_and_shows_its_gap():
    summary = solved(BENCHMARK, case("front_10.csv"), time_limit_s=0.01).summary
    assert summary["status"] == "time_limit"
    assert summary["bound"] <= 2013.282 <= summary["objective"] * 1.001
    assert [warning["kind"] for warning in summary["warnings"]] == ["open_gap"]


def test_the_plan_depends_neither_on_the_cores_nor_on_earlier_solves():
    first = solved(BENCHMARK, case("breezy_3.csv"), gap=0.005, threads=1)
    solved(BENCHMARK, case("calm_1.csv"), gap=0.005)
    assert solved(BENCHMARK, case("breezy_3.csv"), gap=0.005, threads=2).dispatch.equals(first.dispatch)


def test_many_scenarios_are_solved_in_groups_with_a_true_bound():
    ten = case("light_10.csv")
    twice = replace(
        ten,
        names=tuple(map(str, range(20))),
        probabilities=ten.probabilities.repeat(2) / 2,
        series={name: rows.repeat(2, axis=0) for name, rows in ten.series.items()},
    )
    summary = solved(BENCHMARK, twice, gap=0.01).summary
    assert summary["bound"] <= 4053.495 + WEAR
    assert 4052.756 <= summary["objective"] <= 4053.495 * 1.011


def test_an_egret_case_is_matched(reference_data):
    import json

    from egret import convert

    site, scenarios, state = convert(json.loads((reference_data / "egret" / "test_case_1.json").read_text()))
    summary = solved(site, scenarios, state, gap=0.001).summary
    assert summary["bound"] - 0.01 <= 4201915.017 <= summary["objective"] + 0.01
