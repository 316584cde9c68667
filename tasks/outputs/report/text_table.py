"""Tables for the terminal."""

import io
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

_UNLIMITED_WIDTH = 100_000  # nothing is cut or wrapped, so that a row stays one line in a log
_IN_PLACE_OF_A_NUMBER = ("", "n/a", "off", "stop", "none")


def text_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Plain text, with columns of numbers set to the right. Empty headers give no header line."""
    rows = list(rows)
    table = Table(box=None, pad_edge=False, show_header=any(headers))
    for place, (header, *cells) in enumerate(zip(headers, *rows, strict=True)):
        is_numeric = all(cell in _IN_PLACE_OF_A_NUMBER or cell[0] in "0123456789-+" for cell in cells)
        table.add_column(Text(header), justify="right" if place and is_numeric and any(cells) else "left")
    for row in rows:
        table.add_row(*map(Text, row))  # as Text, a name with brackets or colons is not read as markup
    output = io.StringIO()
    Console(file=output, width=_UNLIMITED_WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())
