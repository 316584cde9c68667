"""What a plant did, read from its log. All data are made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from mgmodel.errors import InputError
from table_sites import day_inputs, site_with
from tasks.inputs.plant_log import logged_over
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

BATTERY = {"name": "battery", "capacity_kwh": 200, "max_charge_kw": 50, "max_discharge_kw": 50}
TIMES = pd.date_range("2025-03-01", "2025-03-12", freq="15min", tz="UTC")


def log_of(site_file, first, last):
    return logged_over(Workspace(site_file.parent / "data"), SiteFiles.load(str(site_file)), first, last)


def fuel_of(folder, text, first, last, timezone="Europe/Madrid"):
    (folder / "fuel.csv").write_text(text)
    source = {"file": "fuel.csv", "timezone": timezone, "provides": ["fuel_l"]}
    return log_of(site_with(folder, {}, [source], timezone=timezone), first, last).fuel_l.tolist()


def test_output_running_time_and_level_come_on_the_sites_steps_and_gaps_stay(tmp_path):
    engine_kw = np.resize([120.0, 80, 0.4, -0.3], len(TIMES))
    engine_kw[5], engine_kw[9] = np.nan, 65_535
    table = pd.DataFrame({"engine_kw": engine_kw, "SOC (%)": np.resize([40, 45, 50, 55, 60], len(TIMES))}, TIMES)
    sources = [{"file": "log.csv", "provides": ["engine_kw", "battery_level_percent"]}]
    log = log_of(
        site_with(tmp_path, {"log.csv": table}, sources, batteries=[BATTERY]), date(2025, 3, 1), date(2025, 3, 2)
    )

    np.testing.assert_equal(log.power_kw["engine_kw"].to_numpy()[:4], [50, np.nan, np.nan, 50])
    np.testing.assert_equal(log.running_share["engine_kw"].to_numpy()[:4], [0.5, np.nan, np.nan, 0.5])
    assert log.levels["battery"].tolist()[:3] == [80, 120, 110]
    assert (len(log.power_kw), len(log.levels)) == (48, 49)
    assert "engine_kw is far outside its rating in 1 of" in log.notes[0]


def test_a_level_in_kwh_is_no_energy_and_holds_at_its_stamp_even_where_stamps_are_ends(tmp_path):
    table = pd.DataFrame({"battery_level_kwh": np.arange(len(TIMES)) / 10}, TIMES)
    sources = [{"file": "log.csv", "stamps": "end", "provides": ["battery_level_kwh"]}]
    log = log_of(
        site_with(tmp_path, {"log.csv": table}, sources, batteries=[BATTERY]), date(2025, 3, 1), date(2025, 3, 1)
    )
    assert log.levels["battery"].tolist()[:3] == [0, 0.4, 0.8]


def test_a_broken_column_of_the_log_does_not_stop_a_plan(tmp_path):
    table = pd.DataFrame({"demand_kw": 100 + np.arange(len(TIMES)) % 7}, TIMES)
    site_file = site_with(tmp_path, {"log.csv": table}, [{"file": "log.csv", "provides": ["demand_kw", "engine_kw"]}])
    assert day_inputs(site_file, date(2025, 3, 11)) is not None
    with pytest.raises(InputError, match="no column 'engine_kw'"):
        log_of(site_file, date(2025, 3, 1), date(2025, 3, 2))


def test_in_a_daily_fuel_log_a_blank_is_zero_and_days_beyond_it_are_unknown(tmp_path):
    text = "date,diesel_l\n2025-03-28,32\n2025-03-29,\n2025-03-30,20\n2025-03-30,20\n2025-03-31,7\n2025-04-01,\n"
    np.testing.assert_equal(
        fuel_of(tmp_path, text, date(2025, 3, 27), date(2025, 4, 2)), [np.nan, 32, 0, 40, 7, 0, np.nan]
    )


@pytest.mark.parametrize("timezone", ["Europe/Madrid", "Asia/Kolkata"])
def test_a_delivery_is_spread_over_the_days_since_the_one_before(tmp_path, timezone):
    text = "Date,Diesel delivered (gal)\n2025-03-01,500\n2025-03-11,100\n2025-04-05,500\n"
    gallons = np.array(fuel_of(tmp_path, text, date(2025, 3, 10), date(2025, 3, 13), timezone)) / 3.785411784
    assert gallons == pytest.approx([10, 10, 20, 20])


def test_a_monthly_fuel_bill_is_spread_over_its_month(tmp_path):
    text = "month,fuel_l\n2025-01-01,310\n2025-02-01,560\n2025-03-01,930\n"
    assert fuel_of(tmp_path, text, date(2025, 1, 31), date(2025, 2, 1)) == [10, 20]


@pytest.mark.parametrize(
    ("header", "litres"), [("Fuel rate (l/h)", lambda _: 6), ("Fuel (l)", lambda row: 900 + 3 * row)]
)
def test_a_flow_meter_gives_its_rate_or_its_running_total(tmp_path, header, litres):
    rows = [f"{time:%F %R},{litres(row)}" for row, time in enumerate(TIMES[::2])]
    assert fuel_of(tmp_path, "\n".join([f"time,{header}", *rows]), date(2025, 3, 2), date(2025, 3, 2)) == [144]
