"""All that we use of Prefect beyond its documented interface. pyproject.toml bounds its version for this module's sake.

Prefect reads its settings when it is first imported, so each function imports what it needs.
"""

import asyncio
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, cast

_QUEUE_PAUSE = timedelta(seconds=3)
_ROUTES_OF_EVERY_RUN = (
    "read_version",
    "read_server_default_result_storage",
    "create_flow",
    "read_flow",
    "create_flow_run",
    "read_flow_run",
    "update_flow_run",
    "set_flow_run_state",
)


def full_server_app() -> Any:
    """Prefect's whole server as an ASGI app: its API, its UI and its services."""
    from prefect.server.api.server import create_app

    _slow_down_queue()
    return create_app()


def _slow_down_queue() -> None:
    """The services look for work thirty times a second, which no setting changes."""
    from prefect.server.api import background_workers, server
    from prefect.server.events import triggers

    triggers.consumer = partial(triggers.consumer, periodic_granularity=10 * _QUEUE_PAUSE)
    pauses = {"minimum_check_interval": _QUEUE_PAUSE, "scheduling_resolution": _QUEUE_PAUSE}
    background_workers.Worker = partial(background_workers.Worker, **pauses)  # type: ignore
    server.Docket = partial(server.Docket, heartbeat_interval=10 * _QUEUE_PAUSE)  # type: ignore
    with suppress(ImportError):  # another release of the queue may keep its messages elsewhere
        from burner_redis.pubsub import PubSub

        get_message = PubSub.get_message

        async def get_message_or_pause(self: Any, ignore_subscribe_messages: bool = False, timeout: Any = 0.0) -> Any:
            if (message := await get_message(self, ignore_subscribe_messages, timeout)) is None and timeout:
                await asyncio.sleep(_QUEUE_PAUSE.total_seconds())
            return message

        cast(Any, PubSub).get_message = get_message_or_pause


def temporary_server_app(database: Path) -> Any:
    """Prefect's API on a new SQLite `database`, which the settings must name, made to start quickly.

    Nobody looks at this server afterwards, so it has no UI and no services, and it drops the events that it is sent.
    The few routes that every run needs are ready at once, and the others are built if one is ever asked for.
    """
    from fastapi import FastAPI, WebSocket
    from prefect.server.api import admin, flow_runs, flows

    _create_tables(database)
    api = FastAPI(openapi_url=None)
    routes: list[Any] = [*admin.router.routes, *flows.router.routes, *flow_runs.router.routes]
    api.router.routes += [route for route in routes if route.name in _ROUTES_OF_EVERY_RUN]

    @api.websocket("/events/in")
    async def drop_events(socket: WebSocket) -> None:
        await socket.accept(subprotocol="prefect")
        await socket.receive_json()  # the client's greeting
        await socket.send_json({"type": "auth_success"})
        async for _ in socket.iter_text():
            pass

    async def other_routes(*request: Any) -> None:
        from prefect.server.api.server import create_app

        await create_app(ephemeral=True).api_app(*request)  # type: ignore[attr-defined]

    api.mount("/", other_routes)
    app = FastAPI(openapi_url=None)
    app.mount("/api", api)
    return app


def _create_tables(database: Path) -> None:
    """In one go, since replaying Prefect's migrations takes many seconds."""
    from prefect.server.database.orm_models import Base
    from sqlalchemy import create_engine
    from sqlalchemy.schema import CreateIndex, CreateTable

    with create_engine(f"sqlite:///{database}").begin() as connection:
        connection.exec_driver_sql("pragma synchronous = off")
        for table in Base.metadata.tables.values():  # `create_all` stumbles over an index that is declared twice
            connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    connection.execute(CreateIndex(index, if_not_exists=True))


def carry_out_here(flow: Any, run: Any) -> None:
    """Carry out a deployment's pending run in this thread, where Prefect's runner would start a process for it."""
    from prefect.exceptions import PrefectSignal
    from prefect.flow_engine import run_flow

    with suppress(PrefectSignal):  # the server has refused a change of state, as after a cancellation
        run_flow(flow, flow_run=run, return_type="state")


def deliver_logs_and_events() -> None:
    """Wait until this process's queued log lines and events have reached the server."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=10)


def read_cache_entry(entry: Path) -> Any:
    """The result that a task stored. A damaged entry can raise anything."""
    from prefect.results import ResultRecord

    return ResultRecord.deserialize(entry.read_bytes()).result
