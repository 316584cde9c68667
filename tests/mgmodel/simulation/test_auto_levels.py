"""The daily plan's start and stop levels, for a plant without a data link."""

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, day, site, solved
from closed_loop import january
from mgmodel.plan.plan import with_notes
from mgmodel.simulation.daily import Published
from mgmodel.simulation.period import Period

KEYS = {
    "diesel": [ENGINE | {"min_kw": 80, "start_cost": 3}],
    "batteries": [BATTERY | {"capacity_kwh": 400, "max_charge_kw": 100, "initial_share": 0.3}],
    "pv": [{"name": "pv", "rated_kw": 100}],
    "coordination": {"rules": "free"},
}
SUN_KW = (90 * np.sin((np.arange(24) - 6) * np.pi / 12)).clip(0).round(3)


@pytest.fixture(scope="module")
def plan():
    return solved(site(**KEYS), day(25, pv_available_kw=SUN_KW))


def test_the_levels_charge_no_further_than_the_night_needs_and_answer_a_battery_that_was_foreseen_wrongly(plan):
    starts_kwh, stops_kwh = plan.setpoints["battery_auto_start_kwh"], plan.setpoints["battery_auto_stop_kwh"]
    assert stops_kwh[8:12].tolist() == [80] * 4  # just above the floor, while the sun fills it
    assert (
        stops_kwh - starts_kwh
    ).min() >= 20 - 1e-3  # 5 % of the capacity, so that no engine starts and stops in turn
    measured = pd.DataFrame({"demand_kw": 25.0, "pv_available_kw": SUN_KW}, plan.scenarios.times)

    def before_noon_kwh(level_kwh):
        state = mgmodel.State(batteries={"battery": {"level_kwh": level_kwh}})
        period = Period(plan.site, january(measured, 5, 5, state=state))
        (outcome,) = period.outcomes("two-stage", Published(period, plan.setpoints))
        assert (outcome.figures["emergency_starts"], outcome.figures["unserved_kwh"]) == (0, 0)
        return outcome.dispatch["engine_kw"][:12].sum()

    assert (before_noon_kwh(70), before_noon_kwh(300)) == (200, 0)


def test_levels_outside_the_batterys_band_fail_the_check(plan):
    levels = plan.summary["auto_levels"] | {"stop_kwh": [500] * 24}
    assert [violation.constraint for violation in mgmodel.verify(with_notes(plan, auto_levels=levels))] == ["setpoints"]


def test_a_plant_whose_engines_may_not_charge_gets_no_levels_and_its_limited_pv_balances():
    setpoints = solved(site(**KEYS | {"coordination": {}}), day(25, pv_available_kw=SUN_KW)).setpoints
    assert "battery_auto_start_kwh" not in setpoints
    assert set(setpoints["balancing"][setpoints["pv_limit_kw"] < 100]) == {"pv"}
