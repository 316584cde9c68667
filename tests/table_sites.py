"""Small made-up sites that are planned from tables, for the tests of the inputs."""

import pandas as pd
import yaml

from mgmodel.files.spreadsheet import csv_text
from tasks.inputs.horizon import Horizon
from tasks.inputs.prepare import prepare_inputs
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

ENGINE = {"name": "engine", "max_kw": 300, "running_cost": {"per_kwh": 0.3}}


def site_with(folder, tables, sources, inputs=None, **keys):
    """Writes the tables, which are indexed by time, and a site that has one engine. Returns the site file."""
    for name, table in tables.items():
        (folder / name).write_text(csv_text(pd.DataFrame(table).rename_axis("time").reset_index()))
    content = {"name": "made-up", "timezone": "UTC", "step_minutes": 60, "diesel": [ENGINE]}
    content |= {
        "uncertainty": {"draws": 20, "scenarios": 1, "unseen": 0},
        "inputs": {"sources": sources} | (inputs or {}),
    }
    (folder / "site.yaml").write_text(yaml.safe_dump(content | keys))
    return folder / "site.yaml"


def day_inputs(site_file, day=None, hindsight=False, workspace=None):
    """What `run` would plan that day on, by default the site's example day."""
    files = SiteFiles.load(str(site_file))
    horizon = Horizon.of(files.site, day or files.site.example_date, hindsight=hindsight)
    return prepare_inputs(Workspace(workspace or site_file.parent / "data"), files, horizon)[0]
