"""The site file as a whole."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from mgmodel.files.limits import MAX_ASSETS
from mgmodel.files.options import TimeZone
from mgmodel.files.section import Section
from mgmodel.site.backtest import Backtest
from mgmodel.site.base import Asset, Name, Rotating, Unquoted
from mgmodel.site.consumers import Curtailment, EnergyConsumer, Sheddable
from mgmodel.site.diesel import Diesel
from mgmodel.site.inputs import ALL_ENGINES_COLUMN, FEEDS_BY_PLACE, FUEL_COLUMN, WEATHER_COLUMNS, Inputs
from mgmodel.site.operation import Operation
from mgmodel.site.policy import Coordination, Frequency, LastResort, Reserve, Risk, cap_default
from mgmodel.site.renewables import Pv, Renewable, Wind
from mgmodel.site.storage import STORE_KINDS, Battery, Hydrogen, Machine, PumpedHydro, Storage
from mgmodel.site.uncertainty import Uncertainty

StepMinutes = Literal[5, 6, 10, 12, 15, 20, 30, 60]
STEP_MINUTES = get_args(StepMinutes)
SITE_COLUMNS = [
    "demand_kw",
    "curtailed_kw",
    "unserved_kw",
    "dumped_kw",
    "surplus_kw",
    "reserve_up_shortfall_kw",
    "reserve_down_shortfall_kw",
]


class Site(Section):
    """An isolated microgrid: its plant, its contracts and its data. A key's name ends in its unit.

    Example:
        >>> Site(name="rock", timezone="UTC", diesel=[{"name": "engine", "max_kw": 150}]).step_minutes
        30
    """

    format_version: Annotated[Literal[1], Unquoted] = 1
    """The version of this file's format."""
    name: Name
    """Names the site's folders in the workspace."""
    based_on: str | None = None
    """A bundled site, or a site file, from which every top-level key is taken that this file leaves out.
    Its `example_date` goes with its `inputs`."""
    description: str = ""
    """Shown in the report."""
    timezone: TimeZone
    """The site's clock, such as Atlantic/Canary."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Degrees north. Needed for the sun's position and for weather feeds."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east."""
    currency: Annotated[str, Field(max_length=8)] = "$"
    """The unit of every cost and price."""
    step_minutes: Annotated[StepMinutes, Unquoted] = 30
    """Length of a step. A scenario file brings its own."""
    lookahead_h: Annotated[int, Field(ge=0, le=72)] = 0
    """Hours planned beyond midnight, so that the day does not end blind. No orders are issued for them."""
    example_date: date | None = None
    """The day planned when none is asked for, in place of tomorrow."""

    diesel: list[Diesel] = []
    """Diesel units."""
    min_diesel_online: Annotated[int, Field(ge=0)] = 0
    """Fewest diesel units on in any step, as far as outages and minimum rests allow."""
    pv: list[Pv] = []
    """PV plants."""
    wind: list[Wind] = []
    """Wind farms."""
    batteries: list[Battery] = []
    """Batteries."""
    pumped_hydro: list[PumpedHydro] = []
    """Pumped-hydro plants."""
    hydrogen: list[Hydrogen] = []
    """Hydrogen stores."""

    curtailment: Curtailment | None = None
    """Without it, the local demand cannot be curtailed."""
    sheddable: list[Sheddable] = []
    """Consumers with a shedding agreement."""
    energy_consumers: list[EnergyConsumer] = []
    """Consumers with an energy agreement."""

    coordination: Coordination = Coordination()
    """The storage rules."""
    reserve: Reserve | None = None
    """Without it, no reserve is held."""
    frequency: Frequency | None = None
    """Without it, the rate of change of frequency is not limited."""
    risk: Risk = Risk()
    """Aversion to dear outcomes."""
    last_resort: LastResort = LastResort()
    """Prices of what should not happen."""
    uncertainty: Uncertainty = Uncertainty()
    """Scenarios."""
    inputs: Inputs = Inputs()
    """Files and feeds."""
    operation: Operation = Operation()
    """When the daily run happens, and who is told."""
    backtest: Backtest = Backtest()
    """Assumptions and baselines of `mgmodel backtest`."""

    @property
    def step_h(self) -> float:
        """The length of a step in hours."""
        return self.step_minutes / 60

    @property
    def renewables(self) -> list[Renewable]:
        """The PV plants and wind farms."""
        return [*self.pv, *self.wind]

    @property
    def storage(self) -> list[Storage]:
        """The stores of every kind."""
        return [store for kind in STORE_KINDS for store in getattr(self, kind.block)]

    @property
    def machines(self) -> list[Machine]:
        """The groups of machines that fill and empty the stores."""
        return [machine for store in self.storage for machine in store.machines]

    @property
    def assets(self) -> list[Asset]:
        """Everything that has a name, and columns in a plan."""
        return [*self.diesel, *self.renewables, *self.storage, *self.machines, *self.sheddable, *self.energy_consumers]

    @property
    def demand_columns(self) -> list[str]:
        """The series of the local demand and of the sheddable consumers."""
        return ["demand_kw", *(f"{consumer.name}_kw" for consumer in self.sheddable)]

    @property
    def power_columns(self) -> list[str]:
        """The series that a step depends on: the demands, and then each plant's available power."""
        return [*self.demand_columns, *(plant.available_column for plant in self.renewables)]

    @property
    def log_columns(self) -> list[str]:
        """The series that say what the plant did. Backtests compare with them, and plans do not use them."""
        powers = [f"{asset.name}_kw" for asset in [*self.diesel, *self.storage, *self.machines]]
        levels = [column for store in self.storage for column in store.logged_level_columns]
        of_engines = [ALL_ENGINES_COLUMN, FUEL_COLUMN] if self.diesel else []
        columns = dict.fromkeys([*powers, *levels, *of_engines])
        return [column for column in columns if column not in self.power_columns]

    def needed_columns(self, offered: Iterable[str] = ()) -> list[str]:
        """The series that a plan needs. A plant's own power forecast, if among those offered, replaces its weather."""
        offered = set(offered)
        columns = []
        for plant in self.renewables:
            uses_weather = plant.weather_columns and plant.available_column not in offered
            columns += plant.weather_columns if uses_weather else [plant.available_column]
        return list(dict.fromkeys([*columns, *self.demand_columns]))

    @model_validator(mode="after")
    def _distinct_assets(self) -> Self:
        assets = self.assets
        if len(assets) > MAX_ASSETS:
            raise ValueError(f"{len(assets)} assets are more than the limit of {MAX_ASSETS}")
        # Headers are matched whatever their case, so names must differ by more than that.
        for name in _repeated(asset.name for asset in assets):
            raise ValueError(f"the name {name!r} is used twice")
        own_columns = [*SITE_COLUMNS, "frequency_shortfall_kw"] if self.frequency else SITE_COLUMNS
        for column in _repeated([*own_columns, *(column for asset in assets for column in asset.columns())]):
            raise ValueError(f"an asset's name would give a second column {column!r}; rename it")
        return self

    @model_validator(mode="after")
    def _sound_priority(self) -> Self:
        priority, stores = self.coordination.priority, [store.name for store in self.storage]
        for entry in priority:
            if entry.store not in stores:
                raise ValueError(f"coordination.priority names {entry.store!r}, but the stores are {stores}")
            if (entry.threshold is None) != (entry is priority[-1]):
                raise ValueError("in coordination.priority every store but the last has a threshold")
        for name in _repeated(entry.store for entry in priority):
            raise ValueError(f"coordination.priority names {name!r} twice")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_diesel_online > len(self.diesel):
            raise ValueError(f"min_diesel_online is {self.min_diesel_online}, but there are {len(self.diesel)} units")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude go together")
        if self.latitude is None and any(plant.array for plant in self.pv):
            raise ValueError("a PV array needs the site's latitude and longitude")
        return self

    @model_validator(mode="after")
    def _something_holds_the_frequency(self) -> Self:
        has_inertia = any(asset.inertia_s for asset in self.assets if isinstance(asset, Rotating))
        if self.frequency and not (has_inertia or any(battery.grid_forming_kw for battery in self.batteries)):
            raise ValueError("frequency needs inertia_s and rating_kva on the engines, or a battery's grid_forming_kw")
        return self

    @model_validator(mode="after")
    def _reserve_yields_to_demand(self) -> Self:
        if self.reserve:
            self.__dict__["reserve"] = reserve = self.reserve.model_copy()  # the block may be another site's
            cap_default(reserve, "shortfall_cost_per_kwh", self.last_resort.unserved_per_kwh / 2)
        return self

    @model_validator(mode="after")
    def _known_series(self) -> Self:
        known = [*WEATHER_COLUMNS, *self.power_columns, *self.log_columns]
        for column in self.inputs.daily_profiles.keys() & set(self.log_columns):
            raise ValueError(f"{column} says what the plant did, so it needs a source and not a daily profile")
        for column in self.inputs.columns:
            if column not in known:
                raise ValueError(f"inputs give {column!r}, but the site's series are {', '.join(known)}")
        for source in self.inputs.sources:
            for column, terms in source.provides.items():
                is_store_power = any(column == f"{store.name}_kw" for store in self.storage)
                if terms.scale == 0 or (terms.scale < 0 and not is_store_power):
                    raise ValueError(f"the scale of {column} is {terms.scale:g}, but must be greater than 0")
            if source.only(self.log_columns) and (source.kind == "forecast" or source.issued_column):
                raise ValueError(f"{source.label} is a forecast, so it cannot say what the plant did")
            if source.feed in FEEDS_BY_PLACE and source.latitude is None and self.latitude is None:
                raise ValueError(f"feed {source.feed} needs a latitude and longitude")
        return self


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(name.casefold() for name in names).items() if count > 1]
