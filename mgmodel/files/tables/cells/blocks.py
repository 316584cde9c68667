"""Files whose header comes again between the rows, as pages, pasted exports and loggers' restarts have it."""

import re
from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice, takewhile

from mgmodel.files.tables.cells.delimited import HEAD_ROWS, Row
from mgmodel.files.tables.cells.header import Cells, Header, find_header
from mgmodel.files.tables.dates import looks_like_date
from mgmodel.files.tables.words import looks_like_number, names_time

_MOST_ROWS_ABOVE_HEADER = 3_000  # two days of minutes
_MOST_TITLE_ROWS = 30
_is_date = lru_cache(maxsize=1)(looks_like_date)  # a day's rows repeat their date


def first_rows(rows: Iterator[Row]) -> tuple[list[Row], Header | None, int]:
    """The first rows, the header among them, and the place from which that header's own places count.

    A piece of a long log may begin between two headers, so the search goes on past rows that begin with a digit.
    """
    head = list(islice(rows, HEAD_ROWS))
    if all(cells[0][:1].isdigit() for _, cells in head):
        head += islice(rows, _MOST_ROWS_ABOVE_HEADER)
    cells = [cells for _, cells in head]
    above = len(list(takewhile(lambda row: row[0][:1].isdigit(), cells)))
    if 0 < above < len(cells):
        header = find_header(cells[above : above + HEAD_ROWS])
        if header and header.first_data and are_alike(cells[above - 1], cells[above + header.first_data]):
            return head, header, above
    return head, find_header(cells[:HEAD_ROWS]) if head else None, 0


def are_alike(cells: Cells, data: Cells) -> bool:
    """Whether a row has the form of a row of data: as many cells, and a first one that differs only in its digits."""
    form, data_form = (re.sub("[0-9]+", "0", row[0]) for row in (cells, data))
    has_values = any(map(looks_like_number, cells[1:]))
    is_as_long = abs(len(cells[0]) - len(data[0])) <= 3
    return has_values and is_as_long and form == data_form and "0" in form and len(cells) == len(data)


class Blocks:
    """Walks through the rows under a header, and remembers where that header, or another, stood between them."""

    def __init__(self, heading: list[Cells], first_data: Cells) -> None:
        self._heading = heading
        places = [place for place, cell in enumerate(first_data) if looks_like_date(cell)]
        places += [place for place, cell in enumerate(first_data) if looks_like_number(cell)]
        self._time_place = places[0] if places else 0
        self.repeats: list[int] = []  # the lines on which the header comes again
        self.titles: list[Row] = []  # the rows that were left out above those
        self.next_table: Iterator[Row] | None = None  # the rest of the file, from a header with other columns on

    def data_rows(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The rows without comments, repeated headers and their titles, up to the header of another table."""
        place, heading = self._time_place, self._heading
        held: deque[Row] = deque()  # rows without a time, which are titles if a header follows
        for row in rows:
            cells = row[1]
            time = cells[place] if place < len(cells) else ""
            if cells[0].startswith("# ") and cells not in heading:
                continue
            if (time[:1].isdigit() or self._is_data(cells, time)) and cells not in heading:
                if held:
                    if any(self._is_other_header(above, cells) for _, above in held):
                        self.next_table = chain(held, [row], rows)
                        return
                    yield from held
                    held.clear()
                yield row
            elif self._is_heading(cells, time):
                self.repeats.append(row[0])
                self.titles += held
                held.clear()
            else:
                held.append(row)
                if len(held) > _MOST_TITLE_ROWS:
                    yield held.popleft()
        yield from held

    @staticmethod
    def _is_data(cells: Cells, time: str) -> bool:
        """A date such as `Jan 1`, or values whose date stands only in a row above."""
        return _is_date(time) if time else any(cell[:1].isdigit() for cell in cells)

    def _is_heading(self, cells: Cells, time: str) -> bool:
        """The same header, though it may call its times otherwise, as in `Energy received time period`."""
        return cells in self._heading or (names_time(time) and any(cells[1:] == row[1:] for row in self._heading))

    @staticmethod
    def _is_other_header(cells: Cells, data: Cells) -> bool:
        is_words = not any(looks_like_number(cell) or looks_like_date(cell) for cell in cells)
        return is_words and sum(map(bool, cells)) > 1 and any(map(names_time, cells[: len(data)]))
