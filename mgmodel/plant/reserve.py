"""How much reserve a step needs, and how large a loss the frequency limit allows.

The plain formulas only add and scale, so they take numbers, arrays and the MILP's linear expressions alike.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mgmodel.plant.stores import Store
from mgmodel.site import Site
from mgmodel.site.base import Asset, Rotating
from mgmodel.site.policy import Frequency, Requirement, Reserve

Amount = Any  # a number, an array or a linear expression
FAST_RESPONSE_H = 1 / 60  # how long a grid-forming battery keeps up its response, until the governors have taken over
_NO_REQUIREMENT, _NO_RESERVE = Requirement(), Reserve()


def required_kw(requirement: Requirement | None, load_kw: Amount, renewable_kw: Amount) -> Amount:
    """The reserve that `reserve.up` or `reserve.down` asks, for the connected demand and the PV and wind in use."""
    terms = requirement or _NO_REQUIREMENT
    return terms.fixed_kw + terms.demand_share * load_kw + terms.renewable_share * renewable_kw


def required_up_kw(reserve: Reserve | None, load_kw: Amount, renewable_kw: Amount, largest_kw: Amount) -> np.ndarray:
    """All the upward reserve that is needed. `largest_kw` is the most output and headroom of one running engine."""
    reserve = reserve or _NO_RESERVE
    return np.maximum(required_kw(reserve.up, load_kw, renewable_kw), largest_kw if reserve.largest_unit else 0.0)


def shortfall_price_per_kwh(site: Site) -> float:
    """The price of a kW that is missing for an hour, from the reserve or from the frequency limit."""
    if site.reserve:
        return site.reserve.shortfall_cost_per_kwh
    return min(_NO_RESERVE.shortfall_cost_per_kwh, site.last_resort.unserved_per_kwh / 2)


def kinetic_energy_kws(machine: Asset | None) -> float:
    """The energy in one running engine's, turbine's or pump's rotating mass, in kW·s. Zero if the site gives none."""
    if isinstance(machine, Rotating) and machine.inertia_s and machine.rating_kva:
        return machine.inertia_s * machine.rating_kva
    return 0.0


def bearable_loss_kw(frequency: Frequency, remaining_kws: Amount, fast_kw: Amount = 0.0) -> Amount:
    """The largest loss that keeps to the limit, by the swing equation: (P − fast)·f₀ ≤ 2·limit·E."""
    return 2 * frequency.max_rocof_hz_s / frequency.nominal_hz * remaining_kws + fast_kw


def fast_response_kw(store: Store, given_kw: Amount, lowest_kwh: Amount) -> np.ndarray:
    """What a grid-forming battery adds at once.

    `given_kw` is its power, which is negative while it charges. `lowest_kwh` is the lower of its levels at the step's
    two ends. It can stop charging, and discharge up to its rating out of the energy above its floor.
    """
    inverter = store.dischargers[0]
    lasting_kw = np.maximum(lowest_kwh - store.floor_kwh, 0) * inverter.efficiency / FAST_RESPONSE_H
    room_kw = np.minimum(inverter.total_kw - given_kw, np.maximum(-given_kw, 0) + lasting_kw)
    return np.clip(room_kw, 0, store.grid_forming_kw)


def frequency_shortfall_kw(
    frequency: Frequency, units: Sequence[tuple[Asset, Amount, Amount]], fast_kw: Amount = 0.0
) -> np.ndarray:
    """The kW by which the worst loss of one unit misses the limit.

    Each of `units` is an engine or a group of hydro machines, how many of them run, and the power that they give
    together, which is zero for pumps. The machines of a group share their power equally.
    """
    shortfall_kw = np.zeros(np.shape(fast_kw))
    for lost_kw, remaining_kws in _losses(units):
        shortfall_kw = np.maximum(shortfall_kw, lost_kw - bearable_loss_kw(frequency, remaining_kws, fast_kw))
    return shortfall_kw


def worst_rocof_hz_s(
    frequency: Frequency, units: Sequence[tuple[Asset, Amount, Amount]], fast_kw: Amount = 0.0
) -> np.ndarray:
    """How fast the frequency falls after the worst loss of one unit. Infinite where no rotating mass would remain."""
    worst_hz_s = np.zeros(np.shape(fast_kw))
    for lost_kw, remaining_kws in _losses(units):
        uncovered_kw = np.round(lost_kw - fast_kw, 3)
        with np.errstate(divide="ignore", invalid="ignore"):
            rocof_hz_s = uncovered_kw * frequency.nominal_hz / (2 * remaining_kws)
        worst_hz_s = np.maximum(worst_hz_s, np.where(uncovered_kw > 0, rocof_hz_s, 0.0))
    return worst_hz_s


def _losses(units: Sequence[tuple[Asset, Amount, Amount]]) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    """For each unit, the power that its loss takes away and the kinetic energy that remains."""
    spinning_kws = sum(kinetic_energy_kws(unit) * running for unit, running, _ in units)
    for unit, running, power_kw in units:
        yield power_kw / np.maximum(running, 1), np.maximum(spinning_kws - kinetic_energy_kws(unit), 0.0)
