"""A plant's log, and what can be read from it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mgmodel.site import Site
from mgmodel.site.diesel import Diesel
from mgmodel.site.inputs import ALL_ENGINES_COLUMN
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_start

_COARSE_STEP = pd.Timedelta(minutes=30)


@dataclass(frozen=True, eq=False)
class PlantLog:
    """The log on regular steps. What is missing or impossible is NaN, and no gap is filled."""

    power_kw: pd.DataFrame  # a column for each power series that the sources give
    running_share: pd.DataFrame  # for the engines among them, the share of each step in which they gave power
    levels: pd.DataFrame  # by store, in its own unit, at the start of each step and at the end of the last
    fuel_l: pd.Series  # by day on the site's clock
    notes: list[str]

    @property
    def step(self) -> pd.Timedelta:
        """The length of a step."""
        return self.levels.index[1] - self.levels.index[0]

    def column_of(self, site: Site, unit: Diesel) -> str | None:
        """The series with one engine's output, if there is one."""
        candidates = [f"{unit.name}_kw", *([ALL_ENGINES_COLUMN] if len(site.diesel) == 1 else [])]
        return next((column for column in candidates if column in self.power_kw), None)

    def has_each_engine(self, site: Site) -> bool:
        """Whether it gives the output of each engine apart."""
        return bool(site.diesel) and all(self.column_of(site, unit) for unit in site.diesel)

    def diesel_kw(self, site: Site) -> pd.Series | None:
        """The output of all engines together, if the log gives it."""
        if self.has_each_engine(site):
            return self.power_kw[[self.column_of(site, unit) for unit in site.diesel]].sum(axis=1, skipna=False)
        return self.power_kw.get(ALL_ENGINES_COLUMN)

    def run_shares(self, column: str) -> pd.Series:
        """The share of each step in which an engine ran.

        A log of long means hides that a run begins and ends within a step. There the engine is taken to have given what
        it gave in the next step of that run, or its usual output, for as long as the step's energy takes.
        """
        shares, power_kw = self.running_share[column], self.power_kw[column]
        if self.step < _COARSE_STEP or shares.between(0, 1, inclusive="neither").any():
            return shares
        is_edge = (shares > 0) & ((shares.shift(1) == 0) | (shares.shift(-1) == 0))
        within_kw = power_kw.where((shares > 0) & ~is_edge)
        beside_kw = within_kw.shift(1).fillna(within_kw.shift(-1))
        if within_kw.notna().any():
            beside_kw = beside_kw.fillna(within_kw.median())
        return shares.mask(is_edge & (power_kw < beside_kw), power_kw / beside_kw)

    def state_on(self, site: Site, day: date) -> State:
        """The logged levels at the start of a day."""
        levels, blocks = self.levels.loc[day_start(day, site.timezone)], dict[str, dict]()
        for store in site.storage:
            if np.isfinite(level := levels.get(store.name, np.nan)):
                full = store.ratings[store.level_key]
                blocks.setdefault(store.block, {})[store.name] = {store.level_key: min(level, full)}
        return State(**blocks)
