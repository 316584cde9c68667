"""What an operator types into the page, and the doubts that are worth a question before it is kept."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from flows.service.loop.known import levels_in
from flows.service.loop.messages import parsed
from flows.service.web.dark_hours import DarkHours
from flows.service.web.instructions import amount, capacity_of, level_text, unit_of
from mgmodel.errors import InputError
from mgmodel.phrases import phrase
from mgmodel.site import Site
from mgmodel.site.state import OVER_READING, State
from mgmodel.site.storage import Storage

Fields = Mapping[str, str]
_SURPRISING_SHARE = 0.2  # of a store's capacity: more than a forecast's usual error between two readings
_ROUNDING_SHARE = 0.01


@dataclass(frozen=True)
class Doubts:
    """Why an entry should be confirmed. `in_percent` is the same form, with doubtful levels as percentages."""

    entry: str = ""  # in words
    lines: list[str] = field(default_factory=list)
    dark: DarkHours | None = None
    in_percent: Fields | None = None

    def __bool__(self) -> bool:
        return bool(self.lines or self.dark)


def state_of(site: Site, fields: Fields) -> State:
    """The levels and the engines that were filled in. An empty field says nothing."""
    blocks: dict[str, dict] = defaultdict(dict)
    for store in site.storage:
        if (level := _entered_level(store, fields)) is not None:
            blocks[store.block][store.name] = {store.level_key: level}
    for unit in site.diesel:
        if running := fields.get(f"running:{unit.name}"):
            blocks["diesel"][unit.name] = {"running": running}
    if not blocks:
        raise InputError(phrase("no field was filled in"))
    return parsed(State, blocks)


def level_in(state: State, store: Storage) -> float:
    """A store's level in its own unit."""
    entry = getattr(state, store.block).get(store.name)
    return getattr(entry, store.level_key) if entry else store.initial_level


def state_words(site: Site, state: State) -> str:
    """What a state says of the stores and engines that it names."""
    levels = levels_in(site, state)
    words = [f"{store.name}: {level_text(store, levels[store.name])}" for store in site.storage if store.name in levels]
    for name, engine in state.diesel.items():
        words.append(phrase(f"{name} is running") if engine.running else phrase(f"{name} is stopped"))
    return "; ".join(words)


def doubts_about_levels(site: Site, fields: Fields, expected: State) -> Doubts:
    """Levels that are far from what was expected, or that would be nearer to it as percentages."""
    lines, in_percent = [], dict(fields)
    for store in site.storage:
        if (level := _entered_level(store, fields)) is None:
            continue
        usual, capacity = level_in(expected, store), capacity_of(store)
        could_be_percent = not fields.get(f"percent:{store.name}") and level <= 100
        fits_as_percent = could_be_percent and abs(level / 100 * capacity - usual) < abs(level - usual) / 2
        if abs(level - usual) > (_SURPRISING_SHARE / 2 if fits_as_percent else _SURPRISING_SHARE) * capacity:
            entered, foreseen = level_text(store, level), level_text(store, usual)
            lines.append(phrase(f"You entered {entered} for {store.name}, but about {foreseen} was expected."))
            if fits_as_percent:
                in_percent[f"percent:{store.name}"] = in_percent.pop(f"level:{store.name}")
    return Doubts(lines=lines, in_percent=in_percent if in_percent != fields else None)


def _entered_level(store: Storage, fields: Fields) -> float | None:
    name, capacity = store.name, capacity_of(store)
    level, percent = (_number(name, fields.get(f"{kind}:{name}", "")) for kind in ("level", "percent"))
    if percent is None:
        if level is not None and level > OVER_READING * capacity:
            entered, most = (f"{amount(value)} {unit_of(store)}" for value in (level, capacity))
            raise InputError(phrase(f"you entered {entered} for {name}, but the site allows {most}"))
        return level
    if percent > 100:
        raise InputError(phrase(f"you entered {percent:g} % for {name}, which is more than full"))
    from_percent = percent / 100 * capacity
    if level is not None and abs(level - from_percent) > _ROUNDING_SHARE * capacity:
        raise InputError(phrase(f"the two levels of {name} disagree, so fill in only one of them"))
    return from_percent


def _number(name: str, text: str) -> float | None:
    if not text.strip():
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(phrase(f"the level of {name} must be a number, 0 or more"))
    return value
