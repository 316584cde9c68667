"""Users' own time series, as people really save them."""

import gzip
import io
import zipfile
from datetime import datetime, time

import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mgmodel import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.spreadsheet import as_text, csv_text, from_text
from mgmodel.files.text import unpack
from tasks.inputs.sources import formats, on_complete_axis, read_document
from tasks.inputs.sources.base import Document

CLEAN = "time,demand_kw,temperature_c\n2026-03-14 23:00,1200.5,-1.5\n2026-03-15 00:00,980.25,2\n2026-03-15 01:00,,3\n"
SPANISH = (
    "Fecha;Hora;Demanda (kW);Temperatura (ºC)\n"
    "14/03/2026;23:00;1.200,5;-1,5\n"
    "14/03/2026;24:00;980,25;2\n"
    "15/03/2026;1:00;;3\n"
)


def read(content, format_name=None, **options):
    data = unpack(content.encode() if isinstance(content, str) else content, "f.csv")
    document = Document("f.csv", data, ReadOptions(**{"timezone": "Atlantic/Canary", **options}))
    return on_complete_axis(read_document(document, format_name), "f.csv")


def workbook(*sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Hoja{number + 1}")
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


EXCEL_ROWS = [
    ["Informe de demanda"],
    [],
    ["Fecha", "Hora", "Demanda (kW)", "Temperatura (°C)"],
    [datetime(2026, 3, 14), time(23), 1200.5, -1.5],
    [datetime(2026, 3, 15), time(0), "980,25", 2],
    [datetime(2026, 3, 15), time(1), None, 3],
]
HEADER, *LINES = CLEAN.splitlines(keepends=True)
SAME_AS_CLEAN = {
    **{
        encoding: SPANISH.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1", "cp1252")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "spaced thousands": SPANISH.replace("1.200", "1\xa0200"),
    "mixed encodings": "Estación\n".encode("cp1252") + SPANISH.encode(),
    "columns swapped": pd.read_csv(io.StringIO(CLEAN)).iloc[:, ::-1].to_csv(index=False),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "titles": "Central de La Palma;;\nExportado;20/03/2026\n\n" + SPANISH,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing separators": SPANISH.replace("\n", ";;\n"),
    "headers": CLEAN.replace(HEADER, " TIME , Demand KW ,Temperature C\n"),
    "units row": CLEAN.replace(HEADER, "time,demand,temperature\n,kW,°C\n"),
    "unsorted": HEADER + "".join(reversed(LINES)),
    "pasted twice": CLEAN + CLEAN,
    "american": CLEAN.replace("2026-03-14 23:00", "3/14/2026 11:00 PM").replace(
        "2026-03-15 00:00", "3/15/2026 12:00 AM"
    ),
    "month names": CLEAN.replace("2026-03-14", "14-mar-26").replace("2026-03-15", "15 de marzo de 2026"),
    "offsets": CLEAN.replace("2026-03-14 23:00", "2026-03-15T00:00:00+01:00"),
    "megawatts": CLEAN.replace("demand_kw", "demand_mw").replace("1200.5", "1.2005").replace("980.25", "0.98025"),
    "gzip": gzip.compress(CLEAN.encode()),
    "excel": workbook(EXCEL_ROWS),
    "parquet": pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"]).set_index("time").to_parquet(),
}


def test_a_clean_file_keeps_gaps_and_zeros_apart():
    frame = read(CLEAN.replace("980.25", "0"))
    assert frame.index[0] == pd.Timestamp("2026-03-14 23:00Z")
    assert frame["demand_kw"].tolist()[:2] == [1200.5, 0]
    assert frame["demand_kw"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_other_ways_of_saving_give_the_same_result(form):
    pd.testing.assert_frame_equal(read(SAME_AS_CLEAN[form]), read(CLEAN), check_freq=False)


@pytest.mark.parametrize(("zone", "hour"), [("Atlantic/Canary", 1), ("Europe/Madrid", 2)])
def test_ree_labels_tell_the_repeated_hour_apart(zone, hour):
    frame = read(f"time;demand_kw\n2025-10-26 {hour}B:00;2\n2025-10-26 {hour}A:00;1\n", timezone=zone)
    assert frame["demand_kw"].to_dict() == {pd.Timestamp("2025-10-26 00:00Z"): 1, pd.Timestamp("2025-10-26 01:00Z"): 2}


@pytest.mark.parametrize(
    ("content", "place", "setting", "first"),
    [
        ("time;demand_kw\n03/05/2016 10:00;5\n", "line 2", {"date_order": "day-first"}, ("2016-05-03 09:00Z", 5)),
        ("time;demand_kw\n2016-01-03 10:00;1.234\n", "line 2", {"decimal": "comma"}, ("2016-01-03 10:00Z", 1234)),
        (
            "time,demand_kw\n2016-01-03 10:00,1.020\n2016-01-03 11:00,980\n",
            "line 2",
            {"decimal": "comma"},
            ("2016-01-03 10:00Z", 1020),
        ),
        (
            "time;demand_kw\n2025-10-26 01:00;1\n2025-10-26 01:00;2\n",
            "line 2",
            {"repeated_hour": "file-order"},
            ("2025-10-26 00:00Z", 1),
        ),
        (
            "time;demand_kwh\n" + "".join(f"2016-01-03 0{hour}:00;{hour * hour}\n" for hour in range(9)),
            "'demand_kwh'",
            {"energy": "register"},
            ("2016-01-03 00:00Z", 1),
        ),
        (
            "issued;valid;demand_kw\n2016-01-03 10:00;2016-01-03 11:00;5\n",
            "issued or valid",
            {"time_column": "issued"},
            ("2016-01-03 10:00Z", 5),
        ),
        (
            "time;demand_kw\n2016-01-03 09:00;4\n2016-01-03 10:00;5\n2016-01-03 10:00;6\n",
            "2016-01-03T10:00",
            {"duplicates": "drop"},
            ("2016-01-03 09:00Z", 4),
        ),
        (workbook(EXCEL_ROWS, EXCEL_ROWS), "Hoja1 or Hoja2", {"sheet": "Hoja2"}, ("2026-03-14 23:00Z", 1200.5)),
    ],
    ids=[
        "day and month",
        "1.234",
        "1.020 beside 980",
        "repeated hour",
        "a climb from nothing",
        "two dates",
        "duplicates",
        "sheets",
    ],
)
def test_an_ambiguity_names_the_file_the_place_and_the_setting_that_resolves_it(content, place, setting, first):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert all(part in str(refusal.value) for part in ("f.csv", place, f"`{next(iter(setting))}`"))
    assert next(iter(read(content, **setting)["demand_kw"].items())) == (pd.Timestamp(first[0]), first[1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,demand\n2016-01-03 10:00,5\n", "does not say its unit"),
        ("time,demand_kw\n2026-03-29 01:30,5\n", "does not exist in Atlantic/Canary"),
        ("time,demand_kw\n2016-01-03 10:00,5,5\n", "line 2.*more cells than the header"),
        ("time;demand_kw\n2016-01-03 10:00;5,5\n2016-01-03 11:00;5.5\n", "line 2.*decimal point"),
        ("time,demand_kw\n2016-01-03 10:00,five\n", "line 2, column 'demand_kw': 'five' is not a number"),
        ("time,demand_kw\n2016-02-30 10:00,5\n", "line 2.*is not a time"),
        ("time,demand_kw\n2016-01-03 10:00,5\nsoon,5\n2016-01-03 12:00,5\n", "line 3.*'soon' is not a date"),
        ("time,demand_kw,Demand_kW\n2016-01-03 10:00,5,6\n", "#1.*#2. could each be"),
        ("time,demand_kw\n1950-01-03 10:00,5\n1950-01-03 10:01,5\n2100-01-03 10:00,5\n", "limit of 6,000,000 steps"),
        ("", "empty"),
        ("<html></html>", "web page"),
        (gzip.compress(CLEAN.encode())[:-12], "gzip data is damaged"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as .xlsx"),
    ],
    ids=range(13),
)
def test_a_wrong_file_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_times_without_a_zone_are_not_guessed():
    with pytest.raises(InputError, match=r"line 2.*no time zone.*--timezone"):
        read(CLEAN, timezone=None)


def test_energies_become_powers_by_the_steps_length():
    assert read("time,demand_kwh\n2016-01-03 10:00,5\n2016-01-03 10:15,6\n")["demand_kw"].tolist() == [20, 24]


def test_the_command_maps_columns(tmp_path, command):
    (tmp_path / "f.csv").write_text("Momento;Potencia\n2016-01-03 10:00;5,5\n2016-01-03 11:00;6\n2016-01-03 13:00;7\n")
    result = command("read", tmp_path / "f.csv", "--timezone", "Europe/Madrid", "--column", "demand_kw=potencia:MW")
    assert result.out.splitlines()[:2] == ["time,demand_kw", "2016-01-03T09:00:00+00:00,5500.0"]
    assert result.out.splitlines()[3] == "2016-01-03T11:00:00+00:00,"


def test_packed_files_that_unpack_beyond_the_limit_are_refused():
    with pytest.raises(InputError, match="limit of 1 MB"):
        unpack(gzip.compress(bytes(2**21)), "f.gz", 2**20)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", bytes(201 * 2**20))
    with pytest.raises(InputError, match="limit of 200 MB"):
        read(packed.getvalue())


@given(
    values=st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=30),
    start=st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),
    minutes=st.sampled_from([5, 15, 60]),
    zone=st.sampled_from(["UTC", "Atlantic/Canary", "America/St_Johns", "Asia/Kathmandu"]),
    spanish=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_what_is_written_reads_back(values, start, minutes, zone, spanish, encoding):
    times = pd.date_range(start.replace(second=0, microsecond=0), periods=len(values), freq=f"{minutes}min", tz="UTC")
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", ".,")) if spanish else value / 100 for value in values]
    text = csv_text(pd.DataFrame({"time": times, "demand_kw": cells}), zone).replace("'", "")
    frame = read(text.encode(encoding))
    assert frame.index.tolist() == times.tolist()
    assert frame["demand_kw"].tolist() == [value / 100 for value in values]


@given(content=st.binary(max_size=300), format_name=st.sampled_from([None, *formats()]))
@example(b"PK\x03\x04", None)
@example(b"PAR1", None)
@example(b"\xff\xfe\x00", None)
def test_arbitrary_bytes_give_a_clear_error(content, format_name):
    with pytest.raises(InputError, match=r"f\.csv"):
        read(content, format_name)


@given(st.text())
@example("=1+1")
@example("'=1")
def test_text_survives_a_spreadsheet_and_never_begins_a_formula(text):
    assert from_text(as_text(text)) == text
    assert not as_text(text).startswith(("=", "+", "-", "@"))


def test_energies_at_a_step_that_changes_are_refused():
    times = pd.date_range("2026-01-05", periods=8, freq="h").append(
        pd.date_range("2026-01-05 08:00", periods=20, freq="15min")
    )
    with pytest.raises(InputError, match="15 minutes apart, but 60 from 2026-01-05 00:00"):
        read("time,demand_kwh\n" + "".join(f"{time},25\n" for time in times))


def test_a_table_that_ends_at_24_00_points_to_the_stamps_setting():
    data = b"date,hour,demand_kw\n2026-01-05,23:00,1\n2026-01-05,24:00,2\n"
    assert "`stamps`" in read_document(Document("f.csv", data, ReadOptions(timezone="UTC"))).notes[-1]
