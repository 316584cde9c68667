"""Imported first by each benchmark, so that `python3 benchmarks/NAME.py` works in a fresh clone."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(1, str(ROOT))

if importlib.util.find_spec("ortools") is None:
    import run

    sys.exit(subprocess.call([run.prepare(), *sys.argv]))


def reference_data():
    folder = Path(os.environ.get("MGMODEL_REFERENCE_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        sys.exit("Set MGMODEL_REFERENCE_DATA to the folder that holds the real data files.")
    return folder
