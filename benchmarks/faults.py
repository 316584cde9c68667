"""The faults of bad_month.py: when they strike, what they do to a report, and the sign that each must give."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

import mgmodel

HOUR = pd.Timedelta(hours=1)
ENGINE_FAILS, STARTED_BY_HAND = PLANT_FAULTS = ("engine fails", "started by hand")
_DAYS_BETWEEN_FAILURES = 5
# For each kind: its least and most hours, the hours of the day at which it may begin, and its alarm, note or refusal.
_KINDS = {
    ENGINE_FAILS: (12, 30, range(24), "tripped|not_started"),
    STARTED_BY_HAND: (1, 1, range(9, 15), "note: spare was started by hand"),
    "demand spikes": (1, 1, range(24), "note: .*demand_kw (jumps|is outside)"),
    "demand frozen": (6, 12, range(24), "meter: .*demand_kw"),
    "demand reads zero": (2, 8, range(24), "meter: .*demand_kw"),
    "demand reads near zero": (2, 8, range(24), "meter: .*demand_kw"),
    "demand missing": (4, 8, range(24), "silent_meter"),
    "PV has the wrong sign": (4, 6, range(8, 12), "refused_readings: .*pv_available_kw"),
    "level missing": (4, 8, range(24), "stale_level"),
    "level is true": (1, 1, range(24), "refusal: .*level_kwh"),
    "old state comes again": (1, 1, range(24), "refusal: a newer state"),
    "link down": (3, 6, range(24), "stale:"),
    "clock ahead": (1, 2, range(24), "clock"),
    "journal emptied": (2, 6, range(24), "journal"),
    "restart": (1, 1, range(24), ""),
}
SIGNS = {kind: re.compile(settings[-1]) for kind, settings in _KINDS.items()}
# What else rightly follows from a fault.
_SEQUELS = {
    "demand spikes": "meter|refusal",
    "PV has the wrong sign": "refusal|silent_meter",
    "clock ahead": "stale|silent_meter",
}


class Fault(NamedTuple):
    kind: str
    start: pd.Timestamp
    end: pd.Timestamp
    asset: str | None = None

    def holds_at(self, moment: pd.Timestamp) -> bool:
        return self.start <= moment < self.end

    def explains(self, moment: pd.Timestamp, alarm: str, aftermath: pd.Timedelta) -> bool:
        """Whether an alarm of this kind is rightly put down to the fault."""
        kinds = f"{SIGNS[self.kind].pattern.partition(':')[0]}|{_SEQUELS.get(self.kind, '')}".split("|")
        return alarm in kinds and self.start <= moment <= self.end + aftermath


def draw_faults(start: pd.Timestamp, days: int, seed: int) -> list[Fault]:
    """One fault a day, each kind in its turn and in random order. On top of those, an engine fails every few days."""
    random, faults = np.random.default_rng([seed, 1]), []

    def draw(kind, day, asset=None):
        least_h, most_h, hours, _ = _KINDS[kind]
        begins = start + (24 * day + int(random.choice(hours))) * HOUR
        if kind in PLANT_FAULTS:
            begins += pd.Timedelta(minutes=10 * int(random.integers(6)))
        faults.append(Fault(kind, begins, begins + int(random.integers(least_h, most_h + 1)) * HOUR, asset))

    kinds = [kind for kind in _KINDS if kind != ENGINE_FAILS]
    order = np.concatenate([random.permutation(kinds) for _ in range(days // len(kinds) + 1)])
    for day in range(1, days - 1):
        draw(str(order[day - 1]), day)
    for day in range(1, days - 2, _DAYS_BETWEEN_FAILURES):
        draw(ENGINE_FAILS, day + int(random.integers(2)), str(random.choice(["main", "spare"], p=[0.8, 0.2])))
    return faults


def as_metered(hourly: pd.DataFrame, hour: pd.Timestamp, faults: list[Fault]) -> dict:
    """An hour's means, as the meters give them."""
    demand_kw, pv_kw = hourly.loc[hour, ["demand_kw", "pv_available_kw"]]
    for fault in (fault for fault in faults if fault.holds_at(hour)):
        pv_kw = -pv_kw if fault.kind == "PV has the wrong sign" else pv_kw
        demand_kw = {
            "demand spikes": 327.0,
            "demand frozen": hourly.loc[fault.start.floor("h") - HOUR, "demand_kw"],
            "demand reads zero": 0.0,
            "demand reads near zero": 0.1 + 0.01 * hour.hour,
            "demand missing": None,
        }.get(fault.kind, demand_kw)
    return {"time": hour.isoformat(), "demand_kw": demand_kw, "pv_available_kw": pv_kw}


def as_reported(state: mgmodel.State, present: dict[str, Fault]) -> dict:
    """A state as an ordinary controller gives it: without run times, and with noise on an engine that is off."""
    engines = {
        name: {"running": unit.running, "output_kw": unit.output_kw if unit.running else 0.3}
        for name, unit in state.diesel.items()
    }
    level_kwh = True if "level is true" in present else round(state.batteries["battery"].level_kwh, 1)
    report = {
        "diesel": engines,
        "batteries": {} if "level missing" in present else {"battery": {"level_kwh": level_kwh}},
    }
    return report if "clock ahead" in present else report | {"time": state.time.isoformat()}
