"""The memory and the idle processor time of `mgmodel serve`, with all its child processes.

python benchmarks/footprint.py [--site benchmark] [--idle-s 120] [--no-devices]

It serves the site in an empty workspace, and polls stand-ins for its first engine, battery and PV plant, and for a load
meter. It waits for the daily run and the first replan, and then watches the idle service. Memory is the sum of the
resident sets, which counts a shared library once for each process.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import environment
import psutil
import yaml
from mosquitto import free_port
from stand_in_devices import Dse, ModbusServer, SunSpec

import mgmodel

MOST_MEMORY_MB, MOST_IDLE_PERCENT = 1_000, 2.0
BUSY_PERCENT, SETTLING_S = 5, 20


def resident_mb(serve):
    sizes = []
    for process in [serve, *serve.children(recursive=True)]:
        with suppress(psutil.Error):
            sizes.append(process.memory_info().rss / 1e6)
    return sum(sizes)


def watch(serve, seconds):
    """The share of a core that it takes in that time, in %, and its highest memory."""

    def processor_s():
        return sum(sum(process.cpu_times()[:4]) for process in [serve, *serve.children(recursive=True)])

    before_s, began_s, peak_mb = processor_s(), time.monotonic(), 0.0
    while time.monotonic() < began_s + seconds:
        peak_mb = max(peak_mb, resident_mb(serve))
        time.sleep(0.2)
    return 100 * (processor_s() - before_s) / (time.monotonic() - began_s), peak_mb


def stand_ins(site):
    """The server, and its entries for the site file."""
    engine, battery, pv, meter = Dse(), SunSpec(701, 713), SunSpec(103), SunSpec(203)
    battery.show(0, charge_percent=80)
    pv.show(0)
    meter.show(site.diesel[0].max_kw / 4)
    server = ModbusServer({1: engine, 2: battery, 3: pv, 4: meter})
    names = [site.diesel[0].name, site.batteries[0].name, site.pv[0].name, "demand"]
    place = {"host": "127.0.0.1", "port": server.port}
    return server, [
        place | {"map": "dse" if unit == 1 else "sunspec", "unit": unit, "asset": name}
        for unit, name in enumerate(names, start=1)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--site", default="benchmark", help="a bundled site, or a site file's full path")
    parser.add_argument("--idle-s", type=float, default=120)
    parser.add_argument("--no-devices", action="store_true")
    arguments = parser.parse_args()
    server, devices = stand_ins(mgmodel.load_site(arguments.site))
    keys = {"name": "footprint", "based_on": arguments.site}
    keys["operation"] = {} if arguments.no_devices else {"devices": devices}
    with server, tempfile.TemporaryDirectory() as folder, (log := Path(folder, "serve.log")).open("w") as output:
        (site_file := Path(folder, "site.yaml")).write_text(yaml.safe_dump(keys))
        command = [sys.executable, "-m", "flows", "serve", "--site", site_file, "--workspace", folder]
        command += ["--port", str(free_port()), "--operator-port", str(free_port())]
        serve = psutil.Popen(command, cwd=environment.ROOT, stdout=output, stderr=subprocess.STDOUT)
        peak_mb, percent = 0.0, 100.0
        try:
            while "has ended" not in log.read_text() or percent > BUSY_PERCENT:
                if serve.poll() is not None:
                    sys.exit(log.read_text())
                percent, memory_mb = watch(serve, SETTLING_S)
                peak_mb = max(peak_mb, memory_mb)
            idle_percent, idle_mb = watch(serve, arguments.idle_s)
        finally:
            serve.terminate()
            serve.wait()
        print(log.read_text())
    print(f"During the daily run: {peak_mb:,.0f} MB. When idle: {idle_mb:,.0f} MB, and {idle_percent:.1f} % of a core.")
    return int(peak_mb >= MOST_MEMORY_MB or idle_percent >= MOST_IDLE_PERCENT)


if __name__ == "__main__":
    sys.exit(main())
