"""When the daily run happens, and who is told."""

from mgmodel.site.base import ClockTime, Section


class Operation(Section):
    """The daily run."""

    planning_time: ClockTime = "12:00"
    """When tomorrow is planned, on the site's clock. A plan uses only what was known by then."""
