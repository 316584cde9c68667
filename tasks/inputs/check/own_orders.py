"""What our own published plans held back: demand that they curtailed or shed, and output that they left unused."""

from datetime import timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa

from mgmodel.errors import InputError
from mgmodel.plan.folder import read_summary
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_start
from tasks.inputs.horizon import Horizon
from tasks.runtime.workspace import Workspace

_LEAST_SHARE = 0.02  # of what there was; less than this is lost in the meter's noise
_COLUMNS = ["variable", "time", "minutes", "whole_kw", "held_kw"]


def held_back(workspace: Workspace, site: Site, horizon: Horizon) -> pd.DataFrame:
    """A row for each past step and series of which a plan held some back, with the whole that it expected."""
    first = horizon.day - timedelta(days=horizon.history_days + horizon.learning_days)
    last = horizon.known_at.tz_convert(site.timezone).date()
    plans, days = workspace.plans(site.name), []
    for folder in sorted(folder for folder in plans.glob("[0-9]*") if str(first) <= folder.name <= str(last)):
        revisions = sorted(plans.glob(f"earlier/{folder.name}-r*"), key=lambda path: (len(path.name), path.name))
        until = horizon.known_at
        for plan in [folder, *reversed(revisions)]:  # a replan takes over from its first step
            try:
                rows, until = _held_by(plan, site, until)
            except (InputError, OSError, KeyError, ValueError, pa.ArrowException):
                continue  # an old plan that is damaged must not stop today's
            days += rows
    days = [rows for rows in days if len(rows)]
    return pd.concat(days, ignore_index=True)[_COLUMNS] if days else pd.DataFrame(columns=_COLUMNS)


def _held_by(folder: Path, site: Site, until: pd.Timestamp) -> tuple[list[pd.DataFrame], pd.Timestamp]:
    """One plan's rows before `until`, and the time up to which an earlier revision held."""
    summary = read_summary(folder)
    start = pd.Timestamp(summary["start"])
    if summary.get("basis") == "hindsight" or start >= until:
        return [], until
    expected = pd.read_parquet(folder / "expected.parquet").set_index("time")
    held_kw = {"demand_kw": expected["curtailed_kw"] + expected["unserved_kw"]}
    whole_kw = {"demand_kw": expected["demand_kw"]}
    for name in (consumer.name for consumer in site.sheddable):
        if f"{name}_connected" in expected and (expected[f"{name}_connected"] < 1).any():
            scenarios = pd.read_parquet(folder / "scenarios.parquet")
            whole_kw[f"{name}_kw"] = (
                (scenarios[f"{name}_kw"] * scenarios["probability"]).groupby(scenarios["time"]).sum()
            )
            held_kw[f"{name}_kw"] = whole_kw[f"{name}_kw"] - expected[f"{name}_kw"]
    # A meter shows whether demand fell as ordered, but not what a plant could have given. So only a plan that was
    # written in time to be followed counts for a plant.
    written = pd.Timestamp((folder / "summary.json").stat().st_mtime, unit="s", tz="UTC")
    for plant in site.renewables:
        if plant.available_column in site.inputs.columns and plant.available_column in expected:
            whole_kw[plant.available_column] = expected[plant.available_column]
            unused_kw = expected[plant.available_column] - expected[f"{plant.name}_kw"]
            held_kw[plant.available_column] = unused_kw.where(expected.index >= written, 0)

    end = min(until, day_start(start.date() + timedelta(days=1), site.timezone))  # the look-ahead is no order
    rows = []
    for column, held in held_kw.items():
        table = pd.DataFrame({"whole_kw": whole_kw[column], "held_kw": held})
        table = table[(held > _LEAST_SHARE * whole_kw[column]) & (table.index < end)].reset_index()
        rows.append(table.assign(variable=column, minutes=summary["step_minutes"]))
    return rows, start
