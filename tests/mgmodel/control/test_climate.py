"""What replans learn of the weather beyond the forecast, and what they do about it. All series are made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO
from closed_loop import QUICK, island, weather
from mgmodel.control.replanner import Replanner
from mgmodel.control.value_curves import value_curves
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.simulation.period import Past, Period
from mgmodel.simulation.policies import simulate_range
from mgmodel.timeseries.clock import days_between

DAYS_OF_STORAGE = BATTERY | {"capacity_kwh": 3000, "max_charge_kw": 100, "max_discharge_kw": 100}


def replanner(plant, measured):
    period = Period(plant, Past([measured.index[-1].date()], measured))
    return Replanner(plant, Forecaster(plant, period.times, period.measured, ()), origin=period.first_step)


def in_spells(spell_days):
    """120 days of gusts around a mean that is high and low in turn. The last three weeks are the same for all."""
    measured, days = weather(120), np.arange(120 * 24) // 24
    is_windy = np.where(days < 96, days // spell_days % 2, days % 2)
    return measured.assign(wind_available_kw=(0.5 * measured["wind_available_kw"] + 70 * is_windy).clip(0, 200))


def test_a_history_of_long_calms_makes_a_full_store_worth_more():
    def values(spell_days):
        learner = replanner(island(batteries=[DAYS_OF_STORAGE]), in_spells(spell_days))
        return [band.value_per_kwh for band in value_curves(learner, 24)["battery"]]

    brief, lasting = values(1), values(12)
    assert np.mean(lasting[-2:]) > 1.2 * np.mean(brief[-2:])


def test_the_learned_climate_takes_in_a_year_and_nothing_after_its_step():
    def costs(change):
        measured = in_spells(12)
        measured.iloc[change, 1] *= 0.5
        return replanner(island(batteries=[DAYS_OF_STORAGE]), measured).values(0, mgmodel.State()).learned.usual_costs

    usual = costs(slice(0, 0))
    assert usual.shape[2] > 1  # it has spells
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


def test_a_turbine_spins_for_the_reserve_that_the_engine_lacks():
    plant = island(diesel=[ENGINE], batteries=[], pumped_hydro=[HYDRO], reserve={"up": {"demand_share": 0.2}})
    forecast = weather(4).assign(demand_kw=[95.0, 95.0] + [40.0] * 94, wind_available_kw=0.0)
    state = mgmodel.State(time="2026-01-01T00:00Z", diesel={"engine": {"running": True}})
    plan = mgmodel.replan(plant, state, pd.DataFrame(), forecasts=forecast).plan
    assert plan.summary["solver"] == "dynamic programming"
    assert plan.dispatch["turbine_running"][:2].all()
    assert not plan.dispatch["reserve_up_shortfall_kw"].any()


@pytest.mark.parametrize("kept", [slice(0, 40 * 24), slice(0, None, 2)], ids=["only old", "every other hour"])
def test_a_replan_copes_with_a_patchy_year(kept):
    measured = weather(90)
    state = mgmodel.State(time=measured.index[-1].isoformat())
    assert mgmodel.verify(mgmodel.replan(island(), state, measured[kept]).plan) == []


def test_a_notice_of_two_days_fixes_the_whole_course():
    slow = replanner(island(diesel=[QUICK | {"notice_h": 48}]), weather(5))
    for step in range(6):
        slow.setpoints(step, mgmodel.State())
    assert set(slow.orders.table[:29, 0]) <= {0, 1}
