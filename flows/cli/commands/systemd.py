"""`mgmodel systemd`: a unit file for `mgmodel serve`."""

import getpass
import os
import re
import shlex
import sys
from argparse import Namespace

from flows.cli.arguments import make_parser
from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from tasks.devices.assignment import assignments
from tasks.inputs.site_files import SiteFiles

_UNIT = """\
# Written by `mgmodel systemd`.
[Unit]
Description=mgmodel for {site}
Wants=network-online.target
After=network-online.target time-sync.target
# Never give up restarting.
StartLimitIntervalSec=0

[Service]
User={user}
ExecStart={command}
Environment=PYTHONUNBUFFERED=1
# For the variables that the site file names as env:VARIABLE. The file may be missing.
EnvironmentFile=-{secrets}
Restart=always
RestartSec=5
# SIGTERM lets it release the engines. Whatever is left after that is killed.
KillMode=mixed
TimeoutStopSec=60
# A daily run that runs out of memory must not stop the control of the plant.
OOMPolicy=continue
NoNewPrivileges=true

[Install]
WantedBy=multi-user.target
"""


def main(arguments: Namespace) -> None:
    """Write the unit, and say how to install it."""
    files, output = SiteFiles.load(arguments.site), arguments.output.absolute()
    assignments(files.site, files.path.parent)
    user = arguments.user or os.environ.get("SUDO_USER") or getpass.getuser()
    if not re.fullmatch(r"\w[\w.-]*", user, re.ASCII):
        raise InputError(f"{user!r} is not the name of an account; give one with --user")
    if not re.fullmatch(r"[\w.-]+\.service", output.name, re.ASCII):
        raise InputError(f"{output.name!r} is not the name of a unit, such as mgmodel.service")
    workspace = arguments.workspace.absolute()
    serve = ["serve", "--site", str(files.path), "--workspace", str(workspace), *arguments.serve_flags]
    make_parser().parse_args(serve)
    unit = _UNIT.format(
        site=_escaped(files.site.name),
        user=user,
        command=" ".join(
            [_quoted(sys.executable), "-P -m flows", *(_quoted(word.replace("$", "$$")) for word in serve)]
        ),
        secrets=_escaped(str(workspace / "secrets.env")),
    )
    write_file(output, unit.encode())
    print(f"Wrote {output}. Install and start it with:\n")
    print(f"  sudo install -m 644 {shlex.quote(str(output))} /etc/systemd/system/")
    print(f"  sudo systemctl daemon-reload\n  sudo systemctl enable --now {output.name}\n")
    print(f"`journalctl -fu {output.name}` shows what it prints.")


def _escaped(text: str) -> str:
    if not text.isprintable():
        raise InputError(f"{text!r} has a control character, which a unit file cannot hold")
    return text.replace("%", "%%")


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./:-]+", word):
        return word
    return '"' + _escaped(word).replace("\\", "\\\\").replace('"', '\\"') + '"'
