"""What the plant last reported of each store and each engine."""

from dataclasses import dataclass

import pandas as pd

from flows.service.loop.freshness import freshness
from flows.service.loop.replanner import Loop
from flows.service.web.entries import level_in
from flows.service.web.instructions import age_text, amount, capacity_of, level_text
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start


@dataclass(frozen=True)
class Gauge:
    """A store has `shares`: its level and the bottom of its working range, as shares of its capacity."""

    name: str
    reading: str
    remarks: list[str]
    is_fresh: bool
    shares: tuple[float, float] | None = None


def gauges(loop: Loop, now: pd.Timestamp) -> list[Gauge]:
    """Only what was measured is shown as a reading. An engine that was never reported is left out."""
    site, known, found = loop.site, loop.reports.known, []
    reports, expected = freshness(known, now), loop.state_at(now)
    for store in site.storage:
        if (reported_at := reports[store.name].reported_at) is None:
            found.append(Gauge(store.name, phrase("Not measured"), [], is_fresh=False))
            continue
        level, is_fresh = known.heard.levels[store.name], reports[store.name].is_fresh
        remarks = [age_text(now - reported_at)]
        if is_fresh and reported_at < step_start(site, now):
            remarks.append(phrase(f"Expected now: {level_text(store, level_in(expected, store))}"))
        shares = min(level / capacity_of(store), 1), store.lowest_level / capacity_of(store)
        found.append(Gauge(store.name, level_text(store, level), remarks, is_fresh, shares))
    for name in (unit.name for unit in site.diesel):
        if (reported_at := reports[name].reported_at) is None:
            continue
        is_running, entry = known.heard.engines[name].running, known.state and known.state.diesel.get(name)
        reading = phrase("Running") if is_running else phrase("Stopped")
        if is_running and entry and entry.output_kw and reported_at == known.measured_at:
            reading = phrase(f"Running at {amount(entry.output_kw)} kW")
        found.append(Gauge(name, reading, [age_text(now - reported_at)], reports[name].is_fresh))
    return found
