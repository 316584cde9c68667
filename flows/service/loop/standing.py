"""The set-points that stand at a moment, and how far they can be trusted."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
from pydantic import AwareDatetime, BaseModel, ConfigDict

from flows.service.loop import troubles
from flows.service.loop.freshness import Freshness
from flows.service.loop.known import Known
from mgmodel.phrases import phrase
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from tasks.live.alarms import Alarm
from tasks.live.issued import Issued
from tasks.outputs.setpoint_steps import from_present_step, json_steps

Status = Literal["fresh", "updating", "stale", "failed", "unmeasured", "none"]


def status_of(
    known: Known, now: pd.Timestamp | None, issued: Issued | None, failure: str | None, *, is_current: bool
) -> tuple[Status, str]:
    """How far the set-points in force can be trusted. `is_current` says that they rest on all that is known."""
    failed = failure and troubles.failed(failure).message
    if now is None or issued is None:
        return "none", " ".join(filter(None, [phrase("No set-points cover the present."), failed]))
    held = phrase("The last good set-points hold.") if issued.number else phrase("The daily plan's set-points hold.")
    if failed:
        return "failed", f"{failed} {held}"
    if stale := troubles.stale(known, now):
        return "stale", f"{stale.message} {held}"
    if known.measured_at is None:
        return "unmeasured", phrase("No state has been measured yet, so the levels are only assumed.")
    if not is_current:
        return "updating", phrase("New set-points are being worked out.")
    return "fresh", phrase("The set-points rest on the newest state.")


class SetpointsMessage(BaseModel):
    """What a controller gets."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    site: str
    status: Status
    """Only `fresh` set-points rest on the newest state, while that is not stale."""
    fresh: bool
    message: str
    """The status in words."""
    fresh_until: AwareDatetime | None = None
    """After this a copy of the message is no longer fresh, whatever its status says."""
    valid_until: AwareDatetime | None = None
    """After this the set-points must not be followed."""
    issued_at: AwareDatetime | None = None
    measured_at: AwareDatetime | None = None
    """The time of the newest state that they rest on."""
    replan: int | None = None
    """Their number in the log. Null where they are the daily plan's."""
    reason: str = ""
    """Why the next start or stop is ordered."""
    notes: list[str] = []
    alarms: list[Alarm] = []
    """What an operator must see to, oldest first."""
    step_minutes: int
    steps: list[dict[str, Any]] = []
    """From the present step on, each with its `time` and the set-point columns."""


@dataclass(frozen=True, eq=False)
class Standing:
    """`site` has the outages that were entered, and `issued` is None where no set-points cover the present."""

    site: Site
    now: pd.Timestamp | None
    status: Status
    message: str
    issued: Issued | None = None
    fresh_until: pd.Timestamp | None = None
    alarms: list[Alarm] = field(default_factory=list)

    @property
    def edition(self) -> str:
        """Changes whenever what a controller would get does."""
        step = self.now and step_start(self.site, self.now)
        outages = [unit.outages for unit in self.site.diesel]
        issued = self.issued and (self.issued.number, self.issued.issued_at)
        return str((self.message, step, outages, issued, self.alarms))

    @property
    def steps(self) -> pd.DataFrame:
        """The set-points from the present step on. Old ones never order an engine that has since been taken out."""
        assert self.issued and self.now is not None
        steps = from_present_step(self.issued.setpoints, self.site, self.now).copy()
        local_times = pd.DatetimeIndex(steps["time"]).tz_convert(self.site.timezone)
        for unit in self.site.diesel:
            for outage in unit.outages:
                steps.loc[outage.touches(local_times, self.site.step_minutes), unit.columns()] = 0
        return steps

    def for_controller(self) -> SetpointsMessage:
        """As the API and MQTT give it."""
        message = SetpointsMessage(
            site=self.site.name,
            status=self.status,
            fresh=self.status == "fresh",
            message=self.message,
            alarms=self.alarms,
            step_minutes=self.site.step_minutes,
        )
        if not (issued := self.issued):
            return message
        times = {name: getattr(issued, name) for name in ("valid_until", "issued_at", "measured_at")}
        times["fresh_until"] = self.fresh_until
        return message.model_copy(
            update={name: time and time.tz_convert(self.site.timezone).to_pydatetime() for name, time in times.items()}
            | {"replan": issued.number or None, "reason": issued.reason, "notes": issued.notes}
            | {"steps": json_steps(self.steps, self.site)}
        )


@dataclass(frozen=True, eq=False)
class Health:
    """Whether the loop can be relied on. `assets` has each store and each engine."""

    standing: Standing
    is_journal_sound: bool
    assets: dict[str, Freshness]

    @property
    def ok(self) -> bool:
        """True while the set-points are fresh, or about to be, and no alarm stands."""
        return self.standing.status in ("fresh", "updating") and not self.standing.alarms
