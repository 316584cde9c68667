from datetime import date
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import made_up
import mgmodel
from builders import WIND, day, site
from mgmodel.forecasting.forecast import Forecast, SeriesForecast
from mgmodel.forecasting.from_history import forecast_from_history, irradiance_from_history
from mgmodel.plant.renewable_power import available_kw
from mgmodel.plant.sky import clear_sky_w_m2
from mgmodel.scenarios.draw import draw, learned_columns
from mgmodel.scenarios.kmedoids import distances, k_medoids
from mgmodel.scenarios.reduce import net_load_kw, reduce_draws
from mgmodel.scenarios.scores import coverage, crps
from mgmodel.timeseries.clock import day_steps

TIMES = day_steps(date(2026, 6, 15), "Atlantic/Canary", 30)
POINT = (
    made_up.weather(TIMES, made_up.LA_PALMA)
    .drop(columns="cloud_share")
    .assign(demand_kw=150.0, shed_1_kw=20.0, shed_2_kw=30.0)
)


def benchmark(**uncertainty):
    return mgmodel.Site(**mgmodel.load_site("benchmark").model_dump() | {"uncertainty": uncertainty})


def draws_of(**uncertainty):
    return draw(benchmark(**uncertainty), Forecast.of(POINT, 30))


def test_draws_are_seeded_and_within_physical_limits():
    wild = {"gaussian": {"irradiance": 1, "wind_speed": 1}}
    draws = draws_of(**wild).series
    assert draws["demand_kw"].shape == (1000, 48)
    assert min(values.min() for values in draws.values()) >= 0
    assert not draws["irradiance_w_m2"][:, POINT["irradiance_w_m2"] == 0].any()
    assert np.array_equal(draws["demand_kw"], draws_of(**wild).series["demand_kw"])
    assert not np.array_equal(draws["demand_kw"], draws_of(**wild, seed=1).series["demand_kw"])
    unseen = draw(benchmark(**wild), Forecast.of(POINT, 30), unseen=True).series["demand_kw"]
    assert not np.array_equal(unseen, draws["demand_kw"][: len(unseen)])


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_gaussian_errors_have_the_spread_and_the_correlation_asked_for(correlation):
    errors = draws_of(gaussian={"correlation": correlation}).series["demand_kw"] / 150 - 1
    assert errors.std() == pytest.approx(0.05, rel=0.05)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(correlation, abs=0.02)


def test_medoids_are_draws_with_the_shares_of_their_clusters():
    plant = site(uncertainty={"scenarios": "auto"})
    rng = np.random.default_rng(0)
    draws = day(np.repeat([10, 100, 200], [50, 30, 20])[:, None] + rng.normal(0, 1, (100, 24)))
    reduction = reduce_draws(plant, draws)
    assert reduction.scenarios.probabilities.tolist() == [0.5, 0.3, 0.2]
    assert np.array_equal(
        reduction.scenarios.series["demand_kw"][0], draws.series["demand_kw"][int(reduction.scenarios.names[0]) - 1]
    )
    assert [trial["k"] for trial in reduction.trials] == list(range(2, 21))
    assert reduction.trials[0]["distance_sum_kw"] > reduction.trials[1]["distance_sum_kw"]


def test_equal_draws_collapse_to_one_scenario():
    assert reduce_draws(site(), day(np.full((20, 4), 7.0))).scenarios.probabilities.tolist() == [1]


def test_extremes_keep_the_hardest_draw():
    plant, draws = benchmark(extremes=2, draws=200), draws_of(draws=200)
    kept = reduce_draws(plant, draws).scenarios
    assert (len(kept.names), kept.probabilities.min()) == (12, pytest.approx(1 / 200))
    assert net_load_kw(plant, kept).max() == net_load_kw(plant, draws).max()


def test_no_single_swap_improves_pam():
    points = np.random.default_rng(1).normal(size=(25, 3))
    apart, medoids = distances(points, points), set(k_medoids(points, 3))
    neighbours = [rows for rows in combinations(range(25), 3) if len(medoids & set(rows)) >= 2]
    assert apart[:, list(medoids)].min(axis=1).sum() == pytest.approx(
        min(apart[:, rows].min(axis=1).sum() for rows in neighbours)
    )


def test_very_many_points_still_find_their_clusters():
    rng = np.random.default_rng(2)
    points = rng.normal(size=(3000, 2)) + 20 * rng.integers(4, size=(3000, 1))
    assert np.sort(points[k_medoids(points, 4), 0]) == pytest.approx([0, 20, 40, 60], abs=0.3)


def test_learned_errors_keep_their_size_and_their_correlation_between_series_and_steps():
    rng, plant = np.random.default_rng(3), site(wind=[WIND])
    shared = rng.normal(size=(200, 1))

    def series_forecast(level, sign, days=200):
        past = np.full((days, 48), float(level))
        return SeriesForecast(past[0], past, past + sign * 8 * shared[:days] + 6 * rng.normal(size=past.shape))

    forecast = Forecast(
        TIMES, 30, {"demand_kw": series_forecast(150, 1), "wind_available_kw": series_forecast(100, -1)}
    )
    demand_kw, wind_kw = draw(plant, forecast).series.values()
    assert demand_kw.std() == pytest.approx(10, rel=0.12)
    assert np.corrcoef(demand_kw[:, 5], demand_kw[:, 40])[0, 1] == pytest.approx(0.64, abs=0.12)
    assert np.corrcoef(demand_kw[:, 5], wind_kw[:, 5])[0, 1] == pytest.approx(-0.64, abs=0.12)
    assert learned_columns(plant, Forecast(TIMES, 30, {"demand_kw": series_forecast(150, 1, days=20)})) == []


