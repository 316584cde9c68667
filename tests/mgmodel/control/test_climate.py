"""What replans learn of the weather beyond the forecast, and what they do about it. All series are made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO
from closed_loop import QUICK, island, weather
from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.realtime.step import run_step
from mgmodel.control.rolling import Rolling
from mgmodel.control.timeline import Powers, Timeline
from mgmodel.control.value_curves import value_curves
from mgmodel.control.values.stage import Loads, Mode, Stage
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.simulation.period import Past, Period
from mgmodel.simulation.policies import simulate_range
from mgmodel.timeseries.clock import days_between

DAYS_OF_STORAGE = BATTERY | {"capacity_kwh": 3000, "max_charge_kw": 100, "max_discharge_kw": 100}


def replanner(plant, measured):
    period = Period(plant, Past([measured.index[-1].date()], measured))
    forecaster = Forecaster(plant, period.times, period.measured, ())
    return Rolling(Equipment(plant, mgmodel.State()), Timeline(plant, period.times), forecaster), period.first_step


def in_spells(spell_days):
    """120 days of gusts around a mean that is high and low in turn. The last three weeks are the same for all."""
    measured, days = weather(120), np.arange(120 * 24) // 24
    is_windy = np.where(days < 96, days // spell_days % 2, days % 2)
    return measured.assign(wind_available_kw=(0.5 * measured["wind_available_kw"] + 70 * is_windy).clip(0, 200))


def test_a_history_of_long_calms_makes_a_full_store_worth_more():
    def values(spell_days):
        rolling, first = replanner(island(batteries=[DAYS_OF_STORAGE]), in_spells(spell_days))
        return [band.value_per_kwh for band in value_curves(rolling, first, 24)["battery"]]

    brief, lasting = values(1), values(12)
    assert np.mean(lasting[-2:]) > 1.2 * np.mean(brief[-2:])


def test_the_learned_climate_takes_in_a_year_and_nothing_after_its_step():
    def costs(change):
        measured = in_spells(12)
        measured.iloc[change, 1] *= 0.5
        rolling, first = replanner(island(batteries=[DAYS_OF_STORAGE]), measured)
        return rolling.refresh(first, Condition.of(rolling.equipment, mgmodel.State())).usual_costs

    usual = costs(slice(0, 0))
    assert usual.shape[3] > 1  # it has spells
    np.testing.assert_array_equal(usual, costs(slice(-24, None)))
    assert not np.allclose(usual, costs(slice(0, 30 * 24)))  # long before the site's history_days


def test_a_few_sunny_days_do_not_lead_to_spending_the_reserve_that_only_the_sun_can_put_back():
    engines = [QUICK | {"name": name, "running_cost": {"per_h": 12, "per_kwh": 0.3}} for name in ("one", "two")]
    battery = BATTERY | {"capacity_kwh": 200, "max_charge_kw": 100, "max_discharge_kw": 100, "initial_share": 0.6}
    sun = [{"name": "pv", "rated_kw": 100}]
    plant = island(diesel=engines, batteries=[battery], wind=[], pv=sun, reserve={"largest_unit": True})
    measured = weather(9)
    clear_kw = (70 * np.sin((measured.index.hour.to_numpy() - 6) * np.pi / 12)).clip(0).round(6)
    measured["pv_available_kw"] = np.where(measured.index.day < 7, 1.0, 0.2) * clear_kw
    past = Past(days_between(date(2026, 1, 6), date(2026, 1, 9)), measured)
    for day in simulate_range("rolling", plant, mgmodel.SolveOptions(), past).days[-2:]:
        assert (day.dispatch["one_on"] + day.dispatch["two_on"] == 1).all()


def test_a_turbine_that_spins_for_reserve_costs_the_values_the_water_that_it_costs_the_plant():
    plant = island(diesel=[ENGINE], batteries=[], pumped_hydro=[HYDRO], reserve={"up": {"demand_share": 0.2}})
    equipment = Equipment(plant, mgmodel.State(diesel={"engine": {"running": True}}))
    condition = Condition.of(equipment, mgmodel.State(diesel={"engine": {"running": True}}))
    terms = Timeline(plant, pd.date_range("2026-01-01", periods=2, freq="h", tz="UTC")).terms[0]
    dispatch, _ = run_step(equipment, condition, terms, Instruction((True,), (), ()), Powers(95.0, [], [0.0]))
    loads = Loads(np.array([95.0]), np.array([95.0]), np.zeros(1), 0.0)
    cases = Stage(equipment, [0], [(True,)], [Mode(0.0, ())]).run([np.array(condition.level_kwh)], loads)
    assert dispatch.level_kwh[0] < condition.level_kwh[0]
    assert cases.after_kwh[0].item() == pytest.approx(dispatch.level_kwh[0])


@pytest.mark.parametrize("kept", [slice(0, 40 * 24), slice(0, None, 2)], ids=["only old", "every other hour"])
def test_a_replan_copes_with_a_patchy_year(kept):
    measured = weather(90)
    state = mgmodel.State(time=measured.index[-1].isoformat())
    assert mgmodel.verify(mgmodel.replan(island(), state, measured[kept]).plan) == []


def test_a_notice_may_reach_beyond_the_values_that_were_last_worked_out():
    rolling, first = replanner(island(diesel=[QUICK | {"notice_h": 48}]), weather(5))
    for step in (first, first + 1):
        rolling.instruct(step, Condition.of(rolling.equipment, mgmodel.State()))
    assert set(rolling.fixed[first : first + 49, 0]) <= {0, 1}
