"""The flags of `mgmodel serve`."""

from flows.cli.arguments.common import AddCommand, add_site, add_solving, count


def add_commands(command: AddCommand) -> None:
    """Add these commands to the parser."""
    serve = command("serve", "run the Prefect server, its UI and the daily schedule")
    add_site(serve, "la-palma")
    serve.add_argument("--port", type=count, default=4200, help="on this machine's loopback address (default 4200)")
    add_solving(serve)
