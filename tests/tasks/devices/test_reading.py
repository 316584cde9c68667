"""Each map against registers and topics that are stated apart from it, on real Modbus and MQTT servers."""

import re
import shutil
import socket
import subprocess
from dataclasses import asdict
from pathlib import Path

import pytest
from mosquitto import PROGRAM, Mosquitto, free_port
from stand_in_devices import Dse, ModbusServer, SunSpec, Unit, VictronGx, words

from builders import site
from mgmodel.errors import InputError
from tasks.devices import modbus, mqtt
from tasks.devices.assignment import assignments
from tasks.devices.link import DeviceError
from tasks.devices.reader import Reader

BATTERY = {"name": "battery", "capacity_kwh": 400, "max_charge_kw": 60, "max_discharge_kw": 60}
PLANT = {"diesel": [{"name": "engine", "max_kw": 58}], "batteries": [BATTERY], "pv": [{"name": "pv", "rated_kw": 60}]}
SHOWN = {"engine_kw": 52, "charge_percent": 61.5, "battery_kw": -40, "pv_kw": 8, "demand_kw": 20}
needs_mosquitto = pytest.mark.skipif(not PROGRAM, reason="Mosquitto is not installed")


def plant_with(*devices, control="watch", **keys):
    entries = [{"host": "127.0.0.1"} | device for device in devices]
    return site(**PLANT | keys, operation={"devices": entries, "control": control})


def reader_of(folder=Path(), **device):
    plant = plant_with(device)
    return Reader(plant, *assignments(plant, folder))


def read(**device):
    """The values that have a reading, and the problems."""
    reader = reader_of(**device)
    reading = reader.read()
    reader.link.close()
    assets = {name: asdict(values).items() for name, values in reading.assets.items()}
    known = {name: {key: value for key, value in items if value is not None} for name, items in assets.items()}
    return {name: pytest.approx(values, rel=1e-5) for name, values in known.items()}, " ".join(reading.problems)


@pytest.fixture(scope="module")
def server():
    dse, old_dse, battery, pv, meter = Dse(), Dse(), SunSpec(701, 713), SunSpec(103), SunSpec(203)
    dse.show(running=True, power_kw=52)
    old_dse.holding |= {772: Dse.MANUAL, 1408: 15, 1030: 1_500, 1027: 0xFFFB} | words(0x7FFF_FFFF, 1536)
    old_dse.holding |= words(9_000, 1052) | words(10_000, 1054) | words(11_000, 1056)
    battery.show(-40, charge_percent=61.5)
    pv.show(8, is_limited=True)
    meter.show(20)
    comap = Unit({1298: 8, 1020: 52, 1382: 2, 1036: 501, 1055: 0x8000} | words(12_345, 1013), coils={4700: True})
    deif = Unit(inputs={1018: 0b100_0001, 1019: 0b1000, 519: 52, 507: 5_002} | words(70_000, 554))
    sma = Unit(words(61, 30845) | words(-40_000, 30775) | words(20_000, 30861) | words(52_000, 30885))
    sma.holding |= words(0x8000_0000, 30869)
    units = {1: dse, 2: old_dse, 3: sma, 4: battery, 5: pv, 6: meter, 7: comap, 8: deif}
    with ModbusServer(units) as server:
        yield server
    assert not any(unit.writes for unit in units.values())


RUNNING = {"running": True, "power_kw": 52, "automatic": True}
DSE = {"takes_requests": True, "run_time_h": 1_234}


@pytest.mark.parametrize(
    ("device", "expected"),
    [
        ({"map": "dse"}, {"engine": RUNNING | DSE | {"frequency_hz": 50, "fuel_percent": 80}}),
        (
            {"map": "dse", "unit": 2},
            {"engine": DSE | {"running": True, "power_kw": 30, "automatic": False, "frequency_hz": 0}},
        ),
        (
            {"map": "comap", "unit": 7},
            {"engine": RUNNING | {"fault": False, "requested": True, "frequency_hz": 50.1, "run_time_h": 1_234.5}},
        ),
        ({"map": "deif", "unit": 8}, {"engine": RUNNING | {"frequency_hz": 50.02, "run_time_h": 70_000}}),
        ({"map": "sunspec", "unit": 4, "asset": "battery"}, {"battery": {"charge_percent": 61.5, "power_kw": -40}}),
        ({"map": "sunspec", "unit": 5, "asset": "pv"}, {"pv": {"power_kw": 8, "limited": True}}),
        ({"map": "sunspec", "unit": 6, "asset": "demand"}, {"demand": {"power_kw": 20}}),
        (
            {"map": "sma"},
            {
                "engine": {"running": True, "power_kw": 52},
                "battery": {"charge_percent": 61, "power_kw": -40},
                "pv": {},
                "demand": {"power_kw": 20},
            },
        ),
    ],
)
def test_a_modbus_map_gives_plain_units(server, device, expected):
    assert read(port=server.port, **device) == (expected, "")


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
@pytest.mark.parametrize(
    ("unit", "address", "kind", "expected"),
    [
        (1, 1536, "4:int", 52_000),
        (1, 1798, "4:int", 4_442_400),
        (1, 1408, "4", 3),
        (1, 772, "4", 1),
        (4, 40_000, "4:int", 0x5375_6E53),
        (4, 40_080, "4", 65_536 - 4_000),  # 701.W, in tens of W
        (4, 40_229, "4", 6_150),  # 713.SoC
        (5, 40_084, "4", 800),  # 103.W
        (5, 40_108, "4", 5),  # 103.St
        (6, 40_088, "4", 2_000),  # 203.W
        (7, 4700, "0", 1),
        (8, 519, "3", 52),
    ],
)
def test_mbpoll_finds_the_same_on_the_wire(server, unit, address, kind, expected):
    command = f"mbpoll -1 -0 -B -o 10 -a {unit} -r {address} -t {kind} -p {server.port} 127.0.0.1"
    printed = subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout
    assert int(re.search(rf"\[{address}\]:\s+(\d+)", printed)[1]) == expected


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ({"map": "dse", "word_order": "low_first"}, "other word order gives 52.0, so set `word_order: high_first`"),
        ({"map": "dse", "unit": 4}, "Unit 4 has no register at address 1408"),
        ({"map": "sunspec", "unit": 5, "asset": "battery"}, "has the SunSpec models 1, 103, but no 713.SoC"),
    ],
)
def test_a_wrong_setting_is_named_and_its_value_is_not_used(server, device, message):
    values, problems = read(port=server.port, **device)
    assert message in problems
    assert not any(values.expected.get("power_kw", 0) not in (0, 8) for values in values.values())


