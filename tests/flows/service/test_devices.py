"""The loop on stand-in devices: what it reads, what it writes, and what it does when something fails."""

import json
import socket
import threading
import time

import pandas as pd
import pytest
from mosquitto import PROGRAM, Mosquitto
from stand_in_devices import Dse, ModbusServer, SunSpec, Unit, VictronGx

from flows.service.devices.plant_link import PlantLink
from serving import Rig

ASK, RELEASE = (4104, [35732, 29803]), (4104, [35733, 29802])
ENGINE = {"min_kw": 20, "max_kw": 100, "notice_h": 0, "running_cost": {"per_h": 5, "per_kwh": 0.3}}
ENGINES = [ENGINE | {"name": "engine"}, ENGINE | {"name": "spare", "running_cost": {"per_h": 9, "per_kwh": 0.5}}]
EMPTY, FULL = 1, 99  # % of the battery: an engine is needed now, or not for hours
needs_mosquitto = pytest.mark.skipif(not PROGRAM, reason="Mosquitto is not installed")


class LinkedRig(Rig):
    def __init__(self, folder, devices, control="engines", poll_s=5, **keys):
        devices = [{"host": "127.0.0.1"} | device for device in devices]
        operation = {"devices": devices, "control": control, "poll_s": poll_s}
        super().__init__(folder, **{"diesel": ENGINES} | keys, operation=operation)

    def restart(self):
        """As after a kill: nothing is released."""
        super().restart()
        self.link = PlantLink(self.loop, self.files.path.parent)

    def poll(self, times=1, **wait):
        """Let time pass, and then do in turn what the threads of `serve` do."""
        self.time += pd.Timedelta(**wait or {"seconds": 5})
        for _ in range(times):
            for device in self.link.devices:
                device.poll()
            self.link.exchange()
            self.loop.refresh()
            self.link.exchange()
            for device in self.link.devices:
                device.obey()

    def wish(self, should_run, **wait):
        """Drive the first device alone, without the loop."""
        self.time += pd.Timedelta(**wait or {"seconds": 5})
        device = self.link.devices[0]
        device.should_run = should_run
        device.poll()
        device.obey()

    @property
    def alarms(self):
        return {alarm.kind for alarm in self.loop.alarms.active}


class Plant:
    """Two DSE controllers on one server, and a battery on another. The demand is their sum."""

    def __init__(self):
        self.engine, self.spare, self.battery = Dse(), Dse(), SunSpec(701, 713)
        self.engines, self.inverter = ModbusServer({1: self.engine, 2: self.spare}), ModbusServer({1: self.battery})
        self.devices = [
            {"map": "dse", "port": self.engines.port, "asset": "engine"},
            {"map": "dse", "port": self.engines.port, "unit": 2, "asset": "spare"},
            {"map": "sunspec", "port": self.inverter.port, "asset": "battery"},
        ]

    def show(self, percent, engine=False, spare=False):
        self.engine.show(engine, 60 if engine else 0)
        self.spare.show(spare, 60 if spare else 0)
        self.battery.show(45 - 60 * [engine, spare].count(True), percent)


@pytest.fixture
def plant():
    plant = Plant()
    with plant.engines, plant.inverter:
        yield plant


def test_watch_replans_only_on_news_and_never_writes(plant, tmp_path):
    rig = LinkedRig(tmp_path, plant.devices, "watch")
    plant.show(EMPTY)
    for _ in range(8):
        rig.poll(seconds=20)
    assert (rig.loop.last.number, rig.loop.standing().steps["engine_on"].iloc[0]) == (1, 1)
    plant.show(EMPTY, spare=True)
    rig.poll()
    assert (rig.loop.last.number, rig.loop.reports.state.diesel["spare"].output_kw) == (2, 60)
    assert rig.loop.reports.state.batteries["battery"].level_kwh == pytest.approx(3)
    assert rig.loop.reports.journal.means()["demand_kw"].tolist() == [pytest.approx(45)]
    assert rig.loop.reports.journal.means()[["engine_ordered_on", "engine_ran"]].to_numpy().tolist() == [[1, 0]]
    rig.link.hand_back("a test")
    rig.poll()
    assert plant.engine.writes == plant.spare.writes == plant.battery.writes == []
    assert all(condition.is_ok for condition in rig.link.conditions())


