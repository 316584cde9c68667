"""Imported first by each benchmark, so that `python3 benchmarks/NAME.py` works in a fresh clone."""

import ctypes
import importlib.util
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(1, str(ROOT))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

if importlib.util.find_spec("ortools") is None:
    import run

    sys.exit(subprocess.call([run.prepare(), *sys.argv]))


def reference_data():
    folder = Path(os.environ.get("MGMODEL_REFERENCE_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        sys.exit("Set MGMODEL_REFERENCE_DATA to the folder that holds the real data files.")
    return folder


@contextmanager
def solver_output_on_stderr():
    """HiGHS now and then prints a debugging line, which must not end up as a benchmark's last."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
