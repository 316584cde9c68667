"""The policies that a backtest can compare. This module is light, so that `--help` can list them."""

from collections.abc import Iterable

from mgmodel.errors import InputError

DAILY_PLANS = ("two-stage", "deterministic")
RULES = ("load-following", "cycle-charging", "load-following-defaults")
POLICIES = ("rolling", *DAILY_PLANS, *RULES, "perfect-foresight")


def chosen_policies(names: Iterable[str] | None) -> list[str]:
    """These policies in their usual order, or all of them if none is named."""
    names = list(names or POLICIES)
    for name in names:
        if name not in POLICIES:
            raise InputError(f"there is no policy {name!r}; there are {', '.join(POLICIES)}")
    return [policy for policy in POLICIES if policy in names]
