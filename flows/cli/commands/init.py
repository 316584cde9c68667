"""`mgmodel init`."""

import json
import shlex
from argparse import Namespace

from flows.cli.commands.read import read_options, wanted_series
from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.files.options import ReadOptions
from mgmodel.site import Site
from mgmodel.site.loading import BUNDLED
from tasks.inputs.site_draft import draft_site


def main(arguments: Namespace) -> None:
    """Write a site to start from, with a made-up day or with the user's own files as its inputs."""
    folder, options, wanted = arguments.folder, read_options(arguments), wanted_series(arguments)
    starter = (BUNDLED / "examples" / "starter.yaml").read_text(encoding="utf-8")
    site_file = shlex.quote(str(folder / "site.yaml"))
    if arguments.files:
        draft = draft_site(starter, folder, arguments.files, options, wanted)
        files = {"site.yaml": draft.text.encode()}
        report = [*draft.found, "Still missing:", *(f"  - {what}" for what in draft.missing)]
        next_step = f"mgmodel check --site {site_file}"
    elif wanted or options != ReadOptions():
        raise InputError("the flags for reading files need the files; name them with --from")
    else:
        files = {
            "site.yaml": starter.encode(),
            "made-up-day.csv": (BUNDLED / "examples" / "made-up-day.csv").read_bytes(),
        }
        report, next_step = [], f"mgmodel run --site {site_file}"
    files["site.schema.json"] = json.dumps(Site.model_json_schema(), indent=1).encode()

    if taken := [name for name in files if (folder / name).exists()] or ([str(folder)] if folder.is_file() else []):
        raise InputError(f"{folder}: {', '.join(taken)} would be overwritten; choose another folder")
    for name, content in files.items():
        write_file(folder / name, content)
    print(*report, f"Wrote {', '.join(files)} in {folder}. Next:\n  {next_step}", sep="\n")
