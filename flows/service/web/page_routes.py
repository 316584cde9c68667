"""The routes of the operator's page, and of its forms."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse

from flows.service.loop.messages import parsed
from flows.service.loop.replanner import Loop
from flows.service.web.gate import COOKIE, Keys, client_of
from flows.service.web.page import operator_page, render
from mgmodel.errors import InputError
from mgmodel.site import Site
from mgmodel.site.state import State
from tasks.live.outages import EngineOutage

_OWN_SCRIPT_ONLY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'"
)
_SIGNED_IN_S = 90 * 86_400


def _html(text: str, status: int = 200) -> HTMLResponse:
    return HTMLResponse(text, status, {"Content-Security-Policy": _OWN_SCRIPT_ONLY})


def sign_in_page(complaint: str = "") -> Response:
    """What a browser gets while it lacks the token."""
    return _html(render("sign_in.html", complaint=complaint), 401)


def page_routes(loop: Loop, keys: Keys, run_address: Callable[[date], str | None]) -> APIRouter:
    """The page, and what it links to."""
    routes = APIRouter(include_in_schema=False)

    @routes.get("/")
    def page(request: Request) -> Response:
        return _html(operator_page(loop, is_signed_in=keys.is_signed_in(request)))

    @routes.get("/operator.js")
    def script() -> Response:
        return Response(render("operator.js"), media_type="text/javascript")

    @routes.get("/days/{day}/report")
    def report(day: date) -> Response:
        if not (path := loop.workspace.plan(loop.site.name, day) / "report.html").exists():
            raise HTTPException(404, f"there is no report of {day}")
        return FileResponse(path)

    @routes.get("/days/{day}/run")
    def run(day: date) -> Response:
        if not (address := run_address(day)):
            raise HTTPException(404, f"this Prefect server has no run for {day}")
        return RedirectResponse(address)

    return routes


async def _fields(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await request.body()).decode(errors="replace")))


def form_routes(loop: Loop, keys: Keys) -> APIRouter:
    """Each form needs the cookie, or the token in its field; the token earns the cookie."""
    routes = APIRouter(include_in_schema=False)
    actions: dict[str, Callable[[dict[str, str], str], None]] = {
        "sign-in": lambda fields, who: None,
        "levels": lambda fields, who: loop.take_state(_state_of(loop.site, fields), who),
        "take-out": lambda fields, who: loop.reports.take_out(EngineOutage(engine=fields.get("engine", "")), who),
        "put-back": lambda fields, who: loop.reports.put_back(fields.get("engine", ""), who),
    }

    @routes.post("/forms/{action}")
    def submit(action: str, request: Request, fields: Annotated[dict[str, str], Depends(_fields)]) -> Response:
        if not (keys.is_signed_in(request) or keys.is_token(fields.get("token", ""))):
            return sign_in_page("That was not the token, so nothing has changed.")
        if action not in actions:
            raise HTTPException(404, "there is no such form")
        who = f"{fields.get('operator', 'the page')[:60]} at {client_of(request)}"
        response: Response = RedirectResponse("/", 303)
        try:
            actions[action](fields, who)
            loop.refresh()
        except InputError as error:
            loop.reports.changes.add(who, "refused", str(error))
            response = _html(operator_page(loop, is_signed_in=True, complaint=f"Nothing has changed: {error}."), 422)
        is_secure = request.url.scheme == "https"
        response.set_cookie(COOKIE, keys.session, _SIGNED_IN_S, httponly=True, samesite="strict", secure=is_secure)
        return response

    return routes


def _state_of(site: Site, fields: dict[str, str]) -> State:
    """The levels and the engines that were filled in. An empty field says nothing."""
    blocks: dict[str, dict] = defaultdict(dict)
    for store in site.storage:
        if level := fields.get(f"level:{store.name}"):
            blocks[store.block][store.name] = {store.level_key: level}
    for unit in site.diesel:
        if running := fields.get(f"running:{unit.name}"):
            blocks["diesel"][unit.name] = {"running": running}
    if not blocks:
        raise InputError("no field was filled in")
    return parsed(State, blocks)
