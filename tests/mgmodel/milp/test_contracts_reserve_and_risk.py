import numpy as np
import pytest

import mgmodel
from builders import BATTERY, ENGINE, WIND, day, site, solved, steps
from mgmodel.plan.risk import cvar

SHED = {"name": "mill", "cost_per_h": 1}
ICE = {"name": "ice", "energy_kwh": 50, "max_kw": 20, "shortfall_cost_per_kwh": 1}
MORNING = [{"start": "01:00", "end": "03:00"}]


def shed_steps(terms, state=None, **options):
    """Shedding always pays here, so only the contract limits it."""
    plan = solved(
        site(diesel=[ENGINE], sheddable=[SHED | terms]),
        day([30] * 6, mill_kw=[45, 44, 43, 42, 41, 40]),
        state,
        **options,
    )
    return [1 - flag for flag in steps(plan, "mill_connected")]


@pytest.mark.parametrize(
    ("terms", "so_far", "expected"),
    [
        ({}, {}, [1, 1, 1, 1, 1, 1]),
        ({"windows": MORNING}, {}, [0, 1, 1, 0, 0, 0]),
        ({"windows": [{"start": "05:00", "end": "01:30"}]}, {}, [1, 0, 0, 0, 0, 1]),
        ({"max_shed_h": 2.5}, {}, [1, 1, 0, 0, 0, 0]),
        ({"max_shed_h": 3}, {"shed_h": 2}, [1, 0, 0, 0, 0, 0]),
        ({"max_event_h": 2}, {}, [1, 1, 0, 1, 1, 0]),
        ({"max_event_h": 2}, {"disconnected_for_h": 1}, [1, 0, 1, 1, 0, 1]),
        ({"max_event_h": 1, "max_events": 2}, {}, [1, 0, 1, 0, 0, 0]),
        ({"max_event_h": 2, "max_events": 1}, {"events": 1, "disconnected_for_h": 1}, [1, 0, 0, 0, 0, 0]),
    ],
)
def test_shedding_keeps_to_its_contract(terms, so_far, expected):
    assert shed_steps(terms, {"sheddable": {"mill": so_far}}) == expected


def test_curtailment_keeps_to_its_share_and_window():
    plant = site(diesel=[ENGINE], curtailment={"cost_per_kwh": 0.1, "max_share": 0.25, "windows": MORNING})
    assert steps(solved(plant, day([80] * 4)), "curtailed_kw") == [0, 20, 20, 0]


def test_an_energy_consumer_is_served_in_its_window():
    plan = solved(site(diesel=[ENGINE], energy_consumers=[ICE | {"windows": MORNING}]), day([30] * 4))
    assert steps(plan, "ice_kw") == [0, 20, 20, 0]
    assert plan.summary["cost_parts"]["energy_shortfall"] == pytest.approx(10)


def test_without_demand_response_everyone_is_served():
    plant = site(
        diesel=[ENGINE], curtailment={"cost_per_kwh": 0}, energy_consumers=[ICE | {"shortfall_cost_per_kwh": 0}]
    )
    totals = solved(plant, day([30] * 4), demand_response=False).summary["totals"]
    assert (totals["curtailed_kwh"], totals["served_kwh"]["ice"]) == pytest.approx((0, 50))
    assert shed_steps({}, demand_response=False) == [0] * 6


def test_replanning_starts_at_the_states_time_and_counts_what_was_received():
    state = {"time": "2026-01-05T02:00:00Z", "energy_consumers": {"ice": {"received_kwh": 35}}}
    plan = solved(site(diesel=[ENGINE], energy_consumers=[ICE]), day([30] * 4), state)
    assert plan.summary["start"] == "2026-01-05T02:00:00+00:00"
    assert sum(steps(plan, "ice_kw")) == pytest.approx(15)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"time": "2026-01-06T02:10:00Z"}, "but the scenarios run from 2026-01-05T00:00"),
        ({"diesel": {"engin": {"running": True}}}, "did you mean 'engine'"),
        ({"diesel": {"engine": {"running": True, "output_kw": 50_000}}}, "output_kw is 50000"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(state, message):
    with pytest.raises(mgmodel.InputError, match=message):
        solved(site(diesel=[ENGINE]), day([30] * 4), state)


def units_on(reserve, **series):
    plant = site(diesel=[ENGINE | {"name": f"unit_{number}"} for number in range(3)], wind=[WIND], reserve=reserve)
    return solved(plant, day([80], **{"wind_available_kw": 0, **series})).orders.drop(columns="time").to_numpy().sum()


def test_reserve_commits_more_units():
    assert units_on(None) == units_on({"up": {"demand_share": 0.25}}) == 1
    assert units_on({"up": {"demand_share": 0.3}}) == units_on({"largest_unit": True}) == 2
    assert units_on(None, wind_available_kw=90) == 0
    assert units_on({"up": {"renewable_share": 0.5}}, wind_available_kw=90) == 1


def test_downward_reserve_keeps_a_unit_above_its_minimum():
    plan = solved(
        site(diesel=[ENGINE], wind=[WIND], reserve={"down": {"fixed_kw": 15}}), day([80], wind_available_kw=90)
    )
    assert steps(plan, "engine_kw") == [35]


def test_a_store_counts_only_as_far_as_its_energy_lasts_and_the_shortfall_is_reported():
    battery = BATTERY | {"initial_share": 0.35, "discharge_efficiency": 0.5}
    plan = solved(site(batteries=[battery], reserve={"up": {"fixed_kw": 40}, "duration_h": 2}), day([0]))
    assert steps(plan, "reserve_up_shortfall_kw") == [35]
    assert plan.summary["cost_parts"]["reserve_shortfall"] == pytest.approx(350)
    assert "Upward reserve falls short: up to 35.00 kW" in plan.summary["warnings"][0]["message"]


def gamble(**risk):
    """One chance in twenty of no wind: too small for a risk-neutral operator to run the engine."""
    plant = site(diesel=[ENGINE], wind=[WIND], risk=risk, last_resort={"unserved_per_kwh": 2})
    return solved(plant, day([50], wind_available_kw=[[60], [0]], probabilities=[0.95, 0.05]))


def test_no_weight_or_level_zero_is_risk_neutral():
    for plan in (gamble(weight=0, level=0.99), gamble(weight=1, level=0)):
        assert (steps(plan, "engine_on"), plan.summary["objective"]) == ([0], pytest.approx(5))


def test_full_weight_on_a_thin_tail_minimises_the_worst_case_and_still_dispatches_the_rest_well():
    plan = gamble(weight=1, level=0.96)
    assert plan.summary["objective"] == pytest.approx(20)
    assert plan.summary["scenario_costs"] == pytest.approx({"1": 11, "2": 20})


def test_cvar_splits_the_scenario_on_the_edge_of_the_tail():
    assert cvar(np.array([1.0, 10.0, 4.0]), np.array([0.5, 0.1, 0.4]), 0.8) == pytest.approx(7)
