"""Set-points in an operator's words: what to do now, what comes next, and what has changed."""

from typing import Any

import numpy as np
import pandas as pd

from mgmodel.plan.orders import clock_text
from mgmodel.plan.setpoints import NOBODY, start_level_column
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel
from mgmodel.site.storage import Storage

_MOVING_KW = 0.05


def amount(value: float) -> str:
    """A number with no more digits than a dial shows."""
    return f"{value:,.0f}" if abs(value) >= 10 else f"{round(value, 1) + 0.0:g}"


def unit_of(store: Storage) -> str:
    """The unit of a store's level."""
    return {"kwh": "kWh", "m3": "m³", "kg": "kg"}[store.level_column.rpartition("_")[2]]


def when(time: pd.Timestamp, now: pd.Timestamp, site: Site, *, is_end: bool = False) -> str:
    """A time on the site's clock, with its day unless that is today. A period that ends at midnight ends at 24:00."""
    local, today = time.tz_convert(site.timezone), now.tz_convert(site.timezone).date()
    day = (local - pd.Timedelta(seconds=int(is_end))).date()
    day_words = {0: "", 1: " tomorrow", -1: " yesterday"}.get((day - today).days, f" on {day}")
    return clock_text(local, is_end=is_end) + day_words


def is_out(site: Site, unit: Diesel, time: pd.Timestamp) -> bool:
    """Whether an outage touches the step that begins then."""
    local_times = pd.DatetimeIndex([time]).tz_convert(site.timezone)
    return any(outage.touches(local_times, site.step_minutes)[0] for outage in unit.outages)


def present_lines(site: Site, step: dict[str, Any], running: dict[str, bool]) -> list[tuple[str, str, str]]:
    """For each asset its name, what to do, and a remark. `running` says which engines were measured to be on."""
    lines = []
    for unit in site.diesel:
        was_on = running.get(unit.name)
        if step[f"{unit.name}_on"]:
            order = f"{'Start, and run' if was_on is False else 'Run'} at {amount(step[f'{unit.name}_kw'])} kW"
        else:
            order = "Stop" if was_on else "Off"
        lines.append((unit.name, order, "Out of service." if is_out(site, unit, step["time"]) else ""))
    for store in site.storage:
        power_kw, unit_name = step[f"{store.name}_kw"], unit_of(store)
        order = f"{'Discharge' if power_kw > 0 else 'Charge'} at {amount(abs(power_kw))} kW"
        remark = f"Aim for {amount(step[store.level_column])} {unit_name}."
        if site.diesel:
            remark += f" Start an engine below {amount(step[start_level_column(store)])} {unit_name}."
        lines.append((store.name, order if abs(power_kw) > _MOVING_KW else "Rest", remark))
        for machine in store.machines:
            if count := step[f"{machine.name}_running"]:
                lines.append((machine.name, f"Run {count}, at {amount(step[f'{machine.name}_kw'])} kW in all", ""))
    for sheddable in site.sheddable:
        lines.append((sheddable.name, "Connected" if step[f"{sheddable.name}_connected"] else "Disconnect", ""))
    for consumer in site.energy_consumers:
        power_kw = step[f"{consumer.name}_kw"]
        lines.append((consumer.name, f"Supply {amount(power_kw)} kW" if power_kw > _MOVING_KW else "Off", ""))
    for plant in site.renewables:
        limit_kw = step[f"{plant.name}_limit_kw"]
        lines.append((plant.name, f"Limit to {amount(limit_kw)} kW" if limit_kw < plant.max_kw else "No limit", ""))
    if step.get("curtailed_kw", 0) > _MOVING_KW:
        lines.append(("Demand", f"Curtail {amount(step['curtailed_kw'])} kW", ""))
    balancing = step["balancing"]
    return [
        (name, order, f"{remark} It takes up changes in load." if name == balancing != NOBODY else remark)
        for name, order, remark in lines
    ]


def coming_lines(site: Site, steps: pd.DataFrame, now: pd.Timestamp) -> list[tuple[str, str]]:
    """The starts, stops and disconnections after the present step, each with its time."""
    changes = []
    for unit in site.diesel:
        on = steps[f"{unit.name}_on"].to_numpy()
        for row in np.flatnonzero(np.diff(on)) + 1:
            start = f"Start {unit.name}, at {amount(steps[f'{unit.name}_kw'].iloc[row])} kW"
            changes.append((row, start if on[row] else f"Stop {unit.name}"))
    for consumer in site.sheddable:
        connected = steps[f"{consumer.name}_connected"].to_numpy()
        for row in np.flatnonzero(np.diff(connected)) + 1:
            changes.append((row, f"{'Reconnect' if connected[row] else 'Disconnect'} {consumer.name}"))
    return [(when(steps["time"].iloc[row], now, site), order) for row, order in sorted(changes)]


def changed_lines(site: Site, steps: pd.DataFrame, earlier: pd.DataFrame, now: pd.Timestamp) -> list[str]:
    """Where the orders differ from earlier ones, over the steps that both cover."""
    new = steps[steps["time"].isin(earlier["time"])].set_index("time")
    old, step = earlier.set_index("time").loc[new.index], pd.Timedelta(minutes=site.step_minutes)
    kinds = [(unit.name, "on", "now runs", "no longer runs") for unit in site.diesel]
    kinds += [(user.name, "connected", "now stays connected", "is now disconnected") for user in site.sheddable]
    lines = []
    for name, suffix, gained, lost in kinds:
        difference = (new[f"{name}_{suffix}"] - old[f"{name}_{suffix}"]).to_numpy()
        for words, differs in ((gained, difference > 0), (lost, difference < 0)):
            edges = np.flatnonzero(np.diff(differs.astype(int), prepend=0, append=0)).reshape(-1, 2)
            ranges = [
                f"from {when(new.index[first], now, site)} "
                f"to {when(new.index[last - 1] + step, now, site, is_end=True)}"
                for first, last in edges
            ]
            lines += [f"{name} {words} {', and '.join(ranges)}."] if ranges else []
    return lines
