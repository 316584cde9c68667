"""A good plan, corrupted once for each family of constraints."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, WIND, day, site, solved

EARLY = [{"start": "00:00", "end": "01:00"}]


@pytest.fixture(scope="module")
def plan():
    """Two calm hours on diesel and both stores, then three in which the wind fills the stores again."""
    plant = site(
        diesel=[ENGINE],
        wind=[WIND],
        batteries=[BATTERY | {"end": {"target": "full"}}],
        pumped_hydro=[HYDRO],
        curtailment={"cost_per_kwh": 5},
        sheddable=[{"name": "mill", "cost_per_h": 1}],
        energy_consumers=[{"name": "ice", "energy_kwh": 30, "max_kw": 20, "shortfall_cost_per_kwh": 0.1}],
        coordination={"priority": [{"store": "battery", "threshold": 0.5}, {"store": "hydro"}]},
        reserve={"up": {"fixed_kw": 1}, "down": {"fixed_kw": 1}},
    )
    scenarios = day(
        [[140, 150, 20, 20, 20], [150, 145, 25, 20, 20]], wind_available_kw=[0, 0, 120, 120, 120], mill_kw=20
    )
    return solved(plant, scenarios)


def broken(plan):
    return {violation.constraint for violation in mgmodel.verify(plan)}


@pytest.mark.parametrize(
    ("family", "column", "row", "value"),
    [
        ("table", "wind_kw", 0, float("nan")),
        ("integrality", "engine_on", 0, 0.5),
        ("integrality", "pumps_running", 2, 3),
        ("shared_orders", "mill_connected", 0, 1),
        ("power_balance", "dumped_kw", 0, 1),
        ("renewable_available", "wind_available_kw", 0, 10),
        ("renewable_limit", "wind_kw", 0, 10),
        ("diesel_capacity", "engine_kw", 0, 101),
        ("diesel_capacity", "engine_kw", 0, 19),
        ("store_power", "battery_discharge_kw", 0, 51),
        ("store_power", "turbine_kw", 4, 3),
        ("store_one_direction", "battery_charge_kw", 1, 1),
        ("store_one_direction", "pumps_running", 1, 1),
        ("store_balance", "battery_end_kwh", 2, 77.7),
        ("store_band", "battery_end_kwh", 1, 14),
        ("store_end_target", "battery_end_kwh", 4, 99),
        ("water_conserved", "hydro_lower_end_m3", 1, 222),
        ("demand", "demand_kw", 0, 100),
        ("demand", "mill_kw", 0, 7),
        ("unserved_within_demand", "unserved_kw", 0, -1),
        ("curtailment", "curtailed_kw", 0, 141),
        ("energy_power", "ice_kw", 0, 21),
        ("energy_agreed", "ice_kw", 0, 5),
        ("surplus", "surplus_kw", 0, 1),
        ("charge_within_surplus", "hydro_charge_kw", 0, 1),
        ("logical_variables", "y1", 0, 1),
        ("logical_variables", "y2a", 4, 0),
        ("logical_variables", "y2", 0, 1),
        ("reserve_up", "reserve_up_shortfall_kw", 0, -1),
    ],
)
def test_a_wrong_number_is_found(plan, family, column, row, value):
    dispatch = plan.dispatch.astype({column: float})
    dispatch.loc[row, column] = value
    assert family in broken(replace(plan, dispatch=dispatch))


def stricter(plan, path, terms):
    content = target = plan.site.model_dump()
    for key in path:
        target = target[key]
    target |= terms
    return replace(
        plan, site=mgmodel.Site(**content), state=mgmodel.State(diesel={"engine": {"running": False, "for_h": 1}})
    )


@pytest.mark.parametrize(
    ("family", "path", "terms"),
    [
        ("diesel_start_limit", ["diesel", 0], {"start_max_kw": 20}),
        ("diesel_stop_limit", ["diesel", 0], {"stop_max_kw": 20}),
        ("diesel_min_up", ["diesel", 0], {"min_up_h": 3}),
        ("diesel_min_down", ["diesel", 0], {"min_down_h": 2}),
        ("diesel_must_run", ["diesel", 0], {"must_run": True}),
        ("diesel_outage", ["diesel", 0], {"outages": [{"start": "2026-01-05 00:30", "end": "2026-01-05 00:45"}]}),
        ("diesel_min_online", [], {"min_diesel_online": 1}),
        ("machine_ramp", ["pumped_hydro", 0, "turbines", 0], {"ramp_kw_per_h": 1}),
        ("charge_in_order", ["coordination"], {"priority": [{"store": "hydro", "threshold": 1}, {"store": "battery"}]}),
        ("shed_window", ["sheddable", 0], {"windows": EARLY}),
        ("shed_hours", ["sheddable", 0], {"max_shed_h": 1}),
        ("shed_event_length", ["sheddable", 0], {"max_event_h": 1}),
        ("shed_event_count", ["sheddable", 0], {"max_events": 0}),
        ("energy_power", ["energy_consumers", 0], {"windows": EARLY}),
        ("reserve_up", ["reserve"], {"largest_unit": True}),
        ("reserve_down", ["reserve"], {"down": {"fixed_kw": 500}}),
        ("cost", ["diesel", 0], {"start_cost": 1}),
    ],
)
def test_a_limit_that_the_plan_breaks_is_found(plan, family, path, terms):
    assert broken(stricter(plan, [], {})) == set()
    assert family in broken(stricter(plan, path, terms))


@pytest.mark.parametrize(("family", "powers_kw"), [("diesel_ramp_up", [30, 60]), ("diesel_ramp_down", [60, 30])])
def test_a_steep_ramp_is_found_with_its_time_and_size(family, powers_kw):
    good = solved(site(diesel=[ENGINE]), day(powers_kw))
    slow = site(diesel=[ENGINE | {"ramp_up_kw_per_h": 20, "ramp_down_kw_per_h": 20}])
    (violation,) = mgmodel.verify(replace(good, site=slow))
    assert (violation.constraint, violation.asset, violation.time.hour, violation.amount) == (family, "engine", 1, 10)


@pytest.mark.parametrize("key", ["objective", "expected_cost", "bound", "gap"])
def test_a_wrong_summary_is_found(plan, key):
    assert broken(replace(plan, summary=plan.summary | {key: plan.summary[key] + 0.5})) == {"cost"}


def test_an_impossible_plan_is_not_published(plan, tmp_path):
    with pytest.raises(mgmodel.VerificationError, match="power_balance"):
        mgmodel.save_plan(replace(plan, dispatch=plan.dispatch.assign(dumped_kw=1.0)), tmp_path / "plan")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("dispatch.parquet", "engine_kw"),
        ("dispatch.csv", "engine_kw"),
        ("orders.csv", "engine_on"),
        ("setpoints.csv", "battery_kw"),
        ("setpoints.parquet", "engine_on"),
        ("orders.parquet", "engine_on"),
        ("scenarios.parquet", "demand_kw"),
    ],
)
def test_the_command_finds_a_changed_file(plan, tmp_path, command, name, column):
    mgmodel.save_plan(plan, tmp_path)
    assert command("verify", tmp_path).status == 0
    path = tmp_path / name
    table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    table.loc[0, column] -= 1
    getattr(table, f"to_{path.suffix[1:]}")(path, index=False)
    result = command("verify", tmp_path)
    assert result.status == 1
    assert "fails its check" in result.err


@pytest.mark.parametrize("content", ["", "[]", json.dumps({"format_version": 1})])
def test_a_damaged_summary_is_bad_input(plan, tmp_path, command, content):
    mgmodel.save_plan(plan, tmp_path)
    (tmp_path / "summary.json").write_text(content)
    result = command("verify", tmp_path)
    assert result.status == 2
    assert "summary.json" in result.err


@pytest.fixture(scope="module")
def troubled():
    plant = site(diesel=[ENGINE], batteries=[BATTERY | {"initial_share": 0.1}], reserve={"up": {"fixed_kw": 10}})
    return solved(plant, day([5, 130]))


def test_each_erased_or_softened_warning_is_found(troubled):
    warnings = troubled.summary["warnings"]
    assert {warning["kind"] for warning in warnings} == {"unserved", "dumped", "reserve_shortfall", "outside_band"}
    softened = [warning | {"message": warning["message"].replace("30.00", "0.30")} for warning in warnings]
    for kept in [softened, *([other for other in warnings if other is not erased] for erased in warnings)]:
        assert broken(replace(troubled, summary=troubled.summary | {"warnings": kept})) == {"warnings"}


def test_each_false_total_is_found(plan):
    totals = plan.summary["totals"]
    for key, value in totals.items():
        false = {name: amount + 1 for name, amount in value.items()} if isinstance(value, dict) else (value or 0) + 1
        assert broken(replace(plan, summary=plan.summary | {"totals": totals | {key: false}})) == {"totals"}


@pytest.mark.parametrize(
    ("entries", "family"),
    [
        ({"scenario_costs": {"1": 0, "2": 0}}, "cost"),
        ({"scenario_costs": {}}, "cost"),
        ({"bound": float("nan")}, "cost"),
        ({"status": "perfect"}, "status"),
        ({"status": "time_limit"}, "warnings"),
        ({"day": "2026-01-06"}, "summary"),
        ({"valid_until": "2026-01-06T00:00:00+00:00"}, "summary"),
    ],
)
def test_a_false_entry_of_the_summary_is_found(plan, entries, family):
    assert broken(replace(plan, summary=plan.summary | entries)) == {family}


def test_an_open_gap_cannot_be_called_optimal(plan):
    assert broken(replace(plan, summary=plan.summary | {"bound": plan.summary["objective"] / 2, "gap": 0.5})) == {
        "cost"
    }
