"""What the real plant always or never did, although its site file allows otherwise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mgmodel.plant.stores import stores_of
from mgmodel.simulation.real_plant.doubts import Doubt
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.site import Site
from mgmodel.site.state import State

_ALWAYS = 0.98  # of the steps
_MARKED = 0.1  # a share of the time, the days or the diesel energy that is more than chance
_NEAR_LEVEL = 0.03  # of a store's capacity
_UNEXPLAINED_DEMAND = 0.02
_LEAST_DAYS = 7  # to call something a habit
_NIGHT_HOURS = (22, 23, 0, 1, 2, 3, 4, 5)


def habits(site: Site, log: PlantLog, simulated: pd.DataFrame) -> Iterator[Doubt]:
    """What the plant always or never did, where the simulated plant did otherwise. `simulated` is its dispatch."""
    simulated = simulated.set_index("time")
    diesel_kw, times = log.diesel_kw(site), log.power_kw.index.intersection(simulated.index)
    if diesel_kw is not None and diesel_kw[times].notna().any():
        times = times[diesel_kw[times].notna()]
        yield from _missing_supply(site, diesel_kw[times], simulated.loc[times], log.step / pd.Timedelta(hours=1))
    if len(times) * log.step < pd.Timedelta(days=_LEAST_DAYS):
        return
    simulated = simulated.loc[times]
    yield from _levels_never_passed(site, log, simulated)
    if diesel_kw is not None:
        yield from _engines_always_on(site, log, simulated)
        yield from _diesel_beside_a_surplus(site, diesel_kw[times], simulated)
        yield from _silent_nights(site, diesel_kw[times], simulated)
    if log.has_each_engine(site):
        yield from _outputs(site, log, simulated)


def _net_kw(site: Site, simulated: pd.DataFrame) -> pd.Series:
    available_kw = simulated[[plant.available_column for plant in site.renewables]].sum(axis=1)
    return simulated[site.demand_columns].sum(axis=1) - available_kw


def _engines_kw(site: Site, simulated: pd.DataFrame) -> pd.Series:
    return simulated[[f"{unit.name}_kw" for unit in site.diesel]].sum(axis=1)


def _missing_supply(site: Site, diesel_kw: pd.Series, simulated: pd.DataFrame, step_h: float) -> Iterator[Doubt]:
    """Even lossless stores that begin full cannot close the gap between the demand and the logged supply."""
    stores, gaps_kw = stores_of(site, State()), _net_kw(site, simulated) - diesel_kw
    size_kwh = sum(store.capacity_kwh for store in stores)
    rated_kw = sum(way.total_kw for store in stores for way in store.dischargers)
    level_kwh, missing_kwh = size_kwh, 0.0
    for gap_kw in gaps_kw.tolist():
        drawn_kwh = min(step_h * min(gap_kw, rated_kw), level_kwh)
        level_kwh, missing_kwh = min(level_kwh - drawn_kwh, size_kwh), missing_kwh + step_h * gap_kw - drawn_kwh
    if missing_kwh > _UNEXPLAINED_DEMAND * (demand_kwh := step_h * simulated["demand_kw"].sum()):
        yield Doubt(
            "diesel",
            f"The logged engines, the sun, the wind and the stores leave {100 * missing_kwh / demand_kwh:.0f} % of the "
            "demand unexplained. The plant may have an engine that the site file lacks: add it under diesel, with its "
            "column of the log. Otherwise check the columns' units.",
        )


def _engines_always_on(site: Site, log: PlantLog, simulated: pd.DataFrame) -> Iterator[Doubt]:
    columns = [log.column_of(site, unit) for unit in site.diesel] if log.has_each_engine(site) else ["diesel_kw"]
    is_on = log.running_share.loc[simulated.index, columns] > 0
    least = int(is_on.sum(axis=1).quantile(1 - _ALWAYS, interpolation="lower"))
    online = simulated[[f"{unit.name}_on" for unit in site.diesel]].sum(axis=1)
    if (fewer := (online < least).mean()) > _MARKED / 2:
        yield Doubt(
            "min_diesel_online",
            f"In the log at least {'one engine' if least == 1 else f'{least} engines'} always ran. The simulated plant "
            f"does with fewer for {100 * fewer:.0f} % of the time. If the plant needs that, for example to form the "
            f"grid, set min_diesel_online: {least}.",
        )
    elif len(columns) > 1:
        for unit, column in zip(site.diesel, columns, strict=True):
            if is_on[column].mean() >= _ALWAYS and simulated[f"{unit.name}_on"].mean() < 1 - _MARKED:
                yield Doubt("must_run", f"In the log {unit.name} always ran. If it has to, give it must_run: true.")


def _diesel_beside_a_surplus(site: Site, diesel_kw: pd.Series, simulated: pd.DataFrame) -> Iterator[Doubt]:
    """An engine that charges a battery is ordinary. One that feeds pumps or spills wind keeps the grid secure."""
    if site.coordination.rules == "free" and site.batteries and not site.machines:
        return
    net_kw = _net_kw(site, simulated).clip(lower=0)
    logged, modelled = ((kw - net_kw).clip(lower=0).sum() for kw in (diesel_kw, _engines_kw(site, simulated)))
    if logged - modelled > _MARKED * diesel_kw.sum():
        doing = "pumping" if site.pumped_hydro else "charging" if site.storage else "spilling"
        may_charge = site.batteries and site.coordination.rules != "free"
        yield Doubt(
            "coordination.rules" if may_charge else "reserve",
            f"{100 * logged / diesel_kw.sum():.0f} % of the logged diesel energy was not needed for the demand: it was "
            f"burned while {doing}. "
            + ("If the engines may charge the battery, set coordination.rules: free. " if may_charge else "")
            + "If engines stay on for the grid's security, state that rule as reserve, min_diesel_online or frequency.",
            voids_saving=not may_charge,
        )


def _silent_nights(site: Site, diesel_kw: pd.Series, simulated: pd.DataFrame) -> Iterator[Doubt]:
    hours = simulated.index.tz_convert(site.timezone).hour
    silent = [hour for hour in _NIGHT_HOURS if not diesel_kw[hours == hour].any()]
    engines_kw = _engines_kw(site, simulated)
    if len(silent) >= len(_NIGHT_HOURS) / 2 and engines_kw[hours.isin(silent)].sum() > _MARKED * engines_kw.sum():
        yield Doubt(
            "quiet_hours",
            f"In the log no engine ever ran between {silent[0]}:00 and {silent[-1] + 1}:00, but in the simulation one "
            "does. If the nights must be quiet, give the engines quiet_hours.",
            voids_saving=False,
        )


def _levels_never_passed(site: Site, log: PlantLog, simulated: pd.DataFrame) -> Iterator[Doubt]:
    days, present = simulated.index.tz_convert(site.timezone).date, site.backtest.thresholds
    for store in (store for store in site.storage if store.name in log.levels):
        full = store.ratings[store.level_key]
        logged, shares = (
            log.levels.loc[simulated.index, store.name].dropna() / full,
            simulated[store.level_column] / full,
        )
        if len(logged) < len(simulated) / 2:
            continue
        highest, lowest, is_battery = logged.quantile(0.999), logged.quantile(0.001), store in site.batteries
        top_key, bottom_key = ("max_share", "min_share") if is_battery else ("its size", "its lowest level")
        if (shares.groupby(days).max() > highest + _NEAR_LEVEL).mean() > _MARKED:
            yield Doubt(
                top_key,
                f"In the log {store.name} never rose above {100 * highest:.0f} %, but the simulation fills it to "
                f"{100 * shares.max():.0f} %. If it cannot take more, set {top_key} to match.",
                voids_saving=is_battery,
            )
        is_start_level = is_battery and present and abs(lowest - present.start_share) < 3 * _NEAR_LEVEL
        if (shares.groupby(days).min() < lowest - _NEAR_LEVEL).mean() > _MARKED and not is_start_level:
            yield Doubt(
                bottom_key,
                f"In the log {store.name} never fell below {100 * lowest:.0f} %, but the simulation takes it down to "
                f"{100 * shares.min():.0f} %. If that is a limit, and not just the level at which an engine starts, "
                f"set {bottom_key} to match.",
                voids_saving=False,
            )


def _outputs(site: Site, log: PlantLog, simulated: pd.DataFrame) -> Iterator[Doubt]:
    for unit in site.diesel:
        column = str(log.column_of(site, unit))
        is_whole = log.run_shares(column)[simulated.index] == 1
        logged_kw = log.power_kw.loc[simulated.index, column][is_whole]
        if len(logged_kw) * log.step < pd.Timedelta(days=1):
            continue
        modelled_kw = simulated[f"{unit.name}_kw"][simulated[f"{unit.name}_on"] == 1]
        if len(modelled_kw) and np.mean(modelled_kw > (1 + _MARKED) * logged_kw.max()) > _MARKED:
            yield Doubt(
                "continuous_kw",
                f"In the log {unit.name} never gave more than {logged_kw.max():.0f} kW, but the simulation runs it at "
                f"up to {modelled_kw.max():.0f} kW. If it should not, set its continuous_kw.",
                voids_saving=False,
            )
        if (below := np.mean(logged_kw < (1 - _MARKED) * unit.min_kw)) > _MARKED:
            yield Doubt(
                "min_kw",
                f"In the log {unit.name} gave well under its min_kw for {100 * below:.0f} % of its hours, which no "
                "other policy may do. If it is allowed to, lower its min_kw.",
                voids_saving=False,
            )
