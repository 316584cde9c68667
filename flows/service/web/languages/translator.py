"""Translating English text that was put together elsewhere, perhaps before a restart.

The catalogue has the phrase "{0} starts at {1}". A text that has those fixed words is that phrase, and what stands
between them are its values, which are translated in turn. Names and unknown text stay as they are.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from babel.numbers import get_decimal_symbol

PLACEHOLDER = re.compile(r"\{(\d+)\}")
_WORD = re.compile(r"\b[^\W\d_]{2,}\b")
_UNITS = {"kW", "kWh", "MW", "MWh", "kVA", "Hz", "kg", "m³", "m²", "min", "rpm", "PV"}
_NUMBER = r"(?<![\w.:])(?P<number>\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+\.\d+)(?!\.?\d)"
_NARROW_SPACE = "\u202f"  # groups thousands in every language, where a comma or a point could be misread
_JOINS = ("{0}. {1}", "{0}; {1}", "{0}: {1}")
_LIST = "{0}, {1}"
_TELLING_WORDS = 3  # a phrase with fewer fixed words may fit any text, so it counts only if its values are known too
_MOST_TRIES = 3_000  # many times what our longest messages need; after that a text stays in English


class _Phrase(NamedTuple):
    fixed: list[str]  # what stands before, between and after the values
    translation: str
    allows_unknown: bool


class _Reading(NamedTuple):
    text: str
    unknown_words: int


class _TooTangledError(Exception):
    """A text can be cut into phrases in too many ways to try them all."""


class Translator:
    """Translates into one language. `names` are the user's own words, which are never translated."""

    def __init__(self, language: str, catalogue: Mapping[str, str], names: Collection[str]) -> None:
        self._catalogue, self._names = catalogue, set(names)
        any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
        self._name = re.compile(rf"(?<!\w)(?:{any_name})(?!\w)")
        self._name_or_number = re.compile(f"{self._name.pattern}|{_NUMBER}")
        self._number_signs = str.maketrans({",": _NARROW_SPACE, ".": get_decimal_symbol(language)})
        joins = {join: join for join in (*_JOINS, _LIST)}
        phrases = [_phrase(english, translation) for english, translation in {**joins, **catalogue}.items()]
        self._phrases = sorted(
            (phrase for phrase in phrases if any(phrase.fixed)), key=lambda phrase: -len("".join(phrase.fixed))
        )
        self.translate = lru_cache(maxsize=1_024)(self._translate)

    def fill(self, english: str, *values: object) -> str:
        """A phrase of the catalogue, with its values."""
        return _filled(self._catalogue.get(english, english), [self.translate(str(value)) for value in values])

    def _translate(self, text: str) -> str:
        """The text, with every phrase that is known translated."""
        if not self._catalogue:
            return text
        phrases = [phrase for phrase in self._phrases if all(part in text for part in phrase.fixed)]
        readings: dict[str, _Reading] = {}
        tries = count()

        def read(part: str) -> _Reading:
            if next(tries) > _MOST_TRIES:
                raise _TooTangledError
            if part not in readings:
                readings[part] = self._best_reading(part, phrases, read)
            return readings[part]

        try:
            return read(text).text
        except (_TooTangledError, RecursionError):
            return text

    def _best_reading(self, text: str, phrases: list[_Phrase], read: Callable[[str], _Reading]) -> _Reading:
        """Of all the phrases that fit, the longest among those that leave the fewest words unknown."""
        if text in self._names:
            return _Reading(text, 0)
        if text.endswith("."):
            sentence = read(text[:-1])
            return sentence._replace(text=f"{sentence.text}.")
        unknown = [word for word in _WORD.findall(self._name.sub(" ", text)) if word not in _UNITS]
        best = _Reading(text, len(unknown)) if unknown else None
        for phrase in phrases:
            if not (best or _WORD.search(phrase.translation)):
                continue  # mere punctuation cannot improve a text of names and numbers
            for values in _values_between(phrase.fixed, text):
                if reading := _as_phrase(phrase, map(read, values), best.unknown_words if best else 1):
                    if not reading.unknown_words:
                        return reading
                    best = reading
        return best or _Reading(self._name_or_number.sub(self._local_number, text), 0)

    def _local_number(self, found: re.Match[str]) -> str:
        return found[0].translate(self._number_signs) if found["number"] else found[0]


def _as_phrase(phrase: _Phrase, values: Iterable[_Reading], words_to_beat: int) -> _Reading | None:
    translated, unknown_words = [], 0
    for value in values:
        translated.append(value.text)
        unknown_words += value.unknown_words
        if unknown_words >= (words_to_beat if phrase.allows_unknown else 1):
            return None
    return _Reading(_filled(phrase.translation, translated), unknown_words)


def _phrase(english: str, translation: str) -> _Phrase:
    """A last full stop is no part of a phrase, since sentences are cut and joined there."""
    fixed = PLACEHOLDER.split(english.removesuffix("."))[::2]
    is_telling = len(_WORD.findall(english)) >= _TELLING_WORDS or english in _JOINS or english.endswith(": {0}.")
    return _Phrase(fixed, translation.removesuffix("."), is_telling)


def _values_between(fixed: Sequence[str], text: str) -> Iterator[list[str]]:
    """Each way in which the text consists of the fixed parts with values between them."""
    first, *later = fixed
    if not later:
        yield from [[]] if text == first else []
    elif text.startswith(first) and text.endswith(later[-1]):
        rest = text[len(first) :]
        for start in re.finditer(f"(?={re.escape(later[0])})", rest):
            for values in _values_between(later, rest[start.start() :]):
                yield [rest[: start.start()], *values]


def _filled(phrase: str, values: Sequence[str]) -> str:
    return PLACEHOLDER.sub(lambda found: values[int(found[1])], phrase)
