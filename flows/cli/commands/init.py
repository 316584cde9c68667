"""`mgmodel init`."""

import json
import shlex
from argparse import Namespace

from mgmodel.errors import InputError
from mgmodel.files.atomic import write_file
from mgmodel.site import Site
from mgmodel.site.loading import BUNDLED


def main(arguments: Namespace) -> None:
    folder = arguments.folder
    files = {
        "site.yaml": (BUNDLED / "examples" / "starter.yaml").read_bytes(),
        "made-up-day.csv": (BUNDLED / "examples" / "made-up-day.csv").read_bytes(),
        "site.schema.json": json.dumps(Site.model_json_schema(), indent=1).encode(),
    }
    if taken := [name for name in files if (folder / name).exists()] or ([str(folder)] if folder.is_file() else []):
        raise InputError(f"{folder}: {', '.join(taken)} would be overwritten; choose another folder")
    for name, content in files.items():
        write_file(folder / name, content)
    print(f"Wrote {', '.join(files)} in {folder}. Next:\n  mgmodel run --site {shlex.quote(str(folder / 'site.yaml'))}")
