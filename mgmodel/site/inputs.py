"""Where a site's time series come from."""

from collections.abc import Container
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mgmodel.files.options import ReadOptions, TimeZone
from mgmodel.files.section import Section
from mgmodel.files.tables.units import UNITS, units_of
from mgmodel.site.base import Name, NonNegative, Outage, Positive, TokenPlace, WebAddress
from mgmodel.timeseries.clock import holidays_of

# The last two serve only to learn a plant's output from the forecast.
WEATHER_COLUMNS = ("irradiance_w_m2", "temperature_c", "wind_speed_m_s", "wind_direction_deg", "cloud_cover_percent")
ALL_ENGINES_COLUMN, FUEL_COLUMN = "diesel_kw", "fuel_l"
_FORECAST_FEEDS = ("nws", "open-meteo", "open-meteo-ensemble", "open-meteo-previous")
FEEDS_BY_PLACE = (*_FORECAST_FEEDS, "open-meteo-stored", "open-meteo-archive")
Feed = Literal[
    "nws",
    "open-meteo",
    "open-meteo-ensemble",
    "open-meteo-previous",
    "open-meteo-stored",
    "open-meteo-archive",
    "ghcnh",
    "uscrn",
    "surfrad",
    "ndbc",
    "ree",
    "esios",
]


class Provision(Section):
    """How a source gives one series."""

    column: str | Annotated[list[str], Field(min_length=2)] | None = None
    """The header in your table, or a column that `mgmodel read` prints. By default the series' own name.
    Several headers of your table are added up, as in `[L1, L2, L3]`."""
    unit: str | None = None
    """Needed where your table's header does not end in its unit: kW, MW, kWh, W/m2, C, m/s, km/h and so on."""
    scale: Annotated[float, Field(ge=-1e12, le=1e12)] = 1.0
    """Multiplies the values, for example to fit an island's demand to a smaller plant. It is above 0, except that -1
    turns round the sign of a store's logged power."""

    def headers(self, series: str) -> list[str]:
        """The headers whose sum gives the series."""
        return self.column if isinstance(self.column, list) else [self.column or series]


class Source(ReadOptions):
    """A file or a live feed."""

    name: Name | None = None
    """What plans and messages call it. By default the file's or the feed's name."""
    file: str | None = None
    """A path, relative to the site file."""
    format: str | None = None
    """The file's format, where it is not detected."""
    feed: Feed | None = None
    """A live service, in place of a file."""
    station: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")] | None = None
    """The feed's station, REE's curve (LA_PALMA) or the ESIOS indicator (1342)."""
    provides: Annotated[dict[str, Provision], Field(min_length=1)]
    """The site's series that it gives: a list of names, or a block for each."""
    kind: Literal["observations", "forecast"] | None = None
    """What a file holds. By default observations, or a forecast if its format says so or it holds only days to come."""
    issued_column: str | None = None
    """For a table of forecast runs, the header of the time at which each row's run was issued."""
    delay_h: NonNegative = 0.0
    """How long after its interval an observation becomes known, or how long after its issue a run can be used."""
    leave_out: list[Outage] = []
    """Periods whose observations are not to be learned from, such as a plant's repair or curtailment."""
    clock: TimeZone | None = None
    """Match by clock time: the source's noon in this zone becomes the site's noon."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Where the data hold, if that is not the site and the file does not say."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east."""
    base_url: WebAddress | None = None
    """Another address for the feed: a mirror or a proxy."""
    token: TokenPlace | None = None
    """Where the feed's key is kept: `env:VARIABLE`, or `secret:block-name` for a Prefect secret. Never the key."""
    max_gap_h: NonNegative = 2.0
    """Gaps up to this long are filled by interpolation, and recorded."""
    stuck_h: Positive = 8.0
    """An observation that does not change for longer than this fails its check."""

    @property
    def may_forecast(self) -> bool:
        """Whether it can hold forecasts as they were issued. A file without a `kind` shows that only when read."""
        return self.feed in _FORECAST_FEEDS if self.feed else self.kind != "observations"

    @property
    def label(self) -> str:
        """What plans and messages call it."""
        if self.name:
            return self.name
        return " ".join(filter(None, [self.feed, self.station])) or str(self.file).replace("\\", "/").rpartition("/")[2]

    def only(self, columns: Container[str]) -> Self | None:
        """The source with only these of its series, or None if it gives none of them."""
        provides = {column: terms for column, terms in self.provides.items() if column in columns}
        return self.model_copy(update={"provides": provides}) if provides else None

    @field_validator("provides", mode="before")
    @classmethod
    def _from_list(cls, provides: Any) -> Any:
        if isinstance(provides, list) and all(isinstance(column, str) for column in provides):
            return {column: {} for column in provides}
        if isinstance(provides, dict):
            return {column: {} if terms is None else terms for column, terms in provides.items()}
        return provides

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.file is None) == (self.feed is None):
            raise ValueError("a source has either a file or a feed")
        of_files = ["format", "kind", "issued_column", *ReadOptions.model_fields]
        for key in ["station", "base_url", "token"] if self.file else of_files:
            if getattr(self, key) is not None:
                raise ValueError(f"{key} has no effect on a {'file' if self.file else 'feed'}")
        if self.feed and (self.feed in FEEDS_BY_PLACE) != (self.station is None):
            raise ValueError(f"feed {self.feed} {'takes no' if self.station else 'needs a'} station")
        if self.issued_column and (self.kind == "observations" or self.format):
            raise ValueError("issued_column marks your own table of forecasts, so remove `kind` and `format`")
        if self.feed == "esios" and not self.token:
            raise ValueError("feed esios needs a token, such as env:ESIOS_TOKEN")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude go together")
        for column, terms in self.provides.items():
            if isinstance(terms.column, list) and (self.feed or self.issued_column):
                raise ValueError(f"the column of {column} is a list, but only a plain table's columns can be added up")
            if terms.unit and not (terms.unit in UNITS and UNITS[terms.unit].of_series(column)):
                raise ValueError(f"the unit of {column} is {terms.unit!r}; allowed are {units_of(column)}")
        return self


class Inputs(Section):
    """Where the time series come from."""

    sources: list[Source] = []
    """For each series, the first source that passes its checks is used, but a forecast goes before history."""
    daily_profiles: dict[str, Annotated[list[NonNegative], Field(min_length=24, max_length=24)]] = {}
    """Series that are the same every day, as 24 hourly values from midnight, in place of a source."""
    persistence: Literal["feeds", "always", "never"] = "feeds"
    """When all sources of a series fail, forecast it from the stored past: for series with a feed, always or never."""
    history_days: Annotated[int, Field(ge=7, le=1_100)] = 120
    """How much of the past is used to forecast, and to learn forecast errors."""
    climate_days: Annotated[int, Field(ge=7, le=1_100)] = 365
    """How much of the past teaches a replan how long calms last. It counts with wind, and if above `history_days`."""
    holidays: str | None = None
    """Public holidays, on which demand is forecast as on a Sunday: a country or region such as VI or ES-CN."""

    @field_validator("holidays")
    @classmethod
    def _known_region(cls, region: str | None) -> str | None:
        holidays_of(region)
        return region

    @property
    def columns(self) -> list[str]:
        """The series that the sources and the daily profiles give."""
        return [*(column for source in self.sources for column in source.provides), *self.daily_profiles]

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        for source in self.sources:
            for column in source.provides.keys() & self.daily_profiles.keys():
                raise ValueError(f"{column} has both a source and a daily profile")
        return self
