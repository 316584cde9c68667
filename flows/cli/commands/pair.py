"""`mgmodel pair`."""

from argparse import Namespace

from mgmodel.errors import InputError
from tasks.live.access import token_file
from tasks.live.sign_in_code import VALID_MINUTES, new_code
from tasks.runtime.workspace import Workspace


def main(arguments: Namespace) -> None:
    """Print a code with which one browser can sign in."""
    workspace = Workspace.at(arguments.workspace)
    if not token_file(workspace).exists():
        raise InputError(f"`mgmodel serve` has never run in {workspace.root}; give its workspace with --workspace")
    print(f"Type {new_code(workspace)} on the operator's page. The code works once, for {VALID_MINUTES} minutes.")
