"""The feeds, over real HTTP against a loopback server."""

import gzip
import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import made_up
import mgmodel
from builders import WEATHER, gathered, live_sources, tomorrow, write_site
from mgmodel.files.yaml_file import model_text
from mgmodel.site.inputs import Source
from provider_samples import SAMPLES
from replay import FAULTS
from tasks.inputs.acquire import http_client
from tasks.inputs.acquire.fetch import fetch
from tasks.inputs.acquire.http_client import Client, WebError
from tasks.inputs.forecast.forecast_choice import FeedsDownError

QUICK = Client(timeout_s=2, backoff_s=0.001)  # shorter than a stall, yet long enough for a busy machine


@pytest.fixture
def waits(monkeypatch):
    """How long the client meant to wait each time, without the waiting."""
    asked = []
    monkeypatch.setattr(http_client.time, "sleep", asked.append)
    return asked


@pytest.mark.parametrize("fault", ["429", "503", "stall", "truncated"])
def test_a_passing_fault_is_retried(replay, fault):
    replay.faults["/orders"] = [fault]
    assert QUICK.request(f"{replay.url}/orders") == b"{}"
    assert len(replay.requests) == 2
    assert replay.requests[0].headers["User-Agent"].startswith("mgmodel/")


@pytest.mark.parametrize(("fault", "attempts"), [("503", 4), ("404", 1), ("403", 1), ("429 3600", 1)])
def test_retries_are_bounded(replay, fault, attempts):
    replay.faults["/orders"] = fault
    with pytest.raises(WebError, match=f"HTTP {fault[:3]}"):
        QUICK.request(f"{replay.url}/orders")
    assert len(replay.requests) == attempts


def test_waits_back_off_and_honour_retry_after(replay, waits):
    replay.faults["/orders"] = ["503", "503", "429 30"]
    Client().request(f"{replay.url}/orders")
    assert [wait for wait in waits if wait] == [1, 2, 30]


def test_requests_to_a_host_are_spaced(replay, waits, monkeypatch):
    monkeypatch.setattr(http_client, "_next_turn", {})
    for _ in range(2):
        Client(pause_s=1000).request(f"{replay.url}/orders")
    assert waits[0] == 0
    assert waits[1] > 900


def test_a_reply_beyond_the_size_limit_is_refused(replay):
    replay.recorded["/big"] = bytes(2000)
    with pytest.raises(WebError, match="limit of 1,000 bytes"):
        Client(limit_bytes=1000).request(f"{replay.url}/big")


def fetched(replay, tmp_path, first_day, **source):
    start = pd.Timestamp(first_day, tz="UTC")
    source = Source(base_url=replay.url, provides=["demand_kw"], **source)
    replies, failure = fetch(source, made_up.ST_THOMAS, (start, start + pd.Timedelta(hours=23)), tmp_path)
    assert failure is None
    return pd.concat(reply.frame for reply in replies)


@pytest.mark.parametrize(
    ("feed", "station", "path", "sample"),
    [
        ("uscrn", "HI_Hilo_5_S", "/subhourly01/2020/CRNS0101-05-2020-HI_Hilo_5_S.txt", "uscrn"),
        ("surfrad", "slv", "/slv/2020/slv20002.dat", "surfrad"),
        ("ghcnh", "VQW00011640", "/by-year/2020/psv/GHCNh_VQW00011640_2020.psv", "ghcnh"),
        ("ndbc", "CHAV3", "/view_text_file.php", "ndbc"),
        ("esios", "1342", "/indicators/1342", "esios island"),
    ],
)
def test_a_finished_period_is_fetched_once_and_archived_as_it_came(
    replay, tmp_path, monkeypatch, feed, station, path, sample
):
    monkeypatch.setenv("KEY", "sesame")
    replay.recorded[path] = SAMPLES[sample][0].encode()
    for _ in range(2):
        frame = fetched(
            replay, tmp_path, "2020-01-02", feed=feed, station=station, token="env:KEY" if feed == "esios" else None
        )
        assert frame.index[0] == pd.Timestamp(SAMPLES[sample][1])
    (request,) = replay.requests
    assert request.headers["x-api-key"] == ("sesame" if feed == "esios" else None)
    assert [gzip.decompress(copy.read_bytes()) for copy in tmp_path.rglob("*.gz")] == [replay.recorded[path]]


