"""The spellings of dates and clock times."""

import re

_MONTH_NAMES = "jan|ene feb mar apr|abr may jun jul aug|ago sep|set oct nov dec|dic"
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
_NAME = f"(?:{'|'.join(MONTHS)})[a-z]*\\.?"

YEAR_FIRST = r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})"
COMPACT = r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])"
YEAR_LAST = r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})"
DAY_NAME_YEAR = rf"([0-9]{{1,2}})(?:[-/ ]| de )({_NAME})(?:[-/ ]| de )([0-9]{{4}}|[0-9]{{2}})"
NAME_DAY_YEAR = rf"({_NAME}) ([0-9]{{1,2}}),? ([0-9]{{4}})"

_DATE = re.sub(r"\((?!\?)", "(?:", "|".join([YEAR_FIRST, COMPACT, YEAR_LAST, DAY_NAME_YEAR, NAME_DAY_YEAR]))
STAMP = rf"^(?P<date>{_DATE})(?:(?:t|,? +|_)(?P<clock>.+))?$"  # matched in lower case
CLOCK = (
    r"(?P<hour>[0-9]{1,2})(?P<fold>[ab](?=:))?(?:[:.h]?(?P<minute>[0-5][0-9])(?::?(?P<second>[0-5][0-9])(?:[.,]0+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>z|utc|gmt)?(?P<offset>[-+](?:0?[0-9]|1[0-4])(?::?[0-5][0-9])?)?"
)


def looks_like_date(cell: str) -> bool:
    return len(cell) < 60 and re.match(STAMP, cell.lower()) is not None
