"""All that `mgmodel serve` runs beside the Prefect server: the daily runs, the loop, the page and the links."""

import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from flows.service.daily_runs import DailyRuns
from flows.service.demo import DemoPlant
from flows.service.devices.plant_link import PlantLink
from flows.service.loop.replanner import Loop
from flows.service.loop.reports import wall_clock
from flows.service.mqtt import Broker
from flows.service.web.app import operator_app
from flows.service.web_server import serve_in_thread
from mgmodel.errors import MgmodelError
from mgmodel.options import SolveOptions
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.report.artifacts import announce
from tasks.runtime.workspace import Workspace

_LEAVING_S = 15


class Installation:
    """`clock` is `real`, `plant` for a simulator whose states set the time, or `demo`."""

    def __init__(self, files: SiteFiles, workspace: Workspace, options: SolveOptions, clock: str) -> None:
        self.site, self.demo = files.site, DemoPlant() if clock == "demo" else None
        loop_clock = self.demo.now if self.demo else wall_clock if clock == "real" else None
        self.loop = Loop(files, workspace, self._alert, loop_clock)
        if self.demo:
            self.demo.start(self.loop)
        self.broker = Broker(self.loop, files.path.parent) if self.site.operation.mqtt else None
        self.devices = PlantLink(self.loop, files.path.parent) if self.site.operation.devices else None
        self.runs = DailyRuns(files, workspace, options, None if clock == "real" else self.loop.reports.now)
        self._stop = threading.Event()

    def open_page(self, listener: socket.socket, host: str, names: Sequence[str], prefect_address: str) -> None:
        """Serve the operator's page and the API."""
        app = operator_app(
            self.loop,
            host=host,
            names=names,
            run_address=lambda day: (run := self.runs.last_run(day)) and f"{prefect_address}/runs/flow-run/{run}",
            broker_is_connected=self.broker.client.is_connected if self.broker else None,
            devices=self.devices,
        )
        if not serve_in_thread(app, listener):
            raise MgmodelError("the operator's page did not start")

    def run(self) -> None:
        """Work until Ctrl-C or SIGTERM."""
        self._in_background(self.loop.run)
        if self.demo:
            self._in_background(self.demo.run, self.loop)
        links = [self._in_background(link.run) for link in (self.devices, self.broker) if link]
        try:
            self.runs.run()
        finally:
            self._stop.set()
            for link in links:
                link.join(_LEAVING_S)  # they release the engines, and tell the broker that we are gone

    def _in_background(self, work: Callable[..., None], *arguments: Any) -> threading.Thread:
        thread = threading.Thread(target=work, args=(*arguments, self._stop), daemon=True)
        thread.start()
        return thread

    def _alert(self, outcome: str, reason: str) -> None:
        now = self.loop.reports.now() or pd.Timestamp.now("UTC")
        announce(outcome, self.site.name, now.tz_convert(self.site.timezone).date(), [reason], subject="loop")
