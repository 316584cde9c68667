"""The files that off-grid plants keep, each kind in several forms. All values are made up."""

import io
import json
import shlex
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from flows.cli.arguments import make_parser
from flows.cli.commands.read import read_options, wanted_series
from mgmodel import InputError
from table_sites import day_inputs, site_with
from tasks.inputs.sources import on_complete_axis, read_document
from tasks.inputs.sources.base import Document

NAN = float("nan")
UTC = "--timezone UTC"
PARSER = make_parser()


def read(content, flags=""):
    """The first series that `mgmodel read` gives, and its notes."""
    arguments = PARSER.parse_args(["read", "f", *shlex.split(flags)])
    data = content.encode() if isinstance(content, str) else content
    readings = read_document(Document("f", data, read_options(arguments), wanted_series(arguments) or None))
    return on_complete_axis(readings, "f").iloc[:, 0], "\n".join(readings.notes)


def rows(header, start, step, values, spelling="%Y-%m-%d %H:%M"):
    times = pd.date_range(start, periods=len(values), freq=step)
    lines = [f"{time:{spelling}},{value}" for time, value in zip(times, values, strict=True)]
    return "\n".join(filter(None, [header, *lines])) + "\n"


def hours(header, values, start="2026-06-15", **how):
    return rows(header, start, "h", values, **how)


