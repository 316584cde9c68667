"""Run a real week of El Espino through stand-in devices, and compare its cost with the backtest's `rolling`.

python benchmarks/device_week.py [--first 2017-04-03] [--days 7] [--link modbus victron] [--trial engines watch faults]

The plant moves every ten minutes, and its engine runs flat out while it is asked to. The loop and the device link are
those of `serve`, on a clock that this script sets. Their files end where the week begins.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

import environment
import pandas as pd
import yaml
from mosquitto import Mosquitto
from stand_in_devices import Dse, ModbusServer, SunSpec, VictronGx

import mgmodel
from flows.service.devices.plant_link import PlantLink
from flows.service.loop.replanner import Loop
from mgmodel.simulation.period import Past
from mgmodel.simulation.plant import Plant, operated_cost
from mgmodel.simulation.plant.controller import Calendar
from mgmodel.simulation.plant.record import checked, plan_of_log
from mgmodel.simulation.policies import simulate_range
from mgmodel.timeseries.clock import day_start, days_between
from tasks.inputs.site_files import SiteFiles
from tasks.runtime.workspace import Workspace

TICK, MINUTE = pd.Timedelta(minutes=10), pd.Timedelta(minutes=1)
OUTAGE = pd.Timedelta(hours=8)
OWN_THRESHOLDS = 0.55, 0.80  # while it is only watched. Under control, its own start waits for the battery's floor


class ModbusPlant:
    """A DSE controller, and SunSpec devices for the battery, the PV plant and the load."""

    def __init__(self, folder, stack):
        self.engine, self.battery, self.pv, self.meter = Dse(), SunSpec(701, 713), SunSpec(103), SunSpec(203)
        dse = stack.enter_context(ModbusServer({1: self.engine}))
        sunspec = stack.enter_context(ModbusServer({1: self.battery, 2: self.pv, 3: self.meter}))
        self.killable = {"the DSE": dse, "the SunSpec devices": sunspec}
        self.devices = [{"map": "dse", "port": dse.port}] + [
            {"map": "sunspec", "port": sunspec.port, "unit": unit, "asset": asset}
            for unit, asset in enumerate(("battery", "pv", "demand"), start=1)
        ]

    def show(self, *, running, engine_kw, charge_percent, battery_kw, pv_kw, is_limited, demand_kw):
        self.engine.show(running, engine_kw)
        self.battery.show(battery_kw, charge_percent)
        self.pv.show(pv_kw, is_limited=is_limited)
        self.meter.show(demand_kw)

    def is_asked_for(self, span):
        return self.engine.is_asked

    @property
    def writes(self):
        return [write for unit in (self.engine, self.battery, self.pv, self.meter) for write in unit.writes]


class VictronPlant:
    """A GX behind a real Mosquitto."""

    def __init__(self, folder, stack):
        self.broker = stack.enter_context(Mosquitto(folder))
        self.gx = stack.enter_context(VictronGx(self.broker.port))
        self.killable = {"the GX": self.gx, "the broker": self}
        self.devices, self.writes = [{"map": "victron", "port": self.broker.port}], self.gx.writes

    def show(self, **values):
        self.gx.show(**values)
        self.gx.settle()

    def is_asked_for(self, span):
        self.gx.settle()
        is_asked = self.gx.is_asked
        self.gx.pass_time(span.total_seconds())
        return is_asked

    def kill(self):
        self.gx.kill()
        self.broker.kill()

    def start(self):
        self.broker.start()
        self.gx.start()


class Service:
    """What the threads of `serve` do, in turn. When it is killed, it releases nothing."""

    def __init__(self, site_file):
        self.files, self.time, self.alarms = SiteFiles.load(str(site_file)), None, set()

    def start(self):
        self.loop = Loop(self.files, Workspace(self.files.path.parent / "data"), lambda *_: None, lambda: self.time)
        self.link = PlantLink(self.loop, self.files.path.parent)

    def kill(self):
        for device in self.link.devices:
            device.reader.link.close()
        self.link = None

    def work(self, moment):
        self.time = moment
        if self.link:
            for device in self.link.devices:
                device.poll()
            self.link.exchange()
            self.loop.refresh()
            self.link.exchange()
            for device in self.link.devices:
                device.obey()
            self.alarms |= {alarm.kind for alarm in self.loop.alarms.active}


class Faults:
    """Each part is killed in turn for eight hours: first while the engine runs, and then at night while it does not."""

    def __init__(self, parts, timezone):
        self.waiting = [(name, part, is_on) for is_on in (True, False) for name, part in parts.items()]
        self.timezone, self.dead, self.until, self.done = timezone, None, None, []

    def strike(self, moment, is_running):
        if self.dead and moment >= self.until:
            self.dead.start()
            self.dead = None
        is_rested = self.until is None or moment >= self.until + OUTAGE / 2
        is_night = moment.tz_convert(self.timezone).hour in (20, 21, 22)
        for fault in self.waiting if is_rested and (is_running or is_night) else []:
            if fault[2] == is_running:
                self.waiting.remove(fault)
                self.dead, self.until = fault[1], moment + OUTAGE
                self.done.append(f"{fault[0]} (engine {'on' if is_running else 'off'})")
                self.dead.kill()
                return


def own_controller(site, is_asked, is_watched):
    """The row of a plant that is given nothing but a request for a run."""
    engine, battery = site.diesel[0], site.batteries[0]
    row = {"engine_on": is_asked, "engine_kw": engine.max_kw, "battery_kw": 0.0, "balancing": "battery"}
    if is_watched:
        start_kwh, stop_kwh = (share * battery.capacity_kwh for share in OWN_THRESHOLDS)
        row |= {"battery_start_engine_below_kwh": start_kwh, "battery_stop_engine_above_kwh": stop_kwh}
    return row | {"pv_limit_kw": site.pv[0].max_kw}


def meters(site, done, powers, level_kwh):
    return {
        "running": bool(done["engine_on"]),
        "engine_kw": done["engine_kw"],
        "charge_percent": 100 * level_kwh / site.batteries[0].capacity_kwh,
        "battery_kw": done["battery_discharge_kw"] - done["battery_charge_kw"],
        "pv_kw": done["pv_kw"],
        "is_limited": done["pv_kw"] < powers["pv_available_kw"] - 0.01,
        "demand_kw": powers["demand_kw"],
    }


def run_week(keys, history, actual, stand_in, trial):
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        devices = stand_in(folder, stack)
        history.to_csv(folder / "history.csv")
        operation = {"devices": [device | {"host": "127.0.0.1"} for device in devices.devices]}
        operation["control"] = "watch" if trial == "watch" else "engines"
        inputs = {"sources": [{"file": "history.csv", "provides": list(history)}]}
        (folder / "site.yaml").write_text(yaml.safe_dump(keys | {"inputs": inputs, "operation": operation}))
        service = Service(folder / "site.yaml")
        site, service.time = service.files.site, actual.index[0]
        service.start()
        faults = Faults(devices.killable | {"serve": service} if trial == "faults" else {}, site.timezone)

        plant, log = Plant(site, mgmodel.State(), Calendar(site, actual.index, TICK // MINUTE)), []
        powers, level_kwh = history.iloc[-1], site.batteries[0].initial_level
        done = dict.fromkeys(plant.columns, 0.0) | {"battery_discharge_kw": powers["demand_kw"]}
        for at, moment in enumerate(actual.index):
            devices.show(**meters(site, done, powers, level_kwh))
            service.work(moment)
            plant.receive(own_controller(site, devices.is_asked_for(TICK), trial == "watch"))
            log.append(plant.step(at, (powers := actual.iloc[at]).tolist()))
            done = dict(zip(plant.columns, log[-1], strict=True))
            if moment.minute == 0:  # the data are hourly, so the meters have just changed
                soon_kwh = level_kwh + (done["battery_end_kwh"] - level_kwh) * (MINUTE / TICK)
                devices.show(**meters(site, done, powers, soon_kwh))
                service.work(moment + MINUTE)
            level_kwh = done["battery_end_kwh"]
            faults.strike(moment + MINUTE, bool(done["engine_on"]))

        dispatch = checked(plan_of_log(plant, mgmodel.State(), actual, log)).dispatch
        return {
            "cost": operated_cost(site, mgmodel.State(), dispatch.drop(columns="scenario")),
            "unserved_kwh": float(dispatch["unserved_kw"].sum()) * (TICK / pd.Timedelta(hours=1)),
            "starts": int((dispatch["engine_on"].diff() > 0).sum()),
            "writes": len(devices.writes),
            "replans": service.loop.last.number,
            "alarms": sorted(service.alarms),
            "killed": faults.done,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--first", type=date.fromisoformat, default=date(2017, 4, 3))
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--link", nargs="+", choices=["modbus", "victron"], default=["modbus", "victron"])
    trials = ["engines", "watch", "faults"]
    parser.add_argument("--trial", nargs="+", choices=trials, default=trials)
    arguments = parser.parse_args()

    folder = environment.reference_data() / "plants" / "el_espino"
    keys, site = yaml.safe_load((folder / "site.yaml").read_text()), mgmodel.load_site(folder / "site.yaml")
    days = days_between(arguments.first, arguments.first + timedelta(days=arguments.days - 1))
    begin, end = (day_start(day, site.timezone) for day in (days[0], days[-1] + timedelta(days=1)))
    hourly = pd.read_csv(folder / "hourly_2017H1.csv", index_col=0, parse_dates=True)[site.power_columns]
    hourly = hourly.tz_localize(site.timezone).tz_convert("UTC").rename_axis("time")
    hourly = hourly[(hourly.index >= begin - pd.Timedelta(days=site.inputs.history_days)) & (hourly.index < end)]
    actual = hourly.reindex(pd.date_range(begin, end, freq=TICK, inclusive="left", name="time"), method="ffill")

    outcome = simulate_range("rolling", site, mgmodel.SolveOptions(), Past(days, hourly, detail=actual))
    rolling, starts = (sum(day.figures[name] for day in outcome.days) for name in ("cost", "diesel_starts"))
    print(f"The backtest's rolling costs {rolling:,.2f}, with {starts:.0f} starts.", flush=True)
    for trial in arguments.trial:
        for link in arguments.link:
            stand_in, began_s = ModbusPlant if link == "modbus" else VictronPlant, time.process_time()
            week = run_week(keys, hourly[hourly.index < begin], actual, stand_in, trial)
            cost = week.pop("cost")
            print(f"{link}, {trial}: {cost:,.2f} ({cost / rolling - 1:+.2%}), {week}", end=" ")
            print(f"in {time.process_time() - began_s:.0f} s of processor time", flush=True)


if __name__ == "__main__":
    main()
