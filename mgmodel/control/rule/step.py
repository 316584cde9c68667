"""The real-time rule: how a step's net load is met, what that costs, and where it leaves the stores.

Arrays have the axes mode, commitment, levels and load. The values ask for a whole grid of cases. The course asks for
the outcomes of one state, and then follows the case that it chose.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from mgmodel.control.rule.engines import Commitments, Ranges
from mgmodel.control.rule.equipment import Equipment
from mgmodel.control.rule.machines import TINY_KW
from mgmodel.control.rule.stores import StorePower, StorePowers
from mgmodel.plant.reserve import (
    bearable_loss_kw,
    fast_response_kw,
    kinetic_energy_kws,
    required_kw,
    required_up_kw,
)
from mgmodel.site.policy import Frequency, Reserve

_OVERLOAD_SHARE = 0.5  # of the price of unserved demand, for output above `continuous_kw`


class Modes(NamedTuple):
    """The ways to run a step. In the first, the engines take all that they can and so spare the stores."""

    loading: np.ndarray  # the engines' set-point, from 0 at their minimum to 1 at their maximum
    balances: np.ndarray  # for each kind of store, whether it takes up what that set-point leaves
    rests: np.ndarray  # for each kind, whether a surplus is spilled rather than put into it

    @classmethod
    def of(cls, equipment: Equipment, loadings: int) -> Self:
        """All kinds of store balance, or one alone, at several loadings. Kinds with dear machines may also rest."""
        kinds = np.arange(len(equipment.kinds))
        machines = [equipment.stores[kind[0]].chargers[0].machine for kind in equipment.kinds]
        is_dear = np.array([bool(own and (place or own.start_cost)) for place, own in enumerate(machines)], dtype=bool)
        none = np.zeros(len(kinds), dtype=bool)
        groups = [~none, *(kinds == kind for kind in kinds[:2])] if len(kinds) else []
        shares = np.linspace(0, 1, loadings if equipment.engines else 1)
        modes = [(0.0, none, none), *((share, group, none) for group in groups for share in shares)]
        modes += [(0.0, none, is_dear), (0.0, ~is_dear, is_dear)]
        distinct = dict.fromkeys((share, tuple(group), tuple(resting)) for share, group, resting in modes)
        return cls(*(np.array(values).T[..., None, None, None] for values in zip(*distinct, strict=True)))


@dataclass(frozen=True, eq=False)
class Loads:
    """Cases of a step's demand and renewable power."""

    net_kw: np.ndarray  # with the energy consumers
    load_kw: np.ndarray  # the connected demand, without them
    renewable_kw: np.ndarray
    curtailable_kw: np.ndarray
    renewable_per_kwh: float


