"""YAML files that hold a validated model. A mistake is reported with its key, its line and what is allowed."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mgmodel.errors import InputError
from mgmodel.files.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES, require_known_version
from mgmodel.files.text import decode, read_bytes, shown

Model = TypeVar("Model", bound=BaseModel)
_SHOWN_MISTAKES = 10


class _Loader(yaml.SafeLoader):
    """Leaves `no`, `010` and `17:30` as text, where YAML 1.1 reads False, 8 and 1050. The schema converts them."""

    yaml_implicit_resolvers: dict[Any, list] = {}


for _tag, _pattern in (
    ("null", r"(~|null|Null|NULL|)$"),
    ("int", r"[-+]?(0|[1-9][0-9]{0,17})$"),
    ("merge", r"<<$"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), None)


def read_model(path: Path, model: type[Model], complete: Callable[[dict], dict] = dict) -> Model:
    """`complete` may add to the file's keys before they are validated."""
    text = decode(read_bytes(path, MAX_YAML_BYTES), str(path))
    root, content = _parse(text.replace("\xa0", " "), str(path))
    if not isinstance(content, dict):
        raise InputError(f"{path}: it should hold lines of `key: value`, but holds {shown(content)}")
    require_known_version(content.get("format_version", 1), model.model_fields["format_version"].default, path)
    try:
        return model.model_validate(complete(content))
    except ValidationError as error:
        mistakes = list(dict.fromkeys(_explain(path, root, model, details) for details in error.errors()))
        more = [f"and {len(mistakes) - _SHOWN_MISTAKES} more"] if len(mistakes) > _SHOWN_MISTAKES else []
        raise InputError("\n".join(mistakes[:_SHOWN_MISTAKES] + more)) from None


def model_text(model: BaseModel) -> str:
    """YAML from which `read_model` gives an equal model, even if a later release changes a default."""
    return yaml.safe_dump(model.model_dump(mode="json", exclude_none=True), sort_keys=False, allow_unicode=True)


def _parse(text: str, name: str) -> tuple[yaml.Node, Any]:
    try:
        _check_size(text, name)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            raise InputError(f"{name}: the file is empty")
        _refuse_duplicate_keys(root, name)
        return root, loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        raise InputError(f"{name}{line}: not valid YAML: {error.problem}{hint}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{name}: not valid YAML: {error}") from None


def _check_size(text: str, name: str) -> None:
    """Count on the stream of events, before anything recurses or expands an alias."""
    sizes: dict[str | None, int] = {}
    open_blocks: list[tuple[str | None, int]] = []
    values = 0
    for event in yaml.parse(text, _Loader):
        place = f"{name}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        if isinstance(event, yaml.AliasEvent) and any(anchor == event.anchor for anchor, _ in open_blocks):
            raise InputError(f"{place}: the alias *{event.anchor} stands inside what it names")
        if tag := getattr(event, "tag", None):
            raise InputError(f"{place}: YAML tags such as {tag} are not used here")
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_blocks.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before = open_blocks.pop()
            sizes[anchor] = values - values_before
        if len(open_blocks) > MAX_YAML_DEPTH:
            raise InputError(f"{place}: nested deeper than the limit of {MAX_YAML_DEPTH} levels")
        if values > MAX_YAML_VALUES:
            raise InputError(f"{place}: with its aliases expanded, it passes the limit of {MAX_YAML_VALUES:,} values")


def _refuse_duplicate_keys(node: yaml.Node, name: str) -> None:
    children = node.value if isinstance(node, yaml.SequenceNode) else []
    if isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, _ in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{name}, line {line}: a key must be plain text")
            if key.value in lines:
                raise InputError(f"{name}, line {line}: duplicate key {key.value!r}, also on line {lines[key.value]}")
            lines[key.value] = line
        children = [value for _, value in node.value]
    for child in children:
        _refuse_duplicate_keys(child, name)


def _explain(path: Path, root: yaml.Node, model: type[BaseModel], details: ErrorDetails) -> str:
    # A union's members show up in the location under their type's name.
    location = [part for part in details["loc"] if not re.search(r"\[|^constrained-|^float$", str(part))]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    message, value = details["msg"].removeprefix("Value error, "), details["input"]
    line: int | None = _line_of(root, location)
    if details["type"] in ("extra_forbidden", "invalid_key"):
        allowed = _keys_at(model, location[:-1])
        nearest = "".join(
            f" Did you mean {match}?" for match in get_close_matches(str(location[-1]).lower(), allowed, 1)
        )
        message = f"unknown key, with the value {shown(value)}.{nearest} Allowed here: {', '.join(allowed)}"
    elif details["type"] == "missing":
        message = "this key is missing"
    elif value is None:
        message = "this key has no value; give it one, or delete its line"
    elif location[-1:] in (["token"], ["url"], ["base_url"]):
        message = f"the value, which may be secret, is not allowed: {message}"
    elif not isinstance(value, dict):
        message = f"{shown(value)} is not allowed: {message}{_how_to_write(value, details['type'])}"
    elif not location:
        line = _last_mention(root, message)
    return f"{path}{f', line {line}' if line else ''}: {f'{key}: ' if key else ''}{message}"


def _how_to_write(value: object, error_type: str) -> str:
    if re.fullmatch(r"[-\d.]+,[\d,.]+", str(value)):
        return "; write a decimal point and no thousands separator"
    if error_type == "timezone_aware":
        return ", as in 2026-06-15T14:00+01:00"
    if error_type.startswith("date"):
        return f"; write it as 2026-06-15{' 14:00' if error_type.startswith('datetime') else ''}"
    return ""


def _line_of(node: yaml.Node, location: list[str | int]) -> int:
    line = node.start_mark.line
    for part in location:
        if isinstance(node, yaml.MappingNode) and (
            found := [pair for pair in node.value if pair[0].value == str(part)]
        ):
            line, node = found[-1][0].start_mark.line, found[-1][1]
        elif isinstance(node, yaml.SequenceNode) and isinstance(part, int):
            node = node.value[part]
            line = node.start_mark.line
    return line + 1


def _scalars(node: yaml.Node) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.ScalarNode):
        yield node
    else:
        for child in (
            node.value if isinstance(node, yaml.SequenceNode) else [item for pair in node.value for item in pair]
        ):
            yield from _scalars(child)


def _last_mention(root: yaml.Node, message: str) -> int | None:
    """The line of the name or key with which a message about the whole file begins."""
    quoted = re.search(r"'(.+?)'", message)
    subject = quoted[1] if quoted else message.split()[0]
    nodes = [node for node in _scalars(root) if node.value.casefold() == subject.casefold()]
    return max((node.start_mark.line + 1 for node in nodes), default=None)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], location: list[str | int]) -> list[str]:
    for part in location:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[str(part)].annotation), model)
    return list(model.model_fields)
