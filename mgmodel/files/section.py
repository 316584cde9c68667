"""The base of every block of settings."""

import re
from decimal import Decimal
from itertools import pairwise

from pydantic import BaseModel, BeforeValidator, ConfigDict


def _from_percent(value: object) -> object:
    written = re.fullmatch(r"([-+]?[0-9]+(?:[.,][0-9]+)?)\s*%", value.strip()) if isinstance(value, str) else None
    return float(Decimal(written[1].replace(",", ".")) / 100) if written else value


Percent = BeforeValidator(_from_percent)  # lets a share be written as 20%


class Section(BaseModel):
    """A block of settings. Unknown keys are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, coerce_numbers_to_str=True
    )

    def require_order(self, *keys: str) -> None:
        """Refuse values that do not rise in the order of their keys. Unset keys are passed over."""
        given = [(key, getattr(self, key)) for key in keys if getattr(self, key) is not None]
        for (low_key, low), (high_key, high) in pairwise(given):
            if low > high:
                raise ValueError(f"{low_key} ({low}) must not be above {high_key} ({high})")
