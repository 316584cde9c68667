"""Sites that take their inputs from the real files of the reference data.

    python benchmarks/real_sites.py DIR

writes them to DIR as site files.
"""

import sys
from pathlib import Path

import environment
import numpy as np
import pandas as pd
import yaml

import mgmodel

WEATHER = ["irradiance_w_m2", "temperature_c", "wind_speed_m_s"]
CANARY = "Atlantic/Canary"
LA_PALMA_SCALE, EL_HIERRO_SCALE = 0.006, 0.03  # both bring the peak to about 200 kW, which suits the paper's plant
TEN_MINUTE_FILE = "ten-minutes.csv"
TEN_MINUTE_PLANTS = {"ten-minutes-one": ([100], 200), "ten-minutes-two": ([45, 45], 130)}  # kW of engines and of PV
MINIGRID_SCALE = 0.029  # gives the mean demand of its scenario file


def paper_plant(name, description, base, sources, **more):
    """The keys of a site with the paper's plant and these sources."""
    profiles = mgmodel.load_site("benchmark").inputs.daily_profiles
    inputs = {"holidays": "ES-CN", "sources": sources, "daily_profiles": profiles}
    return {"name": name, "based_on": base, "description": description, "inputs": inputs, **more}


def el_hierro(file, forecasts=None, **more):
    """El Hierro's plant on a file of demand and wind, and perhaps on a file of wind forecast runs."""
    provides = {"demand_kw": {}, "wind_available_kw": {"column": "wind_mw"}}
    sources = [{"file": str(file), "provides": provides}]
    if forecasts:
        weather = ["wind_speed_m_s", "wind_direction_deg"]
        sources.append({"file": str(forecasts), "issued_column": "issued_utc", "delay_h": 6, "provides": weather})
    return {
        "name": "el-hierro",
        "based_on": "el-hierro",
        "description": "El Hierro's real demand. Its wind output after curtailment stands in for the wind available.",
        "inputs": {"holidays": "ES-CN", "sources": sources},
        **more,
    }


def hourly_with_notice(keys):
    """The site on hourly steps, as the data are, with an hour's notice for every order, and no hand-tuned backtest."""
    plant = mgmodel.load_site(keys["based_on"])
    ordered = {
        block: [
            asset.model_dump(mode="json", exclude_defaults=True) | {"notice_h": 1} for asset in getattr(plant, block)
        ]
        for block in ("diesel", "sheddable")
    }
    return keys | ordered | {"step_minutes": 60, "backtest": {}}


def ouessant(file):
    """The plant of Microgrids.py's wind and solar example, whose file gives the available powers."""
    battery = {"name": "battery", "capacity_kwh": 5000, "max_charge_kw": 5000, "max_discharge_kw": 5000}
    return {
        "name": "ouessant",
        "description": "Ouessant's demand and weather of 2016, with the plant of an example of Microgrids.py.",
        "timezone": "UTC",
        "step_minutes": 60,
        "diesel": [
            {
                "name": "engine",
                "max_kw": 1800,
                "notice_h": 0,
                "running_cost": {"per_h": 36},
                "fuel": {
                    "price_per_l": 1,
                    "curve": [{"power_kw": 0, "litres_per_h": 0}, {"power_kw": 1800, "litres_per_h": 432}],
                },
            }
        ],
        "pv": [{"name": "pv", "rated_kw": 3000}],
        "wind": [{"name": "wind", "rated_kw": 900}],
        "batteries": [battery | {"charge_efficiency": 0.95, "discharge_efficiency": 1 / 1.05, "initial_share": 0}],
        "coordination": {"rules": "free"},
        "inputs": {"sources": [{"file": str(file), "provides": ["demand_kw", "pv_available_kw", "wind_available_kw"]}]},
    }


