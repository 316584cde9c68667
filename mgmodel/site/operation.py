"""When the daily run happens, and who is told."""

from typing import Annotated

from pydantic import Field

from mgmodel.files.section import Section
from mgmodel.site.base import TokenPlace, WebAddress


class Webhook(Section):
    """An address to which each published plan's orders are posted as JSON."""

    url: WebAddress
    """The address."""
    token: TokenPlace | None = None
    """Where a bearer token is kept: `env:VARIABLE` or `secret:block-name`."""


class Operation(Section):
    """The daily run."""

    planning_time: Annotated[str, Field(pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")] = "12:00"
    """When tomorrow is planned, on the site's clock. Forecasts for past days use only what was known by then."""
    carry_state: bool = False
    """Without a state file, start from the end of the previous day's plan."""
    cache_days: Annotated[int, Field(ge=1)] = 30
    """Each run deletes the cache entries that have not been used for this long."""
    webhook: Webhook | None = None
    """Where to post the orders."""
