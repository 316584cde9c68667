"""From a source's file or replies into its part of the store."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.options import ReadOptions
from mgmodel.files.text import digest, read_bytes
from mgmodel.site.inputs import Source
from mgmodel.timeseries.resampling import binned
from tasks.inputs.acquire.run_table import LEAD, read_runs
from tasks.inputs.acquire.store import Dataset, as_rows
from tasks.inputs.sources import detect, own_table, read_document, read_with
from tasks.inputs.sources.base import HOUR, Basis, Document, Readings
from tasks.inputs.sources.open_meteo import PREVIOUS_RUNS
from tasks.runtime.fingerprint import code_digest, fingerprint
from tasks.runtime.workspace import Workspace, folder_name

Place = tuple[float, float]
_FORECAST_LEAD = 48 * HOUR  # a file that begins earlier than this is no plain forecast
_IDENTITY = {
    *("file", "format", "feed", "station", "latitude", "longitude", "kind", "delay_h", "issued_column"),
    *ReadOptions.model_fields,
}


def dataset_of(workspace: Workspace, site_name: str, source: Source, place: Place | None) -> Dataset:
    """A source that is read differently is another dataset; one that is only scaled or checked differently is not."""
    reading = {column: (terms.column, terms.unit) for column, terms in source.provides.items()}
    identity = fingerprint(
        source.model_dump(include=_IDENTITY, exclude_defaults=True), reading, place if source.feed else None
    )
    name = f"{folder_name(source.feed or 'file')}-{identity[:12]}"
    by_run = bool(source.issued_column) or source.feed == PREVIOUS_RUNS
    return Dataset(workspace.store, Path(f"site={folder_name(site_name)}", f"source={name}"), by_run)


def read_file(source: Source, path: Path) -> Readings:
    """A source's file, under the site's names for its series."""
    options = ReadOptions(**source.model_dump(include=set(ReadOptions.model_fields)))
    document = Document(str(path), read_bytes(path), options, source.provides)
    if source.issued_column:
        return read_with(lambda table: read_runs(table, source), document)
    readings = read_document(document, source.format)
    return readings if detect(document, source.format) is own_table.TABLE else selected(readings, source)


def selected(readings: Readings, source: Source) -> Readings:
    """Those of a provider's series that the source asks for, under the site's names."""
    columns = {}
    for column, terms in source.provides.items():
        if terms.headers(column)[0] not in readings.frame:
            given = ", ".join(name for name in readings.frame if name != LEAD and "_member" not in name)
            raise InputError(f"{source.label} has no {terms.headers(column)[0]}; it gives {given}")
        if terms.unit:
            raise InputError(f"{source.label}: its format fixes the units, so remove the `unit` of {column}")
        columns[column] = readings.frame[terms.headers(column)[0]].to_numpy()
    if LEAD in readings.frame:
        columns[LEAD] = readings.frame[LEAD].to_numpy()
    return replace(readings, frame=pd.DataFrame(columns, index=readings.frame.index))


def rows_to_store(readings: Readings, delay_h: float, now: pd.Timestamp) -> pd.DataFrame:
    """A row for each value, with the time from which it could be used."""
    if LEAD in readings.frame:
        frame = readings.frame.rename_axis("time").reset_index().astype({"time": "datetime64[us, UTC]"})
        wait_s = (3600 * (delay_h - frame.pop(LEAD))).round()
        frame["available_at"] = (frame["time"] + pd.to_timedelta(wait_s, unit="s")).dt.as_unit("us")
        rows = frame.melt(["time", "available_at"], var_name="variable").dropna().drop_duplicates()
        return rows.assign(minutes=readings.step / pd.Timedelta(minutes=1))
    rows = as_rows(*(binned(readings.frame) if readings.step is None else (readings.frame, readings.step)))
    ends = rows["time"] + pd.to_timedelta(rows["minutes"] + 60 * delay_h, unit="min")
    return rows.assign(available_at=ends.clip(upper=now).dt.as_unit("us") if readings.basis == "observations" else now)


def described(readings: Readings) -> dict[str, Any]:
    """What a delivery in the store says of itself."""
    return {"basis": readings.basis, "place": readings.place and list(readings.place), "notes": list(readings.notes)}


def record_file(source: Source, path: Path, dataset: Dataset) -> dict[str, Any]:
    """Parse the file only if the store does not yet hold it as it is. Returns what its delivery says of itself."""
    file_digest, now = digest(read_bytes(path)), pd.Timestamp.now("UTC").as_unit("us")
    about = dataset.about()
    if (about.get("file_digest"), about.get("code_digest")) != (file_digest, code_digest()):
        readings = read_file(source, path)
        readings = replace(readings, basis=_basis_of_file(source, readings, now))
        about = described(readings) | {"file_digest": file_digest, "code_digest": code_digest()}
        dataset.record(rows_to_store(readings, source.delay_h, now), about, now, is_whole=True)
    return about


def _basis_of_file(source: Source, readings: Readings, now: pd.Timestamp) -> Basis:
    if source.kind and readings.basis != "typical year":
        return source.kind
    times = readings.frame.dropna(how="all").index
    if readings.basis != "observations" or not times.max() > now + HOUR:
        return readings.basis
    if times.min() < now - _FORECAST_LEAD:
        raise InputError(
            f"{source.label}: its values run from {times.min():%Y-%m-%d} into the future, to {times.max():%Y-%m-%d}; "
            "set the source's `kind` to forecast, or to observations, whose future rows are then not used"
        )
    return "forecast"