def with_hydrogen(keys):
    """A made-up plant for Ouessant's series: three engines with an hour's notice, a small battery and a tank."""
    engines = [
        {"name": name, "min_kw": 0.3 * kw, "max_kw": kw, "notice_h": 1, "min_up_h": 2, "start_cost": 0.03 * kw}
        | {"running_cost": {"per_h": 0.03 * kw, "per_kwh": 0.26}}
        for name, kw in (("large_1", 900), ("large_2", 900), ("small", 450))
    ]
    battery = {"name": "battery", "capacity_kwh": 1500, "max_charge_kw": 750, "max_discharge_kw": 750, "min_share": 0.1}
    tank = {
        "name": "tank",
        "capacity_kg": 1500,
        "initial_share": 0.5,
        "electrolyser": {"name": "electrolyser", "min_kw": 150, "max_kw": 1000, "efficiency": 0.65, "start_cost": 5},
        "fuel_cell": {"name": "fuel_cell", "min_kw": 50, "max_kw": 500, "efficiency": 0.5, "start_cost": 5},
    }
    return keys | {
        "name": "ouessant-hydrogen",
        "description": "Ouessant's demand and weather of 2016, with a made-up plant.",
        "diesel": engines,
        "batteries": [battery],
        "hydrogen": [tank],
        "reserve": {"up": {"demand_share": 0.1}},
        "coordination": {},
    }


def with_one_engine(keys):
    """The hydrogen plant with a single engine of three times the mean load, which may charge the stores."""
    engine = {"name": "engine", "min_kw": 720, "max_kw": 2400, "notice_h": 1, "min_up_h": 1, "start_cost": 72}
    return keys | {
        "name": "ouessant-one-engine",
        "diesel": [engine | {"running_cost": {"per_h": 72, "per_kwh": 0.26}}],
        "batteries": [keys["batteries"][0] | {"capacity_kwh": 4000, "max_charge_kw": 2000, "max_discharge_kw": 2000}],
        "reserve": None,
        "coordination": {"rules": "free"},
    }


def ten_minute_minigrid(name):
    """A made-up minigrid, on the table that `ten_minute_table` writes beside its site file."""
    engines_kw, pv_kw = TEN_MINUTE_PLANTS[name]
    engines = [
        {"name": f"engine_{number}", "min_kw": 0.3 * kw, "max_kw": kw, "notice_h": 0, "start_cost": 0.02 * kw}
        | {"min_up_h": 0.5, "fuel": {"price_per_l": 1.2, "curve": _straight_curve(kw, 0.04 * kw, 0.25)}}
        for number, kw in enumerate(engines_kw, start=1)
    ]
    battery = {"name": "battery", "capacity_kwh": 500, "max_charge_kw": 125, "max_discharge_kw": 125, "min_share": 0.2}
    provides = {"demand_kw": {}, "pv_available_kw": {"column": "kw_per_kwp", "scale": pv_kw, "unit": "kW"}}
    return {
        "name": name,
        "description": "A made-up minigrid, with El Hierro's ten-minute demand, scaled, and La Palma's sun.",
        "timezone": "UTC",
        "step_minutes": 60,
        "diesel": engines,
        "pv": [{"name": "pv", "rated_kw": pv_kw}],
        "batteries": [battery | {"initial_share": 0.5}],
        "coordination": {"rules": "free"},
        "backtest": {"thresholds": {"start_share": 0.3, "stop_share": 0.8}},
        "inputs": {"sources": [{"file": TEN_MINUTE_FILE, "provides": provides}]},
    }


def ten_minute_table():
    """El Hierro's demand of 2017, and La Palma's hourly sun of 2022 on the same dates, with made-up passing clouds."""
    data = environment.reference_data() / "data"
    log = pd.concat(
        pd.read_csv(path, index_col=0, parse_dates=True) for path in data.glob("ree_el_hierro_10min/*17.csv")
    )
    times = pd.date_range("2017-01-01", "2017-12-31 23:50", freq="10min", name="time")
    demand_mw = log["demand"].groupby(level=0).mean().where(lambda mw: mw > 2).reindex(times).interpolate()
    sun = pd.read_csv(data / "derived/la_palma_2022_hourly.csv")["ghi_w_m2"].to_numpy() / 1000
    clouds = pd.Series(np.random.default_rng(0).normal(0, 0.3, len(times))).ewm(halflife=2).mean().to_numpy()
    kw_per_kwp = np.interp((np.arange(len(times)) - 2.5) / 6, np.arange(len(sun)), sun) * (1 + clouds)
    table = pd.DataFrame({"demand_kw": 8 * demand_mw, "kw_per_kwp": (0.85 * kw_per_kwp).clip(0, 1)})
    return table.tz_localize("UTC").round(4)


