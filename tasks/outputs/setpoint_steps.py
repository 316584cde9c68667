"""Set-points as JSON holds them, alike in the webhook, the API and MQTT."""

from typing import Any

import pandas as pd

from mgmodel.site import Site


def from_present_step(setpoints: pd.DataFrame, site: Site, now: pd.Timestamp) -> pd.DataFrame:
    """The rows of the steps that are not over."""
    return setpoints[setpoints["time"] + pd.Timedelta(minutes=site.step_minutes) > now]


def json_steps(setpoints: pd.DataFrame, site: Site) -> list[dict[str, Any]]:
    """An object for each step, with its `time` on the site's clock. An empty cell is null."""
    columns = plain_columns(setpoints)
    columns["time"] = [time.isoformat() for time in pd.DatetimeIndex(setpoints["time"]).tz_convert(site.timezone)]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def plain_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Each column as a list of Python's own values, with None for an empty cell."""
    return {str(name): [None if pd.isna(cell) else cell for cell in cells.tolist()] for name, cells in table.items()}
