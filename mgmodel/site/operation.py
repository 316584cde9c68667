"""When the daily run happens, and how the plant is told."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import TokenPlace, WebAddress


class Webhook(Section):
    """An address to which each published plan's orders are posted as JSON."""

    url: WebAddress
    """The address."""
    token: TokenPlace | None = None
    """Where a bearer token is kept: `env:VARIABLE` or `secret:block-name`."""


class Mqtt(Section):
    """A broker through which `mgmodel serve` takes states and measurements, and gives set-points."""

    host: Annotated[str, Field(pattern=r"^[\w.:-]+$")]
    """Its name or address."""
    port: Annotated[int, Field(ge=1, le=65_535)] | None = None
    """By default 1883, or 8883 with `tls`."""
    topic: Annotated[str, Field(pattern=r"^[^#+$/\x00]([^#+\x00]{0,200}[^#+/\x00])?$")] = "mgmodel"
    """How every topic begins. Give each site its own."""
    username: str | None = None
    """The account at the broker."""
    password: TokenPlace | None = None
    """Where its password is kept: `env:VARIABLE` or `secret:block-name`."""
    tls: bool = False
    """Encrypt the connection, and check the broker's certificate."""
    ca_file: str | None = None
    """The certificate of your own authority, relative to the site file. By default the system's are trusted."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        if self.ca_file and not self.tls:
            raise ValueError("ca_file has no effect without `tls: true`")
        return self


class Operation(Section):
    """The daily run, and the loop of `mgmodel serve`."""

    planning_time: Annotated[str, Field(pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")] = "12:00"
    """When tomorrow is planned, on the site's clock. Forecasts for past days use only what was known by then."""
    carry_state: bool = False
    """Without a state file, start from the end of the previous day's plan."""
    cache_days: Annotated[int, Field(ge=1)] = 30
    """Each run deletes the cache entries that have not been used for this long."""
    webhook: Webhook | None = None
    """Where to post the orders."""
    stale_after_minutes: Annotated[float, Field(gt=0, le=10_080)] | None = None
    """The age at which the last measured state is stale, and the loop stops replanning. By default two steps."""
    mqtt: Mqtt | None = None
    """Where to exchange states and set-points, besides HTTP."""
