"""`mgmodel prune`."""

from argparse import Namespace

from mgmodel.errors import InputError
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Delete old cache entries, old replies of feeds, and unfinished files."""
    if not arguments.keep_days >= 0:
        raise InputError(f"--keep-days is {arguments.keep_days}; it must be 0 or more")
    workspace = Workspace.at(arguments.workspace)
    freed_bytes = (
        workspace.prune_cache(arguments.keep_days) + workspace.prune_raw(arguments.keep_days) + workspace.sweep_drafts()
    )
    print(f"Freed {freed_bytes / 1e6:,.1f} MB. Plans and the store are never pruned.")
