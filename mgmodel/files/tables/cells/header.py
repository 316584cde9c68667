"""Finding a table's header among its first rows: titles above it, and names, units and kinds in rows of their own."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, islice, pairwise, zip_longest

from mgmodel.files.tables.dates import looks_like_date
from mgmodel.files.tables.units import split_unit, unit_named
from mgmodel.files.tables.words import date_part, looks_like_number, names_time, plain

Cells = list[str]
BARE_VALUES = "value"  # the header of values that have none
_LONGEST_TITLE_BLOCK = 12  # dated rows among the titles, such as the years that a typical year's months come from
_HEADER_ROWS = 3  # names, units and kinds
# How a logger says what it did with a signal.
_KINDS = {"avg", "smp", "min", "max", "tot", "std", "wvc", "tmx", "tmn", "counter", "analog", "status"}
_OTHER_UNITS = {"", "s", "v", "a", "hz", "kva", "kvar", "hpa", "mbar", "mm", "deg"}  # the first is a dash or %


@dataclass(frozen=True)
class Header:
    """What the first rows say. `start` and `first_data` are places among those rows."""

    start: int
    first_data: int
    headers: list[str]  # each a name with its unit, and unlike the others
    kinds: list[str]
    codes: Sequence[tuple[str, ...]] = ()  # for each column, what stands under its name


def find_header(rows: list[Cells]) -> Header | None:
    """The header above the first rows of data, or None if no rows look like data."""
    if all(_begins_with_date(cells) for cells in rows[:3]):
        return Header(0, 0, [f"column {place + 1}" for place in range(max(map(len, rows)))], [])
    first = _first_timed_row(rows)
    if first is None:
        first = next((at for at, cells in enumerate(rows) if _is_numbers(cells)), None)
    if first == 0 and _width(rows[0]) == 1 and rows[0][0]:
        return Header(0, 0, [BARE_VALUES], [])
    if not first:
        return None

    above = range(first)
    units_at = next((at for at in reversed(above[-_HEADER_ROWS:]) if _is_units(rows[at])), None)
    kinds_at = next((at for at in reversed(above[-_HEADER_ROWS:]) if _is_kinds(rows[at])), None)
    # Titles are narrower than the data. The names may leave the column of times without one.
    wide_enough = max(_width(rows[first]) - 1, 2)
    widths = [_width(cells) if cells[0] or len(rows[first]) > 2 else len(cells) for cells in rows[:first]]
    names_at = max(above, key=lambda at: (at not in (units_at, kinds_at), min(widths[at], wide_enough), at))
    units = rows[units_at] if units_at is not None and units_at > names_at else []
    if units_at is not None and units and not _heads(rows[names_at], units):
        names_at, units = units_at, []  # as in `time,kW`, under a title
    if not units and (above_codes := _names_above_codes(rows[:first], names_at)) is not None:
        return _with_codes(rows[above_codes:first], above_codes)
    names = [rows[names_at][0].lstrip("# "), *rows[names_at][1:]]
    headers = [f"{name} {unit}".strip() for name, unit in zip_longest(names, units, fillvalue="")]
    kinds = rows[kinds_at] if kinds_at is not None and kinds_at > names_at else []
    return Header(names_at, first, _told_apart(headers), kinds)


def _names_above_codes(rows: list[Cells], lowest: int) -> int | None:
    """The row with the true names, if the lowest wide row only has channel codes or phases."""

    def has_units(cells: Cells) -> bool:
        return any(split_unit(cell)[0][:1].isalpha() and split_unit(cell)[1] for cell in cells[1:])

    codes = rows[lowest]
    if has_units(codes) or any(names_time(cell) or date_part(cell) for cell in codes):
        return None
    for at in reversed(range(max(lowest - _HEADER_ROWS, 0), lowest)):
        names = rows[at]
        if len(names) < len(codes) - 1 or any(map(looks_like_date, names)):
            return None
        if has_units(names) or (names_time(names[0]) and not codes[0] and _width(names) > 1):
            return at
    return None


def _with_codes(rows: list[Cells], start: int) -> Header:
    """A name may span several columns. Those take the code that tells them apart, as in `Load (kW) L1`."""
    columns = list(zip_longest(*rows, fillvalue=""))
    names = [columns[0][0].lstrip("# ")]
    for name, *codes in columns[1:]:
        names.append(name or (names[-1] if any(codes) else ""))
    counts = Counter(names)
    headers = [
        f"{name} {column[-1]}".strip() if name and counts[name] > 1 else name
        for name, column in zip(names, columns, strict=True)
    ]
    by_row = zip_longest(*map(_told_apart, rows[1:]), fillvalue="")
    kinds = next(filter(_is_kinds, reversed(rows[1:])), [])
    return Header(start, start + len(rows), _told_apart(headers), kinds, list(by_row))


def _first_timed_row(rows: list[Cells]) -> int | None:
    """The first row of the first block of timed rows that is not a part of the titles."""
    timed = [at for at in range(len(rows)) if _is_timed(rows[at], rows[:at])]
    blocks = [[at for _, at in block] for _, block in groupby(enumerate(timed), lambda pair: pair[1] - pair[0])]
    for block, following in pairwise(blocks):
        if not _is_title_block([rows[at] for at in block], [rows[at] for at in following]):
            return block[0]
    return blocks[-1][0] if blocks else None


def _is_timed(cells: Cells, above: list[Cells]) -> bool:
    """A row with a time, under a row of words. A title such as `Exported;2026-01-05` has no such row above it."""
    if cells[0].startswith("# "):
        return False
    if not any(map(looks_like_date, cells)):
        is_blank_entry = len(cells) > 1 and _width(cells) == 1 and looks_like_number(cells[0])
        has_numbers = sum(map(looks_like_number, cells)) > 1 or is_blank_entry
        return has_numbers and _is_under_time(cells, above, looks_like_number)
    has_values = any(looks_like_number(cell) and not looks_like_date(cell) for cell in cells)
    wide_rows = (row for row in above if _width(row) >= min(_width(cells), 2) or not row[0])  # times may have no name
    under_words = any(not any(map(looks_like_date, row)) for row in wide_rows)
    return under_words and (looks_like_date(cells[0]) or has_values or _is_under_time(cells, above, looks_like_date))


def _is_under_time(cells: Cells, above: list[Cells], is_time: Callable[[str], bool]) -> bool:
    """Whether one of the nearest rows of words names a time above a cell that could be one."""
    headings = (row for row in reversed(above) if not any(map(looks_like_number, row[:2])))
    return any(
        is_time(cell) and (names_time(title) or date_part(title))
        for row in islice(headings, _HEADER_ROWS)
        for title, cell in zip(row, cells, strict=False)
    )


def _is_title_block(block: list[Cells], following: list[Cells]) -> bool:
    """A few timed rows above a wider table, or above a longer one whose dates stand elsewhere."""
    if len(block) > _LONGEST_TITLE_BLOCK:
        return False
    places = [[place for place, cell in enumerate(rows[0]) if looks_like_date(cell)] for rows in (block, following)]
    is_wider = max(map(_width, following)) > max(map(_width, block))
    if not places[0]:  # numbers under a word such as `Time Zone`
        return is_wider or len(following) >= len(block)
    if places[0] == places[1]:
        return is_wider and places[0] != [0]
    return is_wider or len(following) > len(block)


def _begins_with_date(cells: Cells) -> bool:
    return looks_like_date(cells[0]) and any(map(looks_like_number, cells[1:]))


def _width(cells: Cells) -> int:
    return sum(map(bool, cells))


def _is_numbers(cells: Cells) -> bool:
    return all(looks_like_number(cell) for cell in cells if cell)


def _is_units(cells: Cells) -> bool:
    return cells[0] == "TS" or any(unit_named(cell) for cell in cells)  # TS is a Campbell logger's unit of time


def _is_kinds(cells: Cells) -> bool:
    are_known = [plain(cell) in _KINDS | _OTHER_UNITS for cell in cells if cell]
    return all(are_known) or (not cells[0] and sum(are_known) > len(are_known) / 2)


def _heads(names: Cells, units: Cells) -> bool:
    """Whether a row has a name above each unit."""
    above_units = [name for name, unit in zip_longest(names, units, fillvalue="") if unit_named(unit)]
    return all(above_units) and not names[0].endswith(":") and not any(map(looks_like_date, names))


def _told_apart(headers: list[str]) -> list[str]:
    """The headers up to the last one, with those that repeat numbered as `Units #1` and `Units #2`."""
    last = max((place for place, header in enumerate(headers) if header), default=0)
    headers = [header or f"column {place + 1}" for place, header in enumerate(headers[: last + 1])]
    counts = Counter(header.casefold() for header in headers)
    seen: Counter[str] = Counter()
    numbered = []
    for header in headers:
        seen[header.casefold()] += 1
        numbered.append(f"{header} #{seen[header.casefold()]}" if counts[header.casefold()] > 1 else header)
    return numbered
