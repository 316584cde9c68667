"""The published daily plans, as the loop and the page see them."""

from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.plan.folder import load_plan
from mgmodel.plan.plan import Plan
from mgmodel.site import Site
from tasks.live.issued import Issued
from tasks.runtime.workspace import Workspace


class DailyPlans:
    """Reads a plan again only when it has been replaced."""

    def __init__(self, workspace: Workspace, site: Site) -> None:
        self.workspace, self.site = workspace, site
        self._load = lru_cache(maxsize=4)(self._load_anew)

    def of(self, day: date) -> Issued | None:
        """A day's plan with its set-points, or None where there is none that can be read."""
        folder = self.workspace.plan(self.site.name, day)
        try:
            return self._load(folder, (folder / "summary.json").stat().st_mtime_ns)
        except OSError:
            return None

    def around(self, now: pd.Timestamp) -> list[Plan]:
        """Those of today and tomorrow that exist."""
        today = now.tz_convert(self.site.timezone).date()
        return [issued.plan for day in (today, today + timedelta(days=1)) if (issued := self.of(day))]

    def _load_anew(self, folder: Path, written_ns: int) -> Issued | None:
        try:
            with self.workspace.lock("plan", str(folder)):
                plan = load_plan(folder)
        except InputError as error:
            print(f"! The loop does without the plan in {folder}: {error}", flush=True)
            return None
        if [asset.name for asset in plan.site.assets] != [asset.name for asset in self.site.assets]:
            print(f"! The loop does without the plan in {folder}, which was made for other assets.", flush=True)
            return None
        setpoints = plan.setpoints
        return Issued(
            issued_at=pd.Timestamp(written_ns, tz="UTC").floor("s"),
            measured_at=None,
            facts="",
            setpoints=setpoints,
            valid_until=setpoints["time"].iloc[-1] + pd.Timedelta(minutes=plan.scenarios.step_minutes),
            reason="",
            notes=[
                *(entry["message"] for entry in plan.summary["warnings"]),
                *(f"Degraded: {reason}." for reason in plan.summary.get("degradation", [])),
            ],
            plan=plan,
        )
