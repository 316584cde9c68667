"""Set-points in an operator's words: what to do now, what comes next, and what has changed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mgmodel.phrases import phrase
from mgmodel.plan.orders import clock_text
from mgmodel.plan.setpoints import start_level_column
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel
from mgmodel.site.storage import Storage
from tasks.live.outages import is_out

MOVING_KW = 0.05


class Line(NamedTuple):
    """What one asset should do now."""

    name: str
    order: str
    remarks: tuple[str, ...] = ()


def amount(value: float) -> str:
    """A number with no more digits than a dial shows."""
    return f"{value:,.0f}" if abs(value) >= 10 else f"{round(value, 1) + 0.0:g}"


def unit_of(store: Storage) -> str:
    """The unit of a store's level."""
    return {"kwh": "kWh", "m3": "m³", "kg": "kg"}[store.level_column.rpartition("_")[2]]


def capacity_of(store: Storage) -> float:
    """The level that counts as 100 %."""
    return store.ratings[store.level_key]


def level_text(store: Storage, level: float) -> str:
    """Such as 65 % (195 kWh)."""
    return f"{100 * level / capacity_of(store):.0f}\u00a0% ({amount(level)}\u00a0{unit_of(store)})"


def when(time: pd.Timestamp, now: pd.Timestamp, site: Site, *, is_end: bool = False) -> str:
    """A time on the site's clock, with its day unless that is today. A period that ends at midnight ends at 24:00."""
    local, today = time.tz_convert(site.timezone), now.tz_convert(site.timezone).date()
    day = (local - pd.Timedelta(seconds=1) if is_end else local).date()
    clock = clock_text(local, is_end=is_end)
    near_days = {0: clock, 1: phrase(f"{clock} tomorrow"), -1: phrase(f"{clock} yesterday")}
    return near_days.get((day - today).days, phrase(f"{clock} on {day}"))


