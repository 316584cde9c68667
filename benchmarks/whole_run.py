"""Time `mgmodel run --site benchmark` in this checkout beside another: in an empty workspace, and then again in it.

python benchmarks/whole_run.py OTHER_CHECKOUT [--repeats 3]

The two take turns under the same Python, and each figure is a median. Wall time means something only on idle cores.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]


def timed_run(checkout: Path, folder: str) -> tuple[float, float]:
    """Seconds on the wall clock, and seconds of CPU in the command and the processes that it waited for."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    before, started = os.times(), time.perf_counter()
    subprocess.run(
        [sys.executable, "-P", "-m", "flows", "run", "--site", "benchmark"],
        cwd=folder,
        env=environment | {"PYTHONPATH": str(checkout)},
        check=True,
        capture_output=True,
    )
    wall_s, after = time.perf_counter() - started, os.times()
    return wall_s, after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("other", type=Path, help="the root of another checkout")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    checkouts = {"other": arguments.other.resolve(), "this": HERE}
    seconds = defaultdict(list)
    for _ in range(arguments.repeats):
        for name, checkout in checkouts.items():
            with tempfile.TemporaryDirectory() as folder:
                for case in ("fresh", "cached"):
                    wall_s, cpu_s = timed_run(checkout, folder)
                    seconds[case, "wall", name].append(wall_s)
                    seconds[case, "CPU", name].append(cpu_s)
    print("| Run | Time | The other checkout | This one | Share |\n|---|---|--:|--:|--:|")
    for case in ("fresh", "cached"):
        for clock in ("wall", "CPU"):
            other, this = (statistics.median(seconds[case, clock, name]) for name in checkouts)
            print(f"| {case} | {clock} | {other:.1f} s | {this:.1f} s | {this / other:.0%} |")


if __name__ == "__main__":
    main()
