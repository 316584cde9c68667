"""From a site's sources to a day's forecast. The flow runs these very steps as tasks; `check` calls them plainly."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from mgmodel.plant.plausible_ranges import Range
from mgmodel.site import Site
from tasks.inputs.acquire.ingest import Delivery, deliver
from tasks.inputs.check.checked_series import CheckedSeries, check_delivery
from tasks.inputs.check.own_orders import held_back
from tasks.inputs.forecast.forecast_choice import DayInputs, choose_forecast
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.live.posted import with_posted
from tasks.runtime.workspace import Workspace


def weather_view(site: Site) -> Site:
    """The site without its prices and its dispatchable plant, which no step before the MILP depends on."""
    return Site(
        **site.model_dump(include={"name", "timezone", "latitude", "longitude", "step_minutes", "uncertainty"}),
        inputs=site.inputs,
        pv=[plant.model_copy(update={"cost_per_kwh": 0.0}) for plant in site.pv],
        wind=[farm.model_copy(update={"cost_per_kwh": 0.0}) for farm in site.wind],
        sheddable=[consumer.model_copy(update={"cost_per_h": 0.0}) for consumer in site.sheddable],
    )


def check_deliveries(
    deliveries: list[Delivery], horizon: Horizon, ranges: dict[str, Range], held: pd.DataFrame
) -> list[CheckedSeries]:
    """Every wanted series of every delivery, checked."""
    return [checked for delivery in deliveries for checked in check_delivery(delivery, horizon, ranges, held)]


@dataclass(frozen=True)
class Steps:
    """How each step is called."""

    deliver_file: Callable[..., Delivery] = deliver
    deliver_feed: Callable[..., Delivery] = deliver
    check: Callable[..., list[CheckedSeries]] = check_deliveries
    choose: Callable[..., DayInputs] = choose_forecast


PLAINLY = Steps()


def checked_sources(
    workspace: Workspace, files: SiteFiles, horizon: Horizon, steps: Steps = PLAINLY
) -> tuple[list[Delivery], list[CheckedSeries]]:
    """What each source delivers for the horizon, and its series once they are checked."""
    deliveries = [
        (steps.deliver_feed if source.feed else steps.deliver_file)(
            workspace, files.site.name, source, files.place_of(source), horizon, files.file_of(source)
        )
        for source in files.sources
    ]
    deliveries = with_posted(workspace, files, horizon, deliveries)
    return deliveries, steps.check(deliveries, horizon, files.ranges, held_back(workspace, files.site, horizon))


def prepare_inputs(
    workspace: Workspace, files: SiteFiles, horizon: Horizon, steps: Steps = PLAINLY
) -> tuple[DayInputs, list[Delivery]]:
    """The day's forecast, and the deliveries that it rests on."""
    deliveries, all_checked = checked_sources(workspace, files, horizon, steps)
    return steps.choose(weather_view(files.site), horizon, all_checked), deliveries
