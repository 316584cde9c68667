"""Where a site's time series come from."""

from mgmodel.site.base import Section


class Inputs(Section):
    """Where the time series come from."""
