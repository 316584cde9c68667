"""Numbers with decimal points or commas, and with or without thousands separators."""

import re

import numpy as np
import pandas as pd

from mgmodel.files.options import ReadOptions, setting
from mgmodel.files.tables.cells.table import Table
from mgmodel.files.text import shown

_MISSING = ["", "-", "--", "–", "—", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "null", "none"]
_MISSING += ["n/e", "---", "?", "unavailable", "unknown"]
_ERROR = r"#[¡¿]?[a-z/0]+[!?]|#{3,}|err:[0-9]{3}|[-+]?inf"  # a spreadsheet's #DIV/0!, or a logger's overflow
# What a historian writes where it has no value: `Bad`, `I/O Timeout`, `Err 5`, `[-11059] No Good Data`, `***`.
_WORD = r"[^0-9]{2,}|\*|(\[-?[0-9]+\] ?)?[a-z]{2}[a-z ].*"
_ROWS_FOR_THE_MARK = 200
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_FROM_WORKBOOK = r"-?[0-9]\.[0-9]{16}e[-+][0-9]+"  # a typed cell, which says nothing about the text cells


def _pattern(decimal: str, thousands: str) -> str:
    point, gap = re.escape(decimal), f"[{thousands} '’\xa0\u202f\u2009]"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+)"
    return f"[-+−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+){_EXPONENT}"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def parse_numbers(
    table: Table, headers: list[str], options: ReadOptions, *, words_are_gaps: bool = False
) -> pd.DataFrame:
    """Columns as floats, with NaN for gaps. One decimal mark holds for all of them.

    Even where words are gaps, a column with words and no number at all is refused.
    """
    if not headers:
        return pd.DataFrame(index=table.cells.index)
    # Each distinct cell is parsed once, under the line on which it first stands.
    codes = {header: pd.factorize(table.cells[header])[0].astype(np.int32) for header in headers}
    cells = pd.concat({header: table.cells[header].iloc[_first_places(codes[header])] for header in headers})
    typed, lower = cells.str.fullmatch(_FROM_WORKBOOK), cells.str.lower()
    text = cells[~typed & ~lower.isin(_MISSING) & ~lower.str.fullmatch(_ERROR)]
    if words_are_gaps:
        is_word = text.str.lower().str.fullmatch(_WORD)
        foreign_numbers = [cell for cell in text[is_word] if re.match(r"[-+−]?\d", cell)]  # in another script
        is_word &= ~text.isin(foreign_numbers)
        with_numbers = {*text.index[~is_word].unique(0), *cells.index[typed].unique(0)}
        text = text[~(is_word & text.index.isin(with_numbers, level=0))]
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
    return pd.DataFrame({header: values[header].to_numpy()[codes[header]] for header in headers}, table.cells.index)


def error_cells(gaps: pd.Series) -> pd.Series:
    """Of the cells that became gaps, those that hold an error such as #DIV/0!, or a word."""
    return gaps[~gaps.str.lower().isin(_MISSING)]


def _first_places(codes: np.ndarray) -> np.ndarray:
    """Where each code first stands. Codes are given in that order, so it is where their maximum rises."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _mark_of_other_columns(table: Table) -> str | None:
    """The mark in values such as 0.125, which can only be decimal, if the table's first rows agree on it."""
    cells = pd.Series(table.cells.head(_ROWS_FOR_THE_MARK).to_numpy().ravel(), dtype=str)
    marks = [
        name for name, mark in (("point", r"\."), ("comma", ",")) if cells.str.fullmatch(rf"-?0{mark}\d{{3}}").any()
    ]
    return marks[0] if len(marks) == 1 else None


def _decimal_mark(table: Table, text: pd.Series, as_point: pd.Series, as_comma: pd.Series) -> str:
    points, commas = (as_point & ~as_comma).sum(), (as_comma & ~as_point).sum()
    if points or commas:
        return "point" if points >= commas else "comma"
    doubtful = text[text.str.contains("[.,]")]
    if doubtful.empty or table.usual.decimal:
        return table.usual.decimal or "point"
    # Comma-separated files have decimal points, unless 1.020 stands beside 980 or "1,020" is quoted.
    if table.delimiter == "," and not doubtful.str.contains(",").any():
        beside_hundreds = text[list(doubtful.index.unique(0))].str.fullmatch("-?[0-9]{3}").any()
        if not beside_hundreds:
            return "point"
    if mark := _mark_of_other_columns(table):
        return mark
    (header, line), cell = next(iter(doubtful.items()))
    raise table.error(
        line,
        header,
        f"{shown(cell)} is ambiguous: its mark may be decimal or thousands; {setting('decimal', 'point or comma')}",
    )
