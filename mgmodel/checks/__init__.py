"""Rechecks a plan from its published numbers. It repeats the optimiser's logic on purpose, and shares none."""

from mgmodel.checks.audit import Audit, Violation
from mgmodel.checks.consumers import check_contracts, check_demand
from mgmodel.checks.cost import check_cost
from mgmodel.checks.diesel import check_diesel
from mgmodel.checks.frequency import check_frequency
from mgmodel.checks.reserve import check_reserve
from mgmodel.checks.rules import check_rules
from mgmodel.checks.setpoints import check_setpoints
from mgmodel.checks.soft_limits import check_soft_limits
from mgmodel.checks.storage import check_end_targets, check_storage
from mgmodel.checks.summary import check_heading, check_totals, check_warnings
from mgmodel.checks.supply import check_balance, check_orders, check_renewables, check_table
from mgmodel.errors import VerificationError
from mgmodel.plan.plan import Plan

_PHYSICAL = (
    check_balance,
    check_renewables,
    check_diesel,
    check_soft_limits,
    check_storage,
    check_demand,
    check_contracts,
    check_rules,
)
_PLANNED = (
    check_orders,
    check_end_targets,
    check_reserve,
    check_frequency,
    check_cost,
    check_heading,
    check_totals,
    check_warnings,
    check_setpoints,
)
_SHOWN = 20


def verify(plan: Plan) -> list[Violation]:
    """Recheck a plan from its own numbers, with none of the optimiser's constraints.

    It covers every limit, contract and storage rule, the set-points, and the summary's costs, totals, status and
    warnings. Powers are held to about 0.0001 kW, and costs to 0.01. A plan of an earlier format is held to that
    format's rules.

    Returns:
        The worst breach of each limit that the plan gets wrong. A sound plan gives an empty list.

    Example:
        >>> verify(solve(site, scenarios))
        []
    """
    return _run(Audit(plan, in_real_time=plan.summary.get("status") == "replanned"), (*_PHYSICAL, *_PLANNED))


def verify_physics(plan: Plan) -> list[Violation]:
    """The checks that hold for a day as it was really run, too."""
    return _run(Audit(plan, in_real_time=True), _PHYSICAL)


def require_sound(violations: list[Violation]) -> None:
    """Raise an error that lists the violations, if there are any."""
    if violations:
        lines = [f"  {violation}" for violation in violations[:_SHOWN]]
        more = [f"  and {len(violations) - _SHOWN} more"] if len(violations) > _SHOWN else []
        raise VerificationError("\n".join(["the plan fails its check:", *lines, *more]))


def _run(audit: Audit, checks: tuple) -> list[Violation]:
    check_table(audit)
    if not audit.violations:
        for check in checks:
            check(audit)
    return audit.violations
