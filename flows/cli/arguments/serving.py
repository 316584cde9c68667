"""The flags of `mgmodel serve`."""

from flows.cli.arguments.common import AddCommand, add_site, add_solving, count

DEFAULT_SITE = "la-palma"
OPERATOR_PORT = 4201


def add_commands(command: AddCommand) -> None:
    """Add these commands to the parser."""
    serve = command("serve", "run the daily schedule, the replanning loop, the operator's page and the API")
    add_site(serve, DEFAULT_SITE)
    serve.set_defaults(site=None)  # so that --demo can tell whether one was given
    serve.add_argument("--port", type=count, default=4200, help="of Prefect's UI, on the loopback (default 4200)")
    serve.add_argument("--demo", action="store_true", help="run a made-up island's simulated plant on a fast clock")
    serve.add_argument(
        "--clock",
        choices=["real", "plant"],
        default="real",
        help="`plant` takes the time from the newest state, for a simulator of your own (default real)",
    )
    page = serve.add_argument_group("the operator's page and the API")
    page.add_argument("--operator-port", type=count, metavar="PORT", help=f"default {OPERATOR_PORT}")
    page.add_argument(
        "--operator-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen (default 127.0.0.1); off the loopback, reading needs the token too",
    )
    page.add_argument(
        "--operator-name",
        action="append",
        default=[],
        metavar="NAME",
        help="a host name under which it is reached, as through a proxy; reading then needs the token too",
    )
    add_solving(serve)

    command("pair", "print a short code with which a phone signs in to the operator's page")
