"""How old the last report of each asset is, and what to count on where a store's level is not known."""

from dataclasses import dataclass

import pandas as pd

from flows.service.loop.known import Known, levels_in
from mgmodel.phrases import phrase
from mgmodel.site.state import State
from mgmodel.site.storage import Storage
from tasks.inputs.initial_state import laid_over

_TRUSTED_SHARE = 0.5  # of the usable energy that was last reported, when that report has just become stale


@dataclass(frozen=True)
class Freshness:
    """When a state last named an asset, and whether that is recent enough."""

    reported_at: pd.Timestamp | None
    is_fresh: bool


def freshness(known: Known, now: pd.Timestamp | None) -> dict[str, Freshness]:
    """Of each store and each engine."""
    times = {asset.name: known.reported_at(asset.name) for asset in [*known.site.storage, *known.site.diesel]}
    return {
        name: Freshness(time, time is not None and now is not None and now - time <= known.stale_after)
        for name, time in times.items()
    }


def silent_stores(known: Known, now: pd.Timestamp) -> list[Storage]:
    """The stores that states have left out for too long. One that was never named counts from the first state."""
    times = [(store, known.reported_at(store.name) or known.heard.first_at) for store in known.site.storage]
    return [store for store, time in times if time and now - time > known.stale_after]


def with_caution(known: Known, state: State, now: pd.Timestamp) -> tuple[State, list[str]]:
    """The state with a low level for each store whose report is stale or lacking, and a note on each.

    The longer a store is silent, the less of its last reported energy is counted on.
    """
    site, notes, expected = known.site, [], levels_in(known.site, state)
    for store in site.storage if known.state else []:
        name, unit, floor = store.name, store.level_unit, store.lowest_level
        if (reported_at := known.reported_at(name)) is None:
            level = floor
            notes.append(phrase(f"The level of {name} has never been reported, so it is taken to be empty."))
        elif (age := now - reported_at) > known.stale_after:
            trusted = (known.heard.levels[name] - floor) * _TRUSTED_SHARE * (known.stale_after / age)
            level = min(expected.get(name, floor), floor + max(trusted, 0.0))
            notes.append(phrase(f"The level of {name} is not known. To be safe, {level:,.0f} {unit} is assumed."))
        else:
            continue
        entry = State.model_validate({"time": state.time, store.block: {name: {store.level_key: level}}})
        state = laid_over(site, entry, state)
    return state, notes
