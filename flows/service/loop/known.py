"""All that has been reported of the plant, as one value that a report replaces. So an entry can be tried or undone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd
from pydantic import AwareDatetime, BaseModel

from flows.service.loop.engines import EngineRecord, EngineReport, OrderedRuns
from mgmodel.errors import InputError
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.state import BLOCKS, State
from tasks.inputs.initial_state import laid_over
from tasks.live.journal import Sample
from tasks.live.outages import EngineOutage, is_out, with_outages

_ASSET_BLOCKS = [block for block in BLOCKS if block != "day_start_shares"]
_LOW_SHARE = 0.1  # of a store's working range; below it, an engine that starts by itself should be running


class Heard(BaseModel, frozen=True):
    """What was really reported of each asset, as against what a replan filled in."""

    first_at: AwareDatetime | None = None
    last_at: dict[str, AwareDatetime] = {}
    levels: dict[str, float] = {}
    engines: dict[str, EngineRecord] = {}

    @classmethod
    def of(cls, site: Site, state: State) -> Self:
        """As if one state were all that was ever reported."""
        assert state.time
        return cls(
            first_at=state.time,
            last_at=dict.fromkeys(_assets_in(state), state.time),
            levels=levels_in(site, state),
            engines={name: EngineRecord.of(unit, pd.Timestamp(state.time)) for name, unit in state.diesel.items()},
        )


@dataclass(frozen=True)
class Known:
    """`state` is the newest one, with what it left out filled in. `readings` are what it added to the journal."""

    site: Site
    state: State | None = None
    heard: Heard = field(default_factory=Heard)
    outages: list[EngineOutage] = field(default_factory=list)
    readings: list[Sample] = field(default_factory=list)

    @property
    def measured_at(self) -> pd.Timestamp | None:
        """The time of the newest state."""
        return pd.Timestamp(self.state.time).tz_convert("UTC") if self.state else None

    @property
    def stale_after(self) -> pd.Timedelta:
        """The age at which a report no longer counts as fresh."""
        return pd.Timedelta(minutes=self.site.operation.stale_after_minutes or 2 * self.site.step_minutes)

    def reported_at(self, asset: str) -> pd.Timestamp | None:
        """When a state last named the asset."""
        time = self.heard.last_at.get(asset)
        return None if time is None else pd.Timestamp(time).tz_convert("UTC")

    def with_state(self, state: State, time: pd.Timestamp, expected: State, orders: OrderedRuns) -> Self:
        """With a state of that time. `expected` fills it up, and its engines are judged by the `orders`."""
        state, site = self._without_outdated(state, time), self.site
        newest = max(time, self.measured_at or time)  # within a step, several senders may come in any order
        whole = laid_over(site, state, expected)
        engines, outages = dict(self.heard.engines), list(self.outages)
        for report in self._engine_reports(state, time, expected, whole, orders):
            name = report.unit.name
            engines[name], fault = report.judged()
            whole.diesel[name] = whole.diesel[name].model_copy(update={"for_h": engines[name].for_h(newest)})
            if fault:
                outages.append(EngineOutage(engine=name, start=time.to_pydatetime(), cause=fault))
            elif report.state.running:
                outages = [outage for outage in outages if not (outage.engine == name and outage.cause)]
        heard = Heard(
            first_at=self.heard.first_at or time,
            last_at=self.heard.last_at | dict.fromkeys(_assets_in(state), time),
            levels=self.heard.levels | levels_in(site, state),
            engines=engines,
        )
        whole = whole.model_copy(update={"time": newest.to_pydatetime()})
        return replace(self, state=whole, heard=heard, outages=outages, readings=_readings_of(site, state, time))

    def with_outage(self, outage: EngineOutage, now: pd.Timestamp) -> Self:
        """With an operator's outage. If it holds now, it takes the place of one that the loop made."""
        others = [
            other
            for other in self._outages_after(now)
            if other != outage and not (other.engine == outage.engine and other.cause and outage.holds_at(now))
        ]
        return replace(self, outages=[*others, outage])

    def with_engine_back(self, engine: str, now: pd.Timestamp) -> Self:
        """Without the engine's outages. It gets two reports again in which to start."""
        engines = {
            name: record.model_copy(update={"missed_reports": 0}) if name == engine else record
            for name, record in self.heard.engines.items()
        }
        outages = [outage for outage in self._outages_after(now) if outage.engine != engine]
        return replace(self, heard=self.heard.model_copy(update={"engines": engines}), outages=outages)

    def after_clock_went_back(self, now: pd.Timestamp, latest: pd.Timestamp) -> Self:
        """Without the state, whose true time is not known. An engine that was out by that clock is out now."""
        outages = [
            outage.model_copy(update={"start": now.to_pydatetime()})
            if outage.holds_at(latest) and not outage.holds_at(now)
            else outage
            for outage in self.outages
        ]
        return type(self)(self.site, outages=outages)

    def _outages_after(self, now: pd.Timestamp) -> list[EngineOutage]:
        return [outage for outage in self.outages if outage.end is None or outage.end > now]

    def _without_outdated(self, state: State, time: pd.Timestamp) -> State:
        """Leave out the assets of which something newer is known, and refuse a state of which nothing is left."""
        outdated = {name for name in _assets_in(state) if (self.reported_at(name) or time) > time}
        news = {
            block: {name: entry for name, entry in getattr(state, block).items() if name not in outdated}
            for block in BLOCKS
        }
        if (newest := self.measured_at) and (time < step_start(self.site, newest) or not any(news.values())):
            raise InputError(phrase(f"a newer state, of {newest.isoformat()}, is already known"))
        return state.model_copy(update=news)

    def _engine_reports(
        self, state: State, time: pd.Timestamp, expected: State, whole: State, orders: OrderedRuns
    ) -> list[EngineReport]:
        reports, site = [], with_outages(self.site, self.outages)
        has_stand_in = any(record.running and record.started_unordered for record in self.heard.engines.values())
        is_needed = has_stand_in or _are_all_low(site, levels_in(site, whole))
        for unit in site.diesel:
            if not (measured := state.diesel.get(unit.name)):
                continue
            before, before_at = self.heard.engines.get(unit.name), self.reported_at(unit.name)
            if before_at is None or time - before_at > self.stale_after:
                before_at = None
                if unit.name in expected.diesel:  # it may have run since, as it was ordered to
                    before = EngineRecord.of(expected.diesel[unit.name], time)
            runs = [] if is_out(site, unit, time) else orders.by_engine.get(unit.name, [])
            is_replaced = any(other.running for name, other in whole.diesel.items() if name != unit.name)
            reports.append(EngineReport(unit, measured, time, before, before_at, runs, is_needed, is_replaced))
        return reports


