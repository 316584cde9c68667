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


def paper_plant(name, description, base, sources, **more):
    profiles = mgmodel.load_site("benchmark").inputs.daily_profiles
    inputs = {"holidays": "ES-CN", "sources": sources, "daily_profiles": profiles}
    return {"name": name, "based_on": base, "description": description, "inputs": inputs, **more}


def el_hierro(file, **more):
    provides = {"demand_kw": {}, "wind_available_kw": {"column": "wind_mw"}}
    return {
        "name": "el-hierro",
        "based_on": "el-hierro",
        "description": "El Hierro's real demand. Its wind output after curtailment stands in for the wind available.",
        "inputs": {"holidays": "ES-CN", "sources": [{"file": str(file), "provides": provides}]},
        **more,
    }


def real_sites():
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
    path = Path(folder) / f"{site['name']}.yaml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(site, sort_keys=False))
    return path


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for site in real_sites().values():
        print(write_site(site, sys.argv[1]))
