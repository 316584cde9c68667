"""A known series, written in each layout and read back; and registers with all their faults."""

import numpy as np
import pandas as pd
import pytest

from mgmodel import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.site.inputs import Provision
from tasks.inputs.sources import on_complete_axis, read_document
from tasks.inputs.sources.base import Document

HOUR = pd.Timedelta(hours=1)
# The first of three days: around each clock change, and on a clock that has none.
SPANS = [
    *((zone, day) for zone in ("Atlantic/Canary", "Europe/Madrid") for day in ("2026-03-28", "2026-10-24")),
    ("America/New_York", "2026-03-07"),
    ("America/New_York", "2026-10-31"),
    ("Asia/Kathmandu", "2026-06-14"),
]


def read(text, column="demand_kw", unit=None, **options):
    document = Document(
        "f.csv", text.encode(), ReadOptions(**options), {"demand_kw": Provision(column=column, unit=unit)}
    )
    readings = read_document(document)
    return on_complete_axis(readings, "f.csv")["demand_kw"], " ".join(readings.notes)


def table(columns, **how):
    return pd.DataFrame({header: np.asarray(cells) for header, cells in columns.items()}).to_csv(index=False, **how)


def with_energy(columns, kw, step):
    return table(columns | {"Consumo (kWh)": kw * (step / HOUR)}, sep=";", decimal=",", float_format="%.4f")


def ends_by_header(kw, step):
    return with_energy({"period_end": (kw.index + step).strftime("%Y-%m-%d %H:%M")}, kw, step), {}


def ends_by_their_days(kw, step):
    ends = kw.index + step
    return with_energy({"Data": ends.strftime("%Y/%m/%d"), "Hora": ends.strftime("%H:%M")}, kw, step), {}


def ends_under_the_day_that_they_close(kw, step):
    ends = kw.index.tz_localize(None) + step  # by the clock that the interval ran on
    return with_energy({"Date": kw.index.strftime("%Y-%m-%d"), "Time": ends.strftime("%H:%M")}, kw, step), {}


def counted_from_midnight(kw, step):
    minutes = (kw.index + step - kw.index.normalize()) // pd.Timedelta(minutes=1)
    hours = minutes // 60 if step == HOUR else [f"{count // 60:02}:{count % 60:02}" for count in minutes]
    return with_energy({"CUPS": ["X"] * len(kw), "Fecha": kw.index.strftime("%d/%m/%Y"), "Hora": hours}, kw, step), {}


def ranges(kw, step):
    spelt = kw.index.strftime("%d %b %Y %H:%M") + " to " + (kw.index + step).strftime("%d %b %Y %H:%M")
    return with_energy({"Period": spelt}, kw, step), {}


def iso_intervals(kw, step):
    return with_energy({"when": [f"{at.isoformat()}/{(at + step).isoformat()}" for at in kw.index]}, kw, step), {}


def date_in_parts(kw, step):
    parts = {part: getattr(kw.index, part.lower()) for part in ("Day", "Month", "Year", "Hour", "Minute")}
    return with_energy(parts, kw, step), {}


def digits(kw, step):
    return with_energy({"timestamp": kw.index.strftime("%Y%m%d%H%M")}, kw, step), {}


def unix_milliseconds(kw, step):
    return with_energy({"ts": kw.index.as_unit("ms").asi8 + np.arange(len(kw)) % 9 - 4}, kw, step), {}