def levels_in(site: Site, state: State) -> dict[str, float]:
    """The level of each store that a state names, in the store's own unit."""
    entries = ((store, getattr(state, store.block).get(store.name)) for store in site.storage)
    return {store.name: getattr(entry, store.level_key) for store, entry in entries if entry}


def _are_all_low(site: Site, levels: Mapping[str, float]) -> bool:
    """True without a store too."""
    return all(
        levels.get(store.name, store.initial_level) - store.lowest_level
        <= _LOW_SHARE * (store.ratings[store.level_key] - store.lowest_level)
        for store in site.storage
    )


def _assets_in(state: State) -> list[str]:
    return [name for block in _ASSET_BLOCKS for name in getattr(state, block)]


def _readings_of(site: Site, state: State, time: pd.Timestamp) -> list[Sample]:
    """A state's levels and outputs under a plan's column names. One at a step's start tells of the step before."""
    time, levels = time - pd.Timedelta(seconds=1), levels_in(site, state)
    samples = [
        (time, f"{name}_kw", unit.output_kw or 0.0)
        for name, unit in state.diesel.items()
        if unit.output_kw is not None or not unit.running
    ]
    # Under one time for each step, so that the last level counts and not the mean.
    stores = [store for store in site.storage if store.name in levels]
    return samples + [(step_start(site, time), store.level_column, levels[store.name]) for store in stores]
