"""The daily runs of `mgmodel serve`: the schedule, and making up for what it missed."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from typing import Any, cast
from uuid import UUID

import pandas as pd
from prefect import get_client, serve
from prefect.client.schemas import FlowRun, StateType
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed, Pending
from prefect.types.entrypoint import EntrypointType

from flows.backfill import backfill
from flows.day_ahead import day_ahead
from flows.service.due_days import due_days, has_plan
from flows.service.memory import return_free_memory
from mgmodel.options import SolveOptions
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.report.artifacts import announce
from tasks.runtime.prefect_internals import carry_out_here
from tasks.runtime.workspace import Workspace, folder_name

_CATCH_UP = "catch-up"  # the tag of the runs that the schedule did not start
_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_FIRST_RETRY_S, _LONGEST_RETRY_S = 300, 4 * 3600
_POLL_S, _FAST_CLOCK_POLL_S, _BACKFILL_POLL_S = 15, 1, 30
_MOST_CRASHES, _AFTER_CRASHES_S = 3, 900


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
        self.client = get_client(sync_client=True).__enter__()  # for good, since making one is slow
        self.daily_id = self.daily.apply()
        self._close_leftovers(self.on_request.apply())
        self.client.request("POST", "/deployments/{id}/schedule", path_params={"id": self.daily_id})  # without delay
        self._starts_late = self._keeps_crashing()
        self._announced_day: date | None = None
        self._tried: list[date] = []
        self._at_start, self._retry_s, self._retry_at = not plant_time, _FIRST_RETRY_S, 0.0

    def run(self) -> None:
        """Work until Ctrl-C or SIGTERM. Backfills get processes of their own, so that none holds up a day's plan."""
        threading.Thread(target=self._keep_days_planned, daemon=True).start()
        try:
            serve(
                self.on_request, pause_on_shutdown=False, print_starting_message=False, query_seconds=_BACKFILL_POLL_S
            )
        finally:
            for run in self._runs(_UNDER_WAY, self.daily_id):
                self.client.set_flow_run_state(run.id, Cancelled(message="The server was stopped."), force=True)

    def last_run(self, day: date) -> str | None:
        """The id of the day's newest run, whether it was scheduled or started by hand."""
        named = FlowRunFilter.model_validate({"name": {"any_": [f"{self.site.name} {day}"]}})
        runs = self.client.read_flow_runs(flow_run_filter=named, sort=FlowRunSort.START_TIME_DESC, limit=1)
        return str(runs[0].id) if runs else None

    def _close_leftovers(self, backfill_id: Any) -> None:
        """Runs that fell due during an outage would plan days that are over, and those under way died with it."""
        for run in self._runs(_UNDER_WAY, self.daily_id) + self._runs(_UNDER_WAY, backfill_id):
            self.client.set_flow_run_state(run.id, Crashed(message="The server stopped during this run."), force=True)
        for run in self._runs([StateType.SCHEDULED], self.daily_id):
            if run.auto_scheduled or _CATCH_UP in run.tags:
                self.client.set_flow_run_state(run.id, Cancelled(message="It fell due during an outage."), force=True)

    def _runs(self, states: list[StateType], deployment_id: Any) -> list[FlowRun]:
        """A deployment's runs in these states, whose time has come."""
        wanted = FlowRunFilter.model_validate(
            {
                "deployment_id": {"any_": [deployment_id]},
                "state": {"type": {"any_": states}},
                "expected_start_time": {"before_": pd.Timestamp.now("UTC").to_pydatetime()},
            }
        )
        return self.client.read_flow_runs(flow_run_filter=wanted)

    def _keep_days_planned(self) -> None:
        poll_s = float(os.environ.get("PREFECT_RUNNER_POLL_FREQUENCY", _POLL_S))
        if self._starts_late:
            print("! `serve` was killed during each of the last daily runs. The next waits 15 minutes.", flush=True)
            time.sleep(_AFTER_CRASHES_S)
        polled_at = -poll_s
        while True:
            try:
                self._announce_if_unplanned()
                if time.monotonic() >= polled_at + poll_s:
                    polled_at = time.monotonic()
                    self._carry_out_scheduled()
                self._catch_up()
            except Exception as error:  # this thread must outlast a locked database or a full disk
                print(f"! The plans of today and tomorrow could not be looked after: {error}", flush=True)
                time.sleep(30)
            time.sleep(min(poll_s, _FAST_CLOCK_POLL_S) if self.plant_time else poll_s)

    def _carry_out_scheduled(self) -> None:
        """The runs whose time has come, whether the schedule made them or somebody in the UI."""
        now = pd.Timestamp.now("UTC").to_pydatetime()
        runs = self.client.get_scheduled_flow_runs_for_deployments([self.daily_id], scheduled_before=now)
        for run in runs:
            self._carry_out(run.id)

    def _catch_up(self) -> None:
        if (now := self._now()) is None:
            return
        due = due_days(self.workspace, self.site, now, at_start=self._at_start)
        is_retry = set(due) <= set(self._tried)
        if not due:
            self._at_start = False
        elif (not is_retry or time.monotonic() > self._retry_at) and self._is_idle():
            self._at_start = False
            for day in due:
                self._plan(day)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S) if is_retry else _FIRST_RETRY_S
            self._tried, self._retry_at = due, time.monotonic() + self._retry_s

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

    def _keeps_crashing(self) -> bool:
        """A run that takes the process down must not do so again at each restart, since the loop goes with it."""
        wanted = FlowRunFilter.model_validate(
            {"deployment_id": {"any_": [self.daily_id]}, "start_time": {"is_null_": False}}
        )
        last = self.client.read_flow_runs(flow_run_filter=wanted, sort=FlowRunSort.START_TIME_DESC, limit=_MOST_CRASHES)
        return [run.state_type for run in last] == _MOST_CRASHES * [StateType.CRASHED]

    def _plan(self, day: date) -> None:
        print(f"Planning {day}.", flush=True)
        run = self.client.create_flow_run_from_deployment(self.daily_id, parameters={"day": str(day)}, tags=[_CATCH_UP])
        print(f"The run for {day} has ended: {self._carry_out(run.id)}.", flush=True)

    def _carry_out(self, run_id: UUID) -> str | None:
        """In this process, since another would need 400 MB for its copy of the libraries. Returns its state."""
        try:
            if self.client.read_flow_run(run_id).state_type == StateType.SCHEDULED:  # it may have been cancelled since
                self.client.set_flow_run_state(run_id, Pending())
                carry_out_here(day_ahead, self.client.read_flow_run(run_id))
        finally:
            if (state := self.client.read_flow_run(run_id).state_type) in _UNDER_WAY:
                end = Cancelled if state == StateType.CANCELLING else Crashed
                self.client.set_flow_run_state(run_id, end(), force=True)
        return_free_memory()
        return self.client.read_flow_run(run_id).state_name
