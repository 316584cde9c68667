"""Writes site-file.md from the schema: `.venv/bin/python docs/site_reference.py`."""

import json
from pathlib import Path

import mgmodel

PAGE = Path(__file__).with_name("site-file.md")
INTRODUCTION = """# The site file and the state file

Both are YAML. Unknown keys are refused, and a mistake is reported with its line. Costs are in the site's `currency`.
`mgmodel init` writes `site.schema.json`, with which editors complete and check a site file as you type.
[Your own site](own-site.md) is the place to start. This page is generated from the schema by `site_reference.py`.
"""
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"number": "number", "integer": "whole number", "string": "text", "boolean": "true or false"}


def _kind(field, found):
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        found.append(name)
        return f"[{name}](#{name.lower()})"
    if "anyOf" in field:
        return " or ".join(_kind(choice, found) for choice in field["anyOf"] if choice.get("type") != "null")
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum") or [field["const"]])
    if field["type"] == "array":
        return f"list of {_kind(field['items'], found)}"
    if field["type"] == "object":
        return f"{_kind(field['additionalProperties'], found)} by name"
    bounds = [f"{sign} {field[key]:g}" for key, sign in _BOUNDS.items() if field.get(key, 1e12) < 1e12]
    return " ".join([field.get("format") or _TYPES[field["type"]], ", ".join(bounds)]).strip()


def _default(field, is_required):
    if is_required:
        return "required"
    default = field.get("default")
    return (
        "" if default in (None, "") or isinstance(default, list | dict) else f"`{json.dumps(default).strip(chr(34))}`"
    )


def page():
    sections = [INTRODUCTION]
    for model in (mgmodel.Site, mgmodel.State):
        schema, names = model.model_json_schema(), [model.__name__]
        blocks, done = schema["$defs"] | {model.__name__: schema}, set()
        for name in names:  # which grows as blocks are met
            if name in done:
                continue
            done.add(name)
            block = blocks[name]
            rows = [
                f"| `{key}` | {_kind(field, names)} | {_default(field, key in block.get('required', ()))} "
                f"| {' '.join(field.get('description', '').split())} |"
                for key, field in block["properties"].items()
            ]
            table = "\n".join(["| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows])
            sections.append(
                f"{'##' if name == model.__name__ else '###'} "
                f"{name}\n\n{block['description'].partition('Example:')[0].strip()}\n\n{table}\n"
            )
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
