"""What is learned from a site's history: its errors, its climate, and the cost to go on a usual day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgmodel.control.contracts import consumer_schedule
from mgmodel.control.orders import Orders
from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.rule.step import Loads
from mgmodel.control.values.candidates import efficient_commitments
from mgmodel.control.values.grid import LevelGrid, between
from mgmodel.control.values.recursion import Recursion
from mgmodel.forecasting.climate import Climate
from mgmodel.forecasting.errors import Errors
from mgmodel.forecasting.forecaster import Forecaster
from mgmodel.forecasting.record import remembered_days
from mgmodel.site.state import State

_NET_LOADS = 25  # points of the grid
_RELEARN_DAYS = 7
_RELEARN_SHARE = 0.25  # a short history is learned anew once it has grown by so much


@dataclass(frozen=True, eq=False)
class Learned:
    """The errors and values as of one step."""

    time: pd.Timestamp
    history_days: float
    errors: Errors
    recursion: Recursion
    climate: Climate
    usual_costs: np.ndarray  # by step of the usual day, which begins at `time`, and by levels, spell and net load
    dull_costs: np.ndarray | None  # by step, commitment, levels and net load, if no surplus came for weeks

    def still_holds(self, time: pd.Timestamp, history_days: float, net_kw: np.ndarray) -> bool:
        """Whether it is recent, rests on most of the history, and covers the net loads that are now expected."""
        new_days = max(_RELEARN_SHARE * self.history_days, 1)
        is_recent = 0 <= (time - self.time) / pd.Timedelta(days=1) < min(new_days, _RELEARN_DAYS)
        is_in_range = self.recursion.net_kw[0] <= net_kw.min() and net_kw.max() <= self.recursion.net_kw[-1]
        return is_recent and is_in_range and abs(history_days - self.history_days) <= new_days

    def beyond(self, net_kw: np.ndarray) -> np.ndarray:
        """The cost to go where the forecast ends. `net_kw`, the course from `time` to there, tells the spell."""
        climate, by_spell = self.climate, self.usual_costs[(len(net_kw) - 1) % len(self.usual_costs)]
        costs = by_spell[:, 0]
        if len(climate.spells_kw) > 1:
            _, usual_kw = self.recursion.equipment.load_and_net_kw(climate.usual_kw)
            spell_kw = climate.spell_after(net_kw - np.resize(usual_kw, len(net_kw)))
            # A net load that ends above the forecast has mostly been above it for a while.
            carried = climate.fading / (1 - (1 - climate.fading) * self.errors.persistence)
            below, share = between(climate.spells_kw, spell_kw + carried * (self.recursion.net_kw - net_kw[-1]))
            loads = np.arange(len(below))
            costs = by_spell[:, below, loads] * (1 - share) + by_spell[:, below + 1, loads] * share
        return np.broadcast_to(costs.astype(np.float32), self.recursion.shape)

    def hedged(self, steps_since: int, costs: np.ndarray) -> np.ndarray:
        """The cost to go after a step, allowing that the weather may be duller than any that was seen.

        Where only a surplus may charge a store, spending the reserve in it can cost weeks of a further engine. After
        n days of history, the chance of what was never seen is taken as 1 / (n + 2), by the rule of succession.
        """
        if self.dull_costs is None:
            return costs
        return costs + (self.dull_costs[steps_since % len(self.dull_costs)] - costs) / (self.climate.days + 2)


def learn(orders: Orders, step: int, forecaster: Forecaster, now: int) -> Learned:
    """Fit the forecasts, and solve the usual day as it repeats for weeks. `now` is `step` in the forecaster."""
    equipment, limits, per_day = orders.equipment, orders.limits, forecaster.per_day
    errors = forecaster.learn(now)
    climate = forecaster.climate(now, errors)
    _, net_kw = equipment.load_and_net_kw(climate.usual_kw)
    three_days_kw = consumer_schedule(equipment, limits, step, State(), np.tile(net_kw, 3)).sum(axis=1)
    today = limits.next_day[step] - step
    consumers_kw = np.roll(three_days_kw[today : today + per_day], today)

    past_kw = forecaster.history(now, remembered_days(equipment.site))
    seen_kw = np.vstack([past_kw, forecaster.path(now, forecaster.leads), climate.usual_kw])
    curtailable_share = limits.curtailable_share[step : step + per_day].min()
    loads = _typical_loads(equipment, seen_kw, errors, consumers_kw.max(), curtailable_share)
    coming = slice(step, step + _RELEARN_DAYS * per_day + forecaster.leads)
    commitments = efficient_commitments(equipment, loads.net_kw[-1], orders.for_engines(coming))
    recursion = Recursion(LevelGrid(equipment), commitments, loads)
    unordered = commitments.barred(orders.every_day(slice(step, step + per_day)), equipment.site.min_diesel_online)

    def solved(weather: Climate) -> np.ndarray:
        hours = forecaster.hour[now : now + per_day]
        return recursion.periodic(_usual_chances(recursion, weather, consumers_kw, hours), unordered)

    needs_surplus = equipment.stores and equipment.rules != "free"
    dull_costs = solved(climate.without_surplus())[..., 0, :] if needs_surplus else None
    # No engine is started for the sake of what it might save beyond the forecast.
    usual_costs = solved(climate).min(axis=1)
    days = forecaster.history_days(now)
    return Learned(limits.times[step], days, errors, recursion, climate, usual_costs, dull_costs)


def _usual_chances(recursion: Recursion, climate: Climate, consumers_kw: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """For each step of the usual day, the chance of each pair of a spell and a net load after each such pair."""
    load_kw, net_kw = (kw + consumers_kw for kw in recursion.equipment.load_and_net_kw(climate.usual_kw))
    around, spells_kw = np.arange(-1, len(net_kw)), climate.spells_kw
    course, lowest_kw = (net_kw[around], load_kw[around], hours[around]), climate.lowest_kw + consumers_kw
    by_spell = [
        recursion.transitions(errors, *course, climate.pull * spell_kw, lowest_kw)
        for errors, spell_kw in zip(climate.errors, spells_kw, strict=True)
    ]
    next_kw = (1 - climate.fading) * spells_kw[:, None] + climate.fading * (recursion.net_kw - net_kw[:, None, None])
    shares = np.stack([np.interp(next_kw, spells_kw, point) for point in np.eye(len(spells_kw))], axis=2)
    # The axes are the step, the spell and the net load before it, and the spell and the net load after it.
    chances = np.stack(by_spell, axis=1)[:, :, :, None] * shares[:, :, None].astype(np.float32)
    return chances.reshape(len(net_kw), len(spells_kw) * _NET_LOADS, -1)


def _typical_loads(
    equipment: Equipment, seen_kw: np.ndarray, errors: Errors, consumers_kw: float, curtailable_share: float
) -> Loads:
    """Net loads over the range that was seen, closer where it mostly is, each with the demand that goes with it."""
    load_kw, net_kw = equipment.load_and_net_kw(seen_kw)
    margin_kw = float(np.abs(errors.outcomes_kw).mean()) + 0.04 * load_kw.max() + 1e-3  # for what was not yet seen
    even_kw = np.linspace(net_kw.min() - margin_kw, net_kw.max() + margin_kw + 2 * consumers_kw, _NET_LOADS)
    points_kw = (even_kw + np.quantile(net_kw, np.linspace(0, 1, _NET_LOADS))) / 2
    apart = (net_kw - points_kw[:, None]) / np.ptp(points_kw)
    weights = 1 / (1e-3 + apart**2) ** 2  # the steps whose net load lay nearest count most
    weights /= weights.sum(axis=1, keepdims=True)
    typical_kw = np.maximum(weights @ load_kw, points_kw)
    demand_kw = typical_kw - weights @ (load_kw - seen_kw[:, 0])
    price = equipment.renewable_per_kwh(seen_kw[:, len(equipment.site.demand_columns) :].sum(axis=0))
    return Loads(points_kw, typical_kw, typical_kw - points_kw, curtailable_share * demand_kw, price)
