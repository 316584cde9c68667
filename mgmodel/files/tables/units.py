"""Units as people write them in headers, and the project's own: kW, W/m², °C, m/s, litres and so on."""

import re
from dataclasses import dataclass
from functools import lru_cache

from mgmodel.files.tables.words import plain


@dataclass(frozen=True)
class Unit:
    """How a value becomes one in the project's unit: times `factor`, plus `offset`."""

    suffix: str  # of the project's columns for this quantity
    factor: float = 1.0
    offset: float = 0.0
    per_step: bool = False  # an energy, which the step's length turns into a power
    per_hour: bool = False  # a flow, which the step's length turns into an amount

    def of_series(self, series: str) -> "Unit | None":
        """The unit as it converts to that series, or None if the series is another quantity."""
        if series.endswith("_kwh") and self.suffix == "_kw" and self.per_step:
            return Unit("_kwh", self.factor)  # a store's level, and not the energy of a step
        return self if series.endswith(self.suffix) else None


_US_GALLON_L = 3.785411784
UNITS = {
    "W": Unit("_kw", 1e-3),
    "kW": Unit("_kw"),
    "MW": Unit("_kw", 1e3),
    "Wh": Unit("_kw", 1e-3, per_step=True),
    "kWh": Unit("_kw", per_step=True),
    "MWh": Unit("_kw", 1e3, per_step=True),
    "W/m2": Unit("_w_m2"),
    "kW/m2": Unit("_w_m2", 1e3),
    "Wh/m2": Unit("_w_m2", per_step=True),
    "kWh/m2": Unit("_w_m2", 1e3, per_step=True),
    "MJ/m2": Unit("_w_m2", 1e6 / 3600, per_step=True),
    "C": Unit("_c"),
    "degC": Unit("_c"),
    "F": Unit("_c", 5 / 9, -160 / 9),
    "K": Unit("_c", 1.0, -273.15),
    "m/s": Unit("_m_s"),
    "km/h": Unit("_m_s", 1 / 3.6),
    "kn": Unit("_m_s", 1852 / 3600),
    "mph": Unit("_m_s", 0.44704),
    "%": Unit("_percent"),
    "m3": Unit("_m3"),
    "kg": Unit("_kg"),
    "l": Unit("_l"),
    "gal": Unit("_l", _US_GALLON_L),
    "l/h": Unit("_l", per_hour=True),
    "gal/h": Unit("_l", _US_GALLON_L, per_hour=True),
}
_OTHER_SPELLINGS = {
    "W": "watts",
    "kW": "kilowatts k_w",
    "MW": "megawatts m_w",
    "Wh": "watt_hours",
    "kWh": "kilowatt_hours kw_h kw_hr k_wh",
    "MWh": "megawatt_hours",
    "W/m2": "w_m_2 wm_2 w_sqm watts_meter_2 watts_m2",
    "kW/m2": "kw_m_2",
    "Wh/m2": "wh_m_2",
    "kWh/m2": "kwh_m_2 kw_hr_m_2",
    "MJ/m2": "mj_m_2",
    "C": "deg_c degrees_c celsius",
    "F": "deg_f degrees_f fahrenheit",
    "K": "kelvin",
    "m/s": "m_s_1 ms_1 m_sec meters_second metres_second",
    "km/h": "km_hr kph",
    "kn": "knots kt kts",
    "mph": "mp_h miles_hour",
    "%": "pct",
    "l": "litres liters litros ltr lt",
    "gal": "gallons galones",
    "l/h": "l_hr lph",
    "gal/h": "gal_hr gph",
}


def _spelt(text: str) -> str:
    return plain(text.replace("%", " percent "))


# A unit is a word of its own, but may be spelt with no separators inside: `wm2`, `kmh`.
_SPELLINGS = {
    spelling: unit
    for name, unit in UNITS.items()
    for spaced in (_spelt(name), *_OTHER_SPELLINGS.get(name, "").split())
    for spelling in (spaced, spaced.replace("_", ""))
}
_LONGEST_FIRST = sorted(_SPELLINGS, key=len, reverse=True)


def unit_named(text: str) -> Unit | None:
    """The unit that the text spells, with nothing else in it."""
    return _SPELLINGS.get(_spelt(text))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header's plain name, and its unit, which stands at its end or in brackets. A repeat's `#2` is dropped."""
    header = re.sub(r" #\d+$", "", header)
    key = _spelt(header)
    for spelling in _LONGEST_FIRST:
        if key.endswith(f"_{spelling}") or key == spelling:
            name = key.removesuffix(spelling).rstrip("_")
            return name.removesuffix(f"_{spelling}"), _SPELLINGS[spelling]  # a row of units may say it again
    for brackets in re.finditer(r"[(\[]([^()\[\]]{2,}|%)[)\]]", header):
        if unit := unit_named(brackets[1]):
            return plain(f"{header[: brackets.start()]} {header[brackets.end() :]}"), unit
    return key, None


def units_of(column: str) -> str:
    """The names of the units that a series may be given in."""
    return ", ".join(name for name, unit in UNITS.items() if unit.of_series(column))
