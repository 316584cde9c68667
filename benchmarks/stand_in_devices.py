"""Stand-ins for a DSE controller, SunSpec devices and a Victron GX, on the loopback.

They state their registers and topics themselves and never read mgmodel's maps, so that a mistake cannot cancel out.
"""

import asyncio
import json
import threading
import time

from mosquitto import free_port
from paho.mqtt.client import CallbackAPIVersion, Client
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

READ_COILS, READ_INPUTS, WRITE_COIL = 1, 4, 5


def words(value, first_address):
    """A 32-bit value, high word first."""
    value = round(value) & 0xFFFF_FFFF
    return {first_address: value >> 16, first_address + 1: value & 0xFFFF}


class Unit:
    """Registers by address. Any other address is refused. `writes` lists all that was written."""

    def __init__(self, holding=(), inputs=(), coils=()):
        self.holding, self.inputs, self.coils, self.writes = dict(holding), dict(inputs), dict(coils), []

    def take_write(self, address, values):
        self.writes.append((address, values))

    def as_device(self, number):
        lowest = min([*self.holding, *self.inputs])
        block = SimData(
            lowest // 5_000 * 5_000, values=[0] * (4_200 if lowest < 5_000 else 1_000), datatype=DataType.REGISTERS
        )
        return SimDevice(number, block, use_bit_addressing=True, action=self.answer)

    async def answer(self, function, first, address, count, registers, values):
        if values:
            self.take_write(address, [int(value) for value in values])
            if function == WRITE_COIL:
                self.coils[address] = values[0]
            return None
        if function == READ_COILS:
            registers[address // 16] = 0xFFFF if self.coils.get(address) else 0
            return None if address in self.coils else ExcCodes.ILLEGAL_ADDRESS
        if function not in (3, READ_INPUTS):  # the echo of a write
            return None
        table = self.inputs if function == READ_INPUTS else self.holding
        if not all(at in table for at in range(address, address + count)):
            return ExcCodes.ILLEGAL_ADDRESS
        registers[address - first : address - first + count] = [
            table[at] & 0xFFFF for at in range(address, address + count)
        ]
        return None


class Dse(Unit):
    """GenComm: an address is 256 times the page, plus the offset."""

    MODE, STOP, AUTO, MANUAL = 3 * 256 + 4, 0, 1, 2

    def __init__(self):
        super().__init__({self.MODE: self.AUTO, 4 * 256 + 3: 80, 16 * 256 + 2: 0b1100 << 12})
        self.holding |= words(1_234 * 3_600, 7 * 256 + 6)
        self.is_asked = False
        self.show(running=False, power_kw=0)

    def show(self, running, power_kw):
        self.holding |= {4 * 256 + 6: 1_500 if running else 0, 4 * 256 + 7: 500 if running else 0}
        self.holding |= {5 * 256 + 128: 3 if running else 0} | words(1_000 * power_kw, 6 * 256)

    def take_write(self, address, values):
        super().take_write(address, values)
        if address == 16 * 256 + 8 and len(values) == 2 and sum(values) == 0xFFFF and values[0] - 35_700 in (32, 33):
            self.is_asked = values[0] - 35_700 == 32


class SunSpec(Unit):
    """The marker, the common model and the given models. Powers are in tens of W, and charge in 0.01 %."""

    LENGTHS = {1: 66, 103: 50, 203: 105, 701: 153, 713: 7}
    POWER_AND_ITS_FACTOR = {103: (14, 15), 203: (18, 22), 701: (10, 116)}

    def __init__(self, *models):
        super().__init__({40_000: 0x5375, 40_001: 0x6E53})
        self.starts, start = {}, 40_002
        for model in (1, *models):
            self.starts[model], length = start, self.LENGTHS[model]
            self.holding |= dict.fromkeys(range(start, start + 2 + length), 0) | {start: model, start + 1: length}
            start += 2 + length
        self.holding |= {start: 0xFFFF, start + 1: 0}

    def show(self, power_kw, charge_percent=None, is_limited=False):
        for model, (power, factor) in self.POWER_AND_ITS_FACTOR.items():
            if start := self.starts.get(model):
                self.holding |= {start + power: round(100 * power_kw), start + factor: 1}
        if start := self.starts.get(103):
            self.holding[start + 38] = 5 if is_limited else 4
        if start := self.starts.get(713):
            self.holding |= {start + 4: round(100 * charge_percent), start + 8: -2}


class ModbusServer:
    """A pymodbus server for units by their ID. It can be killed, and started again on the same port."""

    def __init__(self, units):
        self.units, self.port, self._thread = units, free_port(), None

    def start(self):
        is_listening = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(is_listening)), daemon=True)
        self._thread.start()
        assert is_listening.wait(30)

    async def _serve(self, is_listening):
        devices = [unit.as_device(number) for number, unit in self.units.items()]
        server = ModbusTcpServer(devices, address=("127.0.0.1", self.port))
        self._loop, self._killed = asyncio.get_running_loop(), asyncio.Event()
        await server.serve_forever(background=True)
        is_listening.set()
        await self._killed.wait()
        await server.shutdown()

    def kill(self):
        if self._thread:
            self._loop.call_soon_threadsafe(self._killed.set)
            self._thread.join()
            self._thread = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


