"""What meters, loggers and design tools export, through `mgmodel read`. All values are made up."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools

from builders import ROOT

SAMPLES = ROOT / "tests" / "export_samples"
NAN = float("nan")


@pytest.fixture
def read(command, tmp_path):
    """The series and the notes that `read` prints for a sample's name or a file's text, or else its refusal."""

    def run(content, flags=""):
        path = SAMPLES / content if "\n" not in content else tmp_path / "f.csv"
        if "\n" in content:
            path.write_text(content, encoding="utf-8")
        result = command("read", path, *shlex.split(flags))
        if result.status:
            assert result.status == 2
            return None, result.err
        return pd.read_csv(io.StringIO(result.out), index_col="time", parse_dates=True), result.err

    return run


@pytest.mark.parametrize(
    ("sample", "flags", "series", "count", "start", "first"),
    [
        ("nasa.csv", "--timezone UTC", "irradiance_w_m2", 3, "2026-06-15 09:00", 420.5),
        ("nsrdb.csv", "", "irradiance_w_m2", 3, "2020-06-15 13:00", 520),
        ("quarter-hours.csv", "--timezone Europe/Lisbon", "demand_kw", 96, "2026-06-14 23:00", 101),
        ("epoch.csv", "", "demand_kw", 3, "2026-06-15 00:00", 120),
        ("log.csv", "", "demand_kw", 4, "2026-06-15 00:00", 120),
        ("autumn.csv", "--timezone Atlantic/Canary", "demand_kw", 25, "2026-10-24 23:00", 101.5),
        ("spring.csv", "--timezone Atlantic/Canary --stamps end", "demand_kw", 23, "2026-03-29 00:00", 101.5),
        ("load.csv", "--column demand_kw=demand_kw", "demand_kw", 3, "2026-06-14 22:00", 31_000),
        (
            "long.csv",
            "--timezone UTC --column demand_kw=Volume:kWh --where Register=Import",
            "demand_kw",
            3,
            "2026-06-15 00:00",
            122,
        ),
        ("register.csv", "--timezone UTC", "demand_kw", 8, "2026-06-15 00:00", 120),
        (
            "pvwatts.csv",
            "--timezone Etc/GMT+4 --column 'pv_kw=AC System Output (W)'",
            "pv_kw",
            3,
            "2001-01-01 13:00",
            41,
        ),
        (
            "homer-export.txt",
            "--timezone UTC --column 'demand_kw=AC Primary Load:kW'",
            "demand_kw",
            3,
            "2001-01-01 00:00",
            82,
        ),
        ("homer-import.txt", "--timezone UTC --column demand_kw=value:kW", "demand_kw", 8760, "2001-01-01 00:00", 80),
        ("open-meteo.csv", "", "irradiance_w_m2", 4, "2026-01-15 08:00", 60),
        ("open-meteo.csv", "--timezone Atlantic/Canary", "temperature_c", 4, "2026-01-15 09:00", 17),
        ("open-meteo.csv", "--column wind_speed_m_s=wind_speed_10m", "wind_speed_m_s", 4, "2026-01-15 09:00", 5),
        ("solcast.csv", "", "irradiance_w_m2", 4, "2026-06-15 06:30", 90),
        ("tmy.epw", "", "irradiance_w_m2", 4, "2001-01-01 08:00", 100),
        ("tmy.csv", "", "irradiance_w_m2", 3, "2001-01-01 09:00", 110),
        ("met.dat", "--timezone UTC", "irradiance_w_m2", 3, "2026-06-15 09:00", 510),
        ("met.dat", "--timezone UTC --column temperature_c=AirT_Avg", "temperature_c", 3, "2026-06-15 09:00", 21.5),
        ("sun.csv", "", "irradiance_w_m2", 2, "2026-06-15 10:00", 510),
        ("usage.csv", "--timezone UTC --column 'demand_kw=Usage 15min'", "demand_kw", 4, "2026-06-15 00:00", 120),
        ("usage.csv", "--timezone UTC", "usage_60min_kw", 4, "2026-06-15 00:00", 118),
        ("wide.csv", "--timezone UTC --column demand_kw=value:kWh", "demand_kw", 72, "2026-06-15 00:00", 100),
    ],
)
def test_each_sample_gives_its_right_values(read, sample, flags, series, count, start, first):
    frame, notes = read(sample, flags)
    values = frame[series].dropna()
    assert (len(values), values.index[0], values.iloc[0]) == (count, pd.Timestamp(start, tz="UTC"), first)
    assert values.index.to_series().diff().nunique() == 1
    assert ("a typical year" in notes) == start.startswith("2001")


SMA = """sep=;
Version CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon|Decimalpoint comma|Precision 3