def test_an_engine_is_asked_once_kept_over_a_restart_and_released_once(plant, tmp_path):
    rig = LinkedRig(tmp_path, plant.devices)
    plant.show(EMPTY)
    rig.poll(3)
    plant.show(EMPTY, engine=True)
    rig.restart()
    rig.poll(2)
    assert (plant.engine.writes, rig.alarms) == ([ASK], set())
    plant.show(FULL, engine=True)
    rig.poll(2, hours=1)
    assert (plant.engine.writes, plant.spare.writes) == ([ASK, RELEASE], [])
    logged = [json.loads(line) for line in rig.loop.reports.changes.path.read_text().splitlines()]
    assert [line["content"]["action"] for line in logged if line["what"] == "write"] == ["start", "release"]


def test_the_switch_releases_at_once_and_holds_over_a_restart(plant, tmp_path):
    rig = LinkedRig(tmp_path, plant.devices)
    plant.show(EMPTY)
    rig.poll()
    rig.link.hand_back("a test")
    rig.link.devices[0].obey()
    assert plant.engine.writes == [ASK, RELEASE]
    rig.restart()
    rig.poll()
    assert (rig.link.is_handed_back, len(plant.engine.writes)) == (True, 2)
    rig.link.take_control("a test")
    rig.poll()
    rig.link.memory.path.write_text("{")
    rig.restart()
    rig.poll()
    assert (plant.engine.writes, rig.link.is_handed_back) == ([ASK, RELEASE] * 2, True)
    assert "control_file" in rig.alarms


def test_an_engine_in_manual_mode_is_left_alone_and_the_spare_is_asked(plant, tmp_path):
    rig = LinkedRig(tmp_path, plant.devices)
    plant.show(EMPTY)
    plant.engine.holding[Dse.MODE] = Dse.MANUAL
    rig.poll()
    assert (plant.engine.writes, plant.spare.writes, rig.alarms) == ([], [ASK], {"not_automatic"})


def test_a_running_engine_is_released_only_once_its_relief_gives_power(plant, tmp_path):
    rig = LinkedRig(tmp_path, plant.devices)
    plant.show(EMPTY)
    rig.poll()
    rig.poll(2, minutes=6)  # it never starts
    assert (plant.engine.writes, plant.spare.writes, rig.alarms) == ([ASK], [ASK], {"no_run"})
    plant.show(EMPTY, spare=True)
    rig.poll()
    assert plant.engine.writes == [ASK, RELEASE]
    rig.poll(2, minutes=61)  # the cheaper engine gets another chance
    assert (plant.engine.is_asked, plant.spare.is_asked) == (True, True)
    plant.show(EMPTY, engine=True, spare=True)
    rig.poll()
    assert (plant.engine.is_asked, plant.spare.is_asked) == (True, False)


@pytest.mark.parametrize("is_on", [True, False])
def test_without_the_batterys_level_the_plant_is_left_to_its_own_controller(plant, tmp_path, is_on):
    rig = LinkedRig(tmp_path, plant.devices)
    plant.show(EMPTY if is_on else FULL, engine=is_on)
    rig.poll()
    plant.inverter.kill()
    rig.poll(3)
    assert (rig.alarms, plant.engine.is_asked) == ({"device"}, is_on)
    assert [condition.is_ok for condition in rig.link.conditions()] == [True, True, False]
    rig.poll(minutes=125)
    rig.poll(minutes=4)
    assert "own_control" in rig.alarms
    assert (plant.engine.writes, plant.spare.writes) == ([ASK, RELEASE] if is_on else [], [])
    plant.show(EMPTY, engine=is_on)
    plant.inverter.start()
    rig.poll()
    assert plant.engine.is_asked
    assert not rig.alarms & {"own_control", "device"}


def test_a_controller_that_restarted_is_asked_again_and_a_long_run_is_an_alarm(plant, tmp_path):
    rig = LinkedRig(tmp_path, plant.devices[:1])
    rig.wish(True)
    plant.engines.kill()
    rig.wish(True)
    plant.engines.start()
    rig.wish(True)
    rig.wish(True, hours=13)
    rig.link.exchange()
    assert plant.engine.writes == [ASK, ASK]
    assert "long_run" in rig.alarms
    rig = LinkedRig(tmp_path, plant.devices[:1], "watch")
    plant.show(FULL, engine=True)
    rig.wish(False, hours=14)
    rig.link.exchange()
    assert (rig.alarms, len(plant.engine.writes)) == ({"left_request"}, 2)


