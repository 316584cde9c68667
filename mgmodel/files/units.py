"""Units as people write them in headers, and the project's own: kW, W/m², °C and m/s."""

from dataclasses import dataclass

from mgmodel.files.table import plain


@dataclass(frozen=True)
class Unit:
    suffix: str  # of the project's columns for this quantity
    factor: float = 1.0
    offset: float = 0.0
    per_step: bool = False  # an energy, which the step's length turns into a power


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
    "C": Unit("_c"),
    "degC": Unit("_c"),
    "F": Unit("_c", 5 / 9, -160 / 9),
    "K": Unit("_c", 1.0, -273.15),
    "m/s": Unit("_m_s"),
    "km/h": Unit("_m_s", 1 / 3.6),
    "kn": Unit("_m_s", 1852 / 3600),
    "mph": Unit("_m_s", 0.44704),
}
_LONGEST_FIRST = sorted(((plain(name), unit) for name, unit in UNITS.items()), key=lambda pair: -len(pair[0]))


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header's plain name, and the unit at its end."""
    key = plain(header)
    for ending, unit in _LONGEST_FIRST:
        # A unit is a word of its own, but may be spelt with no separators inside: `wm2`, `kmh`.
        for spelling in (ending, ending.replace("_", "")):
            if key.endswith(f"_{spelling}") or key == spelling:
                return key.removesuffix(spelling).rstrip("_"), unit
    return key, None


def units_of(column: str) -> str:
    return ", ".join(name for name, unit in UNITS.items() if column.endswith(unit.suffix))
