"""Brings a catalogue up to date with the source, and lists what it lacks.

python -m flows.service.web.languages.update es
"""

import ast
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2 import Environment, nodes

from flows.service.web.languages.choice import FOLDER, catalogue
from flows.service.web.languages.translator import PLACEHOLDER

_ROOT = FOLDER.parents[3]


def marked_phrases() -> dict[str, str]:
    """Each phrase of the source and the page's templates, with a hint at its place and values for the translator."""
    found = [
        *(_in_python(path) for package in ("flows", "tasks", "mgmodel") for path in _files(package, "*.py")),
        *(_in_template(path) for path in _files("flows/service/web/templates", "*.html")),
    ]
    return {english: hint for phrases in found for english, hint in phrases}


def faults(language: str) -> list[str]:
    """The phrases that have no translation, or one with other placeholders."""
    translations = catalogue(language)
    return [
        f"{'other placeholders' if english in translations else 'no translation'}: {english}"
        for english in marked_phrases()
        if english not in translations or _placeholders(english) != _placeholders(translations[english])
    ]


def update(language: str) -> None:
    """Add new phrases and drop unused ones. A changed phrase keeps its old translation, marked as fuzzy."""
    path, source = FOLDER / f"{language}.po", Catalog()
    for english, hint in marked_phrases().items():
        source.add(english, auto_comments=[hint])
    messages = Catalog(locale=language, project="mgmodel", header_comment="# The operator's page.", fuzzy=False)
    if path.exists():
        with path.open("rb") as file:
            messages = read_po(file, abort_invalid=True)
    messages.update(source, update_creation_date=False)
    for entry in messages:
        entry.flags &= {"fuzzy"}  # Babel guesses at formats wherever it sees % or a brace
    with path.open("wb") as file:
        write_po(file, messages, width=120, ignore_obsolete=True)


def _files(folder: str, pattern: str) -> list[Path]:
    return sorted((_ROOT / folder).rglob(pattern))


def _placeholders(text: str) -> set[str]:
    return set(PLACEHOLDER.findall(text))


def _in_python(path: Path) -> Iterator[tuple[str, str]]:
    source = path.read_text(encoding="utf-8")
    for node in ast.walk(ast.parse(source)) if "import phrase" in source else []:
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "phrase":
            (text,) = node.args
            if not isinstance(text, ast.Constant | ast.JoinedStr):
                raise ValueError(f"{path}:{node.lineno}: phrase() takes one string or f-string, written in place")
            parts, numbers = text.values if isinstance(text, ast.JoinedStr) else [text], count()
            english = "".join(
                str(part.value) if isinstance(part, ast.Constant) else f"{{{next(numbers)}}}" for part in parts
            )
            values = [ast.unparse(part.value)[:40] for part in parts if isinstance(part, ast.FormattedValue)]
            yield english, " ".join([path.name, *(f"{{{number}}}={value}" for number, value in enumerate(values))])


def _in_template(path: Path) -> Iterator[tuple[str, str]]:
    for call in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name) and call.node.name == "_":
            yield call.args[0].as_const(), path.name


if __name__ == "__main__":
    (_, code) = sys.argv
    update(code)
    print("\n".join(faults(code)) or f"{code}.po is complete.")
