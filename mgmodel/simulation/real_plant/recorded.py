"""The policy `recorded`: what the plant did, priced by the site's own curves, also where it broke the site's limits."""

from datetime import date

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plant.diesel_costs import best_cost_per_kwh, diesel_cost_per_h, litres_per_h
from mgmodel.plant.stored_value import plain_value_per_kwh
from mgmodel.plant.stores import stores_of
from mgmodel.simulation.period import DayOutcome, Period
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel
from mgmodel.site.inputs import ALL_ENGINES_COLUMN
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_steps


def usable_log(site: Site, log: PlantLog | None) -> PlantLog:
    """The log, if it has the output of all engines or else their litres."""
    if log is None or not site.diesel:
        lack = f"no source says what the plant did. Let one provide each engine's kW, {ALL_ENGINES_COLUMN} or fuel_l"
    elif log.diesel_kw(site) is not None:
        return log
    elif log.fuel_l.isna().all():
        unlogged = [unit.name for unit in site.diesel if not log.column_of(site, unit)]
        lack = f"on these days the log has no output of {', '.join(unlogged)}, and no fuel_l"
    elif unpriced := [unit.name for unit in site.diesel if not unit.fuel]:
        lack = f"the log has only litres, and the site file has no fuel curve for {', '.join(unpriced)}"
    else:
        return log
    raise InputError(f"the policy recorded cannot be run: {lack}")


def gaps_in_log(site: Site, log: PlantLog, days: list[date]) -> dict[date, str]:
    """For each day on which the log does not say what the plant did, what it lacks."""
    if (diesel_kw := log.diesel_kw(site)) is None:
        return {day: "the log has no fuel_l for it" for day in days if np.isnan(log.fuel_l[day])}
    missing_h = _by_day(site, diesel_kw.isna()) * (log.step / pd.Timedelta(hours=1))
    return {day: f"the log lacks the engines' output for {missing_h[day]:.3g} h" for day in days if missing_h[day]}


def recorded_days(period: Period, log: PlantLog) -> list[DayOutcome]:
    """Each day as the plant ran it. A figure that the log cannot give is None."""
    site, minutes = period.site, int(log.step / pd.Timedelta(minutes=1))
    table = pd.DataFrame({"time": log.power_kw.index}, log.power_kw.index)
    if (diesel_kw := log.diesel_kw(site)) is None:
        sums = _priced_litres(site, log.fuel_l)
    else:
        amounts = _each_engine(site, log) if log.has_each_engine(site) else _all_engines(site, log, diesel_kw)
        sums = _by_day(site, amounts.add(_other_amounts(period, log, diesel_kw), fill_value=0))
        table = table.join(log.power_kw).assign(**{ALL_ENGINES_COLUMN: diesel_kw})
    if not all(unit.fuel for unit in site.diesel):
        sums = sums.drop(columns=["fuel_l", "co2_kg", "fuel_cost"])
    for store in site.storage:
        if store.name in log.levels:
            table[store.level_column] = log.levels[store.name].to_numpy()[1:]
    return [
        DayOutcome(
            {"day": str(day), "policy": "recorded", **sums.loc[day].to_dict()},
            table.loc[day_steps(day, site.timezone, minutes)].reset_index(drop=True),
            State(),
        )
        for day in period.days
    ]


