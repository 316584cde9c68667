"""The days that the speed benchmark solves. Real days are picked by a fixed rule: evenly spaced ranks of wind."""

import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import environment
import la_palma
import numpy as np
from minigrids import minigrid
from real_sites import real_sites, write_site

import mgmodel
from mgmodel.forecasting.forecast import Forecast
from mgmodel.scenarios.draw import draw
from mgmodel.scenarios.reduce import reduce_draws
from tasks.inputs.acquire.recording import read_file
from tasks.inputs.horizon import Horizon
from tasks.inputs.prepare import prepare_inputs
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace


@dataclass(frozen=True)
class Workload:
    name: str
    site: mgmodel.Site
    scenarios: mgmodel.Scenarios
    forecast: Forecast | None = None


def inputs_of(files, workspace, day, hindsight=True):
    """The pipeline's steps up to the forecast, without Prefect."""
    return prepare_inputs(workspace, files, Horizon.of(files.site, day, hindsight=hindsight))[0]


def forecast_of(files, workspace, day, hindsight=True):
    return inputs_of(files, workspace, day, hindsight).forecast


def with_counts(site, **counts):
    return site.model_copy(update={"uncertainty": site.uncertainty.model_copy(update=counts)})


def scenarios_of(site, forecast):
    return reduce_draws(site, draw(site, forecast)).scenarios


def _real_days(site_name, wind_column, year, count):
    with tempfile.TemporaryDirectory() as folder:
        files = SiteFiles.load(str(write_site(real_sites()[site_name], folder)))
        source = next(source for source in files.sources if wind_column in source.provides)
        wind = read_file(source, files.file_of(source)[0]).frame[wind_column]
        if wind.index[0].year != wind.index[-2].year and year in wind.index.year:
            wind = wind[str(year) : str(year)]
        daily = wind.groupby([wind.index.month, wind.index.day]).mean()
        ranked = daily[[2 <= day <= 27 for _, day in daily.index]].sort_values(kind="stable")  # ESIOS lacks month ends
        for rank in ((np.arange(count) + 0.5) / count * len(ranked)).astype(int):
            day = date(year, *ranked.index[rank])
            forecast = forecast_of(files, Workspace(Path(folder)), day)
            yield Workload(f"{site_name} {day}", files.site, scenarios_of(files.site, forecast), forecast)


def made_up_days():
    site, cases = mgmodel.load_site("benchmark"), environment.ROOT / "tests" / "cases"
    return [Workload(path.name, site, mgmodel.read_scenarios(path, site)) for path in sorted(cases.glob("*_10.csv"))]


def paper_plant_days(year=2019, count=10):
    """From the calmest to the windiest."""
    return list(_real_days("paper-day", "wind_speed_m_s", year, count))


def el_hierro_days(year=2017, count=4):
    return list(_real_days("el-hierro", "wind_available_kw", year, count))


def rd738_days(days):
    """El Hierro's days again, with the official engines and reserve."""
    site = mgmodel.load_site("el-hierro-rd738")
    return [replace(work, name=work.name.replace("el-hierro", "el-hierro-rd738"), site=site) for work in days]


def la_palma_days():
    """Its summer week with the frequency limit, and ten scenarios of each day."""
    site = la_palma.site_of("frequency")
    days = enumerate(la_palma.forecasts(), start=1)
    return [Workload(f"la-palma day {number}", site, mgmodel.make_scenarios(site, day)) for number, day in days]


def minigrids(seeds):
    return [Workload(f"minigrid {seed}, {2 + seed % 7} engines", *minigrid(seed)) for seed in seeds]
