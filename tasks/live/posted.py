"""Posted measurements on their way into the store, and from there into the forecasts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mgmodel.site.inputs import Source
from mgmodel.timeseries.clock import day_start
from tasks.inputs.acquire.ingest import Delivery
from tasks.inputs.acquire.store import Dataset, as_rows, newest
from tasks.inputs.horizon import Horizon
from tasks.inputs.site_files import SiteFiles
from tasks.live.journal import Journal
from tasks.runtime.fingerprint import fingerprint
from tasks.runtime.workspace import Workspace, folder_name

_COLUMNS = ["variable", "time", "minutes", "value"]
_NAME = "posted measurements"


def with_posted(workspace: Workspace, files: SiteFiles, horizon: Horizon, deliveries: list[Delivery]) -> list[Delivery]:
    """The deliveries, with each posted series laid over its first source of observations, or as a source of its own."""
    posted = _posted_rows(workspace, files, horizon)
    merged = []
    for delivery in deliveries:
        own = posted["variable"].isin(list(delivery.source.provides))
        if own.any() and delivery.basis == "observations" and not delivery.source.clock:
            delivery, posted = _laid_over(delivery, posted[own]), posted[~own]
        merged.append(delivery)
    if not posted.empty:
        source = Source(name=_NAME, file=_NAME, provides=list(posted["variable"].unique()))
        merged.append(Delivery(source, "observations", posted, files.place_of(source), fingerprint(posted)))
    return merged


def _posted_rows(workspace: Workspace, files: SiteFiles, horizon: Horizon) -> pd.DataFrame:
    """Whole days go into the store, which keeps them for good; a delivery for each reading would clog it."""
    site, journal = files.site, Journal(workspace, files.site)
    dataset = Dataset(workspace.store, Path(f"site={folder_name(site.name)}", "source=posted"))
    if not journal.exists() and not dataset.folder.exists():
        return pd.DataFrame(columns=_COLUMNS)
    series = [column for column in files.columns if column not in site.inputs.daily_profiles]
    recent = as_rows(journal.means().reindex(columns=series), horizon.step)
    with workspace.lock("store", str(dataset.relative)):
        if not recent.empty:
            last_midnight = day_start(recent["time"].max().tz_convert(site.timezone).date(), site.timezone)
            whole_days = recent[recent["time"] < last_midnight]
            rows = whole_days.assign(available_at=whole_days["time"] + horizon.step)
            dataset.record(rows, {"basis": "observations"}, pd.Timestamp.now("UTC").as_unit("us"), is_whole=False)
        stored = newest(dataset.read(*horizon.stored_span))
    rows = pd.concat([stored[_COLUMNS], recent]).drop_duplicates(["variable", "time"], keep="last")
    rows = rows[rows["time"].between(*horizon.stored_span) & rows["variable"].isin(series)]
    if not horizon.hindsight:
        rows = rows[rows["time"] + horizon.step <= horizon.known_at]
    return rows.sort_values(["variable", "time"], ignore_index=True)


def _laid_over(delivery: Delivery, posted: pd.DataFrame) -> Delivery:
    parts = [delivery.rows[~delivery.rows["variable"].isin(posted["variable"])]]
    for column, new in posted.groupby("variable"):
        old = delivery.rows[delivery.rows["variable"] == column]
        # An old row overlaps a new one if more of those have begun before its end than have ended by its start.
        overlaps = new["time"].searchsorted(_ends(old)) > _ends(new).searchsorted(old["time"], side="right")
        unscaled = new.assign(value=new["value"] / delivery.source.provides[str(column)].scale)
        parts += [old[~np.asarray(overlaps)], unscaled]
    rows = pd.concat(parts).sort_values(["variable", "time"], kind="stable", ignore_index=True)
    note = f"{len(posted):,} of its values are {_NAME}"
    return replace(delivery, rows=rows, digest=fingerprint(delivery.digest, posted), notes=(*delivery.notes, note))


def _ends(rows: pd.DataFrame) -> pd.Series:
    return (rows["time"] + pd.to_timedelta(rows["minutes"], unit="min")).dt.as_unit("us")
