"""The one HTTP client: time-outs, bounded retries, a size limit and polite rates."""

import logging
import math
import os
import re
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import cast
from urllib.parse import quote, quote_plus, urlsplit

import httpx
import tenacity

from mgmodel import __version__
from mgmodel.errors import MgmodelError

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each address with its query, where a key may stand

_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}
_LONG_LIMIT = "(Hourly|Daily|Monthly) API request limit"  # Open-Meteo's words for one that is not worth waiting out
_next_turn: dict[str, float] = {}
_turns_lock = threading.Lock()


class WebError(MgmodelError):
    """A request failed. The message has no query and no token in it."""

    def __init__(self, message: str, *, status: int | None = None, passing: bool = False, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.status, self.passing, self.wait_s = status, passing, wait_s


@dataclass(frozen=True)
class Client:
    """The limits within which a service is called."""

    timeout_s: float = 20.0  # of silence
    deadline_s: float = 300.0  # for a whole reply, however steadily it trickles
    attempts: int = 4
    backoff_s: float = 1.0  # doubles with each attempt
    longest_wait_s: float = 120.0  # a longer Retry-After ends the attempts
    too_many_wait_s: float = 0.0  # after a 429 that has no Retry-After
    limit_bytes: int = 100 * 2**20
    pause_s: float = 0.0  # between requests to a host
    failure_words: bytes | None = None  # with which a service reports a passing failure inside a successful reply

    def request(
        self,
        url: str,
        *,
        query: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        json: object = None,
        token: str | None = None,
    ) -> bytes:
        """GET, or POST if there is `json`. `token` is the secret among the query or the headers, if any."""

        def wait_s(state: tenacity.RetryCallState) -> float:
            error = state.outcome and state.outcome.exception()
            return max(getattr(error, "wait_s", 0.0), self.backoff_s * 2 ** (state.attempt_number - 1))

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda error: isinstance(error, WebError) and error.passing and error.wait_s <= self.longest_wait_s
            ),
            stop=tenacity.stop_after_attempt(self.attempts),
            wait=wait_s,
            reraise=True,
        )
        return retrying(self._attempt, url, query, headers or {}, json, token)

    def _attempt(
        self, url: str, query: Mapping[str, str] | None, headers: Mapping[str, str], json: object, token: str | None
    ) -> bytes:
        self._wait_for_turn(urlsplit(url).netloc)
        deadline, body = time.monotonic() + self.deadline_s, bytearray()
        try:
            with httpx.stream(
                "GET" if json is None else "POST",
                url,
                params=query,
                json=json,
                headers={"User-Agent": f"mgmodel/{__version__} (day-ahead microgrid scheduler)", **headers},
                timeout=self.timeout_s,
                follow_redirects=token is None and json is None,  # a redirect would hand them to another host
                verify=_tls(),
            ) as reply:
                for chunk in reply.iter_bytes():
                    body += chunk
                    if len(body) > self.limit_bytes:
                        raise WebError(f"{url}: the reply is larger than the limit of {self.limit_bytes:,} bytes")
                    if time.monotonic() > deadline:
                        raise WebError(f"{url}: the reply took longer than {self.deadline_s:g} s")
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = _without(token, str(error).encode()).decode()
            raise WebError(
                f"{url}: {type(error).__name__}: {cause}", passing=isinstance(error, httpx.TransportError)
            ) from None
        content = _without(token, bytes(body))
        if not reply.is_success:
            said = " ".join(content[:200].decode(errors="replace").split())
            wait_s = _retry_after_s(reply.headers.get("Retry-After", "0"))
            if reply.status_code == 429 and not wait_s and self.too_many_wait_s:
                wait_s = math.inf if re.search(_LONG_LIMIT, said) else self.too_many_wait_s
            raise WebError(
                f"{url}: HTTP {reply.status_code} {'' if said.startswith('<') else said}".strip(),
                status=reply.status_code,
                passing=reply.status_code in _WORTH_RETRYING,
                wait_s=wait_s,
            )
        if self.failure_words and self.failure_words in content:
            said = content[content.index(self.failure_words) :][:200].decode(errors="replace")
            raise WebError(f"{url}: {' '.join(said.split())}", passing=True)
        return content

    def _wait_for_turn(self, host: str) -> None:
        with _turns_lock:
            turn = max(time.monotonic(), _next_turn.get(host, 0.0))
            _next_turn[host] = turn + self.pause_s
        time.sleep(max(turn - time.monotonic(), 0))


_tls = cache(httpx.create_ssl_context)  # loading the certificates takes longer than most requests


def _without(token: str | None, content: bytes) -> bytes:
    """Services echo requests in their replies, which are archived and quoted."""
    for spelling in (token, quote(token, safe=""), quote_plus(token)) if token and len(token) > 3 else ():
        content = content.replace(spelling.encode(), b"***")
    return content


def _retry_after_s(header: str) -> float:
    try:
        return (
            float(int(header))
            if header.isdigit()
            else (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        return 0.0


def load_token(place: str | None) -> str | None:
    """The token at `env:VARIABLE` or `secret:block-name`."""
    if place is None:
        return None
    kind, _, name = place.partition(":")
    if kind == "env":
        token = os.environ.get(name, "").strip()
    else:
        from prefect.blocks.system import Secret

        try:
            token = str(cast("Secret[str]", Secret.load(name)).get()).strip()
        except ValueError:
            raise WebError(f"the Prefect server has no secret named {name}") from None
    if not token or not (token.isascii() and token.isprintable()):
        raise WebError(f"the token at {place} is not set, or has characters that no token has")
    return token
