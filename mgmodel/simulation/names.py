"""The policies that a backtest can compare. This module is light, so that `--help` can list them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from mgmodel.errors import InputError

if TYPE_CHECKING:
    from mgmodel.site import Site

DAILY_PLANS = ("two-stage", "deterministic")
THRESHOLDS = ("thresholds", "thresholds-present")
RULES = ("load-following", "cycle-charging", "load-following-defaults", *THRESHOLDS)
POLICIES = ("rolling", *DAILY_PLANS, *RULES, "perfect-foresight", "recorded")


def chosen_policies(names: Iterable[str] | None, site: "Site", *, has_log: bool = False) -> list[str]:
    """These policies in their usual order, or all that fit the site if none is named."""
    names = list(names or ())
    for name in names:
        if name not in POLICIES:
            raise InputError(f"there is no policy {name!r}; there are {', '.join(POLICIES)}")
        require_fitting(name, site)
    if "thresholds" in names:
        names.append("thresholds-present")
    names = names or [policy for policy in POLICIES if has_log or policy != "recorded"]
    return [policy for policy in POLICIES if policy in names and not _lacking(policy, site)]


def require_fitting(policy: str, site: "Site") -> None:
    """Refuse a policy that the site cannot run."""
    if lacking := _lacking(policy, site):
        raise InputError(f"the policy {policy} needs {lacking}, which site {site.name} lacks")


def _lacking(policy: str, site: "Site") -> str | None:
    if policy in THRESHOLDS and not (site.batteries and site.diesel):
        return "a battery and an engine"
    if policy == "thresholds-present" and not site.backtest.thresholds:
        return "the key backtest.thresholds"
    return None
