"""The tasks that lead from a site's sources to a day's forecast."""

from typing import Any

from prefect import task

from mgmodel.site import Site
from tasks.inputs.acquire.ingest import deliver
from tasks.inputs.check.checked_series import CheckedSeries
from tasks.inputs.forecast.forecast_choice import DayInputs, choose_forecast
from tasks.inputs.horizon import Horizon
from tasks.inputs.prepare import Steps, check_deliveries, prepare_inputs, weather_view
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.cache import Run

__all__ = ["gather_inputs", "weather_view"]

ingest = task(name="ingest")(deliver)
check_quality = task(name="quality")(check_deliveries)


@task(name="forecast")
def make_forecast(site: Site, horizon: Horizon, all_checked: list[CheckedSeries]) -> DayInputs:
    """Choose each series' forecast."""
    return choose_forecast(site, horizon, all_checked)


def gather_inputs(run: Run, files: SiteFiles, horizon: Horizon) -> tuple[DayInputs, dict[str, Any]]:
    """The day's forecast, and a digest of each source."""
    steps = Steps(
        deliver_file=lambda *given: run.cached(ingest, *given),
        deliver_feed=lambda *given: run.fresh(ingest, *given),  # a cached forecast would hide a newer one
        check=lambda *given: run.cached(check_quality, *given),
        choose=lambda *given: run.cached(make_forecast, *given),
    )
    inputs, deliveries = prepare_inputs(run.workspace, files, horizon, steps)
    return inputs, {
        entry.source.label: {"sha256": entry.digest, "notes": list(entry.notes)}
        for entry in deliveries
        if entry.applies
    }