CODES = "v7;Bat [Vdc];;Out [kW];;Sun [kW];\n;I30;I30;I31;I31;I79;\n;L1;L2;L1;L2;1;\n"
CODES += "15.06.2026 00:00;50;50;1.5;2;0;;\n15.06.2026 01:00;50;50;2.5;3;0;;\n" + "P1107;16.00\n" * 90
USAGE = "Energy delivered time period,Usage (kWh)"
PAGES = "".join(
    f"Meter,4711\nFor the period from: {at}\n" + hours(USAGE, [1, 2], at)
    for at in ("2026-06-15 00:00", "2026-06-15 02:00")
)
RECEIVED = PAGES + "Received\n" + hours(USAGE.replace("delivered", "received"), [7, 8, 9, 6])
TWO_TABLES = hours("time,load_kw", [1, 2]) + "\nWeather\n" + hours("time,temp_c", [20, 21])
RECORDS = [{"time": f"2026-06-15T0{hour}:00Z", "load_kw": 1.234 + hour} for hour in range(2)]
METERS = [
    {"type": kind, "values": [{"date": row["time"], "value": w} for row in RECORDS]}
    for kind, w in (("In", 500), ("Out", 9))
]
LCD = "STATION,DATE,REPORT_TYPE,AWND,HourlyDryBulbTemperature,WindEquipmentChangeDate\n" + "".join(
    f"99999900001,2026-06-14T{clock}:00,{kind},,{value},2008-05-21\n"
    for clock, kind, value in [
        ("19:00", "FM-15", 50),
        ("19:00", "SOD", ""),
        ("20:00", "FM-15", "91s"),
        ("21:00", "FM-15", 68),
    ]
)
# Each begins at 2026-06-15 00:00 UTC.
KINDS = {
    "summed phases": (
        hours("time,L1 (kW),L2 (W)", ["1,500", "2,", "3,250"]),
        f"{UTC} --column demand_kw=L1 --column 'demand_kw=L2 (W):W'",
        [1.5, NAN, 3.25],
    ),
    "summed registers": (
        hours("time,A meter reading,B meter reading", ["10,5", "12,6", "15,8"]),
        f"{UTC} --column 'demand_kw=A meter reading:kWh' --column 'demand_kw=B meter reading:kWh'",
        [3, 5],
    ),
    "a daily counter by its name": (
        rows("time,E-Today (kWh)", "2026-06-15", "8h", [0, 0, 80] * 2),
        UTC,
        [0, 10, NAN, 0, 10],
    ),
    "a daily counter that rests": (
        rows("time,pv_kwh", "2026-06-15", "6h", [0, 6, 18, 18] * 2),
        UTC,
        [1, 2, 0, 0, 1, 2, 0],
    ),
    "a daily counter closed at midnight": (
        rows("time,Load today (kWh)", "2026-06-15", "8h", [24, 8, 16] * 2),
        UTC,
        [1] * 5,
    ),
    "PV per step is no counter": (rows("time,pv_kwh", "2026-06-15", "6h", [0, 6, 18, 0] * 2), UTC, [0, 1, 3, 0] * 2),
    "daily yields are no counter": (rows("date,Daily yield (kWh)", "2026-06-15", "D", [24, 48, 72]), UTC, [1, 2, 3]),
    "a name over two phases": (CODES, f"{UTC} --column 'demand_kw=Out [kW] L2'", [2, 3]),
    "a column by its code": (CODES, f"{UTC} --column demand_kw=I79:kW", [0, 0]),
    "names without units above codes": (
        hours("Time,Load,PV\n,C1,C2", ["1,5", "2,5"]),
        f"{UTC} --column demand_kw=Load:kW",
        [1, 2],
    ),
    "a group above the names": (hours(",Plant,Plant\n,Load (kW),PV (kW)", ["1,5", "2,5"]), UTC, [1, 2]),
    "no name for the times": (hours("Rock Island\n,load_kw", [1, 2]), UTC, [1, 2]),
    "no name for Unix times": (",load_kw\n1781481600,1\n1781485200,2\n", "", [1, 2]),
    "one row above the header": (hours("", [1]) + hours("time,load_kw", [2, 3], "2026-06-15 01:00"), UTC, [1, 2, 3]),
    "many rows above the header": (
        hours("", [1] * 240) + hours("time,load_kw", [2], "2026-06-25"),
        UTC,
        [1] * 240 + [2],
    ),
    "a title and rows above it": (
        hours("Log", [1, 2]) + hours("time,load_kw", [3], "2026-06-15 02:00"),
        UTC,
        [1, 2, 3],
    ),
    "a serial above the header": ("46188,0:00,1\nDATE,TIME,load_kw\n46188,0:01,2\n", UTC, [1, 2]),
    "pages under titles": (PAGES, UTC, [1, 2, 1, 2]),
    "the second block": (RECEIVED, f"{UTC} --where block=2", [7, 8, 9, 6]),
    "the second table": (TWO_TABLES, f"{UTC} --where table=2", [20, 21]),
    **{
        spelling: (hours("when,load_kw", [1, 2], spelling=spelling), UTC, [1, 2])
        for spelling in (
            *("%d %m %Y %H:%M", "%m %d %Y %I:%M %p", "%Y %m %d %H %M", "%d. %m. %Y %H:%M", "%d %m %y %H:%M"),
            *("%Y. %m. %d. %H:%M", "%Y-%b-%d %H:%M", "%d%b%Y:%H:%M:%S", "%Y_%m_%d_%H%M", "%d/%m/%Y - %H:%M"),
        )
    },
    "a duration in a daily row": (
        rows("Date,Run time,load_kw", "2026-06-15", "D", ["05:30,1", "11:05,2"], "%F"),
        UTC,
        [1, 2],
    ),
    "a duration before the clock": (
        "Date,Duration,Time,load_kw\n2026-06-15,1:00,0:00,1\n2026-06-15,1:00,1:00,2\n",
        UTC,
        [1, 2],
    ),
    "a historian's words": (
        hours("time,load_kw", ["Shutdown", 2, "[-11059] No Good Data", "***", "Err 5", 3]),
        UTC,
        [NAN, 2, NAN, NAN, NAN, 3],
    ),
    "rows that complete each other": (hours("time,load_kw,pv_kw", ["1,", "2,"]) + hours("", [",5", ","]), UTC, [1, 2]),
    "units in the cells": (hours("time,Load", ["1500 W", "", "250W"]), UTC, [1.5, NAN, 0.25]),
    "a unit split by a space": (hours("time,Load K W", [1, 2]), UTC, [1, 2]),
    "a fuel log that begins with a blank": ("Date,Diesel (l)\n46188,\n46189,30\n", UTC, [0, 30]),
    "JSON records": (json.dumps({"site": {"id": 5, "rows": RECORDS}}), "", [1.234, 2.234]),
    "JSON lines": ("\n".join(map(json.dumps, RECORDS)), "", [1.234, 2.234]),
    "JSON columns": (json.dumps(pd.DataFrame(RECORDS).to_dict("list")), "", [1.234, 2.234]),
    "JSON by time": (
        json.dumps({"watts": {row["time"]: 500 for row in RECORDS}}),
        "--column demand_kw=value:W",
        [0.5, 0.5],
    ),
    "JSON pairs": (json.dumps({"unit": "kW", "data": [[1781481600000, 1], [1781485200000, None]]}), "", [1, NAN]),
    "JSON meters": (json.dumps({"unit": "W", "meters": METERS}), "--where type=In", [0.5, 0.5]),
    "LCD in summer": (LCD, "--timezone America/New_York", [10, NAN, 20]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_read(kind):
    content, flags, values = KINDS[kind]
    series, _ = read(content, flags)
    assert series.index[0] == pd.Timestamp("2026-06-15", tz="UTC")
    np.testing.assert_allclose(series, values)


@pytest.mark.parametrize(
    ("content", "flags", "advice"),
    [
        (RECEIVED, UTC, "--where 'block=1'"),
        (TWO_TABLES, UTC, "--where table=1"),
        (json.dumps({"unit": "W", "meters": METERS}), "", "--where 'type=In'"),
        ('{"error": "no such site"}', "", "it is JSON, but holds no series"),
        (json.dumps(RECORDS)[:-9], "", "damaged or cut short"),
        (rows("time,load_kwh", "2026-06-15", "6h", [10, 20, 30, 40] * 3), UTC, "--energy"),
        (hours("time,load_kw", [1, "1O5"]), UTC, "'1O5' is not a number"),
        (hours("time,load_kw", [1, "\uff11\uff15"]), UTC, "is not a number"),
        (hours("time,Load", ["1 kW", "900 W"]), UTC, "'900 W' is not a number"),
        (hours("time,a_kw", [1, 2]), f"{UTC} --column demand_kw=a --column demand_kw=a_kw", "named twice"),
        (hours("time,load_kw", [1] * 5, "2026-03-08"), "--timezone America/Chicago", "--skipped-hour"),
    ],
    ids=range(11),
)
def test_what_could_mislead_is_refused_with_advice(content, flags, advice):
    with pytest.raises(InputError, match=advice):
        read(content, flags)


def typed_into_a_spreadsheet(days, order):
    """A workbook whose program expected the other order of day and month."""
    workbook = openpyxl.Workbook()
    workbook.active.append(["Date", "Hour", "Load (kW)"])
    for number, day in enumerate(days):
        cell = datetime(day.year, day.day, day.month) if day.day <= 12 else day.strftime(order)
        for hour in (0, 12):
            workbook.active.append([cell, f"{hour}:00", number])
    workbook.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%y"])
@pytest.mark.parametrize(
    ("first", "count"), [("2025-01-01", 45), ("2024-12-20", 16), ("2025-07-11", 3), ("2024-01-01", 366)]
)
def test_days_that_a_spreadsheet_swapped_are_put_back(first, count, order):
    days = pd.date_range(first, periods=count, tz="UTC")
    series, notes = read(typed_into_a_spreadsheet(days, order), UTC)
    assert series[days].tolist() == list(range(count))
    assert "swapped day and month" in notes


def test_a_swap_is_put_back_after_saving_as_csv_and_refused_where_no_text_date_proves_it():
    days = pd.date_range("2025-03-05", periods=40)
    text = "date,load_kw\n" + "".join(f"{day:{'%Y-%d-%m' if day.day <= 12 else '%F'}},{day.day}\n" for day in days)
    assert read(text, UTC)[0].tolist() == days.day.tolist()
    with pytest.raises(InputError, match="may have swapped day and month"):
        read(typed_into_a_spreadsheet(days[:6], ""), UTC)


@pytest.mark.parametrize(
    ("clocks", "flags", "values"),
    [
        ("1:30 1:45 2:00 3:15", "", [0, 1, 2, 3]),
        ("1:30 1:45 2:00 3:00 3:15", "", [0, 1, 3, 4]),
        ("0:00 1:00 2:00 4:00", "", [0, 1, 2, 3]),
        ("0:00 1:00 2:00 3:00", "--skipped-hour drop", [0, 1, 3]),
    ],
)
def test_a_stamp_in_the_skipped_hour_is_moved_or_left_out_with_a_note(clocks, flags, values):
    text = "time,load_kw\n" + "".join(f"2026-03-08 {clock},{row}\n" for row, clock in enumerate(clocks.split()))
    series, notes = read(text, f"--timezone America/Chicago {flags}")
    assert series.tolist() == values
    assert "skips 2026-03-08 02:00" in notes


@pytest.mark.parametrize("form", ["energy", "register", "ends"])
@pytest.mark.parametrize(
    ("zone", "first"),
    [("Europe/Madrid", "2025-03-27"), ("America/Santiago", "2025-09-04"), ("America/Havana", "2025-10-30")],
)
def test_daily_rows_over_a_clock_change_keep_their_power(zone, first, form):
    days = pd.date_range(first, periods=9)
    edges = days.tz_localize(zone, ambiguous=np.ones(9, dtype=bool), nonexistent="shift_forward")
    total_kwh = 24 * np.asarray((edges - edges[0]) / pd.Timedelta(hours=1))
    header, start, kwh = {
        "energy": ("date,load_kwh", days[0], np.diff(total_kwh)),
        "register": ("date,load_kwh", days[0], 5000 + total_kwh),
        "ends": ("period_end,load_kwh", days[1], np.diff(total_kwh)),
    }[form]
    series, _ = read(rows(header, start, "D", kwh, "%F"), f"--timezone {zone}")
    assert (series.index == edges[:-1]).all()
    np.testing.assert_allclose(series, 24)


def test_a_site_adds_up_columns_and_plans_in_spite_of_a_historians_word(tmp_path):
    times = pd.date_range("2025-03-01", periods=72, freq="h", tz="UTC")
    table = pd.DataFrame({"L1": 10.0 + times.hour, "L2": ["Bad", *[5] * 71]}, times)
    source = {"file": "log.csv", "provides": {"demand_kw": {"column": ["L1", "L2"], "unit": "kW"}}}
    inputs = day_inputs(site_with(tmp_path, {"log.csv": table}, [source]), date(2025, 3, 3), hindsight=True)
    assert inputs.forecast.series["demand_kw"].values[:2].tolist() == [15, 16]


@pytest.mark.parametrize("clock", ["End Time", "Time"])
def test_a_year_whose_last_row_is_new_years_midnight_keeps_it_last(clock):
    text = rows(f"Date,{clock},Load (kW)", "2001-01-01 01:00", "h", range(8760), "%b %d,%H:%M")
    series, _ = read(text, UTC)
    assert (series.index[0], series.tolist()) == (pd.Timestamp("2001-01-01", tz="UTC"), list(range(8760)))
