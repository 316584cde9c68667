"""The simulated plant obeys its set-points, helps itself as an ordinary controller would, and can go dark."""

import numpy as np
import pandas as pd
import pytest

import mgmodel
from builders import BATTERY, ENGINE, HYDRO, HYDROGEN, site
from closed_loop import island, january, weather
from mgmodel.simulation.period import Period
from mgmodel.simulation.plant import operate, operated_cost
from mgmodel.simulation.rules.following import Following, RuleSettings
from mgmodel.simulation.rules.thresholds import ThresholdRule
from mgmodel.site.backtest import Thresholds

NOON = pd.Timestamp("2026-06-15 12:00Z")
PV = {"name": "pv", "rated_kw": 200}
LOSSLESS = BATTERY | {"charge_efficiency": 1, "discharge_efficiency": 1, "initial_share": 0.5}


def run(plant, row, minutes=60, state=None, failed=(), **series):
    """The dispatch under one row in every hour. What the row leaves out is off, idle or unlimited."""
    actual = pd.DataFrame({column: np.atleast_1d(kw) for column, kw in series.items()}, dtype=float)
    actual.index = pd.date_range(NOON, periods=len(actual), freq=f"{minutes}min")
    idle = {f"{asset.name}_{what}": 0 for asset in plant.assets for what in ("on", "kw")}
    idle |= {"pv_limit_kw": 200, "mill_connected": 1, "balancing": "nothing"}
    setpoints = pd.DataFrame(idle | row | {"time": pd.date_range(NOON, actual.index[-1], freq="h")})
    return operate(plant, state or mgmodel.State(), setpoints, actual, failed)[1]


@pytest.mark.parametrize(("balancing", "pv_kw", "engine_kw"), [("engine", 40, 50), ("pv", 70, 20)])
def test_a_limit_on_pv_holds_unless_the_pv_is_told_to_balance(balancing, pv_kw, engine_kw):
    row = {"engine_on": 1, "engine_kw": 20, "pv_limit_kw": 40, "balancing": balancing}
    done = run(site(diesel=[ENGINE], pv=[PV]), row, demand_kw=90, pv_available_kw=150)
    assert done.loc[0, ["pv_kw", "engine_kw"]].tolist() == [pv_kw, engine_kw]


@pytest.mark.parametrize(("balancing", "powers_kw"), [("battery", [30, 60, 20]), ("second", [30, 80, 0])])
def test_engines_share_the_load_as_set_and_the_balancing_asset_takes_the_error(balancing, powers_kw):
    plant = site(diesel=[ENGINE, ENGINE | {"name": "second"}], batteries=[LOSSLESS])
    row = {"engine_on": 1, "engine_kw": 30, "second_on": 1, "second_kw": 60, "balancing": balancing}
    assert (
        run(plant, row, demand_kw=110).loc[0, ["engine_kw", "second_kw", "battery_discharge_kw"]].tolist() == powers_kw
    )


@pytest.mark.parametrize(
    ("notice_h", "unserved_kw", "premium"),
    [(0, [0, 0, 0], 0), (1, [0, 0, 0], 10), (None, [0, 0, 0], 10), (2, [60, 60, 0], 10), (24, [60, 60, 60], 0)],
)
def test_an_engine_without_an_order_starts_as_soon_as_its_notice_allows(notice_h, unserved_kw, premium):
    done = run(site(diesel=[ENGINE | {"notice_h": notice_h}]), {}, demand_kw=[60] * 3)
    assert (done["unserved_kw"].tolist(), done["emergency_cost"].sum()) == (unserved_kw, premium)


def test_no_emergency_breaks_a_minimum_rest_or_a_ramp():
    plant = site(diesel=[ENGINE | {"min_down_h": 2, "ramp_up_kw_per_h": 30}])
    state = mgmodel.State(diesel={"engine": {"running": False, "for_h": 1}})
    assert run(plant, {}, state=state, demand_kw=[80] * 4)["unserved_kw"].tolist() == [80, 50, 20, 0]


def test_a_quiet_engine_and_the_range_above_the_continuous_rating_are_used_only_against_darkness():
    engine = ENGINE | {"quiet_hours": [{"start": "12:00", "end": "14:00"}], "continuous_kw": 80}
    row = {"engine_on": 1, "engine_kw": 100, "balancing": "engine"}
    done = run(site(diesel=[engine], batteries=[LOSSLESS]), row, demand_kw=[30, 40, 82, 95])
    assert done["engine_kw"].tolist() == pytest.approx([0, 40, 80, 92])


def test_an_engine_that_trips_is_replaced_by_another_or_leaves_the_island_dark():
    plant = site(diesel=[ENGINE | {"min_up_h": 3}, ENGINE | {"name": "second", "max_kw": 50}])
    state = mgmodel.State(diesel={"engine": {"running": True, "for_h": 1}})
    done = run(plant, {"engine_on": 1}, state=state, failed=["engine"], demand_kw=70)
    assert done.loc[0, ["engine_kw", "second_kw", "unserved_kw", "emergency_starts"]].tolist() == [0, 50, 20, 1]
    with pytest.raises(mgmodel.InputError, match="no engine third"):
        run(plant, {}, failed=["third"], demand_kw=70)


