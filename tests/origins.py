"""Asking a Prefect server of our own as other pages in the operator's browser would."""

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect


def assert_only_same_origin(url):
    def status(method="POST", **headers):
        reply = httpx.request(method, f"{url}/api/flows/", json={"name": "trial"}, headers=headers, timeout=120)
        assert reply.headers.get("access-control-allow-origin") != "*"
        return reply.status_code // 100

    assert status() == status(Origin=url) == status(Host="localhost:9000", Origin="http://localhost:9000") == 2
    for origin in ("https://other.example", "null", "http://127.0.0.1:1", f"{url}.other.example"):
        assert status(Origin=origin) == status("OPTIONS", Origin=origin) == 4
    for host in ("other.example", "localhost.other.example", "other.example@localhost", "[::1"):
        assert status(Host=host) == status(Host=host, Origin=f"http://{host}") == 4
    events = f"ws{url[4:]}/api/events/in"
    with connect(events, origin=url, subprotocols=["prefect"]):
        pass
    with pytest.raises(InvalidStatus, match="403"), connect(events, origin="https://other.example"):
        pass