class Step:
    """What comes of a step in each case."""

    def __init__(
        self,
        equipment: Equipment,
        commitments: Commitments,
        ranges: Ranges,
        powers: list[StorePower],
        modes: Modes,
        loads: Loads,
        hours: float,
    ) -> None:
        self.equipment, self.commitments, self.ranges = equipment, commitments, ranges
        self.loads, self.hours, self.site = loads, hours, equipment.site
        self.low_kw, self.high_kw, self.top_kw = map(commitments.total, ranges)
        self.set_kw = self.low_kw + modes.loading * (self.high_kw - self.low_kw)
        self.stores = StorePowers(equipment, powers, loads.net_kw + np.zeros_like(self.set_kw))
        self.spare_up_kw = np.array(np.inf)
        self.secure_kw: list[np.ndarray] = []  # the most that the frequency limit lets each engine give
        self._move_stores(modes)
        self._meet_the_rest()
        if self.site.reserve and self._spin_turbines():
            self._meet_the_rest()
        self.costs, self.levels_kwh = self._costs(), [power.level_kwh for power in powers]
        self.shape = self.costs.shape
        # Where a mode loses reserve that the first one holds, the plant's controller falls back on the first.
        self.falls_back = self.missing_kw > self.missing_kw[0] + TINY_KW
        if self.falls_back.any():
            self.costs = np.where(self.falls_back, self.costs[0], self.costs)
            self.levels_kwh = [np.where(self.falls_back, levels[0], levels) for levels in self.levels_kwh]
        # Here it would start a further engine, whatever the mode.
        self.is_short = self.lacking_kw[0] + self.missing_kw[0] > TINY_KW

    def _move_stores(self, modes: Modes) -> None:
        """First the stores that balance. Then all of them, for what the engines cannot give or cannot avoid giving."""
        stores, kinds = self.stores, self.equipment.kinds
        for kind, balances in zip(kinds, modes.balances, strict=True):
            stores.move_kind(kind, np.where(balances, stores.left_kw - self.set_kw, 0.0))
        for kind in kinds:
            stores.move_kind(kind, np.maximum(stores.left_kw - self.high_kw, 0), rounding_up=True)
        for kind, rests in zip(kinds, modes.rests, strict=True):
            over_kw = np.maximum(self.low_kw - stores.left_kw, 0)
            if rests.any():
                given_kw = sum(np.maximum(stores.powers[number].power_kw, 0) for number in kind)
                unspillable_kw = over_kw - self.loads.renewable_kw
                over_kw = np.where(rests, np.minimum(over_kw, np.maximum(given_kw, unspillable_kw)), over_kw)
            stores.move_kind(kind, -over_kw, rounding_up=True)

    def _meet_the_rest(self) -> None:
        """Engines, curtailment and spill meet what the stores leave, and the reserve is counted."""
        loads, left_kw = self.loads, self.stores.left_kw
        cheaper_kw = np.minimum(np.maximum(self.commitments.cheaper_kw, self.low_kw), self.high_kw)
        self.curtailed_kw = np.minimum(np.maximum(left_kw - cheaper_kw, 0), loads.curtailable_kw)
        wanted_kw = left_kw - self.curtailed_kw
        self.engines_kw = np.minimum(np.maximum(wanted_kw, self.low_kw), self.top_kw)
        self.lacking_kw = np.maximum(wanted_kw - self.high_kw, 0)
        self.unserved_kw = np.maximum(wanted_kw - self.top_kw, 0)
        self.used_kw = loads.renewable_kw - np.maximum(self.low_kw - left_kw, 0)  # negative if power is dumped
        self.missing_kw = np.zeros_like(left_kw)  # of any reserve
        if self.site.reserve:
            self.missing_kw += self._hold_downward_reserve(self.site.reserve)
            self.spare_up_kw = self._spare_upward_reserve_kw(self.site.reserve)
            self.missing_kw += np.maximum(-self.spare_up_kw, 0)
        if self.site.frequency:
            self.missing_kw += self._frequency_shortfall_kw(self.site.frequency)

    def _hold_downward_reserve(self, reserve: Reserve) -> np.ndarray:
        """Raise the engines in place of renewable power, where that pays. Returns what is still missing."""
        if not reserve.down:
            return np.zeros(())
        used_kw = np.maximum(self.used_kw, 0)
        held_kw = self.engines_kw - self.low_kw
        held_kw = held_kw + sum(power.reserve_down_kw(reserve.duration_h) for power in self.stores.powers)
        missing_kw = np.maximum(required_kw(reserve.down, self.loads.load_kw, used_kw) - held_kw, 0)
        if reserve.shortfall_cost_per_kwh <= self.equipment.cheapest_extra_per_kwh:
            return missing_kw
        raised_kw = np.minimum(np.minimum(missing_kw, np.maximum(self.high_kw - self.engines_kw, 0)), used_kw)
        self.engines_kw, self.used_kw = self.engines_kw + raised_kw, self.used_kw - raised_kw
        return missing_kw - raised_kw

    def _spare_upward_reserve_kw(self, reserve: Reserve) -> np.ndarray:
        """The reserve beyond what is needed, if every turbine runs that could. It is negative where some is missing."""
        if not (reserve.up or reserve.largest_unit):
            return self.spare_up_kw
        largest_kw = (self.commitments.running * self.ranges.top_kw).max(axis=1, initial=0)[:, None, None]
        held_kw = self.top_kw - self.engines_kw
        held_kw = held_kw + sum(power.reserve_up_kw(reserve.duration_h) for power in self.stores.powers)
        return held_kw - required_up_kw(reserve, self.loads.load_kw, np.maximum(self.used_kw, 0), largest_kw)

    def _frequency_shortfall_kw(self, frequency: Frequency) -> np.ndarray:
        """About how far the worst loss of one unit misses the frequency limit, with the load shared to avoid that."""
        self.secure_kw = []
        engines_kws = np.array([kinetic_energy_kws(unit) for unit in self.site.diesel])
        spinning_kws, fast_kw = self.commitments.total(engines_kws), np.zeros(())
        for power in self.stores.powers:
            spinning_kws = spinning_kws + sum(kinetic_energy_kws(way.machine) * count for way, count in power.running())
            if power.store.grid_forming_kw:
                lowest_kwh = np.minimum(power.start_kwh, power.level_kwh)
                fast_kw = fast_kw + fast_response_kw(power.store, power.power_kw, lowest_kwh)
        misses_kw, secure_total_kw = [np.zeros(())], np.zeros(())
        for number, runs in enumerate(self.commitments.running.T[..., None, None]):
            most_kw = bearable_loss_kw(frequency, spinning_kws - engines_kws[number], fast_kw)
            self.secure_kw.append(np.clip(most_kw, self.ranges.low_kw[number], self.ranges.high_kw[number]))
            secure_total_kw = secure_total_kw + np.where(runs, self.secure_kw[-1], 0.0)
            misses_kw.append(np.where(runs, self.ranges.low_kw[number] - most_kw, 0.0))
        for power in self.stores.powers:
            if turbine_kws := kinetic_energy_kws(power.way_out.machine):
                lost_kw = np.maximum(power.power_kw, 0) / np.maximum(power.running()[1][1], 1)
                misses_kw.append(lost_kw - bearable_loss_kw(frequency, (spinning_kws - turbine_kws).clip(0), fast_kw))
        return reduce(np.maximum, misses_kw) + np.maximum(
            np.minimum(self.engines_kw, self.high_kw) - secure_total_kw, 0
        )

    def _spin_turbines(self) -> bool:
        """Run an idle turbine at its minimum, where its start and its water cost less than the missing reserve."""
        lack_cost = self.hours * self.equipment.missing_reserve_per_kwh * np.maximum(-self.spare_up_kw, 0)
        spun = np.zeros((), dtype=bool)
        for number, power in enumerate(self.stores.powers):
            way = power.way_out
            if way.machine and way.min_kw:
                # The water that replaces no fuel, and the pumping that has to stop.
                wasted_kw = np.maximum(way.min_kw - self.engines_kw + self.low_kw, 0) - np.minimum(power.power_kw, 0)
                water_cost = self.equipment.plain_values[number] * self.hours * wasted_kw / way.efficiency
                can_start = (power.power_kw < TINY_KW) & (power.most_out_kw > 0)
                spins = can_start & ~spun & (way.machine.start_cost + water_cost < lack_cost)
                if spins.any():
                    self.stores.move(number, np.where(spins, way.min_kw - power.power_kw, 0.0))
                    spun = spun | spins
        return bool(spun.any())

    def _costs(self) -> np.ndarray:
        prices, curtailment = self.site.last_resort, self.site.curtailment
        overload_kw = self.lacking_kw - self.unserved_kw
        per_h = self.commitments.cost_per_h(self.engines_kw)
        per_h = per_h + prices.unserved_per_kwh * (self.unserved_kw + _OVERLOAD_SHARE * overload_kw)
        per_h += self.used_kw * np.where(self.used_kw > 0, self.loads.renewable_per_kwh, -prices.dumped_per_kwh)
        if curtailment:
            per_h += curtailment.cost_per_kwh * self.curtailed_kw
        per_h += self.equipment.missing_reserve_per_kwh * self.missing_kw
        return self.hours * per_h + sum(power.cost(prices.outside_band_per_kwh_h) for power in self.stores.powers)
