"""CSV that a spreadsheet opens without running anything."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 50_000  # their text takes far more memory than their numbers


def as_text(cell: str) -> str:
    """A leading apostrophe makes a spreadsheet show the cell, not evaluate it."""
    return f"'{cell}" if cell.lstrip("'").startswith(_FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    """The text that `as_text` was given."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS) else cell


def csv_text(frame: pd.DataFrame, timezone: str = "UTC") -> str:
    """The frame as CSV, with times on the given clock and with their offset."""
    columns = {}
    for header, cells in frame.items():
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            local = cells.dt.tz_convert(timezone).dt.tz_localize(None)
            offsets_min = (local - cells.dt.tz_convert(None)) // pd.Timedelta(minutes=1)
            spelt = {
                minutes: f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
                for minutes in offsets_min.unique()
            }
            cells = _iso_times(local.to_numpy()) + offsets_min.map(spelt).astype(object)
        elif cells.dtype.kind == "O":
            cells = cells.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
        columns[as_text(str(header))] = cells
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def series_csv(frame: pd.DataFrame) -> Iterator[str]:
    """What `csv_text` gives for floats on an index of UTC times, in pieces and several times as fast."""
    yield csv_text(frame[:0].reset_index())
    for first in range(0, len(frame), _ROWS_AT_ONCE):
        rows = frame[first : first + _ROWS_AT_ONCE]
        columns = [_iso_times(rows.index.tz_convert(None).to_numpy()) + "+00:00"]
        for _, values in rows.items():
            codes, distinct = pd.factorize(values)
            columns.append(np.array([*map(repr, distinct.tolist()), ""], dtype=object)[codes])  # a gap's code is -1
        yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _iso_times(times: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(times, unit="s").astype(object)