@pytest.mark.parametrize(
    ("name", "unit", "writes"),
    [
        ("comap", Unit({1298: 1, 1382: 2}, coils={4700: False}), [(4700, [1]), (4700, [0])]),
        ("deif", Unit(inputs={1018: 0, 1019: 8}), [(6, [2049]), (6, [1])]),
        ("comap", Unit({1298: 8, 1382: 2}, coils={4700: True}), []),  # the request is somebody else's
        ("dse", Unit({1408: 0, 772: 1, 4098: 0}), []),  # it has no telemetry start
        ("dse", Unit({1408: 0, 772: 0xFFFF}), []),  # its mode is not known
    ],
)
def test_what_each_controller_is_sent(tmp_path, name, unit, writes):
    with ModbusServer({1: unit}) as server:
        rig = LinkedRig(tmp_path, [{"map": name, "port": server.port, "asset": "engine"}])
        for should_run in (False, True, True, None, False, False, False):
            rig.wish(should_run)
    assert unit.writes == writes


def test_pv_that_is_limited_is_not_taken_for_what_was_available(tmp_path):
    pv = SunSpec(103)
    with ModbusServer({1: pv}) as server:
        keys = {"pv": [{"name": "pv", "rated_kw": 50}]}
        keys["inputs"] = {"sources": [{"file": "history.csv", "provides": ["demand_kw", "pv_available_kw"]}]}
        rig = LinkedRig(tmp_path, [{"map": "sunspec", "port": server.port, "asset": "pv"}], "watch", **keys)
        for power_kw, is_limited in ((30, False), (5, True), (5, True), (5, True)):
            pv.show(power_kw, is_limited=is_limited)
            rig.poll(minutes=31)
    assert rig.loop.reports.journal.means()["pv_available_kw"].tolist() == [30]


@needs_mosquitto
def test_a_victron_run_is_timed_renewed_and_lapses_without_us(tmp_path):
    def wish(should_run, minutes):
        gx.pass_time(60 * minutes)
        gx.settle()
        rig.wish(should_run, minutes=minutes)
        deadline = time.monotonic() + 10
        while len(gx.writes) < rig.loop.reports.changes.path.read_text().count('"write"'):
            assert time.monotonic() < deadline
            gx.settle()
        gx.settle()
        writes, told[:] = gx.writes[len(told) :], gx.writes
        return [(path.rpartition("/")[2], value) for path, value in writes]

    timer, start, told = ("ManualStartTimer", 1200), ("ManualStart", 1), []
    with Mosquitto(tmp_path) as broker, VictronGx(broker.port) as gx:
        gx.show(running=False, engine_kw=0, charge_percent=50, battery_kw=9, pv_kw=0, is_limited=False, demand_kw=9)
        rig = LinkedRig(tmp_path, [{"map": "victron", "port": broker.port, "asset": "engine"}])
        assert [wish(True, 5) for _ in range(4)] == [[timer, start], [], [timer], []]
        assert [wish(False, 0) for _ in range(2)] == [[("ManualStart", 0)], []]
        assert [wish(True, 1) for _ in range(2)] == [[timer, start], []]
        gx.change({"generator/0/ManualStart": 0})  # somebody presses Stop
        assert [wish(True, 2), wish(True, 2), wish(False, 1), wish(True, 1)] == [[], [], [], [timer, start]]
        gx.pass_time(1200)  # we are dead
        assert not gx.is_asked
        gx.change({"generator/0/AutoStartEnabled": 0})
        assert wish(True, 20) == []


def test_a_silent_device_delays_no_other_and_a_clean_stop_releases(plant, tmp_path):
    plant.show(EMPTY)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        plant.devices[1]["port"] = silent.getsockname()[1]
        rig, stop = LinkedRig(tmp_path, plant.devices, poll_s=0.1), threading.Event()
        thread = threading.Thread(target=rig.link.run, args=(stop,))
        thread.start()
        deadline = time.monotonic() + 120
        try:
            while not plant.engine.is_asked and time.monotonic() < deadline:
                time.sleep(0.1)
                if rig.loop.reports.state and rig.loop.reports.state.batteries:
                    rig.loop.refresh()
        finally:
            stop.set()
            thread.join()
    assert plant.engine.writes == [ASK, RELEASE]
