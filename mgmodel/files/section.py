"""The base of every block of settings."""

from itertools import pairwise

from pydantic import BaseModel, ConfigDict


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