def test_scores():
    draws = np.linspace(0, 1, 1001)[:, None].repeat(3, axis=1)
    assert coverage(draws, np.array([0.05001, 0.50001, 2])).tolist() == [0, 1, 0]
    assert coverage(np.zeros((10, 1)), np.zeros(1)) == pytest.approx(0.8)
    assert crps(draws, np.full(3, 0.5)) == pytest.approx(1 / 12, abs=1e-3)


def test_a_demand_forecast_knows_weekdays_holidays_and_a_rising_level():
    past = pd.date_range("2026-03-01", "2026-06-14 11:00", freq="30min", tz="UTC")
    local = past.tz_convert("Atlantic/Canary")
    history = pd.Series(100 + local.hour - 30 * (local.day_of_week == 6) + np.linspace(-20, 0, len(past)), index=past)
    monday, holiday = (
        forecast_from_history(history, TIMES, "Atlantic/Canary", 30, days).values for days in ([], [date(2026, 6, 15)])
    )
    assert monday == pytest.approx(100 + np.arange(48) // 2, abs=2)  # earlier Mondays alone give 5 less
    assert holiday == pytest.approx(monday - 30, abs=1.5)


def test_a_pv_array_follows_its_tilt_its_heat_and_its_inverter():
    def power_kw(temperature_c=20, **array):
        plant = site(
            latitude=28.68, longitude=-17.76, pv=[{"name": "pv", "rated_kw": 100, "array": {"tilt_deg": 30} | array}]
        )
        noon = day([0], start="2026-12-21 13:00Z", irradiance_w_m2=600, temperature_c=temperature_c)
        return available_kw(plant, noon)["pv"].item()

    assert power_kw(tilt_deg=0, losses=0, temperature_coefficient_per_c=0) == pytest.approx(60, abs=0.01)
    assert power_kw(azimuth_deg=0) < power_kw(tilt_deg=0) < power_kw()
    assert power_kw(temperature_c=40) < power_kw()
    assert power_kw(inverter_kw=30) == 30


def test_a_power_curve_is_read_at_hub_height():
    curve = [{"speed_m_s": speed, "power_kw": power} for speed, power in ((4, 0), (12, 50), (25, 50))]
    plant = site(wind=[WIND | {"power_curve": curve, "hub": {"height_m": 40, "shear_exponent": 0.5}}])
    assert available_kw(plant, day([0] * 3, wind_speed_m_s=[1, 4, 13]))["wind"].tolist() == [[0, 100, 0]]


def test_learned_intervals_hold_while_the_errors_grow():
    rng, plant = np.random.default_rng(4), site(uncertainty={"draws": 400})
    errors = rng.normal(size=(100, 48)) * 10 * 0.5 ** (np.arange(100) / 40)[:, None]
    past = np.full(errors.shape, 150.0)
    draws = draw(plant, Forecast(TIMES, 30, {"demand_kw": SeriesForecast(past[0], past, past + errors)}))
    low, high = np.quantile(draws.series["demand_kw"] - 150, [0.1, 0.9])
    assert (low, high) == pytest.approx((-12.8, 12.8), rel=0.2)  # all the past errors alike give 7


def test_the_suns_errors_grow_with_the_season_and_night_stays_dark():
    rng, plant = np.random.default_rng(5), site(pv=[{"name": "pv", "rated_kw": 2000}])
    past = POINT["irradiance_w_m2"].to_numpy() * np.linspace(1, 0.3, 100)[:, None]
    forecast = SeriesForecast(past[0], past, past * rng.uniform(0.7, 1.1, past.shape))
    draws = draw(plant, Forecast(TIMES, 30, {"pv_available_kw": forecast})).series["pv_available_kw"]
    assert not draws[:, past[0] == 0].any()
    assert np.quantile(draws[:, 26] / past[0, 26], [0.1, 0.9]) == pytest.approx([0.74, 1.06], abs=0.04)


def test_irradiance_from_history_keeps_up_with_a_northern_spring():
    place, step = (60.0, 0.0), pd.Timedelta(minutes=30)
    past = pd.date_range("2026-01-20", "2026-03-19 11:30", freq=step, tz="UTC")
    times = day_steps(date(2026, 3, 20), "UTC", 30)
    history = pd.Series(0.7 * clear_sky_w_m2(past, step, place), index=past)
    forecast = irradiance_from_history(history, times, "UTC", 30, place)
    assert forecast.values == pytest.approx(0.7 * clear_sky_w_m2(times, step, place), abs=15)
    assert forecast.values[:10].tolist() == [0] * 10
