"""Which of a site's series each column of a plant's log is, by the words of its header."""

import re
from collections.abc import Mapping
from typing import Literal

from mgmodel.files.tables.units import split_unit
from mgmodel.site.inputs import ALL_ENGINES_COLUMN, Provision

Role = Literal["demand", "engine", "pv", "wind", "battery"]
BATTERY = "battery"
_WORDS: dict[Role, str] = {
    "battery": r"bat|batt|battery|batteries|bateria|baterias|bess|ess|storage",
    "demand": r"load|loads|demand|demanda|consumption|consumo|carga|verbrauch|usage",
    "pv": r"pv|fv|solar|fotovoltaica|photovoltaic",
    "wind": r"wind|windmill|wtg|eolica|aerogenerador",
    "engine": r"diesel|engines?|gen|gensets?|generators?|generador(es)?|grupo|motor|dg|g(?=\d)",
}
# What a header may also say of a power that is not the one delivered.
_OTHER_POWER = r"max|min|peak|limit|setpoint|set|rated|reactive|apparent|dump|curtailed|spilled|shed|forecast|aux"
_PART_NUMBER = r"(?<!\d)\d{1,2}(?=_(?!min)|$)|(?<=phase_)[abc]"
_FILLERS = r"power|output|active|real|ac|avg|mean|potencia|energy|production|p"


def role_of(name: str) -> Role | None:
    """What a plain name, such as `gen_2_power`, speaks of."""
    roles = [role for role, words in _WORDS.items() if _has_word(name, words)]
    if not roles or _has_word(name, _OTHER_POWER):
        return None
    if roles == ["demand", "engine"]:  # `Generator load` is what it gives
        return "engine"
    return roles[0] if len(roles) == 1 or roles[1:] == ["engine"] else None


def power_series(headers: list[str], engine_count: int) -> tuple[dict[str, Provision], list[str]]:
    """The series among these headers of powers, and doubts. `engine_count` is 0 if the user has not said."""
    names = {header: split_unit(header)[0] for header in headers}
    by_role = {role: [header for header in headers if role_of(names[header]) == role] for role in _WORDS}
    provides, doubts = _engines(by_role.pop("engine"), names, engine_count), []
    for role, found in by_role.items():
        series = f"{role}_available_kw" if role in ("pv", "wind") else f"{role}_kw"
        for words in ("available|potential|disponible", "total|all|sum"):
            found = [header for header in found if _has_word(names[header], words)] or found
        distinct = {names[header] for header in found}
        are_parts = len(distinct) == len(found) and len({re.sub(_PART_NUMBER, "", name) for name in distinct}) == 1
        if len(found) == 1:
            provides[series] = Provision(column=None if found[0] == series else found[0])
        elif are_parts:  # such as phases, or inverters
            provides[series] = Provision(column=found)
        elif found:
            doubts.append(f"{' and '.join(map(repr, found))} could each be {series}; use --column {series}=HEADER")
    return provides, doubts


def _engines(headers: list[str], names: Mapping[str, str], engine_count: int) -> dict[str, Provision]:
    """Each engine takes its name from its header. One column for several engines is their sum."""
    headers = [header for header in headers if not _has_word(names[header], "total|all|sum")] or headers
    headers = [header for header in headers if re.search(r"\d", header)] or headers
    if len(headers) == 1 and engine_count > 1 and not re.search(r"\d", headers[0]):
        series = [ALL_ENGINES_COLUMN]
    else:
        series = [re.sub(f"_({_FILLERS})(?=_|$)", "", f"_{names[header]}")[1:51] + "_kw" for header in headers]
        if len(set(series)) < len(series):
            series = [f"engine_{number}_kw" for number in range(1, len(series) + 1)]
    pairs = zip(series, headers, strict=True)
    return {name: Provision(column=None if header == name else header) for name, header in pairs}


def _has_word(name: str, words: str) -> bool:
    return re.search(rf"(^|_)({words})(\d|_|$)", name) is not None
