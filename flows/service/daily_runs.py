"""The daily runs of `mgmodel serve`: the schedule, and making up for what it missed."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from typing import Any, cast

import pandas as pd
from prefect import get_client, serve
from prefect.client.schemas import FlowRun, StateType
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed
from prefect.types.entrypoint import EntrypointType

from flows.backfill import backfill
from flows.day_ahead import day_ahead
from flows.service.due_days import due_days, has_plan
from mgmodel.options import SolveOptions
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.report.artifacts import announce
from tasks.runtime.workspace import Workspace, folder_name

_CATCH_UP = "catch-up"  # the tag of the runs that the schedule did not start
_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_FIRST_RETRY_S, _LONGEST_RETRY_S = 300, 4 * 3600
_LOOK_EVERY_S = 1


class DailyRuns:
    """Serves a site's deployments, and sees to it that today and tomorrow have plans.

    `plant_time` gives the time of a simulated plant. There is then no schedule, and nothing is posted.
    """

    def __init__(
        self,
        files: SiteFiles,
        workspace: Workspace,
        options: SolveOptions,
        plant_time: Callable[[], pd.Timestamp | None] | None = None,
    ) -> None:
        self.site, self.workspace, self.plant_time = files.site, workspace, plant_time
        parameters = {"site": str(files.path), "workspace": str(workspace.root), "options": asdict(options)}
        common: dict[str, Any] = {
            "name": folder_name(self.site.name).replace("%", "_"),
            "entrypoint_type": EntrypointType.MODULE_PATH,
        }
        self.on_request = cast(Any, backfill.to_deployment(parameters=parameters, **common))
        if plant_time:
            common["parameters"] = parameters | {"hindsight": False, "post": False}
        else:
            hour, minute = map(int, self.site.operation.planning_time.split(":"))
            common |= {
                "parameters": parameters,
                "schedule": Cron(f"{minute} {hour} * * *", timezone=self.site.timezone),
            }
        self.daily = cast(Any, day_ahead.to_deployment(**common))
        self.daily_id = self.daily.apply()
        self._close_leftovers(self.on_request.apply())
        self._announced_day: date | None = None

    def run(self) -> None:
        """Work until Ctrl-C or SIGTERM. Backfills have a runner of their own, so that none holds up a day's plan."""
        settings: dict[str, Any] = {"pause_on_shutdown": False, "print_starting_message": False}
        poll_s = float(os.environ.get("PREFECT_RUNNER_POLL_FREQUENCY", 3))
        threading.Thread(target=serve, args=(self.on_request,), kwargs=settings, daemon=True).start()
        threading.Thread(target=self._keep_days_planned, daemon=True).start()
        serve(self.daily, limit=1, query_seconds=poll_s, **settings)

    def last_run(self, day: date) -> str | None:
        """The id of the day's newest run, whether it was scheduled or started by hand."""
        named = FlowRunFilter.model_validate({"name": {"any_": [f"{self.site.name} {day}"]}})
        with get_client(sync_client=True) as client:
            runs = client.read_flow_runs(flow_run_filter=named, sort=FlowRunSort.START_TIME_DESC, limit=1)
        return str(runs[0].id) if runs else None

    def _close_leftovers(self, backfill_id: Any) -> None:
        """Runs that fell due during an outage would plan days that are over, and those under way died with it."""
        with get_client(sync_client=True) as client:
            for run in self._runs(_UNDER_WAY, self.daily_id) + self._runs(_UNDER_WAY, backfill_id):
                client.set_flow_run_state(run.id, Crashed(message="The server stopped during this run."), force=True)
            for run in self._runs([StateType.SCHEDULED], self.daily_id):
                if run.auto_scheduled or _CATCH_UP in run.tags:
                    client.set_flow_run_state(run.id, Cancelled(message="It fell due during an outage."), force=True)

    def _runs(self, states: list[StateType], deployment_id: Any) -> list[FlowRun]:
        """A deployment's runs in these states, whose time has come."""
        wanted = FlowRunFilter.model_validate(
            {
                "deployment_id": {"any_": [deployment_id]},
                "state": {"type": {"any_": states}},
                "expected_start_time": {"before_": pd.Timestamp.now("UTC").to_pydatetime()},
            }
        )
        with get_client(sync_client=True) as client:
            return client.read_flow_runs(flow_run_filter=wanted)

    def _keep_days_planned(self) -> None:
        tried: list[date] = []
        at_start, retry_s, retry_at = not self.plant_time, _FIRST_RETRY_S, 0.0
        while True:
            try:
                self._announce_if_unplanned()
                if (now := self._now()) is not None:
                    due = due_days(self.workspace, self.site, now, at_start=at_start)
                    is_retry = set(due) <= set(tried)
                    if due and (not is_retry or time.monotonic() > retry_at) and self._is_idle():
                        at_start = False
                        for day in due:
                            self._plan(day)
                        retry_s = min(2 * retry_s, _LONGEST_RETRY_S) if is_retry else _FIRST_RETRY_S
                        tried, retry_at = due, time.monotonic() + retry_s
                    at_start = at_start and bool(due)
            except Exception as error:  # this thread must outlast a locked database or a full disk
                print(f"! The plans of today and tomorrow could not be looked after: {error}", flush=True)
                time.sleep(30)
            time.sleep(_LOOK_EVERY_S)

    def _now(self) -> pd.Timestamp | None:
        return self.plant_time() if self.plant_time else pd.Timestamp.now("UTC")

    def _announce_if_unplanned(self) -> None:
        if (now := self._now()) is None:
            return
        today = now.tz_convert(self.site.timezone).date()
        if today != self._announced_day and not self.site.example_date:
            self._announced_day = today
            if not has_plan(self.workspace, self.site, today):
                announce("unplanned", self.site.name, today, ["the day has begun without a plan"], subject="day")

    def _is_idle(self) -> bool:
        return not self._runs([StateType.SCHEDULED, *_UNDER_WAY], self.daily_id)

    def _plan(self, day: date) -> None:
        print(f"Planning {day}.", flush=True)
        with get_client(sync_client=True) as client:
            run = client.create_flow_run_from_deployment(self.daily_id, parameters={"day": str(day)}, tags=[_CATCH_UP])
            while not (run.state and run.state.is_final()):
                time.sleep(_LOOK_EVERY_S)
                self._announce_if_unplanned()
                run = client.read_flow_run(run.id)
        print(f"The run for {day} has ended: {run.state.name}.", flush=True)
