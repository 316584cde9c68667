"""Tables for the terminal."""

from collections.abc import Iterable, Sequence


def text_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns of numbers are set to the right. The last column may be as long as it likes."""
    lines = [headers, *rows]
    columns: list[list[str]] = []
    for cells in zip(*lines, strict=True):
        is_numeric = all(cell[:1] in "0123456789-+" or cell == "n/a" for cell in cells[1:]) and any(cells[1:])
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_numeric and columns else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