def _straight_curve(max_kw, idle_l_h, l_per_kwh):
    return [{"power_kw": kw, "litres_per_h": idle_l_h + l_per_kwh * kw} for kw in (0, max_kw)]


def el_espino(folder):
    """The real minigrid at its ratings, with its fuel log."""
    keys = yaml.safe_load((folder / "site.yaml").read_text())
    (source,) = keys["inputs"]["sources"]
    fuel = {"file": str(folder / "diesel_daily_2017H1.csv"), "provides": {"fuel_l": {"column": "diesel_l"}}}
    sources = [source | {"file": str(folder / source["file"])}, fuel | {"timezone": source["timezone"]}]
    return keys | {"inputs": {"sources": sources}}


def el_espino_as_run(keys):
    """The same with the limits that its records suggest: 55 to 88 %, and charging that tapers from 60 %."""
    battery = keys["batteries"][0] | {"min_share": 0.55, "max_share": 0.88, "taper_from_share": 0.6}
    thresholds = {"start_share": 0.55, "stop_share": 0.8}
    return keys | {"name": "el-espino-limited", "batteries": [battery], "backtest": {"thresholds": thresholds}}


def without_notice(keys):
    """The same with engines whose orders the daily plan fixes."""
    return keys | {
        "name": f"{keys['name']}-no-notice",
        "diesel": [unit | {"notice_h": None} for unit in keys["diesel"]],
    }


def chevak(file):
    """The real wind-diesel plant with its engines' log. No fuel was logged, so the curves and prices are assumed."""
    engines = [
        {"name": f"engine_{number}", "min_kw": 0.4 * kw, "max_kw": kw, "min_up_h": 1, "notice_h": 0, "start_cost": 5}
        | {"fuel": {"price_per_l": 1, "curve": _straight_curve(kw, 0.03 * kw, 0.24)}}
        for number, kw in enumerate((505, 499, 824), start=1)
    ]
    provides = {"demand_kw": {}, "wind_available_kw": {"column": "wind_kw"}}
    provides |= {f"{engine['name']}_kw": {} for engine in engines}
    source = {"file": str(file), "timezone": "Etc/GMT+9", "where": {"plausible": 1}, "provides": provides}
    return {
        "name": "chevak",
        "description": "Chevak's real demand, wind output and engines, with assumed fuel curves.",
        "timezone": "Etc/GMT+9",
        "step_minutes": 60,
        "diesel": engines,
        "min_diesel_online": 1,
        "wind": [{"name": "wind", "rated_kw": 400}],
        "inputs": {"sources": [source]},
    }


