"""The memory and the idle processor time of `mgmodel serve`, with all its child processes.

    python benchmarks/footprint.py [--site benchmark] [--idle-s 120]

It serves the site in an empty workspace, waits for the daily run, and then watches the idle service.
Memory is the sum of the resident sets, which counts a shared library once for each process.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from mosquitto import free_port

MOST_MEMORY_MB, MOST_IDLE_PERCENT = 1_000, 2.0
SETTLING_S = 20


def resident_mb(serve: psutil.Process) -> list[float]:
    sizes = []
    for process in [serve, *serve.children(recursive=True)]:
        with suppress(psutil.Error):
            sizes.append(process.memory_info().rss / 1e6)
    return sizes


def processor_s(serve: psutil.Process) -> float:
    return sum(sum(process.cpu_times()[:4]) for process in [serve, *serve.children(recursive=True)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--site", default="benchmark")
    parser.add_argument("--idle-s", type=float, default=120)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "serve.log")).open("w") as output:
        command = [sys.executable, "-P", "-m", "flows", "serve", "--site", arguments.site, "--workspace", folder]
        command += ["--port", str(free_port()), "--operator-port", str(free_port())]
        serve, peak = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT), [0.0]
        try:
            while "has ended" not in log.read_text():
                if serve.poll() is not None:
                    sys.exit(log.read_text())
                peak = max(peak, resident_mb(serve), key=sum)
                time.sleep(0.2)
            print(log.read_text().splitlines()[-1])
            time.sleep(SETTLING_S)
            before_s = processor_s(serve)
            time.sleep(arguments.idle_s)
            idle_percent = 100 * (processor_s(serve) - before_s) / arguments.idle_s
            idle_mb = sum(resident_mb(serve))
        finally:
            serve.terminate()
            serve.wait()
    print(f"During the daily run: {sum(peak):,.0f} MB ({' + '.join(f'{size:.0f}' for size in peak)})")
    print(f"When idle: {idle_mb:,.0f} MB, and {idle_percent:.1f} % of a core")
    return int(sum(peak) >= MOST_MEMORY_MB or idle_percent >= MOST_IDLE_PERCENT)


if __name__ == "__main__":
    sys.exit(main())
