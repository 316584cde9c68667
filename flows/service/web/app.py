"""The operator's server, put together."""

from collections.abc import Callable, Collection
from datetime import date

from fastapi_offline import FastAPIOffline
from starlette.types import ASGIApp

from flows.service.devices.plant_link import PlantLink
from flows.service.loop.replanner import Loop
from flows.service.same_origin import SameOriginOnly, is_loopback
from flows.service.web.api import loop_routes, record_routes
from flows.service.web.failures import Failures
from flows.service.web.forms import form_routes
from flows.service.web.gate import Gate, Keys
from flows.service.web.page import OperatorPage
from flows.service.web.page_routes import page_routes
from flows.service.web.rendering import Pages
from mgmodel import __version__
from tasks.live.access import workspace_token


def operator_app(
    loop: Loop,
    *,
    host: str = "127.0.0.1",
    names: Collection[str] = (),
    run_address: Callable[[date], str | None] = lambda day: None,
    broker_is_connected: Callable[[], bool] | None = None,
    devices: PlantLink | None = None,
) -> ASGIApp:
    """The page and the API. On another `host` than the loopback, or under public `names`, reading needs the token."""
    keys, pages = Keys(workspace_token(loop.workspace), loop.site.name), Pages(loop.site)
    page = OperatorPage(loop, devices, pages, keys)
    app = FastAPIOffline(
        title="mgmodel",
        version=__version__,
        description="Changing anything needs the bearer token in the workspace's file `token`.",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},  # which would call an outside service
    )
    for routes in (
        loop_routes(loop),
        record_routes(loop, broker_is_connected, devices),
        page_routes(page, run_address),
        form_routes(page),
    ):
        app.include_router(routes)
    Failures(pages, loop.reports.changes).answer_for(app)
    is_private = bool(names) or not is_loopback(host)
    return SameOriginOnly(Gate(app, keys, pages.sign_in, is_private=is_private), [host, *names])
