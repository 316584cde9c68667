"""What an installer does: checking the devices, writing the unit, and running the real `serve` on them."""

import shutil
import subprocess
import sys
import time

import psutil
import pytest
from mosquitto import free_port
from stand_in_devices import Dse, ModbusServer, SunSpec

from builders import COMMAND, ENGINE, ROOT, own_environment
from flows.cli.device_check import device_lines
from serving import write_small_site
from tasks.inputs.site_files import SiteFiles


def site_on(server, folder, **engine_device):
    place = {"host": "127.0.0.1", "port": server.port}
    devices = [place | {"map": "dse"} | engine_device, place | {"map": "sunspec", "unit": 2, "asset": "battery"}]
    operation = {"control": "engines", "devices": devices, "poll_s": 0.5}
    return write_small_site(folder, diesel=[ENGINE | {"notice_h": 0}], operation=operation, example_date="2022-03-07")


def test_check_prints_plain_units_and_names_a_wrong_setting(tmp_path):
    engine, battery = Dse(), SunSpec(701, 713)
    engine.show(running=True, power_kw=52)
    battery.show(-40, charge_percent=61.5)
    with ModbusServer({1: engine, 2: battery}) as server:
        right, swapped = (
            list(device_lines(SiteFiles.load(str(site_on(server, tmp_path, word_order=order)))))
            for order in ("high_first", "low_first")
        )
    assert [(verdict, text.partition(": ")[2] or text) for verdict, text in right] == [
        ("ok", "engine: running, in automatic mode, 52.0 kW, 50.0 Hz, 1,234 h run, fuel 80 %"),
        ("ok", "battery: charge 61.5 %, -40.0 kW, charging"),
        ("ok", "The demand is 12.0 kW, as the sum of all sources. Compare it with a meter."),
    ]
    assert swapped[0][0] == "FAILED"
    assert "word_order: high_first" in swapped[0][1]
    assert engine.writes == []


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
def test_systemd_accepts_the_unit_and_reads_odd_paths_as_text(command, tmp_path):
    site_file, unit = write_small_site(tmp_path / 'a "b" 100%h $HOME', name="50% rock"), tmp_path / "rock.service"
    assert command("systemd", "--site", site_file, "--output", unit, "--", "--operator-port", "8000").status == 0
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, [line for line in verified.stderr.splitlines() if unit.name in line]) == (0, [])
    text = unit.read_text()
    assert r'/a \"b\" 100%%h $$HOME/site.yaml"' in text
    assert all(line in text for line in ("--operator-port 8000\n", "Restart=always\n", "WantedBy=multi-user.target\n"))
    assert command("systemd", "--site", site_file, "--output", unit, "--user", "a\nb").status == 2


def test_a_child_that_runs_a_flow_ends_when_serve_is_killed():
    child = "import flows, time; print(flush=True); time.sleep(600)"
    script = "import subprocess, sys; from flows.service.lifeline import tie_children; tie_children()"
    script += f"; subprocess.run([sys.executable, '-c', {child!r}])"
    with psutil.Popen([sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE) as serve:
        serve.stdout.readline()
        assert len(serve.children()) == 1
        serve.kill()
        assert serve.communicate(timeout=60)[0] == b""  # the pipe closes only when the child is gone


@pytest.mark.slow
def test_serve_asks_for_a_run_and_releases_it_when_stopped(tmp_path):
    engine, battery = Dse(), SunSpec(701, 713)
    battery.show(45, charge_percent=1)
    with ModbusServer({1: engine, 2: battery}) as server:
        command = [*COMMAND, "serve", "--site", site_on(server, tmp_path), "--workspace", tmp_path / "data"]
        command += ["--port", str(free_port()), "--operator-port", str(free_port())]
        with subprocess.Popen(command, cwd=ROOT, env=own_environment()) as serve:
            deadline = time.monotonic() + 400
            while not engine.is_asked and serve.poll() is None and time.monotonic() < deadline:
                time.sleep(0.2)
            serve.terminate()
    assert (serve.returncode, [values[0] for _, values in engine.writes]) == (0, [35732, 35733])
