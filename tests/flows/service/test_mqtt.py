"""The link to a real Mosquitto, with a password and TLS."""

import json
import queue
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from mosquitto import PROGRAM, Mosquitto
from paho.mqtt.client import CallbackAPIVersion, Client

from flows.service.mqtt import Broker
from flows.service.mqtt_access import BrokerAccess
from mgmodel.errors import MgmodelError
from serving import START, Rig, level
from tasks.live.journal import Journal, JournalError

ACCESS_PLUGIN = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None)
pytestmark = pytest.mark.skipif(not PROGRAM, reason="Mosquitto is not installed")


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    certificate = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem "
    certificate += "-out ca.pem -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    for command in (certificate, "mosquitto_passwd -c -b passwords plant sesame"):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setenv("BROKER_PASSWORD", "sesame")
    settings = f"certfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem\npassword_file {tmp_path}/passwords"
    settings += "\nmax_queued_messages 10\nmax_inflight_messages 1"
    with Mosquitto(tmp_path, settings) as broker:
        yield broker


@contextmanager
def linked(folder, mosquitto, time=START, **changed):
    settings = {"host": "127.0.0.1", "port": mosquitto.port, "tls": True, "ca_file": "ca.pem", "username": "plant"}
    rig = Rig(folder, operation={"mqtt": settings | {"password": "env:BROKER_PASSWORD"} | changed})
    rig.time = time
    rig.link, stop = Broker(rig.loop, folder), threading.Event()
    threads = [threading.Thread(target=work, args=(stop,), daemon=True) for work in (rig.link.run, rig.loop.run)]
    for thread in threads:
        thread.start()
    try:
        yield rig
    finally:
        stop.set()
        threads[0].join(30)


def eventually(is_true):
    deadline = time.monotonic() + 40
    while not is_true():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.05)


def first_alarm(link):
    stop = threading.Event()
    threading.Thread(target=link.run, args=(stop,), daemon=True).start()
    try:
        eventually(lambda: link.alarms.active)
        return link.alarms.active[0]
    finally:
        stop.set()


class Plant:
    def __init__(self, folder, mosquitto):
        self.heard, self.client = queue.Queue(), Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set("plant", "sesame")
        self.client.tls_set(str(folder / "ca.pem"))
        self.client.on_message = lambda _, __, message: self.heard.put(message)
        self.client.connect("127.0.0.1", mosquitto.port)
        self.client.subscribe("mgmodel/#", 1)
        self.client.loop_start()

    def send(self, topic, content):
        self.client.publish(f"mgmodel/{topic}", json.dumps(content), 1).wait_for_publish(10)

    def hear(self, topic, words):
        while True:
            message = self.heard.get(timeout=60)
            if message.topic == f"mgmodel/{topic}" and words in message.payload.decode():
                return message


def test_states_come_in_and_retained_set_points_go_out_also_after_the_link_or_the_broker_was_lost(tmp_path, mosquitto):
    with linked(tmp_path, mosquitto) as rig:
        plant, now = Plant(tmp_path, mosquitto), START.isoformat()
        plant.hear("status", "online")
        plant.send("state", level(45))
        plant.hear("refused", "needs its `time`")
        plant.send("measurements", {"time": now, "demand_kw": 1e6})
        plant.hear("refused", "can only lie between")
        plant.send("state", level(45, time=now))
        assert json.loads(plant.hear("setpoints", '"fresh":true').payload)["steps"][0]["engine_on"] == 1

        socket.socket.shutdown(rig.link.client.socket(), socket.SHUT_RDWR)  # as when the cable is pulled
        plant.hear("status", "offline")
        plant.send("state", level(290, time=now))
        plant.hear("setpoints", '"replan":2')
        plant.client.loop_stop()

        mosquitto.kill()
        rig.wait(hours=3)
        mosquitto.start()
        plant = Plant(tmp_path, mosquitto)
        assert json.loads(plant.hear("setpoints", "").payload)["status"] == "stale"
        latecomer = Plant(tmp_path, mosquitto)
        assert latecomer.hear("setpoints", '"stale"').retain
        assert set(rig.alerts) >= {"disconnected", "stale"}
        for client in (plant.client, latecomer.client):
            client.disconnect()


