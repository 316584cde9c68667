"""Putting a plan in its place in the workspace, without losing the one that was there."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mgmodel.checks import verify
from mgmodel.checks.gate import write_folder
from mgmodel.errors import InputError
from mgmodel.files.atomic import new_folder
from mgmodel.files.limits import NewerFormatError
from mgmodel.phrases import phrase
from mgmodel.plan.folder import files_that_disagree, load_plan, read_summary
from mgmodel.plan.plan import Plan, with_notes
from mgmodel.scenarios.draw import learned_columns
from mgmodel.scenarios.reduce import Reduction
from tasks.inputs.forecast.forecast_choice import DayInputs
from tasks.runtime.fingerprint import fingerprint
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace

_NOT_CONTENT = ("solve_s", "revision", "plan_id", "mgmodel_version")
_QUESTION = ("format_version", "mode", "rules", "demand_response")


def annotate(
    plan: Plan, inputs: DayInputs, reduction: Reduction, unseen: dict[str, float] | None, notes: dict[str, Any]
) -> Plan:
    """Add to a plan's summary what the pipeline knows and the solver does not."""
    warnings = list(plan.summary["warnings"])
    if unseen and unseen["unserved_probability"]:
        message = phrase(
            f"Demand goes unserved in {unseen['unserved_probability']:.0%} of {unseen['scenarios']} scenarios "
            f"that the optimiser did not see, by {unseen['unserved_kwh']:,.1f} kWh on average over all of them."
        )
        advice = (
            "The orders are fixed before the weather is known. Ask for a reserve, or give quick engines a notice_h."
        )
        warnings.append({"kind": "unserved_unseen", "message": message, "advice": advice})
    learned = learned_columns(plan.site, inputs.forecast)
    return with_notes(
        plan,
        **{
            **notes,
            "basis": inputs.basis,
            "series": {
                column: origin | {"errors": "learned" if column in learned else "gaussian"}
                for column, origin in inputs.origins.items()
            },
            "degradation": [*inputs.degradation, *notes.get("degradation", [])],
            "quality": inputs.quality,
            "reduction": reduction.trials,
            "unseen": unseen,
            "warnings": warnings,
        },
    )


def published_summary(folder: Path) -> dict[str, Any] | None:
    """None where there is no readable plan."""
    try:
        return read_summary(folder)
    except NewerFormatError:
        raise
    except InputError:
        return None


def better_plan_in(folder: Path, plan: Plan) -> Plan | None:
    """The sound plan in a folder, if it answers the same question more cheaply than one that was cut short."""
    current = published_summary(folder)
    if plan.summary["status"] != "time_limit" or not current or current["objective"] >= plan.summary["objective"]:
        return None
    try:
        published = load_plan(folder)
    except InputError:
        return None
    return published if _question(published) == _question(plan) and not verify(published) else None


def why_kept(kept: Plan, cut_short: Plan) -> str:
    """Why a new plan did not replace the published one."""
    return (
        f"The time limit struck at a cost of {cut_short.summary['objective']:,.2f}, "
        f"but the earlier plan for the same inputs costs {kept.summary['objective']:,.2f}."
    )


def _question(plan: Plan) -> str:
    scenarios = plan.scenarios.to_frame()
    scenarios = scenarios.assign(time=scenarios["time"].dt.as_unit("us"))[sorted(scenarios)]
    state = plan.state.model_copy(update={"time": None})  # the scenarios say when it holds
    return fingerprint(plan.site, state, scenarios, [plan.summary[key] for key in _QUESTION])


def publish(workspace: Workspace, plan: Plan, report: Callable[[Plan], str]) -> Plan:
    """Returns the plan as published. The same plan again changes nothing; another one is the next revision."""
    day, folder = plan.summary["day"], workspace.plan(plan.site.name, plan.summary["day"])
    content = {key: value for key, value in plan.summary.items() if key not in _NOT_CONTENT}
    plan_id = fingerprint(plan.site, plan.state, plan.scenarios, plan.dispatch, content)[:32]
    with workspace.lock("plan", str(folder)):
        current = published_summary(folder) or {}
        if current.get("plan_id") == plan_id and _is_whole(plan, folder):
            return with_notes(plan, **current)
        if kept := better_plan_in(folder, plan):
            progress.info("%s It stays.", why_kept(kept, plan))
            return kept
        earlier = folder.parent / "earlier"
        revision = current.get("revision") or len(list(earlier.glob(f"{day}-r*"))) + folder.exists()
        if folder.exists():
            with new_folder(earlier / f"{day}-r{revision}") as draft:
                shutil.copytree(folder, draft, dirs_exist_ok=True)
        plan = with_notes(plan, plan_id=plan_id, revision=revision + 1)
        write_folder(plan, folder, report(plan))
    return plan


def _is_whole(plan: Plan, folder: Path) -> bool:
    try:
        return (folder / "report.html").exists() and not files_that_disagree(plan, folder)
    except InputError:
        return False
