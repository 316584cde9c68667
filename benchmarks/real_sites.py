"""Sites that take their inputs from the real files of the reference data.

    python benchmarks/real_sites.py DIR

writes them to DIR as site files.
"""

import sys
from pathlib import Path

import environment
import yaml

import mgmodel

WEATHER = ["irradiance_w_m2", "temperature_c", "wind_speed_m_s"]
CANARY = "Atlantic/Canary"
LA_PALMA_SCALE, EL_HIERRO_SCALE = 0.006, 0.03  # both bring the peak to about 200 kW, which suits the paper's plant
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


def year_sites():
    """The sites of the year-long backtests, each with its year's first and last day."""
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
    return {
        "ouessant": (island, "2016-01-01", "2016-12-30"),
        "ouessant-hydrogen": (with_hydrogen(island), "2016-01-01", "2016-12-30"),
        "el-hierro": (hourly_with_notice(sites["el-hierro"]), "2017-01-01", "2017-12-31"),
        "el-hierro-rd738": (hourly_with_notice(rd738), "2017-01-01", "2017-12-31"),
        "minigrid": (hourly_with_notice(minigrid), "2022-01-01", "2022-12-31"),
        "la-palma-2022": (hourly_with_notice(sites["la-palma-2022"]), "2022-01-01", "2022-12-31"),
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
    return path


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for site in real_sites().values():
        print(write_site(site, sys.argv[1]))
