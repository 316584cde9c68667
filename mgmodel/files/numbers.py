"""Numbers with decimal points or commas, and with or without thousands separators."""

import re

import numpy as np
import pandas as pd

from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.table import Table
from mgmodel.files.text import shown

_MISSING = ["", "-", "--", "–", "—", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "null", "none"]
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_FROM_WORKBOOK = r"-?[0-9]\.[0-9]{16}e[-+][0-9]+"  # a typed cell, which says nothing about the text cells


def _pattern(decimal: str, thousands: str) -> str:
    point, gap = re.escape(decimal), f"[{thousands} '’\xa0\u202f\u2009]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+)"
    return f"[-+−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+){_EXPONENT}"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def parse_numbers(table: Table, headers: list[str], options: ReadOptions) -> pd.DataFrame:
    """Columns as floats, with NaN for gaps. One decimal mark holds for all of them."""
    if not headers:
        return pd.DataFrame(index=table.cells.index)
    cells = pd.concat({header: table.cells[header] for header in headers})
    typed = cells.str.fullmatch(_FROM_WORKBOOK)
    text = cells[~typed & ~cells.str.lower().isin(_MISSING)]
    fits = {mark: text.str.fullmatch(pattern) for mark, pattern in _PATTERNS.items()}
    for (header, line), cell in text[~(fits["point"] | fits["comma"])].head(1).items():
        raise table.error(line, header, f"{shown(cell)} is not a number")
    mark = options.decimal or _decimal_mark(table, text, fits["point"], fits["comma"])
    for (header, line), cell in text[~fits[mark]].head(1).items():
        raise table.error(line, header, f"{shown(cell)} is not a number with a decimal {mark}, as the others are")

    digits = text.str.replace("[^-−0-9eE.]" if mark == "point" else "[^-−0-9eE,]", "", regex=True)
    written = pd.concat([digits.str.replace(",", ".").str.replace("−", "-"), cells[typed]])
    values = pd.Series(written.to_numpy(dtype=object).astype(float), index=written.index).reindex(cells.index)
    for (header, line), cell in cells[np.isinf(values)].head(1).items():
        raise table.error(line, header, f"{shown(cell)} is too large")
    return pd.DataFrame(values.to_numpy().reshape(len(headers), -1).T, index=table.cells.index, columns=headers)


def _decimal_mark(table: Table, text: pd.Series, as_point: pd.Series, as_comma: pd.Series) -> str:
    points, commas = (as_point & ~as_comma).sum(), (as_comma & ~as_point).sum()
    if points or commas:
        return "point" if points >= commas else "comma"
    doubtful = text[text.str.contains("[.,]")]
    if doubtful.empty:
        return "point"
    # Comma-separated files have decimal points, unless 1.020 stands beside 980 or "1,020" is quoted.
    if table.delimiter == "," and not doubtful.str.contains(",").any():
        beside_hundreds = text[list(doubtful.index.unique(0))].str.fullmatch("-?[0-9]{3}").any()
        if not beside_hundreds:
            return "point"
    (header, line), cell = next(iter(doubtful.items()))
    raise table.error(
        line,
        header,
        f"{shown(cell)} is ambiguous: its mark may be decimal or thousands; {setting('decimal', 'point or comma')}",
    )
