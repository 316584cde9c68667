"""Which replies are fetched again, and which are deleted, over real HTTP against a loopback server."""

import json
import os

import pandas as pd

import made_up
from mgmodel.site.inputs import Source
from provider_samples import SAMPLES
from tasks.inputs.acquire.fetch import fetch
from tasks.runtime.workspace import Workspace

NOW, DAY = pd.Timestamp.now("UTC"), pd.Timedelta(days=1)


def fetched(replay, archive, start, may_reuse=False, **source):
    source = Source(base_url=replay.url, provides=["temperature_c"], **source)
    return fetch(source, made_up.ST_THOMAS, (start, start + DAY / 2), archive, may_reuse=may_reuse)


def grow_older(archive, days):
    for path in list(archive.rglob("2*.gz")):
        stamp, _, rest = path.name.partition("-")
        path.rename(path.with_name(f"{pd.Timestamp(stamp) - days * DAY:%Y%m%dT%H%M%S}-{rest}"))
    for path in archive.rglob("*"):
        os.utime(path, (path.stat().st_mtime - days * DAY.total_seconds(),) * 2)


def test_open_meteos_error_inside_a_200_is_retried_and_named(replay, tmp_path):
    replay.recorded["/v1/forecast"] = b'{"latitude":18Unexpected error while streaming data: timeoutReached'
    _, failure = fetched(replay, tmp_path, NOW, feed="open-meteo")
    assert failure.endswith("Unexpected error while streaming data: timeoutReached")
    assert len(replay.requests) == 4


def test_a_month_with_days_not_yet_filled_is_asked_for_until_it_is_whole(replay, tmp_path):
    start = (NOW - 50 * DAY).normalize().replace(day=10)
    fetched(replay, tmp_path / "whole", start, feed="open-meteo-archive")
    reply = json.loads(replay.answer("/v1/archive", replay.requests.pop().query))
    reply["hourly"]["temperature_2m"][-72:] = [None] * 72
    replay.recorded["/v1/archive"] = json.dumps(reply).encode()
    counts = []
    for days_later in (0, 0, 1, 1):
        grow_older(tmp_path / "raw", days_later)
        fetched(replay, tmp_path / "raw", start, feed="open-meteo-archive")
        replay.recorded.clear()
        counts.append(len(list((tmp_path / "raw").rglob("*.gz"))))
    assert counts == [1, 1, 2, 2]


def test_this_years_noaa_file_is_fetched_once_a_day_and_kept_once(replay, tmp_path):
    replay.recorded["GHCNh"] = SAMPLES["ghcnh"][0].encode()
    for days_later, is_fetched in ((0, True), (0.5, False), (0.6, True)):
        grow_older(tmp_path, days_later)
        replay.requests.clear()
        assert fetched(replay, tmp_path, NOW, may_reuse=True, feed="ghcnh", station="VQW00011640")[1] is None
        assert (bool(replay.requests), len(list(tmp_path.rglob("*.gz")))) == (is_fetched, 1)


def test_prune_deletes_old_forecasts_and_keeps_what_would_be_fetched_again(replay, tmp_path, command):
    raw = Workspace(tmp_path).raw
    fetched(replay, raw / "live", NOW, feed="open-meteo")
    fetched(replay, raw / "past", pd.Timestamp("2022-03-10", tz="UTC"), feed="open-meteo-archive")
    (raw / "live" / "notes.txt").write_text("not ours")
    grow_older(raw, 10)
    command("prune", "--workspace", tmp_path)
    assert len(list(raw.rglob("*.gz"))) == 2
    command("prune", "--workspace", tmp_path, "--keep-days", 7)
    assert [path.name for path in (raw / "live").iterdir()] == ["notes.txt"]
    assert len(list((raw / "past").rglob("*.gz"))) == 1
