"""The routes of the operator's page, and of what it links to."""

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, RedirectResponse

from flows.service.web.comparison import COMPARED_DAYS, compared_days, total_hours
from flows.service.web.languages.choice import languages
from flows.service.web.page import OperatorPage
from flows.service.web.rendering import LANGUAGE_COOKIE
from flows.service.web.sheet import sheet_values
from mgmodel.files.limits import YEARS
from mgmodel.phrases import phrase

_YEAR_S = 365 * 86_400


def page_routes(page: OperatorPage, run_address: Callable[[date], str | None]) -> APIRouter:
    """All of them only read."""
    routes, loop = APIRouter(include_in_schema=False), page.loop

    @routes.get("/")
    def present(request: Request, language: str = "") -> Response:
        if language not in languages():
            return page.respond(request)
        response = RedirectResponse("/", 303)
        response.set_cookie(LANGUAGE_COOKIE, language, _YEAR_S, samesite="lax")
        return response

    @routes.get("/operator.js")
    def script() -> Response:
        return FileResponse(Path(__file__).parent / "templates" / "operator.js", media_type="text/javascript")

    @routes.get("/comparison")
    def comparison(request: Request) -> Response:
        days = []
        if (now := loop.reports.now()) is not None:
            means = loop.reports.journal.means(since=now - timedelta(days=COMPARED_DAYS + 1))
            days = compared_days(loop.site, means, now.tz_convert(loop.site.timezone).date(), COMPARED_DAYS)
        return page.pages.respond(request, "comparison.html", site=loop.site, days=days, totals=total_hours(days))

    @routes.get("/days/{day}/sheet")
    def sheet(day: date, request: Request) -> Response:
        if day.year not in YEARS or not (values := sheet_values(loop, day)):
            raise HTTPException(404, phrase(f"There are no set-points for {day}, or that day is over."))
        return page.pages.respond(request, "sheet.html", **values)

    @routes.get("/days/{day}/report")
    def report(day: date) -> Response:
        if not (path := loop.workspace.plan(loop.site.name, day) / "report.html").exists():
            raise HTTPException(404, phrase(f"there is no report of {day}"))
        return FileResponse(path)

    @routes.get("/days/{day}/run")
    def run(day: date) -> Response:
        if not (address := run_address(day)):
            raise HTTPException(404, phrase(f"this Prefect server has no run for {day}"))
        return RedirectResponse(address)

    return routes
