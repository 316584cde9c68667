"""The routes under /api/v1."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Header, HTTPException, Path, Request, Response
from fastapi.security import HTTPBearer

from flows.service.devices.plant_link import PlantLink
from flows.service.due_days import has_plan
from flows.service.loop.messages import Measurement
from flows.service.loop.replanner import Loop
from flows.service.loop.standing import SetpointsMessage
from flows.service.web.gate import sender_of
from mgmodel import __version__
from mgmodel.site.state import State
from tasks.live.outages import EngineOutage
from tasks.outputs.setpoint_steps import json_steps
from tasks.outputs.webhook import json_orders


def _sender(
    request: Request,
    _: Annotated[object, Depends(HTTPBearer(auto_error=False))],  # for the OpenAPI page; the gate has checked it
    x_operator: Annotated[str | None, Header(description="Your name, for the change log.")] = None,
) -> str:
    name = x_operator or "API"
    with suppress(UnicodeError):  # headers arrive as Latin-1, but most senders write UTF-8
        name = name.encode("latin-1").decode()
    return sender_of(request, name)


Sender = Annotated[str, Depends(_sender)]


def loop_routes(loop: Loop) -> APIRouter:
    """What a controller exchanges with the loop."""
    routes = APIRouter(prefix="/api/v1")

    def replanned() -> SetpointsMessage:
        loop.refresh()
        return loop.standing().for_controller()

    @routes.get("/setpoints", responses={503: {"description": "No set-points cover the present."}})
    def setpoints(response: Response) -> SetpointsMessage:
        """The set-points that stand, from the present step on."""
        message = loop.standing().for_controller()
        response.status_code = 200 if message.steps else 503
        return message

    @routes.post("/state")
    def state(state: State, who: Sender) -> SetpointsMessage:
        """Give the plant's state, with the keys of a state file, and get the new set-points. `time` defaults to now."""
        loop.take_state(state, who)
        return replanned()

    @routes.post("/measurements")
    def measurements(readings: Annotated[Measurement | list[Measurement], Body()], who: Sender) -> dict[str, int]:
        """Give readings of the site's series. If one is implausible, none is kept."""
        return {"kept": loop.reports.take_measurements(readings if isinstance(readings, list) else [readings], who)}

    @routes.get("/outages")
    def outages() -> list[EngineOutage]:
        """The engine outages that were entered here or on the page."""
        return loop.reports.outages

    @routes.post("/outages")
    def take_out(outage: EngineOutage, who: Sender) -> SetpointsMessage:
        """Take an engine out of service, and get the new set-points."""
        loop.reports.take_out(outage, who)
        return replanned()

    @routes.delete("/outages/{engine}")
    def put_back(engine: str, who: Sender) -> SetpointsMessage:
        """Put an engine back in service, and get the new set-points."""
        loop.reports.put_back(engine, who)
        return replanned()

    return routes


def record_routes(loop: Loop, broker_is_connected: Callable[[], bool] | None, devices: PlantLink | None) -> APIRouter:
    """The daily plans, the log of replans, and the installation's health."""
    routes, site = APIRouter(prefix="/api/v1"), loop.site

    @routes.get("/plans/{day}")
    def plan(day: date) -> dict[str, Any]:
        """A day's published plan: its summary, its orders and its set-points."""
        if not (issued := loop.daily.of(day)):
            raise HTTPException(404, f"there is no plan of {day}")
        return issued.plan.summary | {"orders": json_orders(issued.plan), "steps": json_steps(issued.setpoints, site)}

    @routes.get("/replans/{number}")
    def replan(number: Annotated[int, Path(ge=1, lt=2**62)]) -> dict[str, Any]:
        """A replan from the log, with the site, the state and the forecast that it was made from."""
        if not (record := loop.reports.journal.replan(number)):
            raise HTTPException(404, f"the log holds no replan {number}")
        return record

    @routes.get("/health", responses={503: {"description": "`ok` is false, and `strict` was asked for."}})
    def health(response: Response, strict: bool = False) -> dict[str, Any]:
        """Whether all is well. With `strict`, the status code says so too."""
        health, connected = loop.health(), broker_is_connected and broker_is_connected()
        standing = health.standing
        now = standing.now and standing.now.tz_convert(site.timezone)
        days = [now.date(), now.date() + timedelta(days=1)] if now else []
        is_ok = health.ok and connected is not False
        response.status_code = 503 if strict and not is_ok else 200
        return {
            "ok": is_ok,
            "status": standing.status,
            "message": standing.message,
            "time": now and now.isoformat(),
            "measured_at": loop.reports.measured_at and loop.reports.measured_at.isoformat(),
            "planned_days": [day for day in days if has_plan(loop.workspace, site, day)],
            "mqtt_connected": connected,
            "alarms": standing.alarms,
            "assets": {
                name: {"reported_at": report.reported_at, "fresh": report.is_fresh}
                for name, report in health.assets.items()
            },
            "journal_ok": health.is_journal_sound,
            "devices": [asdict(condition) for condition in devices.conditions()] if devices else [],
            "in_control": devices.is_in_control if devices else None,
            "version": __version__,
        }

    return routes
