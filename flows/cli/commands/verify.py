"""`mgmodel verify`."""

from argparse import Namespace

from mgmodel.checks import Violation, require_sound, verify
from mgmodel.plan.folder import files_that_disagree, load_plan


def main(arguments: Namespace) -> None:
    """Recheck a plan, and that its files agree with each other."""
    plan = load_plan(arguments.folder)
    require_sound(verify(plan))
    copies = files_that_disagree(plan, arguments.folder)
    require_sound(
        [Violation(constraint="files", message=f"{name} does not agree with dispatch.parquet") for name in copies]
    )
    print(f"{arguments.folder}: every limit, contract, rule and cost holds.")
