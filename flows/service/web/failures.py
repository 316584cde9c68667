"""How the server answers a request that it refuses, or that it fails to serve."""

import json
import sys
import traceback

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from flows.service.loop.messages import explained
from flows.service.web.gate import sender_of
from flows.service.web.rendering import Pages
from mgmodel.errors import InputError, MgmodelError
from mgmodel.phrases import phrase
from tasks.live.access import ChangeLog

_LONGEST_LOGGED_REASON = 500


class Failures:
    """A program gets JSON with a `detail`, and a person gets a page."""

    def __init__(self, pages: Pages, changes: ChangeLog) -> None:
        self.pages, self.changes = pages, changes

    def answer_for(self, app: FastAPI) -> None:
        """Become the application's handler of every exception."""
        app.exception_handler(InputError)(self._cannot_be_true)
        app.exception_handler(RequestValidationError)(self._wrong_shape)
        app.exception_handler(HTTPException)(self._not_served)
        app.exception_handler(MgmodelError)(self._unavailable)
        app.exception_handler(OSError)(self._unavailable)
        app.exception_handler(Exception)(self._crashed)

    def _cannot_be_true(self, request: Request, error: InputError) -> Response:
        if request.method == "GET":  # nothing was sent, so the fault is in one of our files
            return self._unavailable(request, error)
        return self._refuse(request, str(error))

    def _wrong_shape(self, request: Request, error: RequestValidationError) -> Response:
        if isinstance(error.__cause__, json.JSONDecodeError):
            reason = _why_unreadable(error.__cause__)
        elif isinstance(error.body, bytes):  # FastAPI leaves a body unread unless it is declared as JSON
            reason = "the body must be JSON, sent with the header `Content-Type: application/json`"
        elif request.method == "POST" and error.body is None:
            reason = "the body is empty; send a JSON object"
        else:
            reason = explained(error.errors())
        return self._refuse(request, reason)

    def _not_served(self, request: Request, error: HTTPException) -> Response:
        if error.status_code == 400 and error.__cause__:  # FastAPI could not parse the body
            return self._refuse(request, _why_unreadable(error.__cause__))
        response = self._answer(request, error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response

    def _unavailable(self, request: Request, error: Exception) -> Response:
        return self._answer(request, 503, str(error))

    def _crashed(self, request: Request, error: Exception) -> Response:
        trace = "".join(traceback.format_exception(error))
        print(f"! {request.method} {request.scope['path']!r} failed.\n{trace}", file=sys.stderr, flush=True)
        return self._answer(request, 500, phrase("mgmodel has a fault. The output of `mgmodel serve` has the details."))

    def _refuse(self, request: Request, reason: str) -> Response:
        if request.method != "GET":
            self.changes.add(sender_of(request, "API"), "refused", reason[:_LONGEST_LOGGED_REASON])
        return self._answer(request, 422, reason)

    def _answer(self, request: Request, status: int, reason: str) -> Response:
        reason = reason.encode(errors="replace").decode()  # it may quote half of a surrogate pair
        if "text/html" in request.headers.get("accept", "") and not request.scope["path"].startswith("/api/"):
            return self.pages.respond(request, "failure.html", status, reason=reason)
        return JSONResponse({"detail": reason}, status)


def _why_unreadable(error: BaseException) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"the body is not valid JSON: {error.msg}, at line {error.lineno}, column {error.colno}"
    if isinstance(error, UnicodeDecodeError):
        return f"the body is not UTF-8 text: byte {error.start + 1} cannot be read"
    if isinstance(error, RecursionError):
        return "the body is nested too deeply"
    return f"the body is not valid JSON: {error}"
