"""Planning the rest of a day, from what was measured and what the day's plan knew."""

from datetime import date

import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, WIND, day, site, solved, steps
from tasks.inputs.initial_state import starting_state
from tasks.outputs.report.words import summary_text
from tasks.runtime.workspace import Workspace

DAY = date(2026, 1, 5)


def state_at(clock, plan, tmp_path, **measured):
    mgmodel.save_plan(plan, Workspace(tmp_path).plan(plan.site.name, DAY))
    given = mgmodel.State(time=f"{DAY}T{clock}Z", **measured)
    return starting_state(Workspace(tmp_path), plan.site, DAY, given, carry=False).state


def test_the_target_start_stays_the_level_at_which_the_day_began(tmp_path):
    plant = site(
        diesel=[ENGINE], wind=[WIND], batteries=[BATTERY | {"initial_share": 0.25, "end": {"target": "start"}}]
    )
    scenarios = day(80, wind_available_kw=[200] * 16 + [0] * 8)
    plan = solved(plant, scenarios)
    assert steps(plan, "battery_end_kwh")[15] == 100
    rest = solved(plant, scenarios, state_at("16:00", plan, tmp_path, batteries={"battery": {"level_kwh": 90}}))
    assert steps(rest, "battery_end_kwh")[-1] == 25


def test_keys_that_an_entry_leaves_out_come_from_the_plan(tmp_path):
    consumer = {"name": "mill", "cost_per_h": 0.1, "max_shed_h": 4}
    plant = site(diesel=[ENGINE | {"must_run": True}], pumped_hydro=[HYDRO], sheddable=[consumer])
    plan = solved(plant, day(50, mill_kw=[45] * 4 + [10] * 20))
    measured = {"sheddable": {"mill": {"disconnected_for_h": 4}}, "pumped_hydro": {"hydro": {"upper_m3": 280}}}
    state = state_at("04:00", plan, tmp_path, diesel={"engine": {"running": True, "output_kw": 55}}, **measured)
    assert (state.diesel["engine"].for_h, state.diesel["engine"].output_kw) == (4, 55)
    assert (state.sheddable["mill"].shed_h, state.pumped_hydro["hydro"].lower_m3) == (4, pytest.approx(220))
    assert state_at("04:00", plan, tmp_path, diesel={"engine": {"running": False}}).diesel["engine"].for_h is None


def test_a_cost_that_reaches_past_midnight_says_so():
    assert "with 6 h of look-ahead" in summary_text(solved(site(diesel=[ENGINE], lookahead_h=6), day([50] * 30)))
