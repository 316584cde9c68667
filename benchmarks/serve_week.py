"""Run a real week through `mgmodel serve`, and compare its cost with the backtest's `rolling`.

python benchmarks/serve_week.py [--site minigrid] [--first 2022-05-02] [--days 7] [--step-minutes 60] [--http]

The plant is another process, which speaks MQTT or HTTP. The server's own files end where the week begins, so it knows
the week only from what is posted. The server is killed after a third of the week, and the broker after two thirds.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from mosquitto import Mosquitto, free_port
from real_sites import write_site, year_sites

import mgmodel
from mgmodel.simulation.period import Past
from mgmodel.simulation.policies import simulate_range
from mgmodel.timeseries.clock import day_start, days_between
from tasks.inputs.past_range import measured_over
from tasks.inputs.site_files import SiteFiles
from tasks.live.access import token_file, workspace_token
from tasks.live.journal import Journal
from tasks.runtime.workspace import Workspace

PLANT = [sys.executable, str(Path(__file__).with_name("simulated_plant.py"))]


def rolling_cost(site: mgmodel.Site, days: list[date], measured: pd.DataFrame) -> float:
    """What the backtest's `rolling` costs on these days."""
    outcome = simulate_range("rolling", site, mgmodel.SolveOptions(), Past(days, measured))
    return sum(day.figures["cost"] for day in outcome.days)


def start_server(site_file: Path, workspace: Workspace, port: int) -> psutil.Popen:
    """What it prints goes to a file beside the site's."""
    command = [sys.executable, "-m", "flows", "serve", "--site", site_file, "--workspace", workspace.root]
    command += ["--clock", "plant", "--port", free_port(), "--operator-port", port]
    with site_file.with_name("serve.log").open("a") as log:
        return psutil.Popen(list(map(str, command)), stdout=log, stderr=log)


def kill(server: psutil.Popen) -> None:
    """The server and its runs, without warning."""
    for process in [server, *server.children(recursive=True)]:
        process.kill()
    server.wait()


def retained_status(broker: Mosquitto) -> str:
    """What a controller that connects now is told of the server."""
    from paho.mqtt.subscribe import simple

    return simple("mgmodel/status", hostname="127.0.0.1", port=broker.port).payload.decode()


def main() -> None:
    """Print the two costs, the waits, the server's memory, and whether anything was lost."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--site", default="minigrid", choices=year_sites())
    parser.add_argument("--first", type=date.fromisoformat, help="by default 2 May of the site's year")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--step-minutes", type=int, default=60)
    parser.add_argument("--http", action="store_true", help="in place of MQTT")
    arguments = parser.parse_args()
    keys, _, last = year_sites()[arguments.site]
    keys, first = keys | {"step_minutes": arguments.step_minutes}, arguments.first or date(int(last[:4]), 5, 2)
    days = days_between(first, first + timedelta(days=arguments.days - 1))
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name)) as broker:
        folder = Path(name)
        whole = SiteFiles.load(str(write_site(keys, folder / "backtest")))
        measured = measured_over(Workspace(folder / "backtest"), whole, days[0], days[-1])[0].rename_axis("time")
        series = measured.drop(columns=list(whole.site.inputs.daily_profiles), errors="ignore")
        is_history = series.index < day_start(days[0], whole.site.timezone)
        series[is_history].to_csv(folder / "history.csv")
        series[~is_history].to_parquet(folder / "actual.parquet")
        keys["inputs"] = keys["inputs"] | {"sources": [{"file": "history.csv", "provides": list(series)}]}
        keys["operation"] = {"mqtt": {"host": "127.0.0.1", "port": broker.port}}
        site_file, workspace = write_site(keys, folder), Workspace(folder / "data")

        outcome = run_week(site_file, workspace, broker, steps=(~is_history).sum(), by_http=arguments.http)
        sent = series[~is_history].iloc[:-1]
        kept = Journal(workspace, whole.site).means().reindex_like(sent)
        print(f"Readings kept: {np.isclose(kept, sent).sum()} of {sent.size}")
        print(f"Daily plans: {len(list(workspace.plans(whole.site.name).glob('2*')))}")
        print(f"The server said:\n{site_file.with_name('serve.log').read_text()}")
    rolling, waits_s = rolling_cost(whole.site, days, measured), outcome["waits_s"]
    print(f"Through serve: {outcome['cost']:,.2f}; rolling: {rolling:,.2f}; {outcome['cost'] / rolling - 1:+.3%}")
    print(f"Wait for set-points: median {np.median(waits_s):.2f} s, 95 % within {np.quantile(waits_s, 0.95):.2f} s")


def run_week(site_file: Path, workspace: Workspace, broker: Mosquitto, *, steps: int, by_http: bool) -> dict:
    """Returns the plant's last line."""
    port = free_port()
    workspace_token(workspace)
    link = ["--http", f"http://127.0.0.1:{port}", token_file(workspace)] if by_http else ["--mqtt", broker.port]
    server = start_server(site_file, workspace, port)
    command = [*PLANT, site_file, site_file.with_name("actual.parquet"), *link]
    plant = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    try:
        for step, line in enumerate(plant.stdout, start=1):
            if step > steps:
                return json.loads(line)
            if step % max(steps // 14, 1) == 0:
                print(f"step {step}: the server holds {server.memory_info().rss / 1e6:.0f} MB", flush=True)
            if step == steps // 3:
                kill(server)
                print(f"step {step}: killed the server; the broker says that it is {retained_status(broker)}")
                server = start_server(site_file, workspace, port)
            if step == 2 * steps // 3:
                broker.kill()
                broker.start()
                print(f"step {step}: killed the broker")
        raise RuntimeError(f"the plant stopped; the server said:\n{site_file.with_name('serve.log').read_text()}")
    finally:
        plant.kill()
        kill(server)


if __name__ == "__main__":
    main()
