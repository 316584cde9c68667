"""A made-up month of an ordinary plant under the loop of `serve`, with faults at random times.

python benchmarks/bad_month.py [--days 30] [--seed 0] [--only RUN]

The plant moves every ten minutes. Its controller speaks to the loop's own HTTP server, whose clock is simulated. The
month runs four times: with every fault, with only the engines' faults, with none, and on the plant's own thresholds.
There is no Prefect server and no daily plan, since every engine here is ordered an hour ahead.
"""

import argparse
import socket
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import environment  # noqa: F401
import httpx
import numpy as np
import pandas as pd
import yaml
from faults import ENGINE_FAILS, HOUR, PLANT_FAULTS, SIGNS, STARTED_BY_HAND, Fault, as_metered, as_reported, draw_faults

import mgmodel
from flows.service.loop.replanner import Loop
from flows.service.web.app import operator_app
from flows.service.web_server import serve_in_thread
from mgmodel.simulation.period import Past, Period, Policy
from mgmodel.simulation.plant.operation import initial_state
from mgmodel.simulation.rules.thresholds import ThresholdRule
from mgmodel.site.backtest import Thresholds
from mgmodel.timeseries.clock import days_between
from tasks.inputs.site_files import SiteFiles
from tasks.live.access import workspace_token
from tasks.live.outages import EngineOutage, with_outages
from tasks.runtime.workspace import Workspace

START, HISTORY_DAYS, PLANT_STEP = pd.Timestamp("2025-06-01", tz="UTC"), 42, pd.Timedelta(minutes=10)
THRESHOLDS = Thresholds(start_share=0.3, stop_share=0.8)
AFTERMATH = 4 * HOUR  # an alarm that comes this soon after a fault has ended is put down to it


def engine(name, max_kw):
    curve = [{"power_kw": share * max_kw, "litres_per_h": (0.03 + 0.25 * share) * max_kw} for share in (0.3, 1)]
    keys = {"name": name, "min_kw": 0.3 * max_kw, "max_kw": max_kw, "notice_h": 1, "min_up_h": 1}
    return keys | {
        "start_cost": 0.03 * max_kw,
        "running_cost": {"per_h": 2},
        "fuel": {"price_per_l": 1.2, "curve": curve},
    }


SITE = {
    "name": "made-up",
    "timezone": "UTC",
    "step_minutes": 60,
    "diesel": [engine("main", 120), engine("spare", 150)],
    "pv": [{"name": "pv", "rated_kw": 220}],
    "batteries": [
        {"name": "battery", "capacity_kwh": 500, "max_charge_kw": 120, "max_discharge_kw": 120, "min_share": 0.2}
    ],
    "coordination": {"rules": "free"},
    "inputs": {
        "history_days": HISTORY_DAYS,
        "sources": [{"file": "history.csv", "provides": ["demand_kw", "pv_available_kw"]}],
    },
}


def made_up_series(days: int, seed: int) -> pd.DataFrame:
    """Demand with an evening peak, and sun with clouds that last hours or days."""
    times = pd.date_range(START - HISTORY_DAYS * 24 * HOUR, START + days * 24 * HOUR, freq=PLANT_STEP, name="time")[:-1]
    random, hours = np.random.default_rng(seed), np.asarray(times.hour + times.minute / 60)

    def drift(halflife_h):
        series = pd.Series(random.normal(size=len(times))).ewm(halflife=6 * halflife_h).mean()
        return (series / series.iloc[200:].std()).clip(-3, 3).to_numpy()

    usual_kw = 45 + 20 * np.exp(-(((hours - 12) / 4) ** 2)) + 45 * np.exp(-(((hours - 19.5) / 2) ** 2))
    clear_kw = 190 * np.sin(np.pi * (hours - 6) / 12).clip(min=0) ** 1.2
    series = {
        "demand_kw": usual_kw * (1 + 0.06 * drift(6) + 0.04 * drift(0.2)),
        "pv_available_kw": clear_kw * (0.72 + 0.18 * drift(12) + 0.12 * drift(0.5)).clip(0.1, 1),
    }
    return pd.DataFrame(series, times).round(2)


