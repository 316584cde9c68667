"""When the daily run happens, and how the plant is told."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mgmodel.files.section import Section
from mgmodel.site.base import Name, TokenPlace, WebAddress

Host = Annotated[str, Field(pattern=r"^[\w.:-]+$")]
Port = Annotated[int, Field(ge=1, le=65_535)]


class Webhook(Section):
    """An address to which each published plan's orders are posted as JSON."""

    url: WebAddress
    """The address."""
    token: TokenPlace | None = None
    """Where a bearer token is kept: `env:VARIABLE` or `secret:block-name`."""


class Mqtt(Section):
    """A broker through which `mgmodel serve` takes states and measurements, and gives set-points."""

    host: Host
    """Its name or address."""
    port: Port | None = None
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


class Device(Section):
    """A controller, an inverter or a meter of the plant, which `mgmodel serve` reads."""

    map: Annotated[str, Field(min_length=1)]
    """`victron`, `dse`, `comap`, `deif`, `sma` or `sunspec`, or your own map file, relative to the site file."""
    host: Host
    """Its name or address."""
    port: Port | None = None
    """By default 502 for Modbus, and 1883 for MQTT."""
    unit: Annotated[int, Field(ge=0, le=255)] | None = None
    """Its Modbus unit ID. For `victron`, the instance of the generator. By default the map's."""
    asset: Name | list[Name] | None = None
    """The engine, battery, PV plant or wind farm that it measures, or `demand` for a load meter.
    It may be left out where the site has only one asset of each kind that the map reads."""
    word_order: Literal["high_first", "low_first"] | None = None
    """Which half of a 32-bit Modbus value comes first. By default the map's."""
    portal: Annotated[str, Field(pattern=r"^[\w-]+$")] | None = None
    """The VRM portal ID of a Victron GX. By default the device is asked for it."""
    username: str | None = None
    """The account at an MQTT device."""
    password: TokenPlace | None = None
    """Where its password is kept: `env:VARIABLE` or `secret:block-name`."""

    @property
    def assets(self) -> list[str]:
        """The names under `asset`."""
        return [self.asset] if isinstance(self.asset, str) else self.asset or []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        return self


class Operation(Section):
    """The daily run, and the loop of `mgmodel serve`."""

    planning_time: Annotated[str, Field(pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")] = "12:00"
    """When tomorrow is planned, on the site's clock. Forecasts for past days use only what was known by then."""
    carry_state: bool = False
    """Without a state file, start from the end of the previous day's plan."""
    cache_days: Annotated[int, Field(ge=1)] = 30
    """Each run deletes the cache entries that were not used for this long, and older replies of feeds."""
    webhook: Webhook | None = None
    """Where to post the orders."""
    stale_after_minutes: Annotated[float, Field(gt=0, le=10_080)] | None = None
    """The age at which the last measured state is stale, and the loop stops replanning. By default two steps."""
    mqtt: Mqtt | None = None
    """Where to exchange states and set-points, besides HTTP."""
    devices: Annotated[list[Device], Field(max_length=100)] = []
    """The plant's own controllers and meters, from which states and measurements are read."""
    control: Literal["watch", "engines"] = "watch"
    """`watch` only reads the devices. `engines` also asks them to run an engine, and releases that request."""
    poll_s: Annotated[float, Field(ge=0.1, le=30)] = 5.0
    """Seconds between two readings of a device."""
    long_run_h: Annotated[float, Field(gt=0, le=8_784)] = 12.0
    """An engine that has run this long under `control: engines` raises an alarm, if its requests never lapse."""
    language: Annotated[str, Field(pattern=r"^[a-z]{2,3}([_-][A-Za-z]{2,4})?$")] | None = None
    """The language of the operator's page, such as `en` or `es`. By default each browser chooses."""

    @model_validator(mode="after")
    def _has_devices_to_control(self) -> Self:
        if self.control == "engines" and not self.devices:
            raise ValueError("`control: engines` needs the engines' controllers under `devices`")
        return self
