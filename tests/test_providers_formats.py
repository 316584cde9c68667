"""Each provider's format, on small made-up files, and on the real ones where they are at hand."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import made_up
from mgmodel import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.series import resample
from tasks.sources import on_complete_axis, read_document
from tasks.sources.base import Document
from tasks.sources.typical_year import in_years

NAN = float("nan")


def surfrad_row(minute, ghi, flag=0):
    fields = [2020, 2, 1, 2, 19, minute, 19.0, 60.0, ghi, flag, *[0, 0] * 14, -9999.9, 1, 50, 0, 3.5, 0, 0, 0, 800, 0]
    return " ".join(map(str, fields))


def uscrn_hour(clock, irradiance, flag):
    return f"00000 20200102 {clock} 20200102 0000 2.6 -116.0 36.6 1.0 2.5 3 0 0.0 {irradiance} {flag}" + " 0" * 23


def epw_row(hour, ghi):
    return f"1991,5,3,{hour},0,?,24.5,18,70,101000,0,0,350,{ghi},0,0,0,0,0,0,50,4.2" + ",0" * 13


def esios(identifier):
    values = [{"value": 20.5 + hour, "datetime_utc": f"2022-05-03T0{hour}:00:00Z", "geo_id": 1} for hour in range(2)]
    return json.dumps({"indicator": {"id": identifier, "name": "Demanda real", "values": values}})


# Each sample: its text, the start of its first interval, and some of its columns.
SAMPLES = {
    "uscrn": (
        "00000 20200102 1205 20200102 0705 3 -80.6 28.6 24.9 0.0 -99999 0 25.5 C 0 93 0 -99.000 -9999.0 9 0 1.57 0\n"
        "\0\0 \n"
        "00000 20200102 1210 20200102 0710 3 -80.6 28.6 -9999.0 0.0 430 0 25.5 C 0 93 0 -99.000 -9999.0 9 0 9.99 3\n",
        "2020-01-02 12:00Z",
        {"irradiance_w_m2": [NAN, 430], "temperature_c": [24.9, NAN], "wind_speed_m_s": [1.57, NAN]},
    ),
    "uscrn hourly": (
        f"{uscrn_hour('1900', 500, 0)}\n{uscrn_hour('2000', 480, 3)}\n",
        "2020-01-02 18:00Z",
        {"irradiance_w_m2": [500, NAN], "temperature_c": [2.5, 2.5]},
    ),
    "surfrad": (
        " Nowhere\n"
        " 37.70 105.92 2317 m version 1\n"
        f"{surfrad_row(1, -1.5)}\n"
        f"{surfrad_row(2, 300, 2)}\n"
        f"{surfrad_row(3, 310)}\n",
        "2020-01-02 19:00Z",
        {"irradiance_w_m2": [0, NAN, 310], "temperature_c": [NAN] * 3, "wind_speed_m_s": [3.5] * 3},
    ),
    "solrad": (
        " Nowhere\n"
        " 35.0 -106.6 1617 -7 version 1\n"
        " 2020 2 1 2 19 1 19.0 60.0 400.5 0 1 0\n"
        " 2020 2 1 2 19 2 19.0 60.0 -9999.9 1 1 0\n",
        "2020-01-02 19:00Z",
        {"irradiance_w_m2": [400.5, NAN]},
    ),
    "ndbc": (
        "#YY  MM DD hh mm WDIR WSPD ATMP\n"
        "#yr  mo dy hr mn degT m/s degC\n"
        "2020 01 02 00 20 10 99.0 999.0\n"
        "2020 01 02 00 10 10 MM 7.5\n"
        "2020 01 02 00 00 10 9.9 MM\n",
        "2020-01-02 00:00Z",
        {"wind_speed_m_s": [9.9, NAN, NAN], "temperature_c": [NAN, 7.5, NAN]},
    ),
    "isd": (
        '"STATION","DATE","LATITUDE","LONGITUDE","REPORT_TYPE","WND","TMP","GA1"\n'
        '"1","2020-01-02T04:53:00","18.3","-64.9","FM-15","090,1,N,0046,1","+0260,1","08,1,+00600,1,99,9"\n'
        '"1","2020-01-02T04:59:00","18.3","-64.9","SOD  ","999,9,9,9999,9","+9999,9",""\n'
        '"1","2020-01-02T05:53:00","18.3","-64.9","FM-15","999,9,C,9999,1","+0600,3",""\n',
        "2020-01-02 04:53Z",
        {"wind_speed_m_s": [4.6, 0], "temperature_c": [26, NAN], "irradiance_w_m2": [0, NAN]},
    ),
    "ghcnh": (
        "STATION|Year|Month|Day|Hour|Minute|LATITUDE|LONGITUDE|temperature|temperature_Quality_Code|wind_speed|sky_cover_layer_1\n"
        "X|2020|01|02|04|53|18.3|-64.9|26.1|1|4.6|FEW:02\nX|2020|01|02|05|53|18.3|-64.9|60|s||\n",
        "2020-01-02 04:53Z",
        {"wind_speed_m_s": [4.6, NAN], "temperature_c": [26.1, NAN], "irradiance_w_m2": [0, NAN]},
    ),
    "open-meteo": (
        json.dumps(
            {
                "latitude": 28,
                "longitude": -17,
                "utc_offset_seconds": 3600,
                "hourly_units": {"shortwave_radiation": "W/m²", "wind_speed_10m": "km/h"},
                "hourly": {
                    "time": ["2022-01-01T12:00", "2022-01-01T13:00"],
                    "shortwave_radiation": [500, 600],
                    "wind_speed_10m": [36, None],
                },
            }
        ),
        "2022-01-01 10:00Z",
        {"irradiance_w_m2": [500, 600, NAN], "wind_speed_m_s": [NAN, 10, NAN]},
    ),
    "ree reply": (
        'cb({"valoresHorariosGeneracion":[{"ts":"2024-10-27 1A:55","dem":5.125,"vap":0},'
        '{"ts":"2024-10-27 1B:00","dem":5.2,"vap":0}]})',
        "2024-10-27 00:55Z",
        {"demand_kw": [5125, 5200]},
    ),
    "ree export": (
        "Seguimiento de la demanda de energía eléctrica (MW)\n"
        "\n"
        "Hora,Real,Prevista,Programada\n"
        '"2025-05-02 20:00","31,5","30","30",\n'
        '"2025-05-02 20:05","","30","30",\n',
        "2025-05-02 19:00Z",
        {"demand_kw": [31500, NAN]},
    ),
    "esios island": (esios(1342), "2022-05-03 01:00Z", {"demand_kw": [20500, 21500]}),
    "esios mainland": (esios(1293), "2022-05-03 00:00Z", {"demand_kw": [20500, 21500]}),
    "epw": (
        "LOCATION,Nowhere,HI,USA,TMY3,0,21.3,-157.9,-10.0,2.0\n"
        + "COMMENTS\n" * 7
        + f"{epw_row(13, 900)}\n{epw_row(14, 9999)}\n",
        "2001-05-03 22:00Z",
        {"irradiance_w_m2": [900, NAN], "wind_speed_m_s": [4.2, 4.2]},
    ),
    "tmy3": (
        '0,"NOWHERE",HI,-10.0,21.3,-157.9,2\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n'
        "12/31/1991,23:00,0,24.5,-9900\n12/31/1991,24:00,0,24,4.2\n",
        "2002-01-01 08:00Z",
        {"temperature_c": [24.5, 24], "wind_speed_m_s": [NAN, 4.2]},
    ),
    "pvgis": (
        "Latitude (decimal degrees):\t28.4\n"
        "Longitude (decimal degrees):\t-16.3\n"
        "Elevation (m):\t5\n"
        "Radiation database:\tX\n"
        "\n"
        "\n"
        "Slope: 0 deg.\n"
        "time,G(i),H_sun,T2m,WS10m,Int\n20230101:1209,600.0,38.0,20.2,3.1,0.0\n\nG(i): Irradiance\n",
        "2023-01-01 12:00Z",
        {"irradiance_w_m2": [600], "temperature_c": [20.2]},
    ),
}


def read(text, name="file", **options):
    data = text.encode("latin-1", "replace") if isinstance(text, str) else text
    return on_complete_axis(read_document(Document(name, data, ReadOptions(**options))), name)


@pytest.mark.parametrize("sample", SAMPLES)
def test_sentinels_flags_units_and_stamps_are_honoured(sample):
    text, start, columns = SAMPLES[sample]
    frame = read(text)
    assert frame.index[0] == pd.Timestamp(start)
    for column, values in columns.items():
        np.testing.assert_allclose(frame[column], values)


@pytest.mark.parametrize("sample", SAMPLES)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(sample, data):
    text = SAMPLES[sample][0]
    start = data.draw(st.integers(0, len(text)))
    damaged = (
        text[:start] + data.draw(st.text('019.,-:"\n x', max_size=3)) + text[start + data.draw(st.integers(0, 40)) :]
    )
    try:
        frame = read(damaged)
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert frame.index.is_monotonic_increasing


def test_a_grid_forecast_is_unmerged_and_its_irradiance_falls_with_cloud():
    grid = made_up.nws_grid(pd.Timestamp("2026-06-01 04:00Z"), 24, made_up.ST_THOMAS)
    frames = []
    for percent in (0, 100):
        grid["properties"]["skyCover"]["values"] = [{"validTime": "2026-06-01T04:00:00+00:00/P1D", "value": percent}]
        frames.append(read(json.dumps(grid)))
    clear, overcast = (frame["irradiance_w_m2"] for frame in frames)
    assert (len(clear), clear.iloc[0], clear.idxmax().hour) == (24, 0, 16)
    assert 950 < clear.max() < 1100
    assert overcast.max() == pytest.approx(0.35 * clear.max())
    assert frames[0]["wind_speed_m_s"].iloc[1] == pytest.approx(
        grid["properties"]["windSpeed"]["values"][0]["value"] / 3.6
    )


def test_a_saved_esios_series_is_shifted_only_when_it_is_known_to_be_an_islands():
    text = "datetime,value\n2022-05-03 00:00:00+00:00,20.125\n"
    assert read(text, "La_Palma.csv")["demand_kw"].to_dict() == {pd.Timestamp("2022-05-03 01:00Z"): 20125}
    with pytest.raises(InputError, match="names a quantity with its unit"):
        read(text, "mine.csv")


def test_a_typical_year_serves_a_leap_year():
    times = pd.date_range("2001-01-01", periods=8760, freq="h", tz="UTC")
    leap = in_years(pd.DataFrame({"day": times.day_of_year}, index=times), range(2016, 2017))["day"]
    assert leap[["2016-02-28 12:00Z", "2016-02-29 12:00Z", "2016-03-01 12:00Z"]].tolist() == [59, 59, 60]


@given(
    st.lists(st.floats(0, 1e4), min_size=1, max_size=20),
    st.sampled_from([1, 10, 15, 60]),
    st.sampled_from([5, 12, 30, 60]),
)
def test_resampling_conserves_energy(hourly, old_minutes, new_minutes):
    old, new = (
        pd.date_range("2026-01-01", periods=len(hourly) * 60 // minutes, freq=f"{minutes}min", tz="UTC")
        for minutes in (old_minutes, new_minutes)
    )
    series = pd.Series(np.resize(hourly, len(old)), index=old)
    result = resample(series, pd.Timedelta(minutes=old_minutes), new, pd.Timedelta(minutes=new_minutes))
    assert result.mean() == pytest.approx(series.mean(), abs=1e-4)


REFUSED = {
    "ghcnh-station-list.csv": "no header with dated rows",
    "points.json": "no time series",
    "Oct_Dec_16.csv": "duplicate rows for 2016-10-30T10:00",
    "Oct_Dec_17.csv": "duplicate rows for 2017-10-29T10:00",
}


def test_every_real_file_is_read_or_refused_for_a_true_reason(reference_data):
    paths = sorted((reference_data / "data").glob("*/*"))
    assert len(paths) > 40
    for path in paths:
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                read(path.read_bytes(), path.name)
        else:
            assert read(path.read_bytes(), path.name).notna().any(axis=None), path.name


def test_real_files_agree_with_the_series_derived_from_them(reference_data):
    def column(path, name):
        return read((reference_data / "data" / path).read_bytes(), path)[name]

    esios_kw = column("ree_esios/La_Palma_hourly.csv", "demand_kw")
    derived_kw = column("derived/la_palma_2022_hourly.csv", "demand_kw").dropna()
    np.testing.assert_allclose(esios_kw[derived_kw.index], derived_kw, atol=1)
    viewer_kw = column("ree_el_hierro_10min/Apr_Jun_16.csv", "demand_kw").resample("h").mean()
    derived_kw = column("derived/el_hierro_2016-2017_hourly.csv", "demand_kw")
    assert (viewer_kw - derived_kw).abs().median() < 1
