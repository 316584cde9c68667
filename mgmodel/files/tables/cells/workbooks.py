"""Excel and Parquet files as rows of text, written so that no number or date can be read in two ways."""

import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from mgmodel.errors import InputError
from mgmodel.files.limits import MAX_COLUMNS, MAX_FILE_BYTES
from mgmodel.files.options import setting
from mgmodel.files.tables.cells.delimited import Row
from mgmodel.files.text import too_large

_YEAR_H = 8760  # a single column of this length is a table too
_MAX_CELLS = MAX_FILE_BYTES // 8


def excel_rows(data: bytes, name: str, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only one that holds a table."""
    if not data.startswith(b"PK"):
        raise InputError(f"{name}: it is an old or password-protected Excel file; save it as .xlsx or CSV")
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise too_large(name, MAX_FILE_BYTES)
        sheets = _sheets(data, name, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{name}: it is a zip file, but not a readable Excel workbook ({error})") from None
    if len(sheets) > 1:
        raise InputError(f"{name}: several sheets hold tables; {setting('sheet', ' or '.join(sheets))}")
    return next(iter(sheets.values()), [])


def _sheets(data: bytes, name: str, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if wanted is not None and wanted not in workbook.sheetnames:
            raise InputError(f"{name}: it has no sheet {wanted!r}, only {', '.join(workbook.sheetnames)}")
        sheets, cells = {}, 0
        for sheet in workbook.worksheets if wanted is None else [workbook[wanted]]:
            sheet.reset_dimensions()  # some programs write wrong ones
            rows = []
            for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
                if (cells := cells + len(row) + 1) > _MAX_CELLS:
                    raise too_large(name, MAX_FILE_BYTES)
                rows.append((line, [cell_text(cell) for cell in row]))
            if sum(sum(map(bool, row)) > 1 for _, row in rows) > 1 or len(rows) >= _YEAR_H:
                sheets[sheet.title] = rows
    return sheets


def parquet_rows(data: bytes, name: str) -> list[Row]:
    """The column names as line 0, and then the rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        unpacked_bytes = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        if (
            about.num_rows * about.num_columns > _MAX_CELLS
            or about.num_columns > MAX_COLUMNS
            or unpacked_bytes > MAX_FILE_BYTES
        ):
            raise too_large(name, MAX_FILE_BYTES)
        table = file.read()
        columns = [[cell_text(cell) for cell in column.to_pylist()] for column in table.columns]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: the Parquet file is damaged ({error})") from None
    return [(0, table.column_names), *enumerate(map(list, zip(*columns, strict=True)), start=1)]


def cell_text(cell: object) -> str:
    """A typed cell as text."""
    match cell:
        case None:
            return ""
        case float() | Decimal():
            return f"{cell:.0f}" if float(cell).is_integer() else f"{cell:.16e}"
        case datetime():  # Excel's fractions of a day fall just short of whole seconds
            rounded = cell + timedelta(microseconds=500_000) if cell.microsecond else cell
            return rounded.replace(microsecond=0).isoformat()
        case time():
            return cell_text(
                timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
            )
        case timedelta():
            seconds = round(cell.total_seconds())
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        case date():
            return cell.isoformat()
    return str(cell).strip()
