"""Keeping other web pages away from our servers.

Any page that is open in the operator's browser can send requests to this machine. The browser names that page in
`Origin`. A page can also point a name of its own at this machine, and that name then stands in `Host`.
"""

import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class SameOriginOnly:
    """Answers 403 to a foreign `Host` or `Origin`, for websockets too.

    A host is ours if it is the loopback, the address that was reached, or among `names`. Its port does not count,
    since a tunnel changes it.
    """

    def __init__(self, app: ASGIApp, names: Collection[str] = ()) -> None:
        self.app, self.names = app, {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on, or refuse it."""
        if scope["type"] == "lifespan" or not (reason := self._objection(scope)):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await JSONResponse({"detail": reason}, status_code=403)(scope, receive, send)

    def _objection(self, scope: Scope) -> str | None:
        headers, (own_address, _) = Headers(scope=scope), scope["server"]
        host = headers.get("host", "").lower()
        try:
            name = "" if "@" in host or "/" in host else urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        if not is_loopback(name) and name not in {own_address, *self.names}:
            return f"the Host {host!r} is not a name of this server"
        for origin in headers.getlist("origin"):
            if origin.lower() not in (f"http://{host}", f"https://{host}"):
                return f"requests from the page {origin!r} are refused"
        return None
