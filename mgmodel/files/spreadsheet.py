"""CSV that a spreadsheet opens without running anything."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
            cells = local.to_numpy().astype("datetime64[s]").astype(str).astype(object) + offsets_min.map(spelt).astype(
                object
            )
        elif cells.dtype.kind == "O":
            cells = cells.map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
        columns[as_text(str(header))] = cells
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")
