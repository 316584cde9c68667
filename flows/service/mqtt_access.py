"""How to reach a site's MQTT broker, and whether another `mgmodel serve` is there already."""

import socket
import ssl
import time
import uuid
from contextlib import suppress
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from mgmodel.errors import InputError, MgmodelError
from mgmodel.files.text import digest
from mgmodel.phrases import phrase
from mgmodel.site import Site
from tasks.inputs.acquire.http_client import load_token
from tasks.runtime.workspace import Workspace

KEEPALIVE_S = 20
_ANSWER_S = 5.0


class BrokerAccess:
    """`identity` tells this installation from any other. Its workspace's lock allows only one `serve` of it."""

    def __init__(self, site: Site, site_folder: Path, workspace: Workspace) -> None:
        assert site.operation.mqtt
        self.site_name, self.settings = site.name, site.operation.mqtt
        self.host, self.port = self.settings.host, self.settings.port or (8883 if self.settings.tls else 1883)
        self.address, self.identity = f"{self.host}:{self.port}", f"{socket.gethostname()}:{workspace.root}"
        self.tls: ssl.SSLContext | None = None
        if self.settings.tls:
            authority = self.settings.ca_file and site_folder / Path(self.settings.ca_file).expanduser()
            try:
                self.tls = ssl.create_default_context(cafile=authority)
            except OSError as error:
                raise InputError(f"operation.mqtt.ca_file: {authority} cannot be used ({error})") from None
        self._password = load_token(self.settings.password)

    def topic(self, name: str) -> str:
        """One of the site's topics."""
        return f"{self.settings.topic}/{name}"

    def lasting_client(self, *, is_simulated: bool) -> Client:
        """The broker queues messages for it while it is away. A simulation never gets the real plant's queue."""
        owner = f"{self.site_name} {self.settings.topic}" + (f" {self.identity}" if is_simulated else "")
        return self._client(owner, clean_session=False, manual_ack=True)

    def other_server(self) -> str | None:
        """The identity of another `serve` that is online under the site's topic. Asking does not disturb it."""
        client, retained, answers = self._client(uuid.uuid4().hex), {}, []
        topics = [self.topic("status"), self.topic("server")]

        def subscribe(*_: object) -> None:
            client.subscribe([(topic, 0) for topic in topics])

        def unsubscribe(*_: object) -> None:  # the broker sends what it retains before it answers this
            client.unsubscribe(topics)

        client.on_connect, client.on_subscribe = subscribe, unsubscribe
        client.on_unsubscribe = lambda *_: answers.append(True)
        client.on_message = lambda _, __, message: retained.update({message.topic: message.payload})
        client.connect(self.host, self.port, KEEPALIVE_S)
        deadline_s = time.monotonic() + _ANSWER_S
        while not answers and time.monotonic() < deadline_s and client.loop(0.2) == MQTTErrorCode.MQTT_ERR_SUCCESS:
            pass
        client.disconnect()
        status, server = (retained.get(topic, b"").decode(errors="replace") for topic in topics)
        return server[:200] if status == "online" and server not in ("", self.identity) else None

    def rival_message(self, rival: str) -> str:
        """The sentence on another server."""
        topic = self.settings.topic
        return phrase(f"Another mgmodel serve ({rival}) is using the MQTT topic {topic} at {self.address}.")

    def require_topic_free(self) -> None:
        """Refuse to be the second `serve`. A broker that cannot be reached is asked again before each connection."""
        rival = None
        with suppress(OSError):
            rival = self.other_server()
        if rival:
            raise MgmodelError(
                f"{self.rival_message(rival)} Stop it first, or give this one another operation.mqtt.topic. "
                f"If it is gone for good, delete the broker's retained message {self.topic('status')}"
            )

    def _client(self, owner: str, **settings: bool) -> Client:
        name = f"mgmodel-{digest(owner.encode())[:12]}"
        client = Client(CallbackAPIVersion.VERSION2, client_id=name, **settings)  # type: ignore[arg-type]
        if self.settings.username:
            client.username_pw_set(self.settings.username, self._password)
        if self.tls:
            client.tls_set_context(self.tls)
        return client