def age_text(age: pd.Timedelta) -> str:
    """Such as 5 min ago."""
    minutes = max(age // pd.Timedelta(minutes=1), 0)
    if minutes < 120:
        return phrase(f"{minutes} min ago") if minutes else phrase("just now")
    return phrase(f"{minutes // 60} h ago") if minutes < 48 * 60 else phrase(f"{age.days} days ago")


def runs_of(holds: np.ndarray) -> np.ndarray:
    """A row for each unbroken run of true values: its first place, and the place after its last."""
    return np.flatnonzero(np.diff(holds.astype(int), prepend=0, append=0)).reshape(-1, 2)


def period_text(times: pd.DatetimeIndex, now: pd.Timestamp, site: Site) -> str:
    """From the start of the first of these steps to the end of the last."""
    end = times[-1] + pd.Timedelta(minutes=site.step_minutes)
    first_day, last_day, today = (time.tz_convert(site.timezone).date() for time in (times[0], times[-1], now))
    start = when(times[0], now, site)
    if first_day == today != last_day:
        start = phrase(f"{start} today")
    return phrase(f"from {start} to {when(end, now, site, is_end=True)}")


def present_lines(site: Site, step: dict[str, Any], running: dict[str, bool]) -> list[Line]:
    """A line for each asset. `running` says which engines were measured to be on."""
    lines = [_engine_line(site, unit, step, running.get(unit.name)) for unit in site.diesel]
    lines += [line for store in site.storage for line in _store_lines(site, store, step)]
    for sheddable in site.sheddable:
        is_connected = step[f"{sheddable.name}_connected"]
        lines.append(Line(sheddable.name, phrase("Keep connected") if is_connected else phrase("Disconnect")))
    for consumer in site.energy_consumers:
        power_kw = step[f"{consumer.name}_kw"]
        order = phrase(f"Supply {amount(power_kw)} kW") if power_kw > MOVING_KW else phrase("Off")
        lines.append(Line(consumer.name, order))
    for plant in site.renewables:
        limit_kw = step[f"{plant.name}_limit_kw"]
        order = phrase(f"Limit to {amount(limit_kw)} kW") if limit_kw < plant.max_kw else phrase("No limit")
        lines.append(Line(plant.name, order))
    if (curtailed_kw := step.get("curtailed_kw", 0)) > MOVING_KW:
        lines.append(Line(phrase("Demand"), phrase(f"Curtail {amount(curtailed_kw)} kW")))
    balances = phrase("It takes up changes in load.")
    return [
        line._replace(remarks=(*line.remarks, balances)) if line.name == step["balancing"] else line for line in lines
    ]


def _engine_line(site: Site, unit: Diesel, step: dict[str, Any], was_on: bool | None) -> Line:
    power = amount(step[f"{unit.name}_kw"])
    if step[f"{unit.name}_on"]:
        order = phrase(f"Start, and run at {power} kW") if was_on is False else phrase(f"Run at {power} kW")
    else:
        order = phrase("Stop") if was_on else phrase("Off")
    return Line(unit.name, order, (phrase("Out of service."),) if is_out(site, unit, step["time"]) else ())


def _store_lines(site: Site, store: Storage, step: dict[str, Any]) -> Iterator[Line]:
    power_kw = step[f"{store.name}_kw"]
    if power_kw > MOVING_KW:
        order = phrase(f"Discharge at {amount(power_kw)} kW")
    elif power_kw < -MOVING_KW:
        order = phrase(f"Charge at {amount(-power_kw)} kW")
    else:
        order = phrase("Rest")
    aim = phrase(f"Aim for {level_text(store, step[store.level_column])}.")
    backstop = phrase(f"Start an engine below {level_text(store, step[start_level_column(store)])}.")
    yield Line(store.name, order, (aim, backstop) if site.diesel else (aim,))
    for machine in store.machines:
        if count := step[f"{machine.name}_running"]:
            yield Line(machine.name, phrase(f"Run {count}, at {amount(step[f'{machine.name}_kw'])} kW in all"))


def switchings(site: Site, steps: pd.DataFrame) -> list[tuple[pd.Timestamp, str]]:
    """The engines' starts and stops and the disconnections after the first step. Starts come before stops."""
    starts, others = [], []
    for unit in site.diesel:
        for step in _changes(steps, steps[f"{unit.name}_on"]):
            if step[f"{unit.name}_on"]:
                starts.append((step["time"], phrase(f"Start {unit.name}, at {amount(step[f'{unit.name}_kw'])} kW")))
            else:
                others.append((step["time"], phrase(f"Stop {unit.name}")))
    for name in (consumer.name for consumer in site.sheddable):
        for step in _changes(steps, steps[f"{name}_connected"]):
            order = phrase(f"Reconnect {name}") if step[f"{name}_connected"] else phrase(f"Disconnect {name}")
            others.append((step["time"], order))
    return sorted(starts + others, key=lambda switching: switching[0])


def machine_switchings(site: Site, steps: pd.DataFrame) -> list[tuple[pd.Timestamp, str]]:
    """The starts and stops of pumps, turbines, the like, and energy consumers, after the first step."""
    counts = {machine.name: steps[f"{machine.name}_running"] for machine in site.machines}
    found = []
    for name, count in counts.items():
        for step in _changes(steps, count):
            running, power = step[f"{name}_running"], amount(step[f"{name}_kw"])
            order = phrase(f"Run {running} of {name}, at {power} kW in all") if running else phrase(f"Stop {name}")
            found.append((step["time"], order))
    for name in (consumer.name for consumer in site.energy_consumers):
        for step in _changes(steps, steps[f"{name}_kw"] > MOVING_KW):
            power_kw = step[f"{name}_kw"]
            start = phrase(f"Start {name}, at {amount(power_kw)} kW")
            found.append((step["time"], start if power_kw > MOVING_KW else phrase(f"Stop {name}")))
    return found


def _changes(steps: pd.DataFrame, values: pd.Series) -> list[dict[Any, Any]]:
    return steps[values != values.shift(fill_value=values.iloc[0])].to_dict("records")


def changed_lines(site: Site, steps: pd.DataFrame, earlier: pd.DataFrame, now: pd.Timestamp) -> list[str]:
    """Where the orders differ from earlier ones, over the steps that both cover."""
    new = steps[steps["time"].isin(earlier["time"])].set_index("time")
    old = earlier.set_index("time").loc[new.index]

    def periods(differs: pd.Series) -> str:
        runs = runs_of(differs.to_numpy())
        return "; ".join(period_text(pd.DatetimeIndex(new.index[first:end]), now, site) for first, end in runs)

    lines = []
    for name, column in ((unit.name, f"{unit.name}_on") for unit in site.diesel):
        if gained := periods(new[column] > old[column]):
            lines.append(phrase(f"{name} now runs {gained}."))
        if lost := periods(new[column] < old[column]):
            lines.append(phrase(f"{name} no longer runs {lost}."))
    for name, column in ((consumer.name, f"{consumer.name}_connected") for consumer in site.sheddable):
        if gained := periods(new[column] > old[column]):
            lines.append(phrase(f"{name} now stays connected {gained}."))
        if lost := periods(new[column] < old[column]):
            lines.append(phrase(f"{name} is now disconnected {lost}."))
    return lines
