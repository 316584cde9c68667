"""The loop's link to an MQTT broker: states and measurements in, retained set-points and alarms out."""

import json
import ssl
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

import pandas as pd
from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

from flows.service.loop.messages import MAX_MESSAGE_BYTES, Measurement, parsed
from flows.service.loop.replanner import Loop
from flows.service.loop.troubles import local_text
from flows.service.mqtt_access import KEEPALIVE_S, BrokerAccess
from flows.service.mqtt_backlog import Backlog
from mgmodel.errors import InputError
from mgmodel.phrases import phrase
from mgmodel.site.state import State
from tasks.live.alarms import AlarmChange

_LONGEST_RECONNECT_S = 10
_TURN_S, _BUSY_TURN_S = 1.0, 0.05  # how long to wait for a message; the shorter while new set-points are due
_STORE_RETRY_S, _MOST_WAITING = 2, 1_000  # while messages cannot be stored
_LOSS_SHOWN_S = 3600
_INCOMING = ("state", "measurements")
# OpenSSL's X509_V_ERR numbers for what only its strict mode refuses. From 3.13, Python uses that mode.
_STRICT_REFUSALS = range(79, 94)


class Broker:
    """Connects in the background, and again whenever the link is lost. The broker queues what is sent meanwhile.

    A message is acknowledged only once it is on disk, or has been refused for what it says.
    """

    def __init__(self, loop: Loop, site_folder: Path) -> None:
        self.loop, self.alarms = loop, loop.alarms
        self.access = BrokerAccess(loop.site, site_folder, loop.workspace)
        self.client = client = self.access.lasting_client(is_simulated=loop.reports.clock is None)
        client.will_set(self.access.topic("status"), "offline", qos=1, retain=True)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        self._inbox: deque[MQTTMessage] = deque()
        self._backlogs: dict[str, Backlog] = {}
        self._published: str | None = None
        self._refusal: str | None = None
        self._store_at_s = self._busy_until_s = self._loss_shown_until_s = 0.0

    def run(self, stop: threading.Event) -> None:
        """Take messages in, and publish whatever changes, until told to stop."""
        pause_s = 1
        while not stop.is_set():
            began_s = time.monotonic()
            try:
                self._serve_while_connected(stop)
            except ssl.SSLCertVerificationError as error:
                self._report_certificate(error)
            except Exception as error:  # this thread must outlast whatever happens
                self._report_down(" ".join(str(error).split()) or type(error).__name__)
            pause_s = 1 if time.monotonic() - began_s > KEEPALIVE_S else min(2 * pause_s, _LONGEST_RECONNECT_S)
            stop.wait(pause_s / 2)

    def _serve_while_connected(self, stop: threading.Event) -> None:
        if rival := self.access.other_server():
            advice = phrase("Stop one of the two. A different plant or a simulator needs a topic of its own.")
            self.alarms.raise_("second_serve", None, self.access.rival_message(rival), advice)
            return
        self.alarms.clear("second_serve")
        self._inbox.clear()  # the broker sends again what was not acknowledged
        self._refusal, turn_s = None, _BUSY_TURN_S
        self.client.connect(self.access.host, self.access.port, KEEPALIVE_S)
        while not stop.is_set():
            if self.client.loop(turn_s) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise ConnectionError(self._refusal or phrase("the connection was lost"))
            if self.client.is_connected():
                self._take_messages()
                turn_s = _TURN_S if self._publish_news() else _BUSY_TURN_S
        self._publish("status", "offline", retain=True)
        self.client.disconnect()

    def _publish(self, name: str, text: str, *, retain: bool = False) -> None:
        self.client.publish(self.access.topic(name), text, qos=1, retain=retain)

    def _publish_news(self) -> bool:
        """Returns whether the set-points are settled."""
        if time.monotonic() > self._loss_shown_until_s:
            self.alarms.clear("messages_lost")
        self.alarms.send_news("mqtt", self._publish_alarm)
        standing = self.loop.standing()
        if standing.status != "updating" and (edition := standing.edition) != self._published:
            self._published = edition
            self._publish("setpoints", standing.for_controller().model_dump_json(), retain=True)
        return standing.status != "updating" and time.monotonic() > self._busy_until_s

    def _publish_alarm(self, change: AlarmChange) -> None:
        self._publish("alarms", change.model_dump_json())

    def _on_connect(self, client: Any, _: object, flags: object, outcome: Any, properties: object) -> None:
        if outcome.is_failure:
            self._refusal = phrase(f"it refuses the connection ({outcome})")
            return
        print(f"Connected to the MQTT broker at {self.access.address}.", flush=True)
        self.alarms.clear("disconnected")
        self._published = None  # a restarted broker may have lost what it retained
        if clock := self.loop.reports.clock:
            self._backlogs = {self.access.topic(name): Backlog(clock()) for name in _INCOMING}
        client.subscribe([(self.access.topic(name), 1) for name in _INCOMING])
        self._publish("server", self.access.identity, retain=True)
        self._publish("status", "online", retain=True)

    def _on_subscribe(self, client: Any, _: object, number: int, outcomes: list[Any], properties: object) -> None:
        denied = [self.access.topic(name) for name, code in zip(_INCOMING, outcomes, strict=False) if code.is_failure]
        if denied:
            message = phrase(f"The MQTT broker does not let mgmodel read {', '.join(denied)}, so no report arrives.")
            advice = phrase("Allow its account to subscribe to those topics, and restart the broker or mgmodel.")
            self.alarms.raise_("not_subscribed", None, message, advice)
        else:
            self.alarms.clear("not_subscribed")

    def _on_message(self, client: Any, _: object, message: MQTTMessage) -> None:
        if message.qos or len(self._inbox) < _MOST_WAITING:  # the broker itself holds back those with QoS 1
            self._inbox.append(message)

    def _report_down(self, why: str, advice: str | None = None) -> None:
        message = phrase(f"No link to the MQTT broker at {self.access.address}: {why}.")
        usual = phrase("Check that the broker runs, the network to it, and operation.mqtt in the site file.")
        self.alarms.raise_("disconnected", None, message, advice or usual)

    def _report_certificate(self, error: ssl.SSLCertVerificationError) -> None:
        advice = phrase("Check operation.mqtt.ca_file, and that the broker's certificate is valid and names this host.")
        if error.verify_code in _STRICT_REFUSALS:
            advice = phrase(
                "From version 3.13, Python refuses certificates that lack these extensions. Make them again, with "
                "keyUsage for the authority, and authorityKeyIdentifier and subjectAltName for the broker."
            )
        self._report_down(phrase(f"its certificate is not trusted ({error.verify_message})"), advice)

    def _take_messages(self) -> None:
        while self._inbox and time.monotonic() >= self._store_at_s:
            message = self._inbox[0]
            who = f"MQTT topic {message.topic}"
            try:
                self._take(message, who)
            except OSError:  # the journal's alarm tells of it
                self._store_at_s = time.monotonic() + _STORE_RETRY_S
                return
            except Exception as error:  # no message may end the link
                reason = str(error)[:500]
                self.loop.reports.changes.add(who, "refused", reason)
                self.client.publish(
                    self.access.topic("refused"), json.dumps({"topic": message.topic, "detail": reason})
                )
            self._busy_until_s = time.monotonic() + _TURN_S
            self.client.ack(self._inbox.popleft().mid, message.qos)

    def _take(self, message: MQTTMessage, who: str) -> None:
        if len(message.payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message may have {MAX_MESSAGE_BYTES:,} bytes at most")
        try:
            content = json.loads(message.payload)
        except ValueError as error:
            raise InputError(f"the message is not JSON ({error})") from None
        entries = content if isinstance(content, list) else [content]
        if not all(isinstance(entry, dict) and entry.get("time") for entry in entries):
            raise InputError("a message needs its `time`, since a broker may deliver it late")
        if message.topic == self.access.topic("state"):
            state = parsed(State, content)
            self._look_for_loss(message, [state])
            self.loop.take_state(state, who)
        else:
            measurements = [parsed(Measurement, entry) for entry in entries]
            self._look_for_loss(message, measurements)
            self.loop.reports.take_measurements(measurements, who)

    def _look_for_loss(self, message: MQTTMessage, reports: list[Any]) -> None:
        backlog = self._backlogs.get(message.topic)
        if not (backlog and reports) or message.retain:
            return
        if gap := backlog.gap_before(max(pd.Timestamp(report.time) for report in reports)):
            first, last = (local_text(self.loop.site, moment) for moment in gap)
            text = phrase(f"The messages from {first} to {last} are missing. The broker's queue may have overflowed.")
            advice = phrase("Raise the broker's limit (in Mosquitto, max_queued_messages), or publish less often.")
            self._loss_shown_until_s = time.monotonic() + _LOSS_SHOWN_S
            self.alarms.raise_("messages_lost", None, text, advice)
