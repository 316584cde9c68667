"""The loop's link to an MQTT broker: states and measurements in, retained set-points out."""

import json
import ssl
import threading
from pathlib import Path
from typing import Any

from flows.service.loop.messages import MAX_MESSAGE_BYTES, Measurement, parsed
from flows.service.loop.replanner import Loop
from mgmodel.errors import InputError
from mgmodel.files.text import digest
from mgmodel.site.state import State
from tasks.inputs.http_client import load_token

_KEEPALIVE_S = 20
_LONGEST_RECONNECT_S = 10


class Broker:
    """Connects in the background, and again whenever the link is lost. The broker queues what is sent meanwhile."""

    def __init__(self, loop: Loop, site_folder: Path) -> None:
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise InputError('operation.mqtt needs the install extra of that name: pip install ".[mqtt]"') from None
        assert loop.site.operation.mqtt
        self.loop, self.settings = loop, loop.site.operation.mqtt
        self.port = self.settings.port or (8883 if self.settings.tls else 1883)
        self._published: str | None = None
        self._is_reported_down = False
        name = f"mgmodel-{digest(f'{loop.site.name} {self.settings.topic}'.encode())[:12]}"
        self.client = client = Client(CallbackAPIVersion.VERSION2, client_id=name, clean_session=False)
        if self.settings.username:
            client.username_pw_set(self.settings.username, load_token(self.settings.password))
        if self.settings.tls:
            authority = self.settings.ca_file and site_folder / Path(self.settings.ca_file).expanduser()
            try:
                client.tls_set_context(ssl.create_default_context(cafile=authority))
            except OSError as error:
                raise InputError(f"operation.mqtt.ca_file: {authority} cannot be used ({error})") from None
        client.will_set(self._topic("status"), "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RECONNECT_S)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._report_down("it cannot be reached, or its certificate is not trusted")
        client.on_disconnect = lambda *_: self._report_down("the connection was lost")

    def run(self, stop: threading.Event) -> None:
        """Publish the set-points whenever they or their status change, until told to stop."""
        self.client.connect_async(self.settings.host, self.port, _KEEPALIVE_S)
        self.client.loop_start()
        while not stop.wait(0.1):
            if self.client.is_connected():
                self._publish_news()
        self._is_reported_down = True
        if self.client.is_connected():
            self.client.publish(self._topic("status"), "offline", qos=1, retain=True).wait_for_publish(2)
        self.client.disconnect()
        self.client.loop_stop()

    def _topic(self, name: str) -> str:
        return f"{self.settings.topic}/{name}"

    def _publish_news(self) -> None:
        standing = self.loop.standing()
        if standing.status != "updating" and (edition := standing.edition) != self._published:
            self._published = edition
            self.client.publish(self._topic("setpoints"), standing.for_controller().model_dump_json(), 1, retain=True)

    def _on_connect(self, client: Any, _: object, flags: object, outcome: Any, properties: object) -> None:
        if outcome.is_failure:
            self._report_down(f"it refuses the connection ({outcome})")
            return
        print(f"Connected to the MQTT broker at {self.settings.host}:{self.port}.", flush=True)
        self._published, self._is_reported_down = None, False  # a restarted broker may have lost what it retained
        self.loop.alarms.clear("disconnected")
        client.subscribe([(self._topic("state"), 1), (self._topic("measurements"), 1)])
        client.publish(self._topic("status"), "online", qos=1, retain=True)

    def _report_down(self, why: str) -> None:
        if not self._is_reported_down:
            self._is_reported_down = True
            message = f"No link to the MQTT broker at {self.settings.host}:{self.port}: {why}."
            self.loop.alarms.raise_("disconnected", None, message, "Check the broker.")

    def _on_message(self, client: Any, _: object, message: Any) -> None:
        who = f"MQTT topic {message.topic}"
        try:
            self._take(message.topic, message.payload, who)
        except Exception as error:  # no message may end the client's thread
            reason = str(error)[:500]
            self.loop.reports.changes.add(who, "refused", reason)
            client.publish(self._topic("refused"), json.dumps({"topic": message.topic, "detail": reason}))

    def _take(self, topic: str, payload: bytes, who: str) -> None:
        if len(payload) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message may have {MAX_MESSAGE_BYTES:,} bytes at most")
        try:
            content = json.loads(payload)
        except ValueError as error:
            raise InputError(f"the message is not JSON ({error})") from None
        entries = content if isinstance(content, list) else [content]
        if not all(isinstance(entry, dict) and entry.get("time") for entry in entries):
            raise InputError("a message needs its `time`, since a broker may deliver it late")
        if topic == self._topic("state"):
            self.loop.take_state(parsed(State, content), who)
        else:
            self.loop.reports.take_measurements([parsed(Measurement, entry) for entry in entries], who)