class Server:
    """The loop and its API, as `serve` puts them together, on a clock that the plant sets."""

    def __init__(self, folder: Path) -> None:
        self.files, self.workspace = SiteFiles.load(str(folder / "site.yaml")), Workspace(folder / "data")
        self.time, self.clock_error, self.heard, self.http = START, 0 * HOUR, [], None
        self.restart()

    def restart(self) -> None:
        """Nothing is carried over but what is on disk."""
        self.stop()
        self.loop = Loop(self.files, self.workspace, self.hear, lambda: self.time + self.clock_error)
        listener = socket.create_server(("127.0.0.1", 0))
        address, self.http = listener.getsockname(), serve_in_thread(operator_app(self.loop), listener)
        headers = {"Authorization": f"Bearer {workspace_token(self.workspace)}"}
        self.client = httpx.Client(base_url=f"http://{address[0]}:{address[1]}/api/v1", headers=headers, timeout=600)

    def stop(self) -> None:
        if self.http:
            self.client.close()
            self.http.should_exit = True

    def hear(self, sign: str, words: str) -> None:
        self.heard.append((self.time, sign, words))
        if sign != "note":
            print(f"  day {self.time:%d, %H:%M} {sign}: {words[:90]}", flush=True)

    def ask(self, method: str, route: str, content: object = None) -> dict | None:
        """The answer, or None for a refusal."""
        while (reply := self.client.request(method, route, json=content)).status_code == 429:
            time.sleep(0.2)
        if reply.status_code == 422:
            self.hear("refusal", reply.json()["detail"])
        elif reply.status_code != 503:
            return reply.raise_for_status().json()
        return None


class Controller(Policy):
    """Reports each hour, and at once when an engine has changed or is not as ordered. It follows the last answer."""

    is_in_controller = True

    def __init__(self, server: Server, series: pd.DataFrame, faults: list[Fault]) -> None:
        self.server, self.hourly, self.faults = server, series.resample("h").mean().round(2), faults
        self.now, self.rows, self.last_state, self.was_running = START - PLANT_STEP, {}, None, None
        self.missed_orders = dict.fromkeys((fault for fault in faults if fault.kind == ENGINE_FAILS), 0)

    def setpoints(self, step, plant, present_kw):
        server = self.server
        self.now = server.time = now = self.now + PLANT_STEP
        self._disturb_server()
        present = {fault.kind: fault for fault in self.faults if fault.holds_at(now)}
        state = plant.state(now)
        running = {name: unit.running for name, unit in state.diesel.items()}
        followed = self.rows.get((now - PLANT_STEP).floor("h"), {})
        is_off_course = any(followed.get(f"{name}_on") and not is_on for name, is_on in running.items())
        if "link down" not in present and (now == now.floor("h") or running != self.was_running or is_off_course):
            self._report(state, present)
            if (failure := present.get(ENGINE_FAILS)) and followed.get(f"{failure.asset}_on") and now > failure.start:
                self.missed_orders[failure] += 1
        self.was_running = running
        server.loop.refresh()
        row = self.rows[now.floor("h")]
        return row | {"spare_on": 1, "spare_kw": 45} if STARTED_BY_HAND in present else row

    def _report(self, state: mgmodel.State, present: dict[str, Fault]) -> None:
        server, hour = self.server, self.now - HOUR
        if hour == hour.floor("h"):
            server.ask("POST", "/measurements", as_metered(self.hourly, hour, self.faults))
        report = as_reported(state, present)
        answer = server.ask("POST", "/state", report)
        if "old state comes again" in present:
            server.ask("POST", "/state", self.last_state)
        self.last_state = report
        if answer:
            self.rows |= {pd.Timestamp(row["time"]): row for row in answer["steps"]}
            for note in answer["notes"]:
                server.hear("note", note)

    def _disturb_server(self) -> None:
        """What befalls the server, and what the operator does when a fault is over."""
        server = self.server
        for fault in self.faults:
            if fault.kind == "clock ahead" and self.now in (fault.start, fault.end):
                server.clock_error = 72 * HOUR if self.now == fault.start else 0 * HOUR
            elif fault.kind == "restart" and self.now == fault.start:
                server.restart()
            elif fault.kind == "journal emptied" and self.now == fault.start:
                server.loop.reports.journal.path.write_bytes(b"")
            elif fault.kind == "journal emptied" and self.now == fault.end:
                for path in server.loop.reports.journal.set_aside_files():
                    path.unlink()
            elif fault.kind == ENGINE_FAILS and self.now == fault.end:
                server.ask("DELETE", f"/outages/{fault.asset}")


