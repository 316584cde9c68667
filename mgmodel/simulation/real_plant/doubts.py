"""Signs in a plant's log that the site file does not describe the plant, each with the key that is likely at fault."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.plant.stores import stores_of
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.site import Site
from mgmodel.site.state import State

FUEL_TOLERANCE = 0.1  # the share by which modelled and logged fuel may differ
_ALWAYS = 0.98  # of the steps
_MARKED = 0.1  # a share of the time, the days or the diesel energy that is more than chance
_NEAR_LEVEL = 0.03  # of a store's capacity
_UNEXPLAINED_DEMAND = 0.02
_LEAST_DAYS = 7  # to call something a habit
_NIGHT_HOURS = (22, 23, 0, 1, 2, 3, 4, 5)


@dataclass(frozen=True)
class Doubt:
    """A reason not to trust the comparison with the log."""

    key: str  # of the site file
    message: str
    voids_saving: bool = True  # the model may do what the plant cannot, so the difference from the log is no saving


def fuel_by_month(days: pd.DataFrame, log: PlantLog) -> pd.DataFrame:
    """Litres by month: as `logged`, by the site's `curves` on the logged output, and `simulated` at present settings.

    A column is left out where it cannot be had. If there is neither of the last two, `best` has the thriftiest rule's.
    """
    litres = days.pivot(index="day", columns="policy", values="fuel_l").astype(float).dropna(axis=1, how="all")
    logged = log.fuel_l.rename(index=str).reindex(litres.index)
    columns = {"logged": logged} if logged.notna().any() else {}
    if "recorded" in litres and days.loc[days["policy"] == "recorded", "diesel_kwh"].notna().all():
        columns["curves"] = litres["recorded"]
    if columns and "thresholds-present" in litres:
        columns["simulated"] = litres["thresholds-present"]
    others = litres.drop(columns=["recorded", "perfect-foresight"], errors="ignore")
    if list(columns) == ["logged"] and len(others.columns):
        columns["best"] = litres.get("thresholds", others[others.sum().idxmax()])
    table = pd.DataFrame(columns).dropna()
    return table.groupby([day[:7] for day in table.index]).sum() if len(columns) > 1 else pd.DataFrame()


def fuel_doubts(months: pd.DataFrame) -> Iterator[Doubt]:
    """Where the model's fuel is far from the log's."""
    sums = months.sum()

    def departure(modelled: str, real: str) -> str | None:
        if modelled not in sums or real not in sums or not sums[real]:
            return None
        share = sums[modelled] / sums[real] - 1
        return f"{100 * abs(share):.0f} % {'more' if share > 0 else 'less'}" if abs(share) > FUEL_TOLERANCE else None

    battery_keys = "the battery's taper_from_share, max_share and efficiencies"
    if off := departure("curves", "logged"):
        yield Doubt(
            "fuel.curve",
            f"On the engines' logged output, the site's fuel curves give {off} fuel than was logged. Check each "
            "engine's fuel.curve. The litres on this page are off by about as much, but the percentages hold.",
            voids_saving=False,
        )
    if off := departure("simulated", "curves" if "curves" in sums else "logged"):
        yield Doubt(
            "backtest.thresholds",
            f"At the present start and stop levels, the simulated plant burns {off} fuel than the real one did. Check "
            f"backtest.thresholds, {battery_keys}{'' if 'curves' in sums else ', and the fuel.curve'}.",
            voids_saving="curves" not in sums,  # with the engines' output, the habits show what the model lacks
        )
    if off := departure("best", "logged"):
        yield Doubt(
            "backtest.thresholds",
            f"The simulated plant burns {off} fuel than was logged, and nothing shows whether better operation or a "
            "wrong site file is the cause. Give the present start and stop levels as backtest.thresholds, or let a "
            f"source provide the engines' output. Also check the fuel.curve and {battery_keys}.",
        )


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
