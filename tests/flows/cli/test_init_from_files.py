"""`mgmodel init --from`, on made-up files."""

import shutil

import pytest

import mgmodel
from builders import ROOT
from tasks.inputs.recording import read_file
from tasks.inputs.site_files import SiteFiles


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "export_samples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_site_reads_each_file_with_only_the_settings_that_it_needs(command, folder):
    (folder / "long.csv").rename(odd_name := "meter: #1, 'new'.csv")
    flags = "--timezone Europe/Madrid --column demand_kw=Volume:kWh --where Register=Import --stamps end"
    result = command("init", "site", "--from", odd_name, "open-meteo.csv", "tmy.epw", *flags.split())
    assert result.status == 0, result.err
    files = SiteFiles.load("site/site.yaml")
    assert (files.site.timezone, files.site.latitude, files.site.example_date) == ("Europe/Madrid", 28.7, None)
    meter, weather, typical = files.site.inputs.sources
    assert (meter.file, meter.where, meter.stamps) == (f"../{odd_name}", {"Register": "Import"}, "end")
    assert weather.model_fields_set == typical.model_fields_set == {"file", "provides"}
    first_values = [read_file(source, files.file_of(source)[0]).frame.iat[0, 0] for source in (meter, weather, typical)]
    assert first_values == [122, 60, 100]


def test_it_says_what_is_still_missing(command, folder):
    result = command("init", "site", "--from", "solcast.csv", "register.csv", "--column", "ice_plant_kw=Ice:kW")
    missing = result.out.partition("Still missing:")[2]
    for words in (
        "register.csv",
        "--timezone",
        "demand_kw, which no file gives",
        "wind_speed_m_s",
        "'Ice'",
        "`latitude`",
    ):
        assert words in missing
    assert [source.file for source in mgmodel.load_site("site/site.yaml").inputs.sources] == ["../solcast.csv"]


def test_nothing_is_written_if_no_file_can_be_read(command, folder):
    result = command("init", "site", "--from", "register.csv")
    assert (result.status, "--timezone" in result.err, (folder / "site").exists()) == (2, True, False)
