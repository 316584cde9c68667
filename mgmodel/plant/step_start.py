"""The step of a site that a moment lies in."""

import pandas as pd

from mgmodel.site import Site
from mgmodel.timeseries.clock import day_start


def step_start(site: Site, moment: pd.Timestamp) -> pd.Timestamp:
    """The start of the site's step that holds this moment, in UTC."""
    step = pd.Timedelta(minutes=site.step_minutes)
    midnight = day_start(moment.tz_convert(site.timezone).date(), site.timezone)
    return midnight + (moment - midnight) // step * step
