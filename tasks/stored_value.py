"""The task that learns what a site's stored energy is worth."""

from prefect import task

from mgmodel.control.value_curves import with_learned_values
from mgmodel.forecasting.forecast import Forecast
from mgmodel.site import Site


@task(name="value")
def learn_stored_value(site: Site, forecast: Forecast) -> tuple[Site, list[str]]:
    """The site with a learned `end.value_curve` for each store that sets no end, and sentences on any fallback."""
    return with_learned_values(site, forecast)