def _by_day(site: Site, values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    return values.groupby(values.index.tz_convert(site.timezone).date).sum()


def _priced_litres(site: Site, litres: pd.Series) -> pd.DataFrame:
    """With only litres, the cost is that of the fuel alone."""
    fuels = [unit.fuel for unit in site.diesel if unit.fuel]
    cost = litres * np.mean([fuel.price_per_l for fuel in fuels])
    co2_kg = litres * np.mean([fuel.co2_kg_per_l for fuel in fuels])
    return pd.DataFrame({"cost": cost, "fuel_cost": cost, "fuel_l": litres, "co2_kg": co2_kg})


def _each_engine(site: Site, log: PlantLog) -> pd.DataFrame:
    """The amounts of each step, from each engine's output."""
    step_h, parts = log.step / pd.Timedelta(hours=1), []
    for unit in site.diesel:
        column = str(log.column_of(site, unit))
        shares = log.run_shares(column)
        part = _run(unit, (log.power_kw[column] / shares).where(shares > 0, 0.0), shares * step_h)
        starts, stops = (shares > 0) & (shares.shift(1) == 0), (shares == 0) & (shares.shift(1) > 0)
        start_costs = pd.Series(unit.start_cost, shares.index)
        if unit.cold_after_h and unit.cold_start_cost:
            rested_h = (shares == 0).groupby((shares > 0).cumsum()).cumsum().shift(1) * step_h
            start_costs[rested_h >= unit.cold_after_h] = unit.cold_start_cost
        part["cost"] += start_costs.where(starts, 0.0) + np.where(stops, unit.stop_cost, 0.0)
        parts.append(part.assign(engine_h=shares * step_h, diesel_starts=starts.astype(float)))
    return sum(parts[1:], parts[0])


def _all_engines(site: Site, log: PlantLog, diesel_kw: pd.Series) -> pd.DataFrame:
    """The amounts of each step, if the fewest engines by merit shared the output. Their hours stay unknown."""
    shares = log.running_share[ALL_ENGINES_COLUMN]
    running_kw, hours = (diesel_kw / shares).where(shares > 0, 0.0), shares * (log.step / pd.Timedelta(hours=1))
    units = sorted(site.diesel, key=best_cost_per_kwh)
    so_far_kw = np.cumsum([unit.max_kw for unit in units])
    last = np.minimum(np.searchsorted(so_far_kw, running_kw), len(units) - 1)
    parts = [
        _run(unit, running_kw * unit.max_kw / so_far_kw[last], hours.where(place <= last, 0.0))
        for place, unit in enumerate(units)
    ]
    return sum(parts[1:], parts[0])


def _run(unit: Diesel, power_kw: pd.Series, hours: pd.Series) -> pd.DataFrame:
    """An engine's amounts for so long at this output. Outside its fuel curve, the nearest two points are extended."""
    cost_per_h, litres = diesel_cost_per_h(unit, power_kw.to_numpy()), litres_per_h(unit, power_kw.to_numpy())
    price_per_l, co2_kg_per_l = (unit.fuel.price_per_l, unit.fuel.co2_kg_per_l) if unit.fuel else (0.0, 0.0)
    if unit.fuel:
        before, top = unit.fuel.curve[-2:]
        slope = (top.litres_per_h - before.litres_per_h) / (top.power_kw - before.power_kw)
        from_zero = unit.model_copy(update={"fuel": unit.fuel.reaching_down_to(0.0)})
        extended = litres_per_h(from_zero, power_kw.to_numpy()) + slope * (power_kw - top.power_kw).clip(lower=0)
        cost_per_h, litres = cost_per_h + price_per_l * (extended - litres), extended
    per_h = {"cost": cost_per_h, "diesel_kwh": power_kw, "fuel_l": litres, "fuel_cost": price_per_l * litres}
    return pd.DataFrame(per_h | {"co2_kg": co2_kg_per_l * litres}, power_kw.index).mul(hours, axis=0)


def _other_amounts(period: Period, log: PlantLog, diesel_kw: pd.Series) -> pd.DataFrame:
    """What the stores' logged levels and the renewables add to the cost of each step."""
    site, step_h = period.site, log.step / pd.Timedelta(hours=1)
    amounts = pd.DataFrame({"cost": 0.0}, diesel_kw.index)
    stores = [store for store in stores_of(site, State()) if store.name in log.levels]
    if stores:
        amounts["stored_value"] = amounts["drawn_kwh"] = 0.0
    for store in stores:
        drawn_kwh = -store.kwh_per_unit * log.levels[store.name].ffill().diff().shift(-1).iloc[:-1].fillna(0.0)
        worth = plain_value_per_kwh(site, store) * drawn_kwh
        wear = store.wear_per_kwh * store.dischargers[0].efficiency * drawn_kwh.clip(lower=0)
        amounts += pd.DataFrame({"cost": worth + wear, "stored_value": worth, "drawn_kwh": drawn_kwh})
    if site.renewables:
        load_kw = period.plant_kw[site.demand_columns].sum(axis=1).reindex(diesel_kw.index, method="ffill")
        price_per_kwh = min(plant.cost_per_kwh for plant in site.renewables)
        amounts["cost"] += price_per_kwh * (step_h * (load_kw - diesel_kw) - amounts.get("drawn_kwh", 0.0))
    return amounts
