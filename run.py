"""Install mgmodel into .venv when needed, and run it. This file needs only Python 3.11 to 3.14.

python3 run.py          plan the bundled example
python3 run.py ARGS     run `mgmodel ARGS`
python3 run.py test     run the tests; more arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)  # the pinned packages have no builds for a newer one


def require_known_python(version: "tuple[int, int]") -> None:
    """Stop with one sentence, where the installation would otherwise fail with pages of a compiler's errors."""
    if not OLDEST_PYTHON <= version <= NEWEST_PYTHON:
        this, oldest, newest = (f"{major}.{minor}" for major, minor in (version, OLDEST_PYTHON, NEWEST_PYTHON))
        sys.exit(
            f"run.py: mgmodel's pinned packages need Python {oldest} to {newest}, and this is {this}, "
            f"so install one of those and run, for example, `python{newest} run.py`"
        )


def _call(*command: object) -> None:
    # uv reads neither pip's index nor the system's certificates unless it is told to.
    index = {"UV_DEFAULT_INDEX": os.environ["PIP_INDEX_URL"]} if "PIP_INDEX_URL" in os.environ else {}
    environment = {"UV_SYSTEM_CERTS": "1", **index, **os.environ}
    if subprocess.call([str(part) for part in command], stdout=sys.stderr, env=environment, cwd=ROOT):
        sys.exit(f"run.py: this step failed: {' '.join(map(str, command))}")


def prepare(pins: str = "requirements.txt") -> Path:
    """Returns the environment's Python. It installs nothing while the pins and the folder stay the same."""
    wanted = hashlib.sha256(
        (ROOT / pins).read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    ).hexdigest()
    stamp = VENV / f"installed-{pins}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return PYTHON
    print(f"run.py: installing into {VENV}; this takes about a minute, once", file=sys.stderr)
    if not (PYTHON.exists() and any(VENV.rglob("site-packages/pip"))):
        _call(sys.executable, "-m", "venv", VENV)
    _call(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv")
    # Without compiled bytecode, Prefect takes half a minute to start.
    install = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", PYTHON]
    _call(*install, "--requirements", pins, "--editable", ".")
    stamp.write_text(wanted)
    return PYTHON


def main() -> None:
    """Run what the arguments ask for, in the prepared environment."""
    require_known_python(sys.version_info[:2])
    arguments = sys.argv[1:] or ["run", "--site", "example"]
    if arguments[0] == "test":
        os.chdir(ROOT)
        command = [
            str(prepare("requirements-dev.txt")),
            "-m",
            "pytest",
            "--numprocesses=2",
            "--dist=loadgroup",
            *arguments[1:],
        ]
    else:
        command = [str(prepare()), "-P", "-m", "flows", *arguments]  # -P keeps the current folder off the import path
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)  # so that signals reach the command itself


if __name__ == "__main__":
    main()