class VictronGx:
    """A single-phase GX as a client of a broker. As the real one, it retains only its serial number.

    `pass_time` runs the timer of a manual start, by the rule of Victron's generator program.
    """

    PORTAL = "c0619ab00000"

    def __init__(self, port, instance=0):
        self.port, self.generator, self.writes = port, f"generator/{instance}", []
        self.values = {f"{self.generator}/{path}": 0 for path in ("State", "ManualStart", "ManualStartTimer")}
        self.values |= {f"{self.generator}/AutoStartEnabled": 1, "system/0/Ac/Consumption/L2/Power": None}
        self._lock, self._echo, self.client = threading.RLock(), threading.Event(), None

    @property
    def is_asked(self):
        return self.values[f"{self.generator}/ManualStart"] == 1

    def start(self):
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = self._on_message
        self.client.connect("127.0.0.1", self.port)
        self.client.subscribe([(f"R/{self.PORTAL}/#", 0), (f"W/{self.PORTAL}/#", 0), ("echo", 0)])
        self.client.publish(f"N/{self.PORTAL}/system/0/Serial", json.dumps({"value": self.PORTAL}), retain=True)
        self.client.loop_start()
        self.settle()

    def kill(self):
        client, self.client = self.client, None
        if client:
            client.disconnect()
            client.loop_stop()

    def settle(self):
        """Wait until the broker has passed on what was sent either way."""
        for _ in range(2 if self.client else 0):
            time.sleep(0.005)
            self._echo.clear()
            self.client.publish("echo")
            assert self._echo.wait(10)

    def show(self, *, running, engine_kw, charge_percent, battery_kw, pv_kw, is_limited, demand_kw):
        """`battery_kw` is positive while it discharges, and a GX counts the other way."""
        self.change(
            {
                f"{self.generator}/State": int(running),
                "system/0/Ac/Genset/L1/Power": 1_000 * engine_kw if running else None,
                "system/0/Dc/Battery/Soc": charge_percent,
                "system/0/Dc/Battery/Power": -1_000 * battery_kw,
                "system/0/Dc/Pv/Power": 600 * pv_kw,
                "system/0/Ac/PvOnOutput/L1/Power": 400 * pv_kw,
                "solarcharger/279/MppOperationMode": 1 if is_limited else 2,
                "system/0/Ac/Consumption/L1/Power": 1_000 * demand_kw,
            }
        )

    def pass_time(self, seconds):
        if self.is_asked and (timer := self.values[f"{self.generator}/ManualStartTimer"]):
            left = max(timer - seconds, 0)
            self.change({f"{self.generator}/ManualStartTimer": left, f"{self.generator}/ManualStart": int(left > 0)})

    def change(self, values):
        with self._lock:
            changed = {path: value for path, value in values.items() if self.values.get(path, ...) != value}
            self.values |= values
            self._publish(changed)

    def _publish(self, values):
        for path, value in values.items() if self.client else ():
            self.client.publish(f"N/{self.PORTAL}/{path}", json.dumps({"value": value}))

    def _on_message(self, client, _, message):
        kind, _, path = message.topic.partition(f"/{self.PORTAL}/")
        if kind == "echo":
            self._echo.set()
        elif kind == "W":
            self.writes.append((path, value := json.loads(message.payload)["value"]))
            self.change({path: value})
        elif path == "keepalive" and b"suppress-republish" not in message.payload:
            with self._lock:
                self._publish(self.values | {"full_publish_completed": int(time.time())})

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
