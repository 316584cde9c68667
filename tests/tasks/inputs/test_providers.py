"""What each provider does in its own way, against the loopback server."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import made_up
import mgmodel
from builders import tomorrow
from mgmodel.scenarios.draw import draw, learned_columns
from mgmodel.site.inputs import Source
from table_sites import day_inputs, site_with
from tasks.inputs.acquire import http_client
from tasks.inputs.acquire.fetch import fetch
from tasks.inputs.acquire.http_client import Client, WebError
from tasks.inputs.forecast.issued_forecasts import issued_forecasts
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
WIND = "wind_speed_m_s"


@pytest.fixture
def fetched(replay, tmp_path):
    def call(feed, start=None, days=1, **keys):
        start = pd.Timestamp(start, tz="UTC") if start else pd.Timestamp.now("UTC")
        source = Source(**{"feed": feed, "base_url": replay.url, "provides": [WIND]} | keys)
        return fetch(source, made_up.LA_PALMA, (start, start + days * DAY), tmp_path)

    return call


@pytest.fixture
def windy_site(replay, tmp_path):
    def write(*feeds, history_days=7, provides=(WIND,)):
        sources = [{"feed": feed, "base_url": replay.url, "provides": provides} for feed in feeds]
        inputs = {"daily_profiles": {"demand_kw": [100] * 24}, "history_days": history_days}
        curve = [{"speed_m_s": speed, "power_kw": speed} for speed in (0, 30)]
        keys = {"wind": [{"name": "mill", "rated_kw": 100, "power_curve": curve}], "uncertainty": {"draws": 500}}
        return site_with(tmp_path, {}, sources, inputs, latitude=28.68, longitude=-17.76, **keys)

    return write


def test_the_archive_is_asked_for_the_reanalysis(replay, fetched):
    fetched("open-meteo-archive", "2022-05-03")
    assert [request.query["models"] for request in replay.requests] == ["era5"]


def test_a_day_before_the_stored_forecasts_is_not_degraded(windy_site):
    site_file = windy_site("open-meteo", "open-meteo-previous", "open-meteo-stored", "open-meteo-archive")
    for day, basis in (("2016-05-03", "hindsight"), ("2021-03-22", "hindsight"), ("2021-03-23", "stored forecast")):
        inputs = day_inputs(site_file, date.fromisoformat(day), hindsight=True)
        assert (inputs.basis, inputs.degradation) == (basis, [])


def test_open_meteo_is_given_the_minute_that_it_asks_for(replay, fetched, monkeypatch):
    waits = []
    monkeypatch.setenv("MGMODEL_HTTP_PATIENCE", "1")
    monkeypatch.setattr(http_client.time, "sleep", waits.append)
    replay.faults["/v1/forecast"] = ["429"]
    assert fetched("open-meteo")[1] is None
    assert 60 <= max(waits) <= 65


def test_a_limit_for_the_day_is_not_waited_out(replay):
    replay.faults["/orders"], replay.refusal = "429", "Daily API request limit exceeded. Please try again tomorrow."
    with pytest.raises(WebError, match="HTTP 429"):
        Client(too_many_wait_s=0.01).request(f"{replay.url}/orders")
    assert len(replay.requests) == 1


@pytest.mark.parametrize(
    ("feed", "host"),
    [
        ("", "api"),
        ("-archive", "archive-api"),
        ("-stored", "historical-forecast-api"),
        ("-ensemble", "ensemble-api"),
        ("-previous", "previous-runs-api"),
    ],
)
def test_a_key_goes_to_the_services_paid_host(replay, fetched, monkeypatch, feed, host):
    addresses, request = [], Client.request

    def to_the_loopback(client, url, **more):
        addresses.append(url)
        return request(client, replay.url + url.partition("open-meteo.com")[2], **more)

    monkeypatch.setenv("KEY", "sesame")
    monkeypatch.setattr(Client, "request", to_the_loopback)
    assert fetched(f"open-meteo{feed}", token="env:KEY", base_url=None)[1] is None
    assert addresses[0].startswith(f"https://customer-{host}.open-meteo.com/v1/")


@pytest.mark.parametrize(("status", "cause"), [("403", "Professional plans"), ("404", "its own host")])
def test_a_refusal_is_not_taken_for_a_month_without_data(replay, fetched, status, cause):
    replay.faults["/v1/archive"] = [None, status]
    replies, failure = fetched("open-meteo-archive", "2022-03-03", days=80)
    assert len(replies) == 1
    assert cause in failure


def test_a_variable_that_the_model_lacks_harms_no_other(replay, windy_site):
    replay.undefined = {"wind_speed_100m"}
    assert day_inputs(windy_site("open-meteo"), tomorrow()).degradation == []
    with pytest.raises(mgmodel.MgmodelError, match="open-meteo has no wind_speed_100m_m_s; it gives irradiance_w_m2"):
        day_inputs(windy_site("open-meteo", provides={WIND: {"column": "wind_speed_100m_m_s"}}), tomorrow())


def test_instants_become_the_mean_of_each_hours_two_ends(replay, fetched):
    reply = made_up.open_meteo_reply(
        "2026-03-01", "2026-03-01", made_up.LA_PALMA, ["wind_speed_100m", "wind_direction_100m"]
    )
    reply["hourly"]["wind_speed_100m"], reply["hourly"]["wind_direction_100m"] = list(range(24)), [350, 20] * 12
    replay.recorded["/v1/forecast"] = json.dumps(reply).encode()
    assert fetched("open-meteo")[0][0].frame.loc["2026-03-01 06:00Z"].tolist() == [6.5, 5]


def test_a_new_site_knows_its_errors_from_runs_that_a_noon_plan_could_have_had(replay, windy_site):
    site_file = windy_site("open-meteo", "open-meteo-previous", "open-meteo-archive", history_days=40)
    inputs = day_inputs(site_file, tomorrow())
    assert (inputs.origins[WIND], inputs.degradation) == ({"source": "open-meteo", "basis": "forecast"}, [])
    assert learned_columns(mgmodel.load_site(site_file), inputs.forecast) == [WIND]
    assert not any("previous_day1" in request.query["hourly"] for request in replay.requests)

    past = day_inputs(site_file, date(2025, 3, 10))
    hourly = made_up.open_meteo_reply("2025-03-10", "2025-03-11", made_up.LA_PALMA, ["wind_speed_10m_previous_day2"])[
        "hourly"
    ]
    instants = np.array(hourly["wind_speed_10m_previous_day2"])
    assert past.origins[WIND] == {"source": "open-meteo-previous", "basis": "forecast"}
    assert past.forecast.series[WIND].values == pytest.approx((instants[:24] + instants[1:25]) / 2, abs=1e-4)


def test_draws_follow_an_ensembles_members(windy_site):
    site_file = windy_site("open-meteo-ensemble")
    forecast = day_inputs(site_file, tomorrow()).forecast
    wind, draws = forecast.series[WIND], draw(mgmodel.load_site(site_file), forecast).series[WIND]
    assert wind.members.shape == (31, 24)
    assert wind.values == pytest.approx(wind.members.mean(axis=0), abs=1e-4)

    parting = np.outer([-4, 4], np.arange(24) >= 12)  # a front that comes at noon, or does not
    forecast.series[WIND] = type(wind)(wind.values, members=wind.values + parting)
    parted = draw(mgmodel.load_site(site_file), forecast).series[WIND]
    assert draws.mean(axis=0) == pytest.approx(wind.values, rel=0.05)
    assert parted[:, :12].std(axis=0).max() < 1 < 3.5 < parted[:, 12:].std(axis=0).min()


def test_ndbc_has_this_years_months_in_files_of_their_own(replay, fetched):
    def file_of(day):
        return f"#YY  MM DD hh mm WSPD\n{day:%Y %m %d} 12 00 7.5\n".encode()

    now = pd.Timestamp.now("UTC")
    early = now - 100 * DAY
    replay.recorded = {"realtime2": file_of(now - DAY), f"chav3{early.month:x}{early.year}.txt.gz": file_of(early)}
    replies, failure = fetched("ndbc", early.date(), days=101, station="CHAV3")
    assert ([reply.frame.index[0].date() for reply in replies], failure) == ([(now - DAY).date(), early.date()], None)
    assert f"data/stdmet/{early:%b}/" in [request.query.get("dir") for request in replay.requests]


@pytest.mark.parametrize(
    ("curve", "service"), [("CEUTA", "Peninsula"), ("MELILLA5M", "Peninsula"), ("IBIZA", "Baleares")]
)
def test_each_curve_goes_to_its_service_and_has_its_clock(replay, fetched, curve, service):
    replay.curve = curve
    replies, _ = fetched("ree", "2026-01-10", days=0.5, station=curve)
    assert replay.requests[-1].path.endswith(f"demandaGeneracion{service}")
    assert replies[0].frame.index[0] == pd.Timestamp("2026-01-09 20:00", tz="Europe/Madrid")


def test_a_stale_grid_gives_way_to_the_next_source(replay, windy_site):
    replay.grid_age = 30 * HOUR
    (reason,) = day_inputs(windy_site("nws", "open-meteo"), tomorrow()).degradation
    assert reason.startswith("wind_speed_m_s comes from open-meteo")
    assert "it was updated 30 h ago, and the limit is 18 h" in reason


def test_a_replan_gets_the_run_of_this_very_moment(replay, windy_site, tmp_path):
    files = SiteFiles.load(str(windy_site("open-meteo")))

    def replan():
        now = pd.Timestamp.now("UTC")
        ((moment, frame),) = issued_forecasts(Workspace(tmp_path / "data"), files, now, now)
        assert (moment, frame.index[0], len(frame)) == (now, now.floor("h"), 48)
        return frame[WIND].iloc[2:40].mean(), frame.attrs["degradation"]

    before_m_s, _ = replan()
    replay.wind_factor = 0.5
    assert replan() == (pytest.approx(before_m_s / 2, rel=0.05), [])
    replay.faults["/v1/forecast"] = "503"
    mean_m_s, (reason,) = replan()
    assert mean_m_s == pytest.approx(before_m_s / 2, rel=0.05)
    assert "(last forecast), because open-meteo could not be fetched" in reason
