"""From a file to a checked forecast, without Prefect."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import made_up
from builders import WEATHER, gathered, write_site
from mgmodel import InputError
from mgmodel.files.spreadsheet import csv_text
from mgmodel.site.inputs import Source
from tasks.inputs.acquire.store import Dataset, as_rows, newest
from tasks.inputs.check.quality import run_suite

DAY = date(2022, 3, 10)
HOUR = pd.Timedelta(hours=1)


def inputs_from(tmp_path, table, *more_sources, inputs=None, hindsight=True, **settings):
    (tmp_path / "table.csv").write_text(csv_text(table.reset_index()))
    sources = [{"file": "table.csv", "provides": [*WEATHER, "demand_kw"], **settings}, *more_sources]
    return gathered(write_site(tmp_path, sources, inputs), DAY, hindsight)


def spoilt(column, first, last, value):
    table = made_up.own_table("2022-03-01", 11)
    table.loc[f"2022-03-10 {first}:00Z" : f"2022-03-10 {last}:00Z", column] = value
    return table


@pytest.mark.parametrize(
    ("column", "first", "last", "value", "check"),
    [
        ("demand_kw", "08", "10", np.nan, "completeness"),
        ("wind_speed_m_s", "08", "09", -3, "range"),
        ("temperature_c", "08", "17", 21.5, "stuck sensor"),
        ("demand_kw", "08", "08", 0, "spike"),
        ("irradiance_w_m2", "02", "03", 400, "clear sky"),
    ],
)
def test_bad_data_stops_the_day_and_names_the_source_the_column_and_the_times(
    tmp_path, column, first, last, value, check
):
    with pytest.raises(InputError, match=f"table.csv: {column} fails the {check} check from 2022-03-10 {first}:00 to"):
        inputs_from(tmp_path, spoilt(column, first, last, value))


def test_rows_that_disagree_fail_the_duplicates_check(tmp_path):
    table = made_up.own_table("2022-03-09", 3)
    with pytest.raises(InputError, match="demand_kw fails the duplicates check from 2022-03-10 05:00"):
        inputs_from(tmp_path, pd.concat([table, table.loc[["2022-03-10 05:00Z"]].assign(demand_kw=130)]))


def test_a_power_forecast_far_above_the_rating_is_refused_not_clipped(tmp_path):
    table = made_up.own_table("2022-03-09", 3).assign(windmill_available_kw=50_000)
    with pytest.raises(InputError, match="windmill_available_kw fails the range check"):
        inputs_from(tmp_path, table, provides=[*WEATHER[:2], "demand_kw", "windmill_available_kw"])


def test_a_record_with_rows_in_the_future_is_not_taken_for_a_forecast(tmp_path):
    table = made_up.own_table(str(date.today() - pd.Timedelta(days=10)), 14)
    with pytest.raises(InputError, match=r"into the future.*`kind`"):
        inputs_from(tmp_path, table)


def test_a_short_gap_is_filled_and_recorded(tmp_path):
    table = spoilt("demand_kw", "08", "09", np.nan)
    inputs = inputs_from(tmp_path, table)
    assert inputs.forecast.series["demand_kw"].values == pytest.approx(
        table["demand_kw"].interpolate()["2022-03-10"], abs=1e-4
    )
    assert [entry["filled"] for entry in inputs.quality if entry["filled"]] == [
        ["2022-03-10 08:00 to 2022-03-10 10:00+0000"]
    ]
    assert (inputs.basis, inputs.degradation) == ("hindsight", [])


def test_the_next_source_takes_over_one_series_and_the_plan_is_degraded(tmp_path):
    (tmp_path / "spare.csv").write_text(csv_text(made_up.own_table("2022-03-09", 3).reset_index()))
    spare = {"file": "spare.csv", "provides": {"demand_kw": {"scale": 2}}}
    inputs = inputs_from(tmp_path, spoilt("demand_kw", "08", "20", np.nan), spare)
    assert inputs.forecast.series["demand_kw"].values == pytest.approx(2 * made_up.own_table(DAY, 1)["demand_kw"])
    assert inputs.origins["temperature_c"]["source"] == "table.csv"
    assert inputs.degradation[0].startswith("demand_kw comes from spare.csv (hindsight), because table.csv")


def test_persistence_stands_in_for_a_file_only_when_asked(tmp_path):
    inputs = inputs_from(tmp_path, spoilt("demand_kw", "08", "20", np.nan), inputs={"persistence": "always"})
    assert "(persistence)" in inputs.degradation[0]


def test_another_zones_source_is_matched_by_clock_time(tmp_path):
    table = made_up.own_table("2022-03-09", 3)
    demand_kw = inputs_from(tmp_path, table, clock="Asia/Tokyo").forecast.series["demand_kw"].values
    assert demand_kw == pytest.approx(table["demand_kw"]["2022-03-09 15:00Z":].iloc[:24])


def test_a_forecast_does_not_see_past_the_planning_time_nor_its_sources_delay(tmp_path):
    def forecast(changed_from, **settings):
        table = made_up.own_table("2022-03-01", 11)
        table.loc[changed_from:] *= 1.1
        return inputs_from(tmp_path, table, hindsight=False, **settings).forecast.to_frame()

    assert forecast("2022-03-09 12:00Z").equals(forecast("2023"))
    assert not forecast("2022-03-09 11:00Z").equals(forecast("2023"))
    assert forecast("2022-03-09 09:00Z", delay_h=3).equals(forecast("2023", delay_h=3))


def test_suites_in_several_threads_do_not_mix_their_data():
    times, source = (
        pd.date_range("2022-01-01", periods=12, freq="h", tz="UTC"),
        Source(file="f", provides=["demand_kw"]),
    )

    def failing_hours(bad_hour):
        values = pd.Series(np.where(times.hour == bad_hour, -1, 5.0), index=times)
        findings = run_suite(values, HOUR, "shed_kw", (0, np.inf), source, None, is_measured=True)
        return [time.hour for finding in findings for time in finding.times]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(failing_hours, range(12))) == [[hour] for hour in range(12)]


def record(dataset, values, now, is_whole=False):
    times = pd.date_range("2022-01-31 23:00Z", periods=len(values), freq="h")
    rows = as_rows(pd.DataFrame({"demand_kw": values}, index=times), HOUR)
    return dataset.record(
        rows.assign(available_at=rows["time"] + HOUR), {}, pd.Timestamp(now, tz="UTC"), is_whole=is_whole
    )


def test_the_store_is_partitioned_idempotent_and_knows_when_a_correction_came(tmp_path):
    dataset = Dataset(tmp_path, Path("source"))
    assert [
        record(dataset, values, now)
        for values, now in (([1, 2], "2022-03"), ([1, 2], "2022-04"), ([1, 3], "2022-05"), ([1, 2], "2022-06"))
    ] == [1, None, 2, 3]
    assert [path.name for path in sorted(dataset.folder.rglob("*.parquet"))] == [
        "2022-01.parquet",
        *["2022-02.parquet"] * 3,
    ]
    versions = dataset.read()
    assert newest(versions)["value"].tolist() == [1, 2]
    assert newest(versions[versions["available_at"] < "2022-05-15"])["value"].tolist() == [1, 3]


def test_a_row_that_leaves_a_file_leaves_the_store_and_a_feeds_does_not(tmp_path):
    for is_whole, expected in ((True, [1]), (False, [1, 2])):
        dataset = Dataset(tmp_path, Path(str(is_whole)))
        record(dataset, [1, 2], "2022-03", is_whole)
        record(dataset, [1], "2022-04", is_whole)
        assert newest(dataset.read())["value"].tolist() == expected


def test_a_newer_or_damaged_store_is_refused(tmp_path):
    dataset = Dataset(tmp_path, Path("source"))
    record(dataset, [1], "2022-03")
    next(tmp_path.rglob("*.parquet")).write_bytes(b"junk")
    with pytest.raises(InputError, match=r"2022-01\.parquet: the store's file is damaged"):
        dataset.read()
    (tmp_path / "_format.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer mgmodel"):
        dataset.read()
