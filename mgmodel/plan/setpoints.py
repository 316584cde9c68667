"""Set-points: the likeliest scenario's dispatch, as settings for the plant's own controller.

A mean over the scenarios could charge and discharge at once, or run half a pump. One scenario obeys every limit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plant.stores import as_store
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.site.storage import Battery, Storage

Course = Callable[[str], np.ndarray]  # a dispatch column in each step of the day
NOBODY = "nothing"  # balances, in a step in which the whole plant is off
_MOVING_KW = 1e-3


def setpoints_of(problem: Problem, values: Callable[[str], np.ndarray]) -> pd.DataFrame:
    """A row for each step of the day. `values` gives a dispatch column with a row per scenario."""
    return pd.DataFrame(setpoint_columns(problem, values))


def setpoint_columns(problem: Problem, values: Callable[[str], np.ndarray]) -> dict[str, Any]:
    """The columns of `setpoints_of`."""
    site, likeliest = problem.site, problem.scenarios.probabilities.argmax()

    def course(column: str) -> np.ndarray:
        return values(column)[likeliest, : problem.day_steps]

    columns: dict[str, Any] = {"time": problem.scenarios.times[: problem.day_steps]}
    for unit in site.diesel:
        columns[f"{unit.name}_on"] = course(f"{unit.name}_on").round().astype(int)
        columns[f"{unit.name}_kw"] = course(f"{unit.name}_kw")
    for store in site.storage:
        columns[f"{store.name}_kw"] = course(f"{store.name}_discharge_kw") - course(f"{store.name}_charge_kw")
        columns[store.level_column] = course(store.level_column)
        columns[start_level_column(store)] = _start_level(site, store, course)
    for machine in site.machines:
        columns[f"{machine.name}_running"] = course(f"{machine.name}_running").round().astype(int)
        columns[f"{machine.name}_kw"] = course(f"{machine.name}_kw")
    for sheddable in site.sheddable:
        columns[f"{sheddable.name}_connected"] = course(f"{sheddable.name}_connected").round().astype(int)
    for consumer in site.energy_consumers:
        columns[f"{consumer.name}_kw"] = course(f"{consumer.name}_kw")
    if site.curtailment:
        columns["curtailed_kw"] = course("curtailed_kw")
    for plant in site.renewables:
        used_kw = course(f"{plant.name}_kw")
        is_spilling = course(plant.available_column) - used_kw > _MOVING_KW
        columns[f"{plant.name}_limit_kw"] = np.where(is_spilling, used_kw, np.maximum(plant.max_kw, used_kw))
    columns["balancing"] = _balancing(site, course)
    return columns


def for_a_whole_day(setpoints: pd.DataFrame, site: Site, summary: dict[str, Any]) -> pd.DataFrame:
    """The set-points with what a plant needs that gets no replan. Plans of release 0.2 stay as they were published."""
    if "mgmodel_version" not in summary:
        return setpoints
    for plant in site.renewables:  # a limit from yesterday's forecast must not spill what today could use
        is_limited = setpoints[f"{plant.name}_limit_kw"] < plant.max_kw - _MOVING_KW
        setpoints["balancing"] = setpoints["balancing"].mask(is_limited, plant.name)
    if levels := summary.get("auto_levels"):
        try:
            for column, key in zip(auto_level_columns(site.batteries[0]), ("start_kwh", "stop_kwh"), strict=True):
                setpoints[column] = np.array(levels[key], dtype=float)
        except (LookupError, TypeError, ValueError):
            raise InputError("the summary's auto_levels do not give a battery's two levels for each step") from None
    return setpoints


def auto_level_columns(battery: Battery) -> tuple[str, str]:
    """The columns with the levels at which an engine in automatic mode starts and stops, in place of its orders."""
    return f"{battery.name}_auto_start_kwh", f"{battery.name}_auto_stop_kwh"


def start_level_column(store: Storage) -> str:
    """The column with the level below which an engine should start."""
    return f"{store.name}_start_engine_below_{store.level_column.rpartition('_')[2]}"


def stop_level_column(store: Storage) -> str:
    """The column with the level at which an engine that started by itself should stop."""
    return f"{store.name}_stop_engine_above_{store.level_column.rpartition('_')[2]}"


def _start_level(site: Site, store: Storage, course: Course) -> np.ndarray:
    """The store's floor, with a tenth of its range to carry the island while an engine starts; never above the aim.

    Engines that start by themselves need no such tenth. A battery also keeps what it needs to stand in for the largest
    engine, if the site's reserve asks for that.
    """
    floor, full = store.lowest_level, store.ratings[store.level_key]
    full *= store.max_share if isinstance(store, Battery) else 1.0
    kept = 0.0 if all(unit.notice_h == 0 for unit in site.diesel) else 0.1 * (full - floor)
    if isinstance(store, Battery) and site.reserve and site.reserve.largest_unit:
        lost_kw = min(max((unit.max_kw for unit in site.diesel), default=0.0), store.max_discharge_kw)
        kept = max(kept, lost_kw * site.reserve.duration_h / store.discharge_efficiency)
    return np.minimum(floor + kept, course(store.level_column)).round(6)


def _balancing(site: Site, course: Course) -> np.ndarray:
    """Who takes up the forecast's error: the asset that can move furthest both ways, or else furthest at all."""
    room_kw: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # up and down
    for unit in site.diesel:
        on, power_kw = course(f"{unit.name}_on"), course(f"{unit.name}_kw")
        room_kw[unit.name] = (
            np.maximum(on * (unit.continuous_kw or unit.max_kw) - power_kw, 0),
            power_kw - on * unit.min_kw,
        )
    for battery in site.batteries:
        given_kw = course(f"{battery.name}_discharge_kw") - course(f"{battery.name}_charge_kw")
        level_kwh, limits = course(battery.level_column), as_store(battery, State())
        # It counts with what it could keep up for an hour.
        most_out_kw = np.clip(level_kwh - limits.floor_kwh, 0, battery.max_discharge_kw)
        most_in_kw = np.clip(limits.ceiling_kwh - level_kwh, 0, limits.charge_limit_kw(level_kwh, 1.0))
        may_charge = course("y1") if site.coordination.rules != "free" else 1
        room_kw[battery.name] = np.maximum(most_out_kw - given_kw, 0), np.maximum(may_charge * most_in_kw + given_kw, 0)
    for store in (store for store in site.storage if store.machines):
        moved_kw = course(f"{store.name}_discharge_kw") + course(f"{store.name}_charge_kw")
        room_kw[store.name] = moved_kw / 2, moved_kw / 2
    for plant in site.renewables:
        used_kw = course(f"{plant.name}_kw")
        room_kw[plant.name] = course(plant.available_column) - used_kw, _MOVING_KW * (used_kw > 0)

    steps = len(course("demand_kw"))
    scores = [np.minimum(up, down) + 1e-3 * np.maximum(up, down) for up, down in room_kw.values()]
    return np.array([NOBODY, *room_kw], dtype=object)[np.argmax([np.full(steps, 1e-9), *scores], axis=0)]