def test_a_device_that_does_not_answer_names_the_setting_to_check(server, monkeypatch):
    monkeypatch.setattr(modbus, "TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(DeviceError, match="unit 1 does not answer"):
        read(map="dse", port=silent.getsockname()[1])
    monkeypatch.undo()
    for device, message in (
        ({"map": "dse", "port": free_port()}, "Nothing listens at this address"),
        ({"map": "dse", "port": server.port, "unit": 99}, "unit 99 .* Check the unit"),
        ({"map": "sunspec", "port": server.port, "unit": 99, "asset": "pv"}, "unit 99 .* Check the unit"),
        ({"map": "sunspec", "port": server.port, "asset": "pv"}, "Unit 1 has no SunSpec marker"),
    ):
        with pytest.raises(DeviceError, match=message):
            read(**device)


def test_a_map_of_ones_own(server, tmp_path):
    own = {"map": "meter.yaml", "port": server.port, "folder": tmp_path}
    (tmp_path / "meter.yaml").write_text("protocol: modbus\ndemand:\n  power_kw: {at: 1536, type: int32, scale: 0.001}")
    assert read(**own) == ({"demand": {"power_kw": 52}}, "")
    (tmp_path / "meter.yaml").write_text("protocol: modbus\ndemand:\n  power_kw: {at: 1536, type: int32}")
    assert "The unit may be W and not kW" in read(**own)[1]
    for text, message in (
        ("demand:\n  power_kw: {at: 1536, typ: int32}", r"meter.yaml.*3.*typ"),
        ("demand:\n  power_kw: {at: 70000}", "a register's address from 0 to 65535"),
        ("engine: {running: {at: 1}}", "give one of one_of, above and bit"),
        (
            "engine: {running: {at: 1, bit: 0}}\nrun_request: {start: {at: 2, value: 1}, release: {at: 2, value: 0}}",
            "needs engine.automatic",
        ),
    ):
        (tmp_path / "meter.yaml").write_text(f"protocol: modbus\n{text}")
        with pytest.raises(InputError, match=message):
            read(**own)


@needs_mosquitto
def test_a_victron_gx_is_found_read_and_missed(tmp_path, monkeypatch):
    with Mosquitto(tmp_path) as broker, VictronGx(broker.port, instance=1) as gx:
        gx.show(running=True, is_limited=True, **SHOWN)
        assert read(map="victron", port=broker.port, unit=1) == (
            {
                "engine": RUNNING | {"fault": False, "requested": False},
                "battery": {"charge_percent": 61.5, "power_kw": -40},
                "pv": {"power_kw": 8, "limited": True},
                "demand": {"power_kw": 20},
            },
            "",
        )
        assert "no topic generator/0/State, but it has generator/1/State" in read(map="victron", port=broker.port)[1]
        reader = reader_of(map="victron", port=broker.port, unit=1)
        reader.read()
        gx.change({"system/0/Dc/Battery/Soc": None})
        gx.settle()
        assert "no reading of charge_percent" in reader.read().problems[0]
        monkeypatch.setattr(mqtt, "TIMEOUT_S", 0.5)
        gx.kill()
        with pytest.raises(DeviceError):  # its last values are not taken for present ones
            reader.read()
        assert gx.writes == []


def test_devices_take_the_assets_that_they_name_and_then_those_that_are_left():
    plant = plant_with({"map": "victron"}, {"map": "dse", "asset": "engine"})
    assert [list(each.assets.values()) for each in assignments(plant, Path())] == [
        ["battery", "pv", "demand"],
        ["engine"],
    ]


@pytest.mark.parametrize(
    ("devices", "control", "message"),
    [
        ([{"map": "dsee"}], "watch", r"devices\[0\]: the map 'dsee' is no file"),
        ([{"map": "dse", "asset": "pv"}], "watch", "cannot read 'pv'; of this site, it can read engine"),
        ([{"map": "sunspec"}], "watch", "say under `asset` what it measures"),
        ([{"map": "sunspec", "asset": ["pv", "battery"]}], "watch", "cannot read all of pv, battery"),
        ([{"map": "sunspec", "asset": "pv"}] * 2, "watch", "the same host, port and unit"),
        ([{"map": name, "asset": "engine"} for name in ("dse", "deif")], "watch", "reads 'engine' already"),
        ([{"map": "sma"}], "engines", "no device has an engine and a map that can start it"),
    ],
)
def test_devices_that_do_not_fit_the_site_are_refused(devices, control, message):
    with pytest.raises(InputError, match=message):
        assignments(plant_with(*devices, control=control), Path())