def excel_serials(kw, step):
    days = (kw.index.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    return with_energy({"Date": days}, kw, step), {}


def newest_first(kw, step):
    return with_energy({"time": kw.index[::-1].strftime("%Y-%m-%d %H:%M")}, kw[::-1], step), {}


def logger(kw, step):
    rows = table(
        {"end": (kw.index + step).strftime("%Y-%m-%d %H:%M:%S"), "n": range(len(kw)), "w": 1000 * kw}, header=False
    )
    return f'"TOA5","Made up","CR1000"\nTIMESTAMP,RECORD,Load\nTS,RN,Watts\n,,Avg\n{rows}', {}


def long_table(kw, step):
    rows = pd.concat(
        [
            pd.DataFrame({"Register": "Import", "demand_kw": kw}),
            pd.DataFrame({"Register": "Export", "demand_kw": 0 * kw}),
        ]
    )
    return rows.sort_index(kind="stable").to_csv(index_label="time") + "Total,,1\n", {"where": {"register": "import"}}


def register(kw, step):
    times = kw.index.append(kw.index[-1:] + step)
    return table(
        {"time": times.astype(str), "Consumption (kWh)": 33_401 + np.append(0, kw.cumsum()) * (step / HOUR)}
    ), {}


def a_row_for_each_day(kw, step):
    days = [[f"{day}", *map(str, values)] for day, values in kw.groupby(kw.index.date)]
    count = max(24 * HOUR // step, *(len(day) - 1 for day in days))
    header = ["Date", *(f"H{number}" for number in range(1, count + 1))]
    return "".join(",".join(cells) + "\n" for cells in [header, *days]), {"column": "value", "unit": "kW"}


LAYOUTS = [
    ends_by_header,
    ends_by_their_days,
    ends_under_the_day_that_they_close,
    counted_from_midnight,
    ranges,
    iso_intervals,
    date_in_parts,
    digits,
    unix_milliseconds,
    excel_serials,
    newest_first,
    logger,
    long_table,
    register,
    a_row_for_each_day,
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_series_written_in_any_layout_reads_back(layout):
    random = np.random.default_rng(LAYOUTS.index(layout))
    for zone, day in SPANS:
        step = pd.Timedelta(minutes=int(random.choice([15, 30, 60])))
        first, last = (pd.Timestamp(day) + pd.Timedelta(days=days) for days in (0, 3))
        starts = pd.date_range(first.tz_localize(zone), last.tz_localize(zone), freq=step, inclusive="left")
        kw = pd.Series(random.integers(50, 900, len(starts)).astype(float), starts)
        text, settings = layout(kw, step)
        found, _ = read(text, timezone=zone, repeated_hour="file-order", date_order="day-first", **settings)
        assert found.index.tolist() == starts.tolist(), (zone, day, step)
        np.testing.assert_allclose(found, kw, err_msg=f"{zone} {day} {step}")


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("spelling", ["bare", "bare with commas", "parts", "names"])
def test_a_year_that_is_not_named_reads_back_on_standard_time(spelling, minutes):
    starts = pd.date_range("2001-01-01", periods=365 * 24 * 60 // minutes, freq=f"{minutes}min")
    kw = np.random.default_rng(minutes).integers(500, 9000, len(starts)) / 10
    text = {
        "bare": lambda: table({"value": kw}, header=False),
        "bare with commas": lambda: table({"value": kw}, header=False, sep=";", decimal=","),
        "parts": lambda: table(
            {"Month": starts.month, "Day": starts.day, "Hour": starts.hour, "Minute": starts.minute, "value": kw}
        ),
        "names": lambda: table({"Time stamp": starts.strftime("%b %d, %I:%M %p"), "value": kw}),
    }[spelling]()
    found, notes = read(text, "value", "kW", timezone="Europe/Madrid")
    assert found.index[0] == pd.Timestamp("2000-12-31 23:00Z")
    np.testing.assert_allclose(found, kw.reshape(8760, -1).mean(axis=1))
    assert "standard time" in notes


def meter(minutes, kwh, **options):
    times = pd.Timestamp("2026-06-15", tz="UTC") + pd.to_timedelta(minutes, unit="min")
    return read(table({"time": times.astype(str), "Load (kWh)": kwh}), **options)


def test_a_register_is_differenced_across_its_faults():
    minutes = np.delete(np.arange(0, 3 * 1440 + 1, 15), [20, 21, *range(200, 240)])
    kwh = 33_401 + minutes / 60 * 0.44
    kwh[minutes >= 1500] -= 33_412  # a new meter
    kwh[np.isin(minutes, [600, 615])] = 0  # a lost connection
    kwh[minutes == 900] = 99_999
    kw, notes = meter(minutes, kwh)
    assert len(kw) == 288
    np.testing.assert_allclose(kw.dropna(), 0.44, atol=1e-5)
    assert np.flatnonzero(kw.isna()).tolist() == [99, *range(199, 240)]
    assert all(word in notes for word in ("running total", "resets", "spread evenly", "long gaps", "out of line"))


def test_a_register_whose_last_digit_wavers_is_never_taken_for_energy_per_step():
    minutes = np.arange(0, 3 * 1440 + 1, 60)
    kwh = 33_401 + np.cumsum(minutes % 1440 >= 720) - 0.001 * (minutes % 180 == 60)
    with pytest.raises(InputError, match="set `energy`"):
        meter(minutes, kwh)
    assert meter(minutes, kwh, energy="register")[0].max() == pytest.approx(1, abs=0.01)


def test_uneven_readings_of_a_register_keep_its_energy():
    random = np.random.default_rng(2)
    minutes = np.concatenate([[0], np.arange(10, 1440, 10) + random.uniform(-3, 3, 143).round(1), [1440]])
    kwh = 500 + random.uniform(1, 9, len(minutes)).cumsum()
    kw, _ = meter(minutes, kwh)
    assert (len(kw), kw.sum() / 6) == (144, pytest.approx(kwh[-1] - kwh[0]))


def test_a_daily_yield_is_a_register_and_hourly_yields_are_not():
    hours = np.arange(5 * 24)
    yields = (10 * np.sin(np.pi * (hours % 24 - 6) / 12)).clip(0).round(2)
    np.testing.assert_allclose(meter(60 * hours, yields)[0], yields)
    so_far = np.concatenate([day.cumsum() - day for day in yields.reshape(5, 24)]).round(2)
    np.testing.assert_allclose(meter(60 * hours, so_far)[0].fillna(0), yields[:-1], atol=1e-6)


def test_the_setting_overrules_what_the_values_seem_to_be():
    minutes, kwh = 60 * np.arange(10), 100.0 + np.arange(10)
    assert meter(minutes, kwh)[0].tolist() == [1] * 9
    assert meter(minutes, kwh, energy="per-step")[0].tolist() == kwh.tolist()