def period_of(series: pd.DataFrame, days: list[date], faults: list[Fault]) -> Period:
    """To the plant, a failure is an outage that nobody announced."""
    site = mgmodel.Site(**SITE)
    failures = [fault for fault in faults if fault.kind == ENGINE_FAILS]
    outages = [EngineOutage(engine=fault.asset, start=fault.start, end=fault.end) for fault in failures]
    return Period(with_outages(site, outages), Past(days, series, state=initial_state(site, START)))


def totals(period: Period, policy: Policy) -> pd.Series:
    figures = pd.DataFrame(day.figures for day in period.outcomes("", policy))
    return figures[["cost", "fuel_l", "unserved_kwh", "diesel_starts", "emergency_starts"]].sum()


def served(series: pd.DataFrame, days: list[date], faults: list[Fault]) -> pd.Series:
    """The month under the loop. It prints what became of each fault, and each alarm that no fault explains."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.yaml").write_text(yaml.safe_dump(SITE))
        series[series.index < START].resample("h").mean().round(2).to_csv(folder / "history.csv")
        controller = Controller(server := Server(folder), series, faults)
        figures = totals(period_of(series, days, faults), controller)
        server.stop()
    alarms = [entry for entry in server.heard if entry[1] != "note" and not entry[1].endswith("_cleared")]
    told, hidden = 0, 0
    for fault in faults:
        signs = {f"{sign}: {words}" for at, sign, words in server.heard if fault.start <= at <= fault.end + AFTERMATH}
        if any(SIGNS[fault.kind].match(sign) for sign in signs) or not SIGNS[fault.kind].pattern:
            told += 1
        elif controller.missed_orders.get(fault, 2) < 2:
            hidden += 1  # it was not ordered twice while it was broken, so nothing could show it
        else:
            print(f"  NOT TOLD: {fault}")
    false = [entry for entry in alarms if not any(fault.explains(*entry[:2], AFTERMATH) for fault in faults)]
    for at, sign, words in false:
        print(f"  FALSE ALARM at {at:%d %H:%M}: {sign}: {words}")
    return pd.concat([figures, pd.Series({"faults": len(faults) - hidden, "told": told, "false_alarms": len(false)})])


def main() -> None:
    """Print a row of figures for each run."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=["every fault", "honest meters", "no fault"])
    arguments = parser.parse_args()
    days = days_between(START.date(), START.date() + timedelta(days=arguments.days - 1))
    series, faults = made_up_series(arguments.days, arguments.seed), draw_faults(START, arguments.days, arguments.seed)
    of_the_plant = [fault for fault in faults if fault.kind in PLANT_FAULTS]
    period = period_of(series, days, of_the_plant)
    rows = {"own thresholds": totals(period, ThresholdRule(period, THRESHOLDS))}
    for name, own in (("every fault", faults), ("honest meters", of_the_plant), ("no fault", [])):
        if arguments.only in (None, name):
            print(f"{name}:", flush=True)
            rows[name] = served(series, days, own)
            print(f"  {rows[name].round(1).to_dict()}, after {time.process_time():.0f} s of processor time", flush=True)
    print(pd.DataFrame(rows).T.round(1).to_string(na_rep=""))
    if not arguments.only:
        print(f"Every fault against honest meters: {rows['every fault'].cost / rows['honest meters'].cost - 1:+.2%}")


if __name__ == "__main__":
    main()
