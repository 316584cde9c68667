"""JSON as rows of text: the records that make up most of a file, wherever in it they lie."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from mgmodel.errors import InputError
from mgmodel.files.tables.cells.delimited import Row
from mgmodel.files.tables.cells.header import BARE_VALUES
from mgmodel.files.tables.cells.workbooks import cell_text
from mgmodel.files.tables.dates import looks_like_date
from mgmodel.files.tables.units import unit_named
from mgmodel.files.tables.words import plain
from mgmodel.files.text import decode

Record = dict[str, Any]
_START = re.compile(rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[\[{\]])')
_UNIT_KEYS = {"unit", "units", "uom", "unit_of_measurement"}


def is_json(data: bytes) -> bool:
    """Whether the bytes begin as JSON does."""
    return _START.match(data) is not None


def json_rows(data: bytes, name: str) -> Iterator[Row]:
    """The keys as line 0, and then a row for each record."""
    by_path = defaultdict(list)
    for path, record in _records(_parsed(decode(data, name), name), (), {}):
        by_path[path].append(record)
    records = max(by_path.values(), key=len, default=[])
    if not records:
        raise InputError(
            f"{name}: it is JSON, but holds no series. mgmodel reads a list of records that each have a time and "
            'values, such as [{"time": "2026-05-03T10:00Z", "demand_kw": 140}]'
        )
    keys = list(dict.fromkeys(key for record in records for key in record))
    yield 0, keys
    for number, record in enumerate(records, start=1):
        yield number, [cell_text(record.get(key)) for key in keys]


def _parsed(text: str, name: str) -> Any:
    """One value, or a list of those that stand on a line each."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"{name}, line {error.lineno}: the JSON is damaged or cut short ({error.msg})") from None
    values = []
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            values += [json.loads(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            raise InputError(f"{name}, line {number}: the JSON is damaged or cut short ({error.msg})") from None
    return values


def _records(node: Any, path: tuple[str, ...], labels: Record) -> Iterator[tuple[tuple[str, ...], Record]]:
    """Each record with its path. The words beside a list, such as a meter's name and its unit, go into its records."""
    if rows := _as_records(node):
        yield from zip(repeat(path), (_labelled(row, labels) for row in rows))
    elif isinstance(node, list):
        for entry in node:
            yield from _records(entry, path, labels)
    elif isinstance(node, dict):
        words = {key: text for key, text in node.items() if isinstance(text, str) and not looks_like_date(text)}
        lists = [key for key, entry in node.items() if _as_records(entry)]
        for key, entry in node.items():
            if len(lists) > 1 and key in lists:  # several series, each under its name
                yield from _records(entry, path, labels | words | {"series": key})
            else:
                yield from _records(entry, (*path, key), labels | words)


def _as_records(node: Any) -> list[Record]:
    """The records of a list of objects or of rows, of lists of equal length, or of values by their time."""
    if isinstance(node, list) and node:
        if all(isinstance(entry, dict) and not any(map(_holds_list, entry.values())) for entry in node):
            return [_flat(entry) for entry in node]
        if all(isinstance(entry, list) and len(entry) == 2 and _are_plain(entry) for entry in node):
            return [{"time": time, BARE_VALUES: value} for time, value in node]
    if isinstance(node, dict) and node:
        if all(map(looks_like_date, node)) and not any(map(_holds_list, node.values())):
            values = (entry if isinstance(entry, dict) else {BARE_VALUES: entry} for entry in node.values())
            return [{"time": time} | _flat(entry) for time, entry in zip(node, values, strict=True)]
        columns = {key: entry for key, entry in node.items() if isinstance(entry, list) and _are_plain(entry)}
        if len(columns) > 1 and len({len(entry) for entry in columns.values()}) == 1:
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return []


def _are_plain(entries: list[Any]) -> bool:
    return not any(isinstance(entry, list | dict) for entry in entries)


def _holds_list(entry: Any) -> bool:
    """Whether there is a list of further records in it."""
    if isinstance(entry, dict):
        return any(map(_holds_list, entry.values()))
    return isinstance(entry, list) and not _are_plain(entry)


def _flat(record: Record) -> Record:
    flat: Record = {}
    for key, entry in record.items():
        if isinstance(entry, dict):
            flat |= {f"{key} {inner}": value for inner, value in _flat(entry).items()}
        elif not isinstance(entry, list):
            flat[key] = entry
    return flat


def _labelled(record: Record, labels: Record) -> Record:
    """The record with the labels, and with their unit in the name of its plain `value`."""
    unit = next((text for key, text in labels.items() if plain(key) in _UNIT_KEYS and unit_named(text)), None)
    named = {f"{key} {unit}" if unit and plain(key) == BARE_VALUES else key: entry for key, entry in record.items()}
    return named | {key: text for key, text in labels.items() if key not in named and plain(key) not in _UNIT_KEYS}
