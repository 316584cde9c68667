"""What a policy tells the plant before a step, and what the plant then does."""

from dataclasses import dataclass

from mgmodel.control.condition import Machines
from mgmodel.control.equipment import Running


@dataclass(frozen=True, slots=True)
class Instruction:
    """The set-points of one step. Stores are given by their place in the `Equipment`.

    The stores that are `balancing` take up what the set powers leave, then the engines, and then the other stores.
    """

    running: Running
    connected: tuple[bool, ...]
    consumer_kw: tuple[float, ...]  # for each energy consumer
    engines_kw: float = 0.0  # of all together, as far as their limits allow
    balancing: tuple[int, ...] = ()
    store_kw: tuple[float, ...] = ()  # positive for a discharge; all idle if empty
    resting: tuple[int, ...] = ()  # stores for which a surplus is rather spilled
    spinning: bool = False  # turbines and fuel cells run for the sake of reserve


@dataclass(slots=True)
class Dispatch:
    """What happened in one step."""

    running: Running
    connected: tuple[bool, ...]
    consumer_kw: list[float]
    engine_kw: list[float]
    renewable_kw: list[float]
    chargers: list[Machines]
    dischargers: list[Machines]
    level_kwh: list[float]  # at the end
    curtailed_kw: float
    unserved_kw: float
    dumped_kw: float
    lacking_kw: float  # what neither the running engines nor the stores could give
    reserve_short_kw: float = 0.0
    cost: float = 0.0  # without stored energy, energy consumers' shortfalls, and the premium of an emergency start
