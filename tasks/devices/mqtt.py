"""A device that speaks MQTT, such as a Victron GX, with paho."""

import json
import math
import time
from collections.abc import Callable
from fnmatch import fnmatchcase
from select import select
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from mgmodel.phrases import phrase
from mgmodel.site.operation import Device
from tasks.devices.device_map import DeviceMap, Point, Write
from tasks.devices.link import TIMEOUT_S, DeviceError, connection_error
from tasks.inputs.acquire.http_client import load_token

_QUIET_S = 1.0  # where nothing marks the last of all values, a pause this long does
_PING_S = 60  # longer than the longest time between polls


class MqttLink:
    """Keeps the last value of each topic.

    Each connection has a new client and no thread, so no write can wait in a queue and arrive late.
    """

    DEFAULT_PORT = 1883

    def __init__(self, device: Device, device_map: DeviceMap) -> None:
        self.device, self.map, self.topics = device, device_map, device_map.topics
        self.address = (device.host, device.port or self.DEFAULT_PORT)
        self.unit = device_map.unit if device.unit is None else device.unit
        self.portal, self._password = device.portal, load_token(device.password)
        self._client: Client | None = None
        self._values: dict[str, float | None] = {}
        self._heard_at = self._polled_at = -math.inf
        self._is_complete = False

    def begin_poll(self) -> None:
        """Take in what has come. A broker may outlive its device, so the device must have been heard from."""
        is_new = self._client is None
        if is_new:
            self._connect()
        while self._receive(0):
            pass
        if not self.topics.keepalive:
            is_alive = self._wait_for(lambda: time.monotonic() - self._heard_at < self.topics.silent_after_s)
            if is_new:
                self._take_the_rest()
        elif is_new or self._heard_at < self._polled_at:
            is_alive = self._ask_for_all(self._filled(self.topics.keepalive))
        else:
            is_alive = True
            self._publish(self._filled(self.topics.keepalive), self.topics.keepalive_payload)
        self._polled_at = time.monotonic()
        if not is_alive:
            prefix = self._filled(self.topics.read)
            raise DeviceError(phrase(f"The broker answers, but no value comes under '{prefix}'. Check the portal ID."))

    def read(self, point: Point) -> list[float] | None:
        """The last values of the topics that match."""
        patterns = [self._filled(str(place)) for place in point.at]
        found = [value for topic, value in self._values.items() if any(fnmatchcase(topic, at) for at in patterns)]
        return [value for value in found if value is not None] if found else None

    def explain_absence(self, point: Point) -> str:
        """A sentence for a point that the device does not have."""
        wanted, any_unit = self._filled(str(point.at[0])), str(point.at[0]).replace("{unit}", "*")
        if other := next((topic for topic in self._values if fnmatchcase(topic, any_unit)), None):
            return phrase(f"It has no topic {wanted}, but it has {other}. Check the unit.")
        return phrase(f"It has no topic {wanted}. Check the map, and that the device measures this asset.")

    def write(self, write: Write) -> None:
        """Publish once, and never retained."""
        payload = {self.topics.json_key: write.value[0]} if self.topics.json_key else write.value[0]
        self._publish(self._filled(f"{self.topics.write}{write.at}"), json.dumps(payload))

    def close(self) -> None:
        """Drop the connection, and the values."""
        if self._client:
            self._client.disconnect()
        self._client, self._values, self._heard_at, self.portal = None, {}, -math.inf, self.device.portal

    def _filled(self, topic: str) -> str:
        return topic.replace("{portal}", self.portal or "").replace("{unit}", str(self.unit))

    def _connect(self) -> None:
        client, outcomes = Client(CallbackAPIVersion.VERSION2), []
        client.connect_timeout = TIMEOUT_S
        client.on_connect = lambda _, __, flags, outcome, properties: outcomes.append(outcome)
        client.on_message = self._on_message
        if self.device.username:
            client.username_pw_set(self.device.username, self._password)
        try:
            client.connect(*self.address, _PING_S)
        except OSError as error:
            raise connection_error(error) from None
        self._client = client
        client.loop(TIMEOUT_S)
        if not outcomes:
            raise DeviceError(phrase("The address is reached, but no MQTT broker answers. Check the port."))
        if outcomes[0].is_failure:
            raise DeviceError(phrase(f"The broker refuses us ({outcomes[0]}). Check the username and the password."))
        if self.topics.portal and not self.portal:
            client.subscribe(self.topics.portal)
            if not self._wait_for(lambda: self.portal is not None):
                raise DeviceError(phrase("The broker answers, but names no portal ID. Give it as `portal`."))
        places = [*map(str, self.map.places), *filter(None, [self.topics.complete])]
        client.subscribe([(self._filled(self.topics.read) + topic, 0) for topic in set(map(_subscription, places))])

    def _ask_for_all(self, keepalive: str) -> bool:
        asked_at, self._is_complete = time.monotonic(), False
        self._publish(keepalive, "")
        if not self._wait_for(lambda: self._heard_at > asked_at):
            return False
        self._take_the_rest()
        return True

    def _take_the_rest(self) -> None:
        self._wait_for(lambda: self._is_complete or time.monotonic() > self._heard_at + _QUIET_S)

    def _wait_for(self, is_done: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + TIMEOUT_S
        while not is_done() and time.monotonic() < deadline:
            self._receive(0.05)
        return is_done()

    def _receive(self, wait_s: float) -> bool:
        """Take in one packet. Returns whether more are waiting."""
        assert self._client
        if self._client.loop(wait_s) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise DeviceError(phrase("The connection to the broker was lost."))
        connection = self._client.socket()
        return bool(connection and select([connection], [], [], 0)[0])

    def _publish(self, topic: str, payload: str) -> None:
        assert self._client
        if self._client.publish(topic, payload).rc != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise DeviceError(phrase("The connection to the broker was lost."))

    def _on_message(self, client: Client, _: object, message: MQTTMessage) -> None:
        if self.topics.portal and topic_matches_sub(self.topics.portal, message.topic):
            self.portal = self.portal or message.topic.split("/")[self.topics.portal.split("/").index("+")]
        elif not message.retain:  # a retained value may be of any age
            topic = message.topic.removeprefix(self._filled(self.topics.read))
            self._values[topic], self._heard_at = self._number_in(message.payload), time.monotonic()
            self._is_complete = self._is_complete or topic == self.topics.complete

    def _number_in(self, payload: bytes | bytearray) -> float | None:
        try:
            content: Any = json.loads(payload)
            number = float(content[self.topics.json_key] if self.topics.json_key else content)
        except (ValueError, TypeError, KeyError, OverflowError):  # also null, and the empty payload of a lost device
            return None
        return number if math.isfinite(number) else None


def _subscription(place: str) -> str:
    """The MQTT filter that covers a place, for every unit."""
    return "/".join("+" if set(level) & set("*?[{") else level for level in place.split("/"))