def year_sites():
    """The sites of the long backtests, each with its first and last day."""
    data, sites = environment.reference_data() / "data", real_sites()
    weather = {column: {} for column in WEATHER[:2]}
    source = {"file": str(data / "derived/la_palma_2022_hourly.csv")}
    source["provides"] = weather | {"demand_kw": {"scale": MINIGRID_SCALE}}
    minigrid = {
        "name": "minigrid",
        "based_on": str(data / "minigrid/site.yaml"),
        "description": "A made-up plant, with La Palma's demand of 2022, scaled, and reanalysis weather.",
        "inputs": {"holidays": "ES-CN", "sources": [source], "daily_profiles": {"ice plant_kw": [40] * 24}},
    }
    rd738 = sites["el-hierro"] | {"name": "el-hierro-rd738", "based_on": "el-hierro-rd738"}
    island = ouessant(data / "derived/ouessant_2016_hourly.csv")
    espino = el_espino(data.parent / "plants/el_espino")
    return {
        "ouessant": (island, "2016-01-01", "2016-12-30"),
        "ouessant-quarter-hours": (island | {"step_minutes": 15}, "2016-01-01", "2016-12-30"),
        "ouessant-hydrogen": (with_hydrogen(island), "2016-01-01", "2016-12-30"),
        "ouessant-one-engine": (with_one_engine(with_hydrogen(island)), "2016-01-01", "2016-12-30"),
        "el-hierro-2016": (hourly_with_notice(sites["el-hierro"]), "2016-01-01", "2016-12-31"),
        "el-hierro": (hourly_with_notice(sites["el-hierro"]), "2017-01-01", "2017-12-31"),
        "el-hierro-rd738": (hourly_with_notice(rd738), "2017-01-01", "2017-12-31"),
        "minigrid": (hourly_with_notice(minigrid), "2022-01-01", "2022-12-31"),
        "la-palma-2022": (hourly_with_notice(sites["la-palma-2022"]), "2022-01-01", "2022-12-31"),
        **{name: (ten_minute_minigrid(name), "2017-03-01", "2017-05-23") for name in TEN_MINUTE_PLANTS},
        "el-espino": (espino, "2017-01-01", "2017-06-30"),
        "el-espino-no-notice": (without_notice(espino), "2017-01-01", "2017-06-30"),
        "el-espino-limited": (el_espino_as_run(espino), "2017-01-01", "2017-06-30"),
        "chevak": (chevak(data.parent / "plants/chevak/ten_minute.csv"), "2016-12-01", "2017-12-31"),
    }


def real_sites():
    """The keys of each site, by its name."""
    data = environment.reference_data() / "data"
    year_2022 = str(data / "derived/la_palma_2022_hourly.csv")
    demand = {"demand_kw": {"scale": LA_PALMA_SCALE}}
    esios = {"file": str(data / "ree_esios/La_Palma_hourly.csv"), "provides": demand}
    honolulu = {"file": str(data / "other_weather/USA_HI_Honolulu.Intl.AP.911820_TMY3.epw"), "provides": WEATHER}
    sites = [
        paper_plant(
            "paper-day",
            "La Palma's real demand, scaled, and Honolulu's typical weather, both by clock time.",
            "benchmark",
            [honolulu | {"clock": "Pacific/Honolulu"}, esios | {"clock": CANARY}],
        ),
        paper_plant(
            "buoy",
            "A Boston buoy's wind, with La Palma's real demand, scaled, and its reanalysis irradiance.",
            "la-palma",
            [
                {"file": str(data / "noaa_ndbc/44013.txt"), "clock": "America/New_York", "provides": WEATHER[1:]},
                {"file": year_2022, "provides": WEATHER[:2]},
                esios,
            ],
        ),
        paper_plant(
            "surfrad",
            "SURFRAD's Alamosa weather, and El Hierro's real ten-minute demand, scaled.",
            "la-palma",
            [
                {"file": str(data / "noaa_surfrad/slv16001.dat"), "provides": WEATHER},
                {
                    "file": str(data / "ree_el_hierro_10min/Jan_Mar_16.csv"),
                    "provides": {"demand_kw": {"scale": EL_HIERRO_SCALE}},
                },
            ],
        ),
        paper_plant(
            "la-palma-2022",
            "The paper's plant, with La Palma's real demand of 2022, scaled, and reanalysis weather.",
            "la-palma",
            [{"file": year_2022, "provides": {column: {} for column in WEATHER} | demand}],
        ),
        el_hierro(data / "derived/el_hierro_2016-2017_hourly.csv"),
    ]
    return {site["name"]: site for site in sites}


def write_site(site, folder):
    """Write a site's keys as a site file, and return its path."""
    path = Path(folder) / f"{site['name']}.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(site, sort_keys=False))
    if any(source.get("file") == TEN_MINUTE_FILE for source in site["inputs"]["sources"]):
        ten_minute_table().to_csv(path.with_name(TEN_MINUTE_FILE))
    return path


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for site in real_sites().values():
        print(write_site(site, sys.argv[1]))
