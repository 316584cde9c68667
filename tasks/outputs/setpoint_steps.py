"""Set-points as JSON holds them, alike in the webhook, the API and MQTT."""

from typing import Any

import pandas as pd

from mgmodel.site import Site


def from_present_step(setpoints: pd.DataFrame, site: Site, now: pd.Timestamp) -> pd.DataFrame:
    """The rows of the steps that are not over."""
    return setpoints[setpoints["time"] + pd.Timedelta(minutes=site.step_minutes) > now]


def json_steps(setpoints: pd.DataFrame, site: Site) -> list[dict[str, Any]]:
    """An object for each step, with its `time` on the site's clock. An empty cell is null."""
    plain = setpoints.assign(time=[time.tz_convert(site.timezone).isoformat() for time in setpoints["time"]])
    return plain.astype(object).where(plain.notna(), None).to_dict("records")