@pytest.mark.parametrize(
    ("feed", "station", "day", "recorded", "rows"),
    [
        (
            "nws",
            None,
            "2022-02-03",
            {
                "/points/18.34,-64.93": "noaa_nws/points.json",
                "/gridpoints/TAE/58,65": "noaa_nws/gridpoints_TAE_58_65.json",
            },
            182,
        ),
        ("open-meteo", None, "2026-03-03", {"/v1/forecast": "open_meteo/forecast_germany_2026-03-02.json"}, 73),
        (
            "open-meteo-archive",
            None,
            "2022-05-03",
            {"/v1/archive": "open_meteo/archive_la_palma_brena_alta_2022.json"},
            8760,
        ),
        ("ree", "TENERIFE", "2024-10-26", {"demandaGeneracionCanarias": "ree_jsonp/tenerife_2024-10-26.jsonp"}, 361),
        ("ndbc", "44013", date.today() - timedelta(days=2), {"/data/realtime2/44013.txt": "noaa_ndbc/44013.txt"}, 6508),
        ("surfrad", "slv", "2016-01-01", {"/slv/2016/slv16001.dat": "noaa_surfrad/slv16001.dat"}, 1440),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_services_recorded_replies(replay, tmp_path, reference_data, feed, station, day, recorded, rows):
    replay.recorded = {part: (reference_data / "data" / path).read_bytes() for part, path in recorded.items()}
    assert len(fetched(replay, tmp_path, day, feed=feed, station=station)) == rows


def test_ree_is_followed_through_its_curve_names_its_overlaps_and_the_repeated_hour(replay, tmp_path):
    sources = live_sources(replay.url, feed="open-meteo-stored")
    inputs = gathered(write_site(tmp_path, sources), date(2025, 10, 26))
    tens = pd.date_range("2025-10-25 23:00Z", periods=25 * 6, freq="10min")
    expected_kw = 6 * made_up.demand_mw(tens).round(1).resample("h").mean()
    assert inputs.forecast.series["demand_kw"].values == pytest.approx(expected_kw, abs=1e-3)
    curves = [request.query["curva"] for request in replay.asked("demandaGeneracion")]
    assert curves[:3] == ["LA_PALMAAU", "LA_PALMA5M", "LA_PALMA5M"]
    assert [inputs.origins[column]["basis"] for column in ("temperature_c", "demand_kw")] == [
        "stored forecast",
        "hindsight",
    ]


def wind(inputs):
    return inputs.forecast.series["wind_speed_m_s"].values


def test_neither_a_stored_forecast_nor_an_unfinished_day_hides_a_newer_one(replay, tmp_path):
    site_file = write_site(tmp_path, live_sources(replay.url))
    first = gathered(site_file, tomorrow())
    assert (first.basis, first.degradation, first.origins["demand_kw"]["basis"]) == (
        "forecast",
        [],
        "forecast from history",
    )
    replay.requests.clear()
    replay.wind_factor = 0.5
    assert wind(gathered(site_file, tomorrow())) == pytest.approx(0.5 * wind(first), abs=1e-4)
    today = pd.Timestamp.now("UTC").date()
    assert [
        request.query["fecha"] for request in replay.asked("demanda") if request.query["curva"] == replay.curve
    ] == [str(today), str(today - timedelta(days=1))]


@pytest.fixture
def weather_site(replay, tmp_path):
    def write(*feeds, **settings):
        sources = [{"feed": feed, "base_url": replay.url, "provides": ["wind_speed_m_s"], **settings} for feed in feeds]
        profiles = {"daily_profiles": {"demand_kw": [100] * 24, "ice_plant_kw": [10] * 24}}
        return write_site(tmp_path, sources, profiles, pv=[])

    return write


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_feed_gives_way_to_the_next_source(replay, weather_site, fault):
    replay.faults["/v1/forecast"] = fault
    inputs = gathered(weather_site("open-meteo", "nws"), tomorrow())
    assert inputs.degradation[0].startswith(
        "wind_speed_m_s comes from nws (forecast), because open-meteo could not be fetched"
    )


@pytest.mark.parametrize("trouble", ["down", "absurd"])
def test_then_comes_the_last_forecast(replay, weather_site, trouble):
    site_file = weather_site("open-meteo", "open-meteo-archive")
    before = gathered(site_file, tomorrow())
    replay.faults, replay.wind_factor = ({"/v1/forecast": "503"}, 1) if trouble == "down" else ({}, -1)
    for _retry in range(2):
        after = gathered(site_file, tomorrow())
        assert np.array_equal(wind(after), wind(before))
        assert "open-meteo (last forecast)" in after.degradation[0]


def test_then_persistence_and_then_failure(replay, weather_site):
    replay.faults["/v1/forecast"] = "503"
    assert (
        "open-meteo-archive (persistence)"
        in gathered(weather_site("open-meteo", "open-meteo-archive"), tomorrow()).degradation[0]
    )
    with pytest.raises(FeedsDownError, match=r"nothing usable for wind_speed_m_s(.|\n)*HTTP 503"):
        gathered(weather_site("open-meteo"), tomorrow())


def test_a_key_is_sent_but_reaches_no_file_and_no_message(replay, weather_site, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("KEY", "open/sesame")
    caplog.set_level("INFO")
    site_file = weather_site("open-meteo", token="env:KEY")
    gathered(site_file, tomorrow())
    replay.faults["/v1/forecast"] = "400"  # whose reply quotes the request
    message = gathered(site_file, tomorrow()).degradation[0]
    assert replay.requests[0].query["apikey"] == "open/sesame"
    assert "HTTP 400" in message
    contents = [
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for path in tmp_path.rglob("*")
        if path.is_file()
    ]
    assert not any(b"sesame" in content for content in [message.encode(), caplog.text.encode(), *contents])


def test_a_key_may_be_a_prefect_secret(prefect):
    from prefect.blocks.system import Secret

    Secret(value="sesame").save("my-key")
    assert http_client.load_token("secret:my-key") == "sesame"
    with pytest.raises(WebError, match="no secret named other"):
        http_client.load_token("secret:other")


@pytest.mark.parametrize("name", ["la-palma", "virgin-islands", "el-hierro"])
def test_a_bundled_site_gets_tomorrows_forecast_from_its_feeds(replay, tmp_path, name):
    content = json.loads(mgmodel.load_site(name).model_dump_json())
    content["inputs"] |= {
        "history_days": 7,
        "sources": [source | {"base_url": replay.url} for source in content["inputs"]["sources"]],
    }
    replay.curve = content["inputs"]["sources"][-1]["station"]
    (tmp_path / "site.yaml").write_text(model_text(mgmodel.Site(**content)), encoding="utf-8")
    inputs = gathered(tmp_path / "site.yaml", tomorrow())
    assert inputs.degradation == []
    origin = inputs.origins["wind_speed_m_s"]
    assert (origin["source"], origin["basis"]) == (content["inputs"]["sources"][0]["feed"], "forecast")


def test_check_tries_each_feed(replay, tmp_path, command):
    site_file = write_site(tmp_path, live_sources(replay.url))
    result = command("check", "--site", site_file)
    assert (result.status, result.out.count("\nok ")) == (0, len(WEATHER) + 1)
    replay.faults["demanda"] = "html"
    result = command("check", "--site", site_file)
    assert result.status == 1
    assert "FAILED  ree LA_PALMA" in result.out
