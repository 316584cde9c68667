"""Time and peak memory of `mgmodel read` on ten made-up years at five minutes.

    python benchmarks/read_speed.py [--against OTHER_CHECKOUT]

Each checkout runs in a process of its own, in turns. The time is CPU time, start-up included. It needs Unix.
"""

import argparse
import hashlib
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FORMS = {
    "plain": [],
    "spanish": ["--timezone", "Atlantic/Canary", "--repeated-hour", "file-order"],
}


def write_years(path, form):
    """Demand and weather: with ISO times in UTC, or as a Spanish spreadsheet saves them, on the local clock."""
    import numpy as np
    import pandas as pd

    times = pd.date_range("2015-01-01", "2025-01-01", freq="5min", tz="UTC", inclusive="left")
    random, sun = np.random.default_rng(1), np.sin(np.pi * (times.hour + times.minute / 60 - 6) / 12).to_numpy()
    values = pd.DataFrame(
        {
            "demand_kw": (900 + 300 * sun + random.normal(0, 40, len(times))).round(2),
            "irradiance_w_m2": (1000 * sun.clip(0) * random.uniform(0.3, 1, len(times))).round(1),
            "temperature_c": (20 + 4 * sun + random.normal(0, 1, len(times))).round(2),
            "wind_speed_m_s": (7 * random.weibull(2, len(times))).round(2),
        }
    )
    if form == "plain":
        values.insert(0, "time", times.strftime("%Y-%m-%dT%H:%M:%SZ"))
        values.to_csv(path, index=False)
    else:
        local = times.tz_convert("Atlantic/Canary").tz_localize(None)
        values.insert(0, "Hora", local.strftime("%H:%M"))
        values.insert(0, "Fecha", local.strftime("%d/%m/%Y"))
        values.to_csv(path, index=False, sep=";", decimal=",")


def measure(checkout, path, flags):
    """CPU seconds, peak megabytes, and a hash of what was printed."""
    command = [sys.executable, "-m", "flows", "read", str(path), *flags]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with subprocess.Popen(
        command, cwd=checkout, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        printed = hashlib.file_digest(run.stdout, "sha256").hexdigest()
        messages = run.stderr.read().decode()
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"{checkout}: {messages}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return usage.ru_utime + usage.ru_stime, peak_mb, printed


def main():
    """Print a line for each form of the file and each checkout."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, help="another checkout, to measure side by side")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--write", nargs=2, metavar=("FILE", "FORM"), help=f"only write a file: {' or '.join(FORMS)}")
    arguments = parser.parse_args()
    if arguments.write:
        write_years(*arguments.write)
        return
    checkouts = [ROOT, *([arguments.against.resolve()] if arguments.against else [])]
    with tempfile.TemporaryDirectory() as folder:
        for form, flags in FORMS.items():
            path = Path(folder, f"{form}.csv")
            # Written apart, as a child's peak memory counts its parent's.
            subprocess.run([sys.executable, __file__, "--write", path, form], check=True)
            rounds = [[measure(checkout, path, flags) for checkout in checkouts] for _ in range(arguments.repeats)]
            for checkout, runs in zip(checkouts, zip(*rounds, strict=True), strict=True):
                seconds, peaks_mb, printed = zip(*runs, strict=True)
                print(
                    f"{form:8} {path.stat().st_size / 2**20:.0f} MB  {statistics.median(seconds):5.1f} s  "
                    f"{statistics.median(peaks_mb):5.0f} MB peak  output {printed[0][:8]}  {checkout}"
                )


if __name__ == "__main__":
    main()
