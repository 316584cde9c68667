"""The tasks that lead from a site's sources to a day's forecast."""

from typing import Any

from prefect import task

from mgmodel.plant.plausible_ranges import Range
from mgmodel.site import Site
from tasks.inputs.checked_series import CheckedSeries, check_delivery
from tasks.inputs.forecast_choice import DayInputs, choose_forecast
from tasks.inputs.horizon import Horizon
from tasks.inputs.ingest import Delivery, deliver
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.cache import Run


def weather_view(site: Site) -> Site:
    """The site without its prices and its dispatchable plant, which no step before the MILP depends on."""
    return Site(
        **site.model_dump(include={"name", "timezone", "latitude", "longitude", "step_minutes", "uncertainty"}),
        inputs=site.inputs,
        pv=[plant.model_copy(update={"cost_per_kwh": 0.0}) for plant in site.pv],
        wind=[farm.model_copy(update={"cost_per_kwh": 0.0}) for farm in site.wind],
        sheddable=[{"name": consumer.name, "cost_per_h": 0.0} for consumer in site.sheddable],
    )


ingest = task(name="ingest")(deliver)


@task(name="quality")
def check_quality(deliveries: list[Delivery], horizon: Horizon, ranges: dict[str, Range]) -> list[CheckedSeries]:
    return [checked for delivery in deliveries for checked in check_delivery(delivery, horizon, ranges)]


@task(name="forecast")
def make_forecast(site: Site, horizon: Horizon, all_checked: list[CheckedSeries]) -> DayInputs:
    return choose_forecast(site, horizon, all_checked)


def gather_inputs(run: Run, files: SiteFiles, horizon: Horizon) -> tuple[DayInputs, dict[str, Any]]:
    """The day's forecast, and a digest of each source."""
    deliveries = []
    for source in files.sources:
        call = run.fresh if source.feed else run.cached  # a cached forecast would hide a newer one
        deliveries.append(
            call(
                ingest,
                run.workspace,
                files.site.name,
                source,
                files.place_of(source),
                horizon,
                files.file_of(source),
            )
        )
    all_checked = run.cached(check_quality, deliveries, horizon, files.ranges)
    inputs = run.cached(make_forecast, weather_view(files.site), horizon, all_checked)
    return inputs, {
        entry.source.label: {"sha256": entry.digest, "notes": list(entry.notes)}
        for entry in deliveries
        if entry.applies
    }
