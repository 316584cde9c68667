"""`mgmodel init --from`, on made-up files."""

import os
import shlex
import shutil
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

import mgmodel
from builders import ROOT
from made_up_log import CAPACITY_KWH, EFFICIENCY, START, STOP, plant_log
from tasks.inputs.acquire.recording import read_file
from tasks.inputs.plant_log import logged_over
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace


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


def init_from_log(command, folder, flags="", log=None):
    made_up, litres = plant_log()
    (made_up if log is None else log(made_up)).to_csv(folder / "plant.csv")
    litres.to_csv(folder / "fuel.csv")
    result = command("init", "site", "--from", "plant.csv", "fuel.csv", "--timezone", "Etc/GMT-3", *shlex.split(flags))
    assert result.status == 0, result.err
    return mgmodel.load_site("site/site.yaml"), result.out


def test_a_log_alone_gives_its_plant_back(command, folder):
    site, _ = init_from_log(command, folder)
    (engine,), (battery,), (pv,) = site.diesel, site.batteries, site.pv
    assert (engine.name, engine.max_kw, engine.notice_h, pv.rated_kw) == ("genset", 48, 0, 58)
    assert engine.fuel.curve[-1].litres_per_h == pytest.approx(4 + 0.25 * 48, rel=0.05)
    assert battery.capacity_kwh == pytest.approx(CAPACITY_KWH, rel=0.1)
    assert battery.charge_efficiency == pytest.approx(EFFICIENCY, abs=0.01)
    present = site.backtest.thresholds
    assert (present.start_share, present.stop_share) == pytest.approx((START, STOP), abs=0.02)

    log = logged_over(Workspace(folder / "data"), SiteFiles.load("site/site.yaml"), date(2026, 3, 2), date(2026, 3, 9))
    assert log.power_kw["battery_kw"].corr(log.levels["battery"].diff().shift(-1)) < -0.99  # it gives as it falls
    assert log.fuel_l.tolist() == plant_log()[1][1:9].tolist()


def test_what_the_flags_say_is_no_guess_and_all_else_is(command, folder):
    flags = "--engine-kw 60 40 --battery-kwh 300 --pv-kw 70 --fuel-price 1,45 --thresholds 30 90"
    site, _ = init_from_log(command, folder, flags)
    assert [(unit.max_kw, unit.fuel.price_per_l) for unit in site.diesel] == [(60, 1.45), (40, 1.45)]
    assert "diesel_kw" in site.inputs.columns  # one column for two engines is their sum
    lines = (folder / "site" / "site.yaml").read_text().splitlines()
    guessed = {line.partition(":")[0].strip() for line in lines if "# GUESS" in line}
    assert guessed >= {"min_kw", "notice_h", "curve", "min_share", "max_charge_kw"}
    assert not guessed & {"max_kw", "capacity_kwh", "rated_kw", "price_per_l", "thresholds"}


def test_other_spellings_are_found_and_a_faulty_column_costs_only_itself(command, folder):
    def respelt(log):
        columns = {f"Consumo L{phase} (W)": 500 * log["Load (kW)"] for phase in (1, 2)}
        columns |= {"Gen 1 Active Power [kW]": log["Genset (kW)"], "Gen 1 Max Power [kW]": 99, "Gen 2 [kW]": "1.2.3"}
        return pd.DataFrame(columns | {"SOC": log["SOC (%)"] / 100, "Solar": log["PV (kW)"]})

    site, printed = init_from_log(command, folder, log=respelt)
    provides = site.inputs.sources[0].provides
    assert set(provides) == {"demand_kw", "gen_1_kw", "battery_level_percent"}
    assert (len(provides["demand_kw"].column), provides["battery_level_percent"].scale) == (2, 100)
    missing = printed.partition("Still missing:")[2]
    assert "'1.2.3' is not a number" in missing
    assert "'Solar' does not say its unit" in missing


def test_at_a_terminal_it_asks_for_what_no_flag_says(folder):
    pty = pytest.importorskip("pty")
    plant_log(days=3)[0].to_csv(folder / "plant.csv")
    ours, theirs = pty.openpty()
    os.write(ours, b"60 kW\n60\n\n0.9\n")  # a slip, the engine, a battery to be guessed, the price
    words = [sys.executable, "-m", "flows", "init", "site", "--from", "plant.csv", "--timezone", "UTC", "--pv-kw", "70"]
    subprocess.run(
        words, stdin=theirs, stdout=theirs, env=os.environ | {"PYTHONPATH": str(ROOT)}, timeout=120, check=True
    )
    assert b"leave out the unit" in os.read(ours, 10_000)
    os.close(ours)
    os.close(theirs)
    site = mgmodel.load_site("site/site.yaml")
    assert (site.diesel[0].max_kw, site.diesel[0].fuel.price_per_l, len(site.batteries)) == (60, 0.9, 1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--thresholds 80 40", "a higher stop level"), ("--latitude 5", "together"), ("--engine-kw 0 5", "max_kw")],
)
def test_impossible_sizes_are_refused_and_nothing_is_written(command, folder, flags, cause):
    result = command("init", "site", "--from", "log.csv", "--timezone", "UTC", *flags.split())
    assert (result.status, cause in result.err, (folder / "site").exists()) == (2, True, False)
