"""What is learned from a site's history: its errors, its climate, and the cost to go on a usual day."""

from dataclasses import dataclass

import numpy as np

from mgmodel.control.condition import Condition
from mgmodel.control.contracts import consumer_schedule
from mgmodel.control.equipment import Equipment
from mgmodel.control.timeline import Timeline
from mgmodel.control.values.backward import Recursion
from mgmodel.control.values.fleets import FREE, efficient_fleets
from mgmodel.control.values.grid import LevelGrid, between
from mgmodel.control.values.stage import Loads
from mgmodel.forecasting.climate import Climate
from mgmodel.forecasting.errors import Errors
from mgmodel.site.state import State

_LEVELS, _NET_LOADS = 25, 25  # points of the grids


@dataclass(frozen=True, eq=False)
class Learned:
    """The errors and values as of one step."""

    step: int
    errors: Errors
    recursion: Recursion
    climate: Climate
    usual_costs: np.ndarray  # the cost to go after each step of the usual day, which begins at `step`
    dull_costs: np.ndarray | None  # the same, if no surplus came for weeks

    def beyond(self, net_kw: np.ndarray) -> np.ndarray:
        """The cost to go where the forecast ends. `net_kw`, the course from `step` to there, tells the spell."""
        climate, costs = self.climate, self.usual_costs[(len(net_kw) - 1) % len(self.usual_costs)]
        if len(climate.spells_kw) == 1:
            return costs[:, :, 0]
        _, usual_kw = load_and_net_kw(self.recursion.equipment, climate.usual_kw)
        spell_kw = climate.spell_after(net_kw - np.resize(usual_kw, len(net_kw)))
        # A net load that ends above the forecast has mostly been above it for a while.
        carried = climate.fading / (1 - (1 - climate.fading) * self.errors.persistence)
        below, share = between(climate.spells_kw, spell_kw + carried * (self.recursion.net_kw - net_kw[-1]))
        loads = np.arange(len(below))
        return (costs[:, :, below, loads] * (1 - share) + costs[:, :, below + 1, loads] * share).astype(np.float32)

    def hedged(self, step: int, costs: np.ndarray) -> np.ndarray:
        """The cost to go after a step, allowing that the weather may be duller than any that was seen.

        Where only a surplus may charge a store, spending the reserve in it can cost weeks of a further engine. After
        n days of history, the chance of what was never seen is taken as 1 / (n + 2), by the rule of succession.
        """
        if self.dull_costs is None:
            return costs
        dull_costs = self.dull_costs[(step - self.step) % len(self.dull_costs), :, :, 0]
        return costs + (dull_costs - costs) / (self.climate.days + 2)


def learn(
    equipment: Equipment,
    timeline: Timeline,
    step: int,
    errors: Errors,
    climate: Climate,
    seen_kw: np.ndarray,
    fixed: np.ndarray,
) -> Learned:
    """Solve the usual day, repeated for weeks.

    `seen_kw` has the site's `power_columns` in any steps that show the range of the loads. `fixed` has the engines'
    coming orders, so that the fleets which they call for are valued.
    """
    _, net_kw = load_and_net_kw(equipment, climate.usual_kw)
    fresh = Condition.of(equipment, State())
    twice_kw = consumer_schedule(equipment, timeline, step, fresh, np.tile(net_kw, 2)).sum(axis=1)
    today = timeline.day_end[step] - step
    consumers_kw = np.roll(twice_kw[today : today + len(net_kw)], today)

    loads = _typical_loads(equipment, timeline, np.vstack([seen_kw, climate.usual_kw]), errors, consumers_kw.max())
    patterns = np.vstack([np.full((1, len(equipment.engines)), FREE), fixed])
    fleets = efficient_fleets(equipment, loads.net_kw[-1], patterns)
    recursion = Recursion(equipment, LevelGrid(equipment, _LEVELS), fleets, loads)

    def solved(weather: Climate) -> np.ndarray:
        hours = timeline.hour[step : step + len(net_kw)]
        return recursion.periodic(_usual_chances(recursion, weather, consumers_kw, hours))

    needs_surplus = equipment.stores and equipment.rules != "free"
    dull_costs = solved(climate.without_surplus()) if needs_surplus else None
    return Learned(step, errors, recursion, climate, solved(climate), dull_costs)


def _usual_chances(recursion: Recursion, climate: Climate, consumers_kw: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """For each step of the usual day, the chance of each pair of a spell and a net load after each such pair."""
    load_kw, net_kw = (kw + consumers_kw for kw in load_and_net_kw(recursion.equipment, climate.usual_kw))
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


def load_and_net_kw(equipment: Equipment, powers_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The load and the net load of each row of the site's `power_columns`."""
    demands = 1 + len(equipment.site.sheddable)
    load_kw = powers_kw[:, :demands].sum(axis=1)
    return load_kw, load_kw - powers_kw[:, demands:].sum(axis=1)


def mean_renewable_cost(equipment: Equipment, powers_kw: np.ndarray) -> float:
    """What a renewable kWh costs on average over these rows."""
    energies = powers_kw[:, 1 + len(equipment.site.sheddable) :].sum(axis=0)
    return float(energies @ np.array(equipment.renewable_costs) / (energies.sum() + 1e-9))


def _typical_loads(
    equipment: Equipment, timeline: Timeline, seen_kw: np.ndarray, errors: Errors, consumers_kw: float
) -> Loads:
    """Net loads over the range that was seen, closer where it mostly is, each with the demand that goes with it."""
    load_kw, net_kw = load_and_net_kw(equipment, seen_kw)
    margin_kw = 0.5 * float(np.abs(errors.outcomes_kw).mean()) + 0.02 * load_kw.max() + 1e-3
    shares = np.linspace(0, 1, _NET_LOADS)
    even_kw = np.linspace(net_kw.min() - 2 * margin_kw, net_kw.max() + 2 * margin_kw + consumers_kw, _NET_LOADS)
    points_kw = (even_kw + np.quantile(net_kw, shares)) / 2
    apart = (net_kw - points_kw[:, None]) / np.ptp(points_kw)
    weights = 1 / (1e-3 + apart**2) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    typical_kw = np.maximum(weights @ load_kw, points_kw)
    demand_kw = typical_kw - weights @ (load_kw - seen_kw[:, 0])
    curtailable_kw = timeline.curtailable_share.mean() * demand_kw
    return Loads(points_kw, typical_kw, curtailable_kw, mean_renewable_cost(equipment, seen_kw))
