"""Who may ask what of the operator's server, how often, and how much they may send."""

import hashlib
import hmac
import time
from collections import OrderedDict
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flows.service.loop.messages import MAX_MESSAGE_BYTES

_RATES = {"read": (120, 30.0), "change": (60, 10.0), "refused": (30, 1.0)}  # at once, and then in each second
_REMEMBERED_CLIENTS = 1_000
_LONGEST_NAME = 60
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
}


class Keys:
    """The token, and the cookie that a browser gets for it. The cookie is good for the page's forms, not the API's."""

    def __init__(self, token: str, site: str) -> None:
        self._token = token.encode()
        self.session = self._derived("session")
        # A browser keeps one cookie of a name for each host, whatever the port, so each site needs its own name.
        self.cookie = f"mgmodel_session_{self._derived(f'name of {site}')[:12]}"

    def _derived(self, purpose: str) -> str:
        return hmac.new(self._token, purpose.encode(), hashlib.sha256).hexdigest()

    def is_token(self, text: str) -> bool:
        """Whether this is the token."""
        return hmac.compare_digest(text.strip().encode(errors="replace"), self._token)

    def has_bearer(self, request: Request) -> bool:
        """Whether the request bears the token."""
        scheme, _, text = request.headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and self.is_token(text)

    def is_signed_in(self, request: Request) -> bool:
        """Whether the request bears the token or the cookie."""
        cookie = request.cookies.get(self.cookie, "").encode(errors="replace")
        return self.has_bearer(request) or hmac.compare_digest(cookie, self.session.encode())


def client_of(request: Request) -> str:
    """The sender's address."""
    return request.client.host if request.client else "unknown"


def sender_of(request: Request, name: str) -> str:
    """Who made a change, for the log."""
    return f"{name[:_LONGEST_NAME]} at {client_of(request)}"


class Gate:
    """Lets a request through once its rate, its token and its size are in order.

    The page's forms can carry the token in their body, so their routes check it themselves.
    """

    def __init__(
        self, app: ASGIApp, keys: Keys, sign_in_page: Callable[[Request], Response], *, is_private: bool
    ) -> None:
        self.app, self.keys, self.sign_in_page, self.is_private = app, keys, sign_in_page, is_private
        self._allowances: OrderedDict[tuple[str, str], tuple[float, float]] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on, or refuse it."""
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["method"] == "HEAD":  # answered as a GET; the server, which keeps the original, sends no body
            scope = {**scope, "method": "GET"}
        request, body = Request(scope, receive), b""
        if not (refusal := self._refusal(request)):
            async for part in request.stream():
                if len(body := body + part) > MAX_MESSAGE_BYTES:
                    refusal = _answer(413, f"a message may have {MAX_MESSAGE_BYTES:,} bytes at most")
                    break
        unread = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await (refusal or self.app)(scope, receive_again, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        path, is_reading = request.scope["path"], request.method == "GET"
        is_form = request.method == "POST" and path.startswith("/forms/")
        if is_reading:
            is_proxied = "x-forwarded-for" in request.headers or "forwarded" in request.headers
            is_allowed = not (self.is_private or is_proxied) or self.keys.is_signed_in(request)
        else:
            is_allowed = self.keys.is_signed_in(request) if is_form else self.keys.has_bearer(request)
        # Each kind has its own allowance, so that requests without the token cannot use up the controller's.
        if not self._has_allowance(
            client_of(request), ("read" if is_reading else "change") if is_allowed else "refused"
        ):
            return _answer(429, "too many requests; wait a moment", {"Retry-After": "1"})
        if is_allowed or is_form:
            return None
        if is_reading and not path.startswith("/api/"):
            return self.sign_in_page(request)
        reason = "send the header `Authorization: Bearer TOKEN`, with the token from the workspace's file `token`"
        return _answer(401, reason, {"WWW-Authenticate": "Bearer"})

    def _has_allowance(self, client: str, kind: str) -> bool:
        (most, per_s), now = _RATES[kind], time.monotonic()
        left, then = self._allowances.pop((client, kind), (most, now))
        left = min(left + per_s * (now - then), most)
        self._allowances[client, kind] = left - 1 if left >= 1 else left, now
        if len(self._allowances) > _REMEMBERED_CLIENTS:
            self._allowances.popitem(last=False)
        return left >= 1


def _answer(status: int, reason: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": reason}, status, headers)