;SN: 11;SN: 11;SN: 12;SN: 12
;SB 1;SB 1;SB 1;SB 1
;11;11;12;12
;Gesamtertrag;Leistung;Gesamtertrag;Leistung
;Counter;Analog;Counter;Analog
dd.MM.yyyy HH:mm:ss;kWh;kW;kWh;kW
03.06.2026 10:00:00;33401,100;1,100;500,000;2,000
03.06.2026 10:05:00;33401,200;1,200;500,200;2,400
03.06.2026 10:10:00;33401,325;1,500;500,450;3,000
"""
NASA = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Hourly Data
Dates (month/day/year): 06/15/2026 through 06/15/2026 in LST
Location: latitude  18.3   longitude -64.9
The value for missing source data that cannot be computed, or is out of range: -999
Parameter(s):
ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance (MJ/hr)
-END HEADER-
YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN
2026,6,15,9,1.8
2026,6,15,10,-999
"""
CAMS = """# Title: made up
# Latitude (positive North, ISO 19115): 28.7
# Longitude (positive East, ISO 19115): -17.8
# Time reference: Universal time (UT)
# Summarization (integration) period: 0 year 0 month 0 day 0 h 15 min 0 s
# Observation period;TOA;Clear sky GHI;GHI;Reliability
2026-06-15T10:00:00.0/2026-06-15T10:15:00.0;250.0;200.0;125.0000;1.0
2026-06-15T10:15:00.0/2026-06-15T10:30:00.0;250.0;200.0;150.0000;1.0
"""
PAGED = """Energy Usage Information
Start date: 2026-06-15 00:00:00 for 2 days

Data for period starting: 2026-06-15 00:00:00 for 24 hours
Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality
"2026-06-15 23:00:00 to 2026-06-16 00:00:00","0.440",""

Data for period starting: 2026-06-16 00:00:00 for 24 hours
Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality
"2026-06-16 00:00:00 to 2026-06-16 01:00:00","0.500",""
"""
FROM_AND_TO = "Van datum;Van tijdstip;Tot datum;Tot tijdstip;Register;Volume;Eenheid\n" + "".join(
    f"15-06-2026;{start};15-06-2026;{end};{register};{kwh};kWh\n"
    for start, end, tariff in (("06:45:00", "07:00:00", "Nacht"), ("07:00:00", "07:15:00", "Dag"))
    for register, kwh in ((f"Afname {tariff}", "0,250"), (f"Injectie {tariff}", "0,000"))
)
BLOCKS = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n28.7,-17.8,NaN,0,GMT,GMT\n\n"
    "time,temperature_2m (°F),wind_speed_100m (km/h),wind_speed_10m (mp/h)\n"
    "2026-06-15T10:00,50,1,1\n2026-06-15T11:00,NaN,1,1\n\ntime,temperature_2m_max (°F)\n2026-06-15,70\n"
)
UTC, DEMAND = "--timezone UTC", "--timezone UTC --column demand_kw=demand_kw"
# Each kind: its text, its flags, a series, the start of its first interval, and its values.
KINDS = {
    "SMA's power": (SMA, UTC, "leistung_2_kw", "2026-06-03 09:55", [2, 2.4, 3]),
    "SMA's counter": (SMA, f"{UTC} --column 'pv_kw=Gesamtertrag kWh #1'", "pv_kw", "2026-06-03 10:00", [1.2, 1.5]),
    "NASA POWER in solar time": (NASA, "", "irradiance_w_m2", "2026-06-15 13:00", [500, NAN]),
    "CAMS": (CAMS, "", "irradiance_w_m2", "2026-06-15 10:00", [500, 600]),
    "CAMS as a table": (
        CAMS,
        f"{UTC} --column irradiance_w_m2=GHI:Wh/m2",
        "irradiance_w_m2",
        "2026-06-15 10:00",
        [500, 600],
    ),
    "Open-Meteo with daily values": (BLOCKS, "", "temperature_c", "2026-06-15 10:00", [10, NAN]),
    "Green Button in pages": (PAGED, DEMAND, "demand_kw", "2026-06-15 23:00", [0.44, 0.5]),
    "Green Button with a column of units": (
        "Name,MADE UP\nAccount Number,1\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
        "Electric usage,2026-06-15,00:00,00:14,0.25,kWh,$0.05,\nElectric usage,2026-06-15,00:15,00:29,0.5,kWh,$0.10,\n",
        DEMAND,
        "demand_kw",
        "2026-06-15 00:00",
        [1, 2],
    ),
    "day and night registers": (
        FROM_AND_TO,
        f"{UTC} --column demand_kw=Volume --where 'Register=Afname*'",
        "demand_kw",
        "2026-06-15 06:45",
        [1, 1],
    ),
    "dates among the titles": (
        "CUPS:;X\nFecha inicio:;14/06/2026\nFecha fin:;15/06/2026\nTarifa:;2.0TD\nFecha;Hora;Consumo (Wh);Precio\n"
        "15/06/2026;00:00-01:00;250;0,1\n15/06/2026;01:00-02:00;500;0,1\n;Total (Wh):;750;\n",
        UTC,
        "demand_kw",
        "2026-06-15 00:00",
        [0.25, 0.5],
    ),
    "a row for the hour that is skipped": (
        "MTU (CET/CEST),Load (MW)\n29.03.2026 01:00 - 29.03.2026 02:00,1\n29.03.2026 02:00 - 29.03.2026 03:00,\n"
        "29.03.2026 03:00 - 29.03.2026 04:00,2\n",
        "",
        "demand_kw",
        "2026-03-29 00:00",
        [1000, 2000],
    ),
    "ranges that name their clock": (
        "MTU,Load (MW)\n25/10/2026 02:00:00 (CEST) - 25/10/2026 02:00:00 (CET),1\n"
        "25/10/2026 02:00:00 (CET) - 25/10/2026 03:00:00 (CET),2\n",
        "",
        "demand_kw",
        "2026-10-25 00:00",
        [1000, 2000],
    ),
    "day of the year": (
        "Year,DOY,MST,Global Horizontal [W/m^2]\n2026,166,959,500\n2026,166,1000,-7999\n",
        "--timezone Etc/GMT+7",
        "irradiance_w_m2",
        "2026-06-15 16:59",
        [500, NAN],
    ),
    "the order of the date in its header": (
        "DATE (MM/DD/YYYY),MST,GHI [W/m^2]\n06/05/2026,10:00,500\n",
        UTC,
        "irradiance_w_m2",
        "2026-06-05 10:00",
        [500],
    ),
    "Solcast with both ends": (
        "PeriodEnd,PeriodStart,Period,AirTemp,Ghi,WindSpeed10m\n"
        "2026-06-15T11:00:00Z,2026-06-15T10:00:00Z,PT60M,21,500,4\n",
        "",
        "wind_speed_m_s",
        "2026-06-15 10:00",
        [4],
    ),
    "SAM's typical year": (
        "Source,Latitude,Longitude,Time Zone\nTMY3,28.6,77.2,5.5\nYear,Month,Day,Hour,GHI,Tdry\n"
        "1999,1,31,23,0,12\n1987,2,1,0,0,11\n",
        "",
        "temperature_c",
        "2001-01-31 17:30",
        [12, 11],
    ),
    "a building simulation": (
        "Date/Time,Load [kW](Hourly)\n 01/13  23:00:00,5\n 01/13  24:00:00,6\n",
        "--timezone America/New_York --stamps end --column 'demand_kw=Load [kW](Hourly)'",
        "demand_kw",
        "2001-01-14 03:00",
        [5, 6],
    ),
    "NSRDB's long titles": (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,GHI Units,Temperature Units\n"
        "NSRDB,1,18.3,-64.9,-4,10,w/m2,c\nYear,Month,Day,Hour,Minute,GHI,,\n2020,6,15,9,0,5,,\n2020,6,15,9,5,6,,\n",
        "",
        "irradiance_w_m2",
        "2020-06-15 13:00",
        [5, 6],
    ),
    "Open-Meteo under a title": (
        "My weather\n" + BLOCKS,
        "--timezone Asia/Tokyo",
        "temperature_c",
        "2026-06-15 10:00",
        [10, NAN],
    ),
    "Open-Meteo without its titles": (
        "time,shortwave_radiation (W/m²)\n2026-06-15T10:00,5\n2026-06-15T11:00,6\n",
        UTC,
        "irradiance_w_m2",
        "2026-06-15 09:00",
        [5, 6],
    ),
    "no header": (
        "2026-06-15 10:00:00 EDT,5\n2026-06-15 11:00:00 EDT,6\n",
        "--timezone America/New_York --column 'demand_kw=column 2:kW'",
        "demand_kw",
        "2026-06-15 14:00",
        [5, 6],
    ),
    "merged dates, all in quotation marks": (
        '"Fecha";"Hora";"Carga (kW)"\n"15/06/2026";"10.0";"5"\n"";"11.0";"6"\n"";"12.0";"7"\n',
        UTC,
        "demand_kw",
        "2026-06-15 10:00",
        [5, 6, 7],
    ),
    "a column for each numbered hour": (
        "Year,Month,Day,Unit,"
        + ",".join(f"Hour {hour}" for hour in range(1, 25))
        + "\n2026,6,15,MWh"
        + ",100" * 24
        + "\n",
        f"{UTC} --column demand_kw=value",
        "demand_kw",
        "2026-06-15 00:00",
        [100_000] * 24,
    ),
    "a row for each day and register": (
        "Made-up meters\nCustomer,Category,date,6:00,12:00,18:00,0:00,Quality\n"
        "1,GC,15/06/2026,6,12,6,18,\n1,GG,15/06/2026,0,1,1,0,\n",
        f"{UTC} --column demand_kw=value:kWh --where Category=GC",
        "demand_kw",
        "2026-06-15 00:00",
        [1, 2, 1, 3],
    ),
    "a logger with times of peaks and no known units": (
        "TOA5,Made up\nTIMESTAMP,RECORD,Peak_TMx,P_Avg,ET\nTS,RN,,Volts,\n,,TMx,Avg,ETsz\n"
        "2026-06-15 10:00:00,1,2026-06-15 09:12:00,5,0\n",
        f"{UTC} --column demand_kw=P_Avg:kW",
        "demand_kw",
        "2026-06-15 09:00",
        [5],
    ),
    "SMA's month": (
        "Version CSV1|Decimalpoint dot\n;Total yield\n;Counter\ndd/MM/yyyy;kWh\n"
        "01/05/2026;7500.000\n02/05/2026;7524.000\n",
        UTC,
        "total_yield_kw",
        "2026-05-02 00:00",
        [1],
    ),
    "a logger that is seconds late": (
        "valid_from,valid_to,Load (kWh)\n2026-06-15T00:00:02Z,2026-06-15T00:15:00Z,1\n"
        "2026-06-15T00:15:00Z,2026-06-15T00:30:01Z,3\n2026-06-15T00:30:01Z,2026-06-15T00:45:00Z,2\n",
        "",
        "demand_kw",
        "2026-06-15 00:00",
        [4, 12, 8],
    ),
    "error cells": (
        "time,demand_kw\n2026-06-15T00:00Z,5\n2026-06-15T01:00Z,#DIV/0!\n2026-06-15T02:00Z,#¡VALOR!\nTotal,5\n",
        "",
        "demand_kw",
        "2026-06-15 00:00",
        [5, NAN, NAN],
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_exports_of_the_same_kinds(read, kind):
    text, flags, series, start, values = KINDS[kind]
    frame, notes = read(text, flags)
    assert frame is not None, notes
    found = frame[series][frame[series].first_valid_index() :]
    assert found.index[0] == pd.Timestamp(start, tz="UTC")
    np.testing.assert_allclose(found, values)


def test_totals_and_error_cells_are_left_out_with_a_note(read):
    _, notes = read(KINDS["error cells"][0])
    assert "a total or a remark: line 5" in notes
    assert "'#DIV/0!', which are left out: 2" in notes


@pytest.mark.parametrize(
    ("content", "flags", "advice"),
    [
        ("long.csv", f"{UTC} --column demand_kw=Volume:kWh --duplicates drop", "--where 'Register=Import'"),
        ("long.csv", f"{UTC} --column demand_kw=Volume:kWh --where Register=Imp", "only ['Import', 'Export']"),
        ("wide.csv", f"{UTC} --column demand_kw=00:00-01:00:kWh", "--column demand_kw=value:UNIT"),
        ("homer-import.txt", UTC, "--column demand_kw=value:UNIT"),
        ("80\n81\n82\n", UTC, "Add a column of times"),
        ("load.csv", "--stamps end", "remove `stamps`"),
        ("autumn.csv", UTC, "no 25 hours in UTC"),
        ("tmy.epw", "--energy register", "remove `energy`"),
        ("time,demand_kw\n2026-06-15T00:00Z,NaN\n", "", "gives no values"),
        ("time,demand_kw\n2026-06-15T00:00Z,1\n2026-06-15T00:00Z,2\n", "--duplicates drop", "gives no values"),
        (
            "entity_id,state,time\na,1,2026-06-15T00:00Z\nb,2,2026-06-15T00:01Z\n",
            "--column demand_kw=state:W",
            "entity_id=a",
        ),
        (
            "Day,0:00,6:00,12:00,18:00\n2026-06-15,1,x,3,4\n",
            f"{UTC} --column demand_kw=value:kW",
            "line 2, column '6:00'",
        ),
        (CAMS.replace("Universal time (UT)", "True solar time (TST)"), "", "download it in universal time"),
    ],
    ids=range(13),
)
def test_a_refusal_leads_to_the_right_reading(read, content, flags, advice):
    frame, message = read(content, flags)
    assert frame is None
    assert advice in message


def test_a_whole_typical_year_agrees_with_pvlibs_readers(read):
    hours = pd.date_range("2015-01-01", periods=8760, freq="h")
    years = np.where(hours.month % 2, 2015, 2009)
    ghi = np.random.default_rng(1).integers(0, 1000, len(hours))
    titles = (SAMPLES / "tmy.csv").read_text().partition("time(UTC)")[0]
    rows = zip(years, hours.strftime("%m%d:%H%M"), ghi, strict=True)
    as_csv = f"{titles}time(UTC),T2m,G(h),WS10m\n" + "".join(f"{y}{at},9.5,{g},2.5\n" for y, at, g in rows)
    theirs, _ = iotools.read_pvgis_tmy(io.BytesIO(as_csv.encode()), pvgis_format="csv")
    hourly = [
        {"time(UTC)": f"{at:%Y%m%d:%H%M}", "T2m": 9.5, "G(h)": g, "WS10m": 2.5} for at, g in theirs["ghi"].items()
    ]
    inputs = {"location": {"latitude": 28.7, "longitude": -17.8}, "meteo_data": {"radiation_db": "made up"}}
    outputs = {"months_selected": [], "tmy_hourly": hourly}
    as_json = json.dumps({"inputs": inputs, "outputs": outputs, "meta": {"inputs": {}}}, indent=0)
    as_nsrdb = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,28.7,-17.8,0,5,0\n"
    as_nsrdb += "Year,Month,Day,Hour,Minute,GHI,,\n" + "".join(
        f"{at:%Y,%m,%d,%H},30,{g},,\n" for at, g in theirs["ghi"].items()
    )
    assert iotools.read_nsrdb_psm4(io.StringIO(as_nsrdb))[0]["ghi"].tolist() == ghi.tolist()
    for text in (as_csv, as_json, as_nsrdb):
        frame, notes = read(text)
        assert "a typical year" in notes, notes
        ours = frame["irradiance_w_m2"]
        assert ours.tolist() == ghi.tolist()
        assert ours.index.strftime("%m%d%H%M").equals(theirs.index.strftime("%m%d%H%M").rename("time"))
