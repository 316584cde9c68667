"""The words of headers: their plain form, and those that speak of time."""

import re
import unicodedata

_TIME_WORDS = r"date|time|datetime|timestamp|ts|epoch|unix|unixtime|utc|day|fecha|data|datum|zeit|period|start|end"
_START_WORDS = r"(^|_)(start|starting|begin|beginning|inicio|debut)(_|$)|^(from|van|von|desde)(_|$)|_(from|von|desde)$"
_END_WORDS = r"(^|_)(end|ending|ended|fin|ende)(_|$)|^(to|until|tot|bis|hasta|he)(_|$)|_(to|until|bis|hasta)$"
_PARTS = {
    "year": "year|yr|yyyy|yy|ano|anio|jahr|annee",
    "month": "month|mo|mon|mes|monat|mois",
    "day": "day|dy|dd|dia|tag|jour",
    "day_of_year": "doy|day_of_year|julian_day|jday",
    "hour": "(hour|hr|hh|he|hora|stunde|heure)(_(of_day|ending|beginning|end|start|utc|local|lst))?",
    "minute": "minute|min|mn|mi|minuto",
    "second": "second|sec|ss|segundo",
    "hhmm": "hhmm|[a-z]{1,2}st",  # NREL's stations head the clock with its zone, such as MST
}
_NUMBER = re.compile(r"[-+−]?[\d.,' \xa0]*\d([eE][-+]?\d+)?")


def plain(header: str) -> str:
    """A header without its case, accents and punctuation: `Demanda (MW)` gives `demanda_mw`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", header.replace("º", " "))  # WindSpeed, but not kWh
    letters = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def looks_like_number(cell: str) -> bool:
    """Whether a cell is a number in any spelling."""
    return _NUMBER.fullmatch(cell) is not None


def names_time(header: str) -> bool:
    """Whether a header has a word for a date or a time in it."""
    return re.search(f"(^|_)({_TIME_WORDS})(_|$)", plain(header)) is not None


def names_start(header: str) -> bool:
    """Whether a header of times says that they are the starts of intervals."""
    return re.search(_START_WORDS, plain(header)) is not None


def names_end(header: str) -> bool:
    """Whether a header of times says that they are the ends of intervals."""
    return re.search(_END_WORDS, plain(header)) is not None


def date_part(header: str) -> str | None:
    """The part of a date or time that a header names, such as `month` for `MO`."""
    key = plain(header)
    return next((part for part, words in _PARTS.items() if re.fullmatch(words, key)), None)