@pytest.mark.parametrize("wrong", [{"username": "stranger"}, {"ca_file": None}])
def test_a_wrong_account_or_an_untrusted_certificate_raises_an_alert(tmp_path, mosquitto, wrong):
    with linked(tmp_path, mosquitto, **wrong) as rig:
        eventually(lambda: rig.alerts)
        assert (rig.alerts, rig.link.client.is_connected()) == (["disconnected"], False)


def test_a_second_serve_on_the_topic_is_refused_and_the_first_goes_on(tmp_path, mosquitto):
    with linked(tmp_path, mosquitto) as first:
        plant = Plant(tmp_path, mosquitto)
        plant.hear("status", "online")
        with linked(tmp_path / "copy", mosquitto, ca_file="../ca.pem") as second:
            with pytest.raises(MgmodelError, match=f"Another mgmodel serve .*{first.workspace.root}"):
                BrokerAccess(second.files.site, tmp_path / "copy", second.workspace).require_topic_free()
            eventually(lambda: second.alarms == [("second_serve", None)])
        first.loop.alarms.raise_("long_run", "engine", "It has run for a day.", "Stop it.")
        assert json.loads(plant.hear("alarms", "long_run").payload)["event"] == "alarm_raised"
        assert "disconnected" not in first.alerts
        plant.client.disconnect()


def test_a_message_that_could_not_be_stored_comes_again_and_an_overflow_is_noticed(tmp_path, mosquitto, monkeypatch):
    def send(minute):
        plant.send("measurements", {"time": (START + pd.Timedelta(minutes=minute)).isoformat(), "demand_kw": minute})

    def fail(*_):
        attempts.append(True)
        raise JournalError("the disk is full")

    plant, attempts = Plant(tmp_path, mosquitto), []
    with monkeypatch.context() as full_disk, linked(tmp_path, mosquitto, START + pd.Timedelta(hours=1)):
        full_disk.setattr(Journal, "keep_samples", fail)
        plant.hear("status", "online")
        send(30)
        eventually(lambda: attempts)
    for minute in range(61, 100):
        send(minute)
    with linked(tmp_path, mosquitto, START + pd.Timedelta(minutes=100)) as rig:
        eventually(lambda: len(rig.loop.reports.journal.means()) == 2)
        assert rig.loop.reports.journal.means()["demand_kw"][START] == 30
        eventually(lambda: send(100) or ("messages_lost", None) in rig.alarms)
    plant.client.disconnect()


def test_a_certificate_that_strict_checking_refuses_is_explained_and_not_accepted(tmp_path):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (  # as Mosquitto's manual makes them, without extensions
        f"openssl req -new -x509 {key} -keyout ca.key -out ca.pem -days 1 -subj /CN=authority",
        f"openssl req -new {key} -keyout key.pem -out request.pem -subj /CN=127.0.0.1",
        "openssl x509 -req -in request.pem -CA ca.pem -CAkey ca.key -CAcreateserial -out broker.pem -days 1",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    with Mosquitto(tmp_path, f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/key.pem") as broker:
        rig = Rig(
            tmp_path, operation={"mqtt": {"host": "127.0.0.1", "port": broker.port, "tls": True, "ca_file": "ca.pem"}}
        )
        link = Broker(rig.loop, tmp_path)
        link.access.tls.verify_flags |= ssl.VERIFY_X509_STRICT  # as Python does from 3.13
        alarm = first_alarm(link)
    assert (alarm.kind, "not trusted" in alarm.message, "3.13" in alarm.advice) == ("disconnected", True, True)


@pytest.mark.skipif(not ACCESS_PLUGIN, reason="Mosquitto's plugin for dynamic security is not installed")
def test_a_denied_subscription_raises_an_alarm(tmp_path):
    (tmp_path / "rules.json").write_text(json.dumps({"defaultACLAccess": {"publishClientSend": True}}))
    settings = f"allow_anonymous true\nplugin {ACCESS_PLUGIN}\nplugin_opt_config_file {tmp_path}/rules.json"
    with Mosquitto(tmp_path, settings) as broker:
        rig = Rig(tmp_path, operation={"mqtt": {"host": "127.0.0.1", "port": broker.port}})
        alarm = first_alarm(Broker(rig.loop, tmp_path))
    assert (alarm.kind, "mgmodel/state" in alarm.message) == ("not_subscribed", True)
