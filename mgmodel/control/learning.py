"""What is learned from a site's history: its errors, and the cost to go on a usual day."""

from dataclasses import dataclass

import numpy as np

from mgmodel.control.condition import Condition
from mgmodel.control.contracts import consumer_schedule
from mgmodel.control.equipment import Equipment
from mgmodel.control.outlook.errors import Errors
from mgmodel.control.timeline import Timeline
from mgmodel.control.values.backward import Recursion
from mgmodel.control.values.fleets import FREE, efficient_fleets
from mgmodel.control.values.grid import LevelGrid
from mgmodel.control.values.stage import Loads
from mgmodel.site.state import State

_LEVELS, _NET_LOADS = 25, 25  # points of the grids


@dataclass(frozen=True, eq=False)
class Learned:
    """The errors and values as of one step."""

    step: int
    errors: Errors
    recursion: Recursion
    usual_costs: list[np.ndarray]  # the cost to go after each step of the usual day, which begins at `step`

    def usual_after(self, step: int) -> np.ndarray:
        """The cost to go after a step of which nothing is known but its time of day."""
        return self.usual_costs[(step - self.step) % len(self.usual_costs)]


def learn(
    equipment: Equipment,
    timeline: Timeline,
    step: int,
    errors: Errors,
    usual_kw: np.ndarray,
    seen_kw: np.ndarray,
    fixed: np.ndarray,
) -> Learned:
    """Solve the usual day, repeated without end.

    `usual_kw` is that day from `step` on, and `seen_kw` any steps that show the range of the loads. Both have the
    site's `power_columns`. `fixed` has the engines' coming orders, so that the fleets which they call for are valued.
    """
    load_kw, net_kw = load_and_net_kw(equipment, usual_kw)
    fresh = Condition.of(equipment, State())
    twice_kw = consumer_schedule(equipment, timeline, step, fresh, np.tile(net_kw, 2)).sum(axis=1)
    today = timeline.day_end[step] - step
    consumers_kw = np.roll(twice_kw[today : today + len(net_kw)], today)
    load_kw, net_kw = load_kw + consumers_kw, net_kw + consumers_kw

    loads = _typical_loads(equipment, timeline, np.vstack([seen_kw, usual_kw]), errors, consumers_kw.max())
    patterns = np.vstack([np.full((1, len(equipment.engines)), FREE), fixed])
    fleets = efficient_fleets(equipment, loads.net_kw[-1], patterns)
    recursion = Recursion(equipment, LevelGrid(equipment, _LEVELS), fleets, loads)
    around = np.arange(-1, len(net_kw))
    chances = recursion.transitions(errors, net_kw[around], load_kw[around], timeline.hour[step + around % len(net_kw)])
    return Learned(step, errors, recursion, recursion.periodic(chances))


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
