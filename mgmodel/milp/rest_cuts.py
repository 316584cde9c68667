"""Cuts that make the relaxation pay for the engines' starts where the stores carry the island between their runs.

Left alone, it runs a quarter of an engine all day and pays a quarter of a start. But while all engines rest the stores
run down, and only a run can fill them again. So the cuts follow the part of the stored energy that belongs to the rest:

    y  the share of the combinations in which no engine runs
    E  what the stores together could deliver, which is at most C
    F  E·y, which is E during a rest and zero during a run
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from mgmodel.milp.algebra import Linear, total
from mgmodel.milp.combinations import Combinations
from mgmodel.milp.commitment import Commitment
from mgmodel.milp.model import Model
from mgmodel.milp.storage import StorePart

_USUAL_REST_H = 4


def add_rest_cuts(
    model: Model,
    combinations: Combinations,
    commitments: list[Commitment],
    stores: list[StorePart],
    green_kw: np.ndarray,
) -> None:
    """`green_kw` is what PV and wind can give."""
    if not (stores and commitments):
        return
    stored_kwh, start_kwh, most_kwh, round_trip = Linear.of(0.0), 0.0, 0.0, 0.0
    for part in stores:
        efficiency = max(way.efficiency for way in part.store.dischargers)
        bottom_kwh = min(model.lowest(part.level_kwh).min(), part.store.start_kwh)
        stored_kwh += efficiency * (part.level_kwh - bottom_kwh)
        start_kwh += efficiency * (part.store.start_kwh - bottom_kwh)
        most_kwh += efficiency * (max(part.store.ceiling_kwh, part.store.start_kwh) - bottom_kwh)
        round_trip = max(round_trip, efficiency * max(way.efficiency for way in part.store.chargers))

    is_resting = combinations.max_kw == 0
    net_kw = combinations.load_kw - green_kw
    drain_kw = np.where(is_resting, np.maximum(net_kw, round_trip * net_kw), 0)
    if (drain_kw.max(axis=0) @ model.step_hours).max() <= start_kwh:
        return  # the stores could carry the whole plan
    resting = combinations.mix(is_resting.astype(float))
    is_cut = _is_ever_hardest(model, net_kw.max(axis=0)) if resting.shape[0] == 1 else True
    resting_kwh = model.variable("resting_kwh", most_kwh * is_cut)
    # F ≤ C·y, F ≤ E, and E − F ≤ C·(1 − y)
    model.require("cut_rest", resting_kwh <= most_kwh * resting, where=is_cut)
    model.require("cut_rest", resting_kwh <= stored_kwh, where=is_cut)
    model.require("cut_rest", stored_kwh - resting_kwh <= most_kwh * (1 - resting), where=is_cut)
    # F[t] ≤ F[t−1] + C·the engines' stops − Δt·(the deficit while they rest − relief). The first step has E[start]·y.
    relief_kw = model.results["curtailed_kw"] + model.results["unserved_kw"] + combinations.shed_kw
    stops = total(commitment.stop for commitment in commitments)
    brought_kwh = (
        resting_kwh.shifted() + most_kwh * stops * (model.steps > 0) + start_kwh * resting * (model.steps == 0)
    )
    drained_kwh = model.step_hours * (combinations.mix(drain_kw) - relief_kw)
    model.require("cut_rest", resting_kwh <= brought_kwh - drained_kwh, where=is_cut)


def _is_ever_hardest(model: Model, net_kw: np.ndarray) -> np.ndarray:
    """Under common orders, the scenario with the highest net load ends a rest. The others' rows only cost time."""
    over_a_rest_kw = uniform_filter1d(net_kw, max(model.steps_within(_USUAL_REST_H), 1), axis=1)
    return np.isin(np.arange(len(net_kw)), over_a_rest_kw.argmax(axis=0))[:, None]
