"""A plant's keys from what its owner says and what its log shows. Whatever nobody said is marked as a guess."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.site.inputs import ALL_ENGINES_COLUMN
from tasks.inputs.draft.column_roles import BATTERY, role_of
from tasks.inputs.draft.surveyed_log import SurveyedLog

Block = dict[str, Any]
_TYPICAL_NO_LOAD_L_PER_KW_H, _TYPICAL_L_PER_KWH = 0.05, 0.24  # which make 0.29 l/kWh at full load, and 0.34 at half
_BELIEVABLE_FUEL_FACTORS = (0.6, 1.7)  # beyond these, the fuel log or the engines' column holds something else
_USUAL_MIN_LOAD, _HIGHEST_MIN_LOAD = 0.3, 0.8
_SIZE_OVER_PEAK = 1.25
_START_AS_FULL_LOAD_H = 0.1  # a start's wear, warming up and cooling down, as time at full load
_LARGEST_SELF_STARTING_KW = 2_000  # larger engines are mostly started by a crew
_ALWAYS = 0.99
_NEARLY_FULL = 0.95
_WIND_CURVE = {3: 0, 6: 0.15, 9: 0.55, 12: 1, 25: 1}  # share of the rating, by m/s


@dataclass(frozen=True)
class Guess:
    """A value that the user should check, and where it comes from."""

    value: Any
    why: str


@dataclass(frozen=True)
class Sizes:
    """What the owner knows by heart. None is unknown, and a size of 0 says that there is no such asset."""

    engine_kw: list[float] | None = None
    battery_kwh: float | None = None
    battery_kw: float | None = None
    pv_kw: float | None = None
    wind_kw: float | None = None
    fuel_price: float | None = None
    thresholds: list[float] | None = None  # the percentages at which the engine starts and stops today


def value_of(entry: Any) -> Any:
    """The value, whether it is a guess or not."""
    return entry.value if isinstance(entry, Guess) else entry


def rounded(value: float, digits: int = 3) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")


def engines(log: SurveyedLog, sizes: Sizes) -> list[Block]:
    """An engine for each size that was given, or else for each column of the log, or else one for the peak demand."""
    if sizes.engine_kw == [0]:
        return []
    count = len(sizes.engine_kw or log.engine_columns or [None])
    names = [column.removesuffix("_kw") for column in log.engine_columns if count == 1 or column != ALL_ENGINES_COLUMN]
    if len(names) > count:
        raise InputError(
            f"the log has {len(names)} engines ({', '.join(names)}), so give a size for each, in that order"
        )
    spare_names = ["engine"] if count == 1 else [f"engine_{number}" for number in range(1, 2 * count)]
    names += [name for name in spare_names if name not in names][: count - len(names)]
    ratings: list[Any] = sizes.engine_kw if sizes.engine_kw else [_engine_rating(log, name) for name in names]
    price = Guess(1.0, "give the price of a litre, delivered") if sizes.fuel_price is None else sizes.fuel_price
    factor = _fuel_factor(log, {f"{name}_kw": value_of(kw) for name, kw in zip(names, ratings, strict=True)})
    return [_engine(log, name, rating, price, factor) for name, rating in zip(names, ratings, strict=True)]


def _engine_rating(log: SurveyedLog, name: str) -> Guess:
    if peak_kw := log.peak(f"{name}_kw"):
        return Guess(_up(peak_kw), "its highest output in the log; give its rating")
    return Guess(
        _up(_SIZE_OVER_PEAK * (log.peak("demand_kw") or 80)), "a quarter above the peak demand; give its rating"
    )


def _engine(log: SurveyedLog, name: str, rating: Any, price: Any, fuel_factor: float | None) -> Block:
    max_kw = value_of(rating)
    min_kw = Guess(rounded(_USUAL_MIN_LOAD * max_kw), "30 % of its rating, as makers advise")
    if (lowest_kw := log.lowest_steady_kw(f"{name}_kw")) is not None:
        lowest_kw = rounded(min(lowest_kw, _HIGHEST_MIN_LOAD * max_kw), 2)
        min_kw = Guess(lowest_kw, "it hardly runs lower in the log; lower this if it may")
    litres_per_h = {
        kw: rounded((fuel_factor or 1) * _typical_l_per_h(kw, max_kw)) for kw in (rounded(max_kw / 4), max_kw)
    }
    curve = Guess(
        [{"power_kw": kw, "litres_per_h": litres} for kw, litres in litres_per_h.items()],
        f"a typical engine's, times {fuel_factor:.2f} to match the logged fuel; use its datasheet"
        if fuel_factor
        else "a typical engine's; use its datasheet",
    )
    start_cost = rounded(_START_AS_FULL_LOAD_H * litres_per_h[max_kw] * value_of(price), 2)
    starts_itself = max_kw <= _LARGEST_SELF_STARTING_KW
    return {
        "name": name,
        "max_kw": rating,
        "min_kw": min_kw,
        "notice_h": Guess(0, "it starts by itself; if people start it, give the hours that they need, plus one step")
        if starts_itself
        else Guess(1, "the hours that its crew needs for a start, plus one step; give 0 if it starts by itself"),
        "min_up_h": Guess(1, "its shortest run"),
        "start_cost": Guess(start_cost, "wear and warming up, priced as six minutes at full load"),
        "fuel": {"price_per_l": price, "curve": curve},
    }


def _typical_l_per_h(power_kw: Any, max_kw: float) -> Any:
    return _TYPICAL_NO_LOAD_L_PER_KW_H * max_kw + _TYPICAL_L_PER_KWH * power_kw


def _fuel_factor(log: SurveyedLog, ratings_kw: dict[str, float]) -> float | None:
    """How much more the engines burned than typical ones would have, where the log gives output and fuel."""
    if log.daily_fuel_l is None or not all(column in log.series for column in ratings_kw):
        return None
    rates = (
        _typical_l_per_h(log.series[column], kw).mask(log.running(column) == 0, 0) for column, kw in ratings_kw.items()
    )
    both = pd.DataFrame({"typical": 24 * sum(map(log.daily_means, rates)), "logged": log.daily_fuel_l}).dropna()
    if len(both) < 14 or not both["typical"].any():
        return None
    factor = both["logged"].sum() / both["typical"].sum()
    return factor if _BELIEVABLE_FUEL_FACTORS[0] <= factor <= _BELIEVABLE_FUEL_FACTORS[1] else None


def renewables(log: SurveyedLog, role: str, size_kw: float | None, *, has_place: bool) -> list[Block]:
    """The PV plants or the wind farms: those whose output is logged, or else one that is modelled from the weather."""
    columns = log.available_columns(role)
    if size_kw == 0 or not (columns or size_kw):
        return []
    if columns:
        peaks = [
            Guess(_up(log.peak(column) or 1), "its highest output in the log; give its rating") for column in columns
        ]
        ratings = [size_kw] if size_kw and len(columns) == 1 else peaks
        names = [column.removesuffix("_available_kw") for column in columns]
        return [{"name": name, "rated_kw": rating} for name, rating in zip(names, ratings, strict=True)]
    plant: Block = {"name": role, "rated_kw": size_kw}
    if role == "wind":
        curve = [
            {"speed_m_s": speed, "power_kw": rounded(share * plant["rated_kw"])} for speed, share in _WIND_CURVE.items()
        ]
        plant["hub"] = Guess({"height_m": 30, "measured_at_m": 10}, "the heights of the hub and of the wind's readings")
        plant["power_curve"] = Guess(curve, "a typical turbine's; use its datasheet")
    elif has_place:
        plant["array"] = Guess({"tilt_deg": 20}, "it faces the equator, unless you give azimuth_deg")
    return [plant]


def battery_capacity(log: SurveyedLog) -> Guess | None:
    """The battery's size, if the log shows that there is one."""
    if highest_kwh := log.peak(f"{log.battery_name}_level_kwh"):
        return Guess(_up(highest_kwh), "its highest level in the log; give its nominal capacity")
    if (fitted_kwh := log.fitted_capacity_kwh()) is not None:
        return Guess(rounded(fitted_kwh, 2), "from its level and its power in the log; give its nominal capacity")
    if log.has_battery:
        return Guess(_up(4 * (log.peak("demand_kw") or 25)), "four hours of the peak demand; give its nominal capacity")
    return None


