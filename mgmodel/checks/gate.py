"""The gate between a plan and the disk: no plan is written before it has passed `verify`."""

from pathlib import Path

from mgmodel.checks import require_sound, verify
from mgmodel.files.atomic import new_folder
from mgmodel.plan.folder import require_replaceable, write_files
from mgmodel.plan.plan import Plan


def save_plan(plan: Plan, folder: str | Path) -> None:
    """Write a plan's folder in one step, without a report.

    Args:
        plan: The plan.
        folder: A new or empty folder, or one that holds another plan, which is replaced.

    Raises:
        VerificationError: The plan fails `verify`. Nothing is written.
        InputError: The folder holds other files.

    Example:
        >>> save_plan(solve(site, scenarios), "monday")
    """
    require_replaceable(Path(folder))
    write_folder(plan, Path(folder), None)


def write_folder(plan: Plan, folder: Path, report: str | None) -> None:
    """Every plan is written here, so none is written unchecked."""
    require_sound(verify(plan))
    with new_folder(folder.resolve()) as draft:
        write_files(plan, draft)
        if report is not None:
            (draft / "report.html").write_bytes(report.encode())
