"""The operator's server, put together."""

from collections.abc import Callable, Collection
from datetime import date

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from flows.service.loop.messages import explained
from flows.service.loop.replanner import Loop
from flows.service.same_origin import SameOriginOnly, is_loopback
from flows.service.web.api import loop_routes, record_routes
from flows.service.web.gate import Gate, Keys, client_of
from flows.service.web.page_routes import form_routes, page_routes, sign_in_page
from mgmodel import __version__
from mgmodel.errors import InputError
from tasks.live.access import workspace_token


def operator_app(
    loop: Loop,
    *,
    host: str = "127.0.0.1",
    names: Collection[str] = (),
    run_address: Callable[[date], str | None] = lambda day: None,
    broker_is_connected: Callable[[], bool] | None = None,
) -> ASGIApp:
    """The page and the API. On another `host` than the loopback, or under public `names`, reading needs the token."""
    keys = Keys(workspace_token(loop.workspace))
    app = FastAPIOffline(
        title="mgmodel",
        version=__version__,
        description="Changing anything needs the bearer token in the workspace's file `token`.",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},  # which would call an outside service
    )
    for routes in (
        loop_routes(loop),
        record_routes(loop, broker_is_connected),
        page_routes(loop, keys, run_address),
        form_routes(loop, keys),
    ):
        app.include_router(routes)

    @app.exception_handler(RequestValidationError)
    @app.exception_handler(InputError)
    def refused(request: Request, error: Exception) -> JSONResponse:
        reason = explained(error.errors()) if isinstance(error, RequestValidationError) else str(error)
        if request.method != "GET":
            loop.reports.changes.add(f"API at {client_of(request)}", "refused", reason[:500])
        return JSONResponse({"detail": reason.encode(errors="replace").decode()}, 422)

    @app.exception_handler(OSError)
    def not_kept(request: Request, error: Exception) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 503)

    is_private = bool(names) or not is_loopback(host)
    return SameOriginOnly(Gate(app, keys, sign_in_page, is_private=is_private), [host, *names])
