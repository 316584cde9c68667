"""A drafted site as YAML, with a comment beside each guess."""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from tasks.inputs.draft.plant_guesses import Guess

_TOP = """# yaml-language-server: $schema=site.schema.json
# Written by `mgmodel init`. Check each line that says GUESS, and delete that comment once the value is right.
# `mgmodel check --site site.yaml` validates this file. docs/site-file.md lists every key.
"""


def site_text(site: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """`comments` has the lines that follow a top-level key's block, or stand in its place."""
    parts = []
    for key, entry in site.items():
        lines = [*([] if entry in (None, []) else _lines({key: entry})), *comments.get(key, "").splitlines()]
        parts.append("\n".join(["", *lines] if len(lines) > 1 else lines))
    return _TOP + "\n".join(filter(None, parts)) + "\n"


def without_marks(entry: Any) -> Any:
    """The entry with plain values in place of its guesses."""
    if isinstance(entry, Guess):
        return without_marks(entry.value)
    if isinstance(entry, dict):
        return {key: without_marks(value) for key, value in entry.items() if value not in (None, [])}
    if isinstance(entry, list):
        return [without_marks(value) for value in entry]
    return int(entry) if isinstance(entry, float) and entry.is_integer() else entry


def _lines(block: Mapping[str, Any]) -> Iterator[str]:
    for name, entry in block.items():
        key, mark = _in_one_line(name), f" # GUESS: {entry.why}" if isinstance(entry, Guess) else ""
        value = entry.value if isinstance(entry, Guess) else entry
        if isinstance(value, list) and isinstance(value[0], dict):
            yield f"{key}:{mark}"
            for item in value:
                first, *others = [_in_one_line(item)] if mark else _lines(item)
                yield from [f"  - {first}", *(f"    {line}" for line in others)]
        elif isinstance(value, dict) and any(isinstance(inner, Guess | dict | list) for inner in value.values()):
            yield from [f"{key}:{mark}", *(f"  {line}" for line in _lines(value))]
        else:
            yield f"{key}: {_in_one_line(value)}{mark}"


def _in_one_line(value: Any) -> str:
    style = '"' if isinstance(value, str) and not value.isprintable() else None
    listed = yaml.safe_dump(
        [without_marks(value)],
        default_flow_style=True,
        default_style=style,
        sort_keys=False,
        allow_unicode=True,
        width=10**6,
    )
    return listed.strip()[1:-1]
