"""Which languages there are, and which of them a browser gets."""

import re
from contextlib import suppress
from pathlib import Path

from babel.messages.pofile import read_po

FOLDER = Path(__file__).parent
ENGLISH = "en"


def languages() -> list[str]:
    """Their codes, English first."""
    return [ENGLISH, *sorted(path.stem for path in FOLDER.glob("*.po"))]


def catalogue(language: str) -> dict[str, str]:
    """Each English phrase with its translation. Those that are missing or marked as fuzzy are left out."""
    if language == ENGLISH:
        return {}
    with (FOLDER / f"{language}.po").open("rb") as file:
        messages = read_po(file, abort_invalid=True)
    return {str(entry.id): str(entry.string) for entry in messages if entry.id and entry.string and not entry.fuzzy}


def chosen_language(picked: str | None, of_site: str | None, accept_language: str) -> str:
    """The one that was picked on the page, or else the site's, or else the first of the browser's that we have."""
    known = {language.lower(): language for language in languages()}
    for wish in filter(None, [picked, of_site, *_by_preference(accept_language)]):
        code = wish.lower().replace("-", "_")
        if language := known.get(code) or known.get(code.partition("_")[0]):
            return language
    return ENGLISH


def _by_preference(accept_language: str) -> list[str]:
    weights = {}
    for code, weight in re.findall(r"(?:^|,)\s*([\w-]+)\s*(?:;\s*q=([\d.]+))?\s*(?=,|$)", accept_language):
        with suppress(ValueError):
            weights[code] = float(weight or 1)
    return sorted((code for code in weights if weights[code] > 0), key=lambda code: -weights[code])
