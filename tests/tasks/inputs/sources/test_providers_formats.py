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
from mgmodel.timeseries.resampling import resample
from provider_samples import SAMPLES
from tasks.inputs.sources import on_complete_axis, read_document
from tasks.inputs.sources.base import Document
from tasks.inputs.sources.typical_year import in_years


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
    "annex_xiii_el_hierro_la_palma.csv": "no time zone",
    "site.yaml": "no header with dated rows",
    "scenarios.csv": "it is a scenario file",
    "farm_1_forecasts.csv": "issued_column: issued_utc",
    "farm_3_forecasts.csv": "issued_column: issued_utc",
    "predictors1.csv": "no header .* names a quantity with its unit",
    "train2.csv": "no header .* names a quantity with its unit",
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