def test_on_ten_minute_data_an_engine_runs_flat_out_from_the_start_level_to_the_stop_level():
    battery = LOSSLESS | {"max_charge_kw": 100}
    plant = site(diesel=[ENGINE | {"max_kw": 90}], batteries=[battery], coordination={"rules": "free"})
    row = {"battery_start_engine_below_kwh": 42, "battery_stop_engine_above_kwh": 70}
    done = run(plant, row, minutes=10, demand_kw=[30] * 7)
    assert done["battery_end_kwh"].tolist() == pytest.approx([45, 40, 50, 60, 70, 65, 60])
    assert done["emergency_starts"].sum() == 0
    drawn_kwh, engine_cost = -10, 0.5 * (5 + 90 * 0.3)
    assert operated_cost(plant, mgmodel.State(), done) == pytest.approx(engine_cost + drawn_kwh * (5 / 90 + 0.3))


def test_a_peak_within_the_hour_is_not_averaged_away():
    plant = site(batteries=[LOSSLESS])
    assert run(plant, {}, minutes=30, demand_kw=[0, 60])["unserved_kw"].tolist() == [0, 10]


def test_set_points_that_lack_a_row_or_a_column_are_refused():
    actual = pd.DataFrame({"demand_kw": 50.0}, [NOON])
    with pytest.raises(mgmodel.InputError, match="lack the column 'engine_on'"):
        operate(site(diesel=[ENGINE]), mgmodel.State(), pd.DataFrame({"time": [NOON]}), actual)
    with pytest.raises(mgmodel.InputError, match="no row for 2026-06-15T12"):
        operate(site(), mgmodel.State(), pd.DataFrame({"time": [NOON - pd.Timedelta(hours=1)]}), actual)


def test_a_rule_uses_a_shedding_contract_where_that_pays():
    mills = [{"name": "mill", "cost_per_h": 1, "max_shed_h": 3}]
    period = Period(island(wind=[], batteries=[], sheddable=mills), january(weather(3), 2, 2))
    (day,) = period.outcomes("rule", Following(period, RuleSettings(1, shedding_share=1)))
    assert day.figures["shed_h"] == 3
    assert day.figures["cost"] < period.cost(Following(period, RuleSettings(1))) - 3


def random_plant(rng):
    def some(*choices):
        return choices[rng.integers(len(choices))]

    outage = [{"start": "2026-01-05 07:00", "end": "2026-01-05 19:00"}]
    engines = [
        ENGINE
        | {"name": f"engine {number}", "max_kw": some(40, 60, 100), "notice_h": some(None, 0, 0.5, 1, 2)}
        | {"min_up_h": some(0, 3), "min_down_h": some(0, 2), "start_cost": some(0, 8), "outages": some([], [], outage)}
        | some({}, {"ramp_up_kw_per_h": 30, "ramp_down_kw_per_h": 25}, {"must_run": number == 0})
        | some({}, {}, {"continuous_kw": 35}, {"quiet_hours": [{"start": "22:00", "end": "05:30"}]})
        | {"inertia_s": 2, "rating_kva": 120}
        for number in range(some(0, 1, 2, 4))
    ]
    pumps = [*HYDRO["pumps"], {"name": "slow", "max_kw": 20, "min_kw": 15, "efficiency": 0.7, "ramp_kw_per_h": 10}]
    leaky, tapered = {"self_discharge_per_h": 0.01, "initial_share": 0.05}, {"max_share": 0.9, "taper_from_share": 0.6}
    stores = {
        "batteries": some([], [BATTERY], [BATTERY | leaky], [BATTERY | tapered]),
        "pumped_hydro": some([], [], [HYDRO | {"pumps": pumps}]),
        "hydrogen": some([], [HYDROGEN]),
    }
    names = list(rng.permutation([store["name"] for kind in stores.values() for store in kind]))
    priority = [{"store": str(name), "threshold": None if name == names[-1] else 0.6} for name in names]
    mill = {"name": "mill", "cost_per_h": some(1, 30), "max_shed_h": some(None, 3), "max_events": some(None, 1)}
    ice = {"name": "ice", "energy_kwh": 80, "max_kw": 25, "min_kw": some(0, 15), "shortfall_cost_per_kwh": some(0.1, 2)}
    return island(
        step_minutes=some(30, 60),
        timezone=some("UTC", "Asia/Kolkata"),
        diesel=engines,
        min_diesel_online=min(some(0, 0, 1), len(engines)),
        pv=some([], [{"name": "pv", "rated_kw": 100, "cost_per_kwh": 0.02}]),
        coordination={"rules": some("green", "paper", "free"), "priority": some([], priority)},
        reserve=some(None, {"largest_unit": True}, {"up": {"demand_share": 0.3}, "down": {"fixed_kw": 5}}),
        frequency=some(None, None, {"nominal_hz": 50, "max_rocof_hz_s": 4}) if engines else None,
        curtailment=some(None, {"cost_per_kwh": some(0.2, 3), "max_share": 0.2}),
        sheddable=some([], [mill | {"max_event_h": some(None, 2), "notice_h": some(None, 0, 2)}]),
        energy_consumers=some([], [ice | {"windows": some(None, [{"start": "08:15", "end": "17:00"}])}]),
        **stores,
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_plant_stays_within_its_limits_under_each_rule_and_the_search_sees_the_checks_prices(seed):
    """A day that breaks a limit raises an error."""
    plant = random_plant(np.random.default_rng(seed))
    period = Period(plant, january(weather(7, seed, 10 if seed % 3 == 0 else plant.step_minutes), 5, 6))
    reckless = RuleSettings(1, demand_share=-0.2, charge_to_share=0.5, shedding_share=1, fitting=True)
    for rule in (
        lambda: Following(period, RuleSettings.defaults(plant)),
        lambda: Following(period, reckless),
        lambda: ThresholdRule(period, Thresholds(start_share=0.3, stop_share=0.7)),
    ):
        assert sum(day.figures["cost"] for day in period.outcomes("rule", rule())) == pytest.approx(period.cost(rule()))
