"""Does a separately written plant get the saving that the backtest promises from its log?

python benchmarks/promised_saving.py [--island ten-minutes-one] [--first 2017-09-04] [--days 28]

The plant runs the days by its thresholds and writes an hourly log. The backtest reads that log, and promises a saving.
The plant then runs the same days again on the set-points of `mgmodel.replan`, and at its best thresholds in hindsight.
"""

import argparse
from datetime import date, timedelta

import environment  # noqa: F401
import pandas as pd
from ordinary_plant import STEP_H, OrdinaryPlant
from real_sites import TEN_MINUTE_PLANTS, ten_minute_minigrid, ten_minute_table

import mgmodel
from mgmodel.simulation.period import Past
from mgmodel.simulation.policies import simulate_range
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.timeseries.clock import days_between

HISTORY = pd.Timedelta(days=28)
PER_HOUR = round(1 / STEP_H)


def plant_of(site):
    """The separately written plant, with the site's sizes."""
    (battery,) = site.batteries
    ratings_kw = [unit.max_kw for unit in site.diesel]
    return OrdinaryPlant(ratings_kw, battery.capacity_kwh, battery.max_charge_kw, battery.initial_level)


def cost_of(site, plant):
    """Fuel and starts, and the fuel that would refill the battery."""
    unit, drawn_kwh = site.diesel[0], site.batteries[0].initial_level - plant.level_kwh
    return unit.fuel.price_per_l * (plant.litres + 0.29 * plant.efficiency * drawn_kwh) + unit.start_cost * plant.starts


def by_thresholds(site, series, start_share, stop_share):
    """The plant after these steps under its own controller, and its log of hourly means."""
    plant, rows, levels_kwh = plant_of(site), [], []
    for demand_kw, pv_kw in series.to_numpy().tolist():
        levels_kwh.append(plant.level_kwh)
        rows.append(plant.by_thresholds(demand_kw, pv_kw, start_share, stop_share))
    power_kw = pd.DataFrame(rows, series.index, [f"{unit.name}_kw" for unit in site.diesel]).resample("h").mean()
    edges = pd.date_range(series.index[0], periods=len(power_kw) + 1, freq="h")
    levels = pd.DataFrame({site.batteries[0].name: [*levels_kwh[::PER_HOUR], plant.level_kwh]}, edges)
    return plant, PlantLog(power_kw, (power_kw > 0).astype(float), levels, pd.Series(dtype=float), [])


def by_setpoints(site, measured, first):
    """The plant after it has followed a replan in each hour from `first` on."""
    plant, hourly, previous = plant_of(site), measured.resample("h").mean(), None
    for hour in hourly[first:].index:
        engines = {
            unit.name: {"running": steps > 0, "for_h": steps * STEP_H or None}
            for unit, steps in zip(site.diesel, plant.run_steps, strict=True)
        }
        levels = {site.batteries[0].name: {"level_kwh": plant.level_kwh}}
        state = mgmodel.State(time=hour, diesel=engines, batteries=levels)
        previous = mgmodel.replan(site, state, hourly[hourly.index < hour], previous=previous)
        row = previous.setpoints.iloc[0]
        wanted, set_kw = ([row[f"{unit.name}_{what}"] for unit in site.diesel] for what in ("on", "kw"))
        for demand_kw, pv_kw in measured[hour:].to_numpy()[:PER_HOUR].tolist():
            plant.step(demand_kw, pv_kw, wanted, sum(set_kw))
    return plant


def litres_by_backtest(site, measured, days, log, policy):
    """What the backtest says of a policy, given hourly means of the series and the log."""
    past = Past(days, measured.resample("h").mean(), log=log)
    return sum(day.figures["fuel_l"] for day in simulate_range(policy, site, mgmodel.SolveOptions(), past).days)


def main():
    """Print the promise, and what the plant got."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--island", default="ten-minutes-one", choices=TEN_MINUTE_PLANTS)
    parser.add_argument("--first", type=date.fromisoformat, default=date(2017, 9, 4))
    parser.add_argument("--days", type=int, default=28)
    arguments = parser.parse_args()
    site, first = mgmodel.Site(**ten_minute_minigrid(arguments.island)), pd.Timestamp(arguments.first, tz="UTC")
    days = days_between(arguments.first, arguments.first + timedelta(days=arguments.days - 1))
    table = ten_minute_table()[first - HISTORY :].iloc[: (HISTORY.days + arguments.days) * 24 * PER_HOUR]
    measured = table[["demand_kw"]].assign(pv_available_kw=site.pv[0].rated_kw * table["kw_per_kwp"])

    today, log = by_thresholds(site, measured[first:], **site.backtest.thresholds.model_dump())
    recorded, rolling = (litres_by_backtest(site, measured, days, log, policy) for policy in ("recorded", "rolling"))
    print(f"The plant burned {today.litres:,.0f} l; recorded {recorded:,.0f} l ({recorded / today.litres - 1:+.1%}).")
    replanned = by_setpoints(site, measured, first)
    print(f"Promised: {1 - rolling / recorded:.1%} less fuel. Got: {1 - replanned.litres / today.litres:.1%}.")
    pairs = [(start, start + rise) for start in (21, 22, 24, 27, 30, 35) for rise in (2, 4, 6, 8, 10, 15, 20, 30, 50)]
    costs = {pair: cost_of(site, by_thresholds(site, measured[first:], *(x / 100 for x in pair))[0]) for pair in pairs}
    best = min(costs, key=costs.get)
    print(f"Cost saved on the best thresholds in hindsight, {best}: {1 - cost_of(site, replanned) / costs[best]:.1%}.")
    print(f"Demand not served: {replanned.unserved_kwh:.1f} kWh.")


if __name__ == "__main__":
    main()
