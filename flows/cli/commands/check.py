"""`mgmodel check`."""

import tempfile
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from flows.service.prefect_server import prefect_server
from mgmodel.errors import MgmodelError
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.site.inputs import Source
from tasks.inputs.fetch import fetch
from tasks.inputs.ingest import read_file, selected
from tasks.inputs.site_files import SiteFiles
from tasks.inputs.sources import feeds
from tasks.inputs.sources.base import DAY, HOUR, Readings
from tasks.runtime.workspace import Workspace


def _try(files: SiteFiles, source: Source) -> list[Readings]:
    if file := files.file_of(source):
        return [read_file(source, file[0])]
    feed, now = feeds()[str(source.feed)], pd.Timestamp.now("UTC")
    latest = now - feed.delay_h * HOUR
    span = (now, now + 2 * DAY) if feed.basis == "forecast" else (latest - 2 * DAY, latest)
    with tempfile.TemporaryDirectory() as archive:  # so that no archived reply answers for the service
        replies, failure = fetch(source, files.place_of(source), span, Path(archive))
    if failure:
        raise MgmodelError(failure)
    return [selected(reply, source) for reply in replies]


def main(arguments: Namespace) -> int:
    files = SiteFiles.load(arguments.site)
    site, status = files.site, 0
    print(
        f"{site.name}: the site file is valid. It has {len(site.assets)} assets, and needs {', '.join(files.columns)}."
    )
    has_secret = any((source.token or "").startswith("secret:") for source in site.inputs.sources)
    with prefect_server(Workspace.at(arguments.workspace)) if has_secret else nullcontext():
        for source in site.inputs.sources:
            try:
                replies = _try(files, source)
                frame = pd.concat(readings.frame for readings in replies)
                frame *= pd.Series({column: terms.scale for column, terms in source.provides.items()})[frame.columns]
                if "demand_kw" in frame:
                    check_demand_size(site, frame["demand_kw"].fillna(0).to_numpy(), "its values")
            except MgmodelError as error:
                print(f"FAILED  {source.label}: {error}")
                status = max(status, 2 if source.file else 1)
                continue
            for column, values in frame.items():
                known = values.dropna()
                print(f"{'FAILED' if known.empty else 'ok':8}{source.label}: {column} {_extent(known, site.timezone)}")
                status = max(status, known.empty * (2 if source.file else 1))
            for note in replies[0].notes:
                print(f"{'':8}{source.label}: {note}")
    print("`mgmodel run` goes on to check the quality of the data, and that they cover the day to be planned.")
    return status


def _extent(known: pd.Series, timezone: str) -> str:
    if known.empty:
        return "has no values"
    first, last = (f"{time.tz_convert(timezone):%Y-%m-%d %H:%M}" for time in (known.index.min(), known.index.max()))
    return f"from {first} to {last}, between {known.min():,.1f} and {known.max():,.1f}"
