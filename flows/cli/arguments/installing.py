"""The flags of `mgmodel systemd`."""

from pathlib import Path

from flows.cli.arguments.common import AddCommand, add_site


def add_commands(command: AddCommand) -> None:
    """Add these commands to the parser."""
    systemd = command("systemd", "write a systemd unit that starts `serve` at boot, and restarts it")
    add_site(systemd)
    systemd.add_argument(
        "--output", type=Path, default=Path("mgmodel.service"), metavar="FILE", help="default mgmodel.service"
    )
    systemd.add_argument("--user", help="the account that runs it (default: yours)")
    systemd.add_argument("serve_flags", nargs="*", metavar="-- FLAG", help="further flags of `mgmodel serve`")
