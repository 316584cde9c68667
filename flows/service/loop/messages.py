"""Checking what a plant or an operator sends, by HTTP, by MQTT or from the page. A refusal gives its reason."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
from pydantic import AwareDatetime, BaseModel, ConfigDict, StrictFloat, ValidationError

from mgmodel.errors import InputError
from mgmodel.files.limits import YEARS
from mgmodel.phrases import phrase
from mgmodel.plant.plausible_ranges import believable_range, limits_of
from mgmodel.plant.sky import clear_sky_w_m2
from mgmodel.plant.stores import stores_of
from mgmodel.site import Site
from mgmodel.site.state import BLOCKS, State
from tasks.live.journal import Sample

Model = TypeVar("Model", bound=BaseModel)
MAX_MESSAGE_BYTES = 1_000_000
CLOCK_SLACK = pd.Timedelta(minutes=2)
_SHOWN_MISTAKES = 5
_SENSOR_OFFSET_SHARE = 0.025  # of its range: a sensor at rest may read this far below zero
_MOST_OF_PLANT, _LEAST_OF_PLANT = 2, 1 / 500  # a slip between W, kW and MW lands outside these
_CLEAR_SKY_FACTOR, _CLEAR_SKY_MARGIN_W_M2 = 1.5, 100.0


class ReadingError(InputError):
    """A reading of a series cannot be true."""

    def __init__(self, series: str, reason: str) -> None:
        super().__init__(reason)
        self.series = series


class Measurement(BaseModel):
    """Readings of the site's series, each under its name, such as `demand_kw`."""

    model_config = ConfigDict(
        extra="allow",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_extra={"examples": [{"demand_kw": 141.5}]},
    )
    __pydantic_extra__: dict[str, StrictFloat | None]
    time: AwareDatetime | None = None
    """When they were taken, or the start of the step whose means they are. By default now."""


def explained(mistakes: Sequence[Mapping[str, Any]]) -> str:
    """Pydantic's findings in one line, without the input that caused them."""
    places = (".".join(str(part) for part in mistake["loc"] if part != "body") for mistake in mistakes)
    lines = [f"{place}: {mistake['msg']}".lstrip(": ") for place, mistake in zip(places, mistakes, strict=True)]
    return "; ".join(lines[:_SHOWN_MISTAKES])


def parsed(model: type[Model], content: Any) -> Model:
    """A message as its model."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(explained(error.errors())) from None


def checked_time(time: Any, now: pd.Timestamp | None) -> pd.Timestamp:
    """A message's time, by default now. `now` is None where the plant's messages set the clock."""
    if time is None:
        if now is None:
            raise InputError("`time` is needed, since the plant's own clock is followed")
        return now
    if time.year not in YEARS:
        raise InputError(f"the time {time.isoformat()} is outside the years {YEARS[0]} to {YEARS[-1]}")
    if now is not None and time > now + CLOCK_SLACK:
        raise InputError(
            f"the time {time.isoformat()} lies in the future, as it is {now.isoformat(timespec='seconds')} here; "
            "see that the sender's clock and offset are right"
        )
    return pd.Timestamp(time).tz_convert("UTC")


def check_state(site: Site, state: State) -> None:
    """Refuse a state that the plant cannot have, or that says nothing."""
    if not any(getattr(state, block) for block in BLOCKS):
        raise InputError(f"the state names no asset; its keys are {', '.join(BLOCKS)}")
    state.check_against(site)
    state.check_daily_counters(site)


def checked_samples(
    site: Site, series: list[str], measurements: list[Measurement], now: pd.Timestamp | None, *, is_unit_known: bool
) -> list[Sample]:
    """Every reading, or an error for the first that cannot be true. A reading of null is left out.

    Once the demand's unit is known to be right, one near zero is a blackout or a dead meter, and replans judge it.
    """
    samples, plant_kw = [], _plant_kw(site)
    for measurement in measurements:
        time = checked_time(measurement.time, now)
        for name, value in (measurement.model_extra or {}).items():
            if name not in series:
                raise InputError(f"the site has no series {name[:60]!r}; its series are {', '.join(series)}")
            if value is not None:
                samples.append((time, name, _believed(site, name, value, plant_kw)))
    demands_kw = [value for _, name, value in samples if name == "demand_kw"]
    if not is_unit_known and 0 < (peak_kw := max(demands_kw, default=0)) < _LEAST_OF_PLANT * plant_kw:
        raise ReadingError("demand_kw", f"demand_kw is {peak_kw:g}, but the plant gives {plant_kw:g} kW; is it in MW?")
    if not samples:
        raise InputError(f"there is no reading; the site's series are {', '.join(series)}")
    _check_sunlight(site, [sample for sample in samples if sample[1] == "irradiance_w_m2"])
    return samples


def _plant_kw(site: Site) -> float:
    stores_kw = sum(way.total_kw for store in stores_of(site, State()) for way in store.dischargers)
    return stores_kw + sum(unit.max_kw for unit in site.diesel) + sum(plant.max_kw for plant in site.renewables)


def _believed(site: Site, name: str, value: float, plant_kw: float) -> float:
    low, high = believable_range(site, name)
    if name in site.demand_columns:
        high = _MOST_OF_PLANT * plant_kw
    if not low - _SENSOR_OFFSET_SHARE * high * (low == 0) <= value <= high:
        raise ReadingError(name, phrase(f"{name} is {value:g}, but it can only lie between {low:g} and {high:g}"))
    low, high = limits_of(site, name)
    return min(max(value, low), high)


def _check_sunlight(site: Site, samples: list[Sample]) -> None:
    if not samples or site.latitude is None or site.longitude is None:
        return
    times, step = pd.DatetimeIndex([sample[0] for sample in samples]), pd.Timedelta(minutes=site.step_minutes)
    edges = [clear_sky_w_m2(times + lead * step, 0 * step, (site.latitude, site.longitude)) for lead in (0, 1)]
    for (time, name, value), *clear_w_m2 in zip(samples, *edges, strict=True):
        if value > _CLEAR_SKY_FACTOR * max(clear_w_m2) + _CLEAR_SKY_MARGIN_W_M2:
            when, most = time.isoformat(), max(clear_w_m2)
            raise ReadingError(name, phrase(f"{name} is {value:g} at {when}, when a clear sky gives {most:.0f}"))
