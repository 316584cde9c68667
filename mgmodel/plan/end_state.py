"""The state that a plan leads to."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.plant.availability import INSTANT_H
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.consumers import Sheddable
from mgmodel.site.diesel import Diesel
from mgmodel.site.state import (
    DieselState,
    EnergyConsumerState,
    MachineState,
    SheddableState,
    State,
)
from mgmodel.site.storage import Storage


def state_after(problem: Problem, values: Callable[[str], np.ndarray], steps: int) -> State:
    """The state after so many steps."""
    end = problem.local_times[steps - 1] + pd.Timedelta(minutes=problem.scenarios.step_minutes)
    return state_at(problem, values, end)


def state_at(problem: Problem, values: Callable[[str], np.ndarray], moment: pd.Timestamp) -> State:
    """The state at any moment of a plan. Levels are expected values; what is on follows the likeliest scenario."""
    site, probabilities, end = problem.site, problem.scenarios.probabilities, moment.tz_convert(problem.site.timezone)
    since_state_h = (end - problem.local_times[0]) / pd.Timedelta(hours=1) - problem.gone_h
    if not (steps := int((problem.elapsed_h < since_state_h - INSTANT_H).sum())):
        return problem.state
    hours = np.minimum(problem.step_hours, since_state_h - problem.elapsed_h)[:steps].round(9)  # spent in each step
    # A daily contract counts only the steps since the last midnight.
    today = np.asarray(problem.local_times[:steps].date == end.date())
    same_day = bool(today[0])

    def likeliest(column: str) -> np.ndarray:
        return np.maximum(values(column)[probabilities.argmax(), :steps], 0)

    def expected(column: str) -> np.ndarray:
        return np.maximum(probabilities @ values(column)[:, :steps], 0).round(6)

    def diesel(unit: Diesel) -> DieselState:
        on, before = likeliest(f"{unit.name}_on") > 0.5, problem.state.diesel.get(unit.name, DieselState(running=False))
        for_h = _unchanged_h(on, hours, before.running, before.for_h)
        return DieselState(running=on[-1], for_h=for_h, output_kw=on[-1] * likeliest(f"{unit.name}_kw")[-1])

    def sheddable(consumer: Sheddable) -> SheddableState:
        shed = likeliest(f"{consumer.name}_connected") < 0.5
        before = problem.state.sheddable.get(consumer.name, SheddableState())
        was_shed = before.disconnected_for_h > 0
        return SheddableState(
            disconnected_for_h=shed[-1] * (_unchanged_h(shed, hours, was_shed, before.disconnected_for_h) or 0.0),
            shed_h=same_day * before.shed_h + hours[today] @ shed[today],
            events=same_day * before.events + int((np.diff(shed.astype(int), prepend=was_shed) > 0)[today].sum()),
        )

    def received(name: str) -> EnergyConsumerState:
        before = problem.state.energy_consumers.get(name, EnergyConsumerState())
        return EnergyConsumerState(
            received_kwh=same_day * before.received_kwh + hours[today] @ expected(f"{name}_kw")[today]
        )

    levels: dict[str, Any] = defaultdict(dict)
    share_to_go = 1 - hours[-1] / problem.step_hours[steps - 1]  # of the last step
    for store in site.storage:
        course = np.append(_first_level(store, problem.state), expected(store.level_column))
        still_to_gain = share_to_go * (course[-1] - course[-2])
        # What the level has yet to gain is still in the other reservoir, if there is one.
        levels[store.block][store.name] = {
            key: max(
                round(expected(column)[-1] + (-still_to_gain if key == store.level_key else still_to_gain), 6), 0.0
            )
            for key, column in store.state_columns.items()
        }
    return State(
        time=end.isoformat(),  # as text, so that it keeps a plain offset
        diesel={unit.name: diesel(unit) for unit in site.diesel},
        **levels,
        machines={
            machine.name: MachineState(
                running=round(likeliest(f"{machine.name}_running")[-1]), power_kw=likeliest(f"{machine.name}_kw")[-1]
            )
            for machine in site.machines
        },
        sheddable={consumer.name: sheddable(consumer) for consumer in site.sheddable},
        energy_consumers={consumer.name: received(consumer.name) for consumer in site.energy_consumers if today.any()},
        day_start_shares=_day_start_shares(site, problem.state) if same_day else {},
    )


def _first_level(store: Storage, state: State) -> float:
    measured = getattr(state, store.block).get(store.name)
    return getattr(measured, store.level_key) if measured else store.initial_level


def _day_start_shares(site: Site, state: State) -> dict[str, float]:
    shares = {store.name: _first_level(store, state) / store.ratings[store.level_key] for store in site.storage}
    return shares | state.day_start_shares


def _unchanged_h(flags: np.ndarray, hours: np.ndarray, flag_before: bool, hours_before: float | None) -> float | None:
    """How long the last flag has held. None stands for longer than any limit."""
    changes = np.flatnonzero(np.diff(flags.astype(int), prepend=flag_before))
    if len(changes):
        return round(float(hours[changes[-1] :].sum()), 9)
    return None if hours_before is None else round(hours_before + float(hours.sum()), 9)