def batteries(log: SurveyedLog, sizes: Sizes, largest_source_kw: float) -> list[Block]:
    """The battery, if the user or the log says that there is one."""
    capacity = battery_capacity(log) if sizes.battery_kwh is None else sizes.battery_kwh
    if not capacity:
        return []
    power: Any = sizes.battery_kw
    if not power and (logged_kw := log.battery_kw()) is not None and logged_kw.abs().max() > 0:
        power = Guess(_up(logged_kw.abs().quantile(0.999)), "its highest power in the log; give the inverter's rating")
    elif not power:
        needed_kw = max(largest_source_kw, log.peak("demand_kw") or 0) or math.inf
        power = Guess(_up(min(value_of(capacity) / 2, needed_kw)), "give the inverter's rating")
    battery = {
        "name": log.battery_name or BATTERY,
        "capacity_kwh": capacity,
        "max_charge_kw": power,
        "max_discharge_kw": power,
        "charge_efficiency": Guess(0.95, "for lithium with its inverter; about 0.87 for lead-acid"),
        "discharge_efficiency": Guess(0.95, "the same"),
        "min_share": Guess(0.2, "the lowest level that you allow; often 0.5 for lead-acid"),
        "initial_share": Guess(0.6, "its usual level at midnight, for a plan without a measured state"),
    }
    if (efficiency := log.battery_efficiency(value_of(capacity))) is not None:
        battery["charge_efficiency"] = Guess(round(efficiency, 2), "from the energy in and out in the log")
        battery["discharge_efficiency"] = Guess(round(efficiency, 2), "the same")
    if (shares := log.level_shares(value_of(capacity))) is not None:
        floor = min(math.floor(20 * shares.quantile(0.005)) / 20, 0.9)
        at_midnight = shares[shares.index.tz_convert(log.timezone).hour == 0].dropna()
        usual = np.clip(round((at_midnight if len(at_midnight) else shares).median(), 2), floor, 1)
        battery["min_share"] = Guess(floor, "it hardly falls lower in the log; give the lowest level that you allow")
        battery["initial_share"] = Guess(float(usual), battery["initial_share"].why)
        ceiling = math.ceil(100 * shares.max()) / 100
        if max(floor, usual) < ceiling < _NEARLY_FULL and not (
            sizes.thresholds and sizes.thresholds[1] / 100 > ceiling
        ):
            battery["max_share"] = Guess(ceiling, "it never rises higher in the log; delete this line if it may")
    if sizes.thresholds and (shares is None or value_of(battery["min_share"]) > sizes.thresholds[0] / 100):
        # A lower floor would promise a saving from levels that the owner may not allow.
        start, stop = (percent / 100 for percent in sizes.thresholds)
        floor = max(round(start - 0.05, 2), 0)
        battery["min_share"] = Guess(floor, "just under the start level; give the lowest level that you allow")
        battery["initial_share"] = Guess(round((start + stop) / 2, 2), battery["initial_share"].why)
    return [battery]


