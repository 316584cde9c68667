"""The page's forms. Each needs the cookie, which a browser earns with the token or a sign-in code."""

from typing import Annotated
from urllib.parse import parse_qsl, quote

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from flows.service.web.actions import Actions
from flows.service.web.gate import sender_of
from flows.service.web.page import NAME_COOKIE, OperatorPage, remembered_name
from mgmodel.errors import InputError
from mgmodel.phrases import phrase
from tasks.live.sign_in_code import VALID_MINUTES, new_code, redeem_code

_SIGNED_IN_S = 90 * 86_400
_LONGEST_NAME = 60


async def _fields(request: Request) -> dict[str, str]:
    return dict(parse_qsl((await request.body()).decode(errors="replace")))


def form_routes(page: OperatorPage) -> APIRouter:
    """A form that is accepted leads back to the page."""
    routes, loop, keys, pages = APIRouter(include_in_schema=False), page.loop, page.keys, page.pages
    actions, changes = Actions(loop, page.devices), loop.reports.changes

    def carry_out(request: Request, action: str, fields: dict[str, str], who: str) -> Response:
        if action == "pair":
            changes.add(who, "sign-in code made", {})
            return pages.respond(request, "code.html", code=new_code(loop.workspace), minutes=VALID_MINUTES)
        try:
            if not fields.get("confirmed") and (doubts := actions.doubts(action, fields)):
                values = {"site": loop.site, "doubts": doubts, "action": action, "fields": fields}
                return pages.respond(request, "confirm.html", 409, **values)
            actions.by_name[action](fields, who)
        except InputError as error:
            changes.add(who, "refused", str(error))
            complaint = phrase(f"Nothing has changed: {str(error).rstrip('.')}.")
            return page.respond(request, 422, complaint=complaint, has_just_signed_in=True)
        return RedirectResponse("/", 303)

    @routes.post("/forms/{action}")
    def submit(action: str, request: Request, fields: Annotated[dict[str, str], Depends(_fields)]) -> Response:
        if action != "pair" and action not in actions.by_name:
            raise HTTPException(404, phrase("there is no such form"))
        secrets = [fields.pop(key).strip() for key in ("code", "token") if key in fields]
        name = fields.get("operator", "").strip()[:_LONGEST_NAME] or remembered_name(request)
        who = sender_of(request, name or "the page")
        if not keys.is_signed_in(request):
            if not any(keys.is_token(secret) or redeem_code(loop.workspace, secret) for secret in secrets):
                wrong = phrase("That code or token is wrong, used or too old. Nothing has changed.")
                return pages.sign_in(request, wrong if secrets else "", action, fields)
            changes.add(who, "signed in", {})
        response, is_secure = carry_out(request, action, fields, who), request.url.scheme == "https"
        for cookie, value in ((keys.cookie, keys.session), (NAME_COOKIE, quote(name, safe=""))):
            response.set_cookie(cookie, value, _SIGNED_IN_S, httponly=True, samesite="strict", secure=is_secure)
        return response

    @routes.get("/forms/{action}")
    def reloaded() -> Response:
        """A browser asks for this when it restores a tab that showed a question or a refusal."""
        return RedirectResponse("/", 303)

    return routes