def thresholds(log: SurveyedLog, sizes: Sizes, capacity_kwh: float) -> Any:
    """The levels at which the plant starts and stops its engine today, or None if nothing shows them."""
    if sizes.thresholds:
        return {"start_share": sizes.thresholds[0] / 100, "stop_share": sizes.thresholds[1] / 100}
    if (levels := log.levels_at_starts_and_stops(capacity_kwh)) is None:
        return None
    return Guess(
        {"start_share": levels[0], "stop_share": levels[1]},
        "the usual levels at the log's starts and stops; copy them from the controller",
    )


def engines_always_on(log: SurveyedLog, *, has_battery: bool) -> Guess | None:
    """Whether an engine must run to hold the grid."""
    running = log.any_engine_running()
    if running is None:
        return None if has_battery else Guess(1, "without a battery, an engine must hold the grid")
    return Guess(1, "an engine always runs in the log") if running.mean() >= _ALWAYS else None


def flexible_consumers(log: SurveyedLog) -> list[Block]:
    """Any other power that the user has mapped is a consumer that can be shed."""
    others = [column.removesuffix("_kw") for column in log.series if column.endswith("_kw")]
    names = [name for name in others if role_of(name) is None and not name.endswith("_available")]
    why = "it is taken for a consumer that may be shed; give the price of an hour without power"
    return [
        {"name": name, "cost_per_h": Guess(_up(log.peak(f"{name}_kw") or 1), why)}
        for name in names
        if name != log.battery_name
    ]


def _up(value: float) -> float:
    """Up to two significant digits."""
    unit = 10 ** (math.floor(math.log10(value)) - 1)
    return rounded(math.ceil(value / unit - 1e-9) * unit)
