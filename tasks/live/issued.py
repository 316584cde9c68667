"""Set-points as they were issued, with all that they were made from, and their form in the loop's log."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from mgmodel.plan.plan import Plan
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios
from tasks.live.alarms import Trouble
from tasks.live.journal import Journal
from tasks.outputs.setpoint_steps import plain_columns

UNDONE_REPLAN = "undone_replan"  # the fact that holds the number of the last replan whose entry was undone


@dataclass(frozen=True, eq=False, kw_only=True)
class Issued:
    """A replan. Its `plan` holds the site with its outages, the state, the forecast and the checked course."""

    number: int = 0
    issued_at: pd.Timestamp
    measured_at: pd.Timestamp | None  # of the newest state that had been posted
    facts: str  # a digest of that state, the outages and the site
    setpoints: pd.DataFrame
    valid_until: pd.Timestamp
    reason: str
    notes: list[str]
    plan: Plan
    meter_troubles: Sequence[Trouble] = ()  # what the judge of readings found, that calls for an alarm

    def unserved_kwh(self, since: pd.Timestamp) -> float:
        """The demand that is expected to go unserved, from the step that begins then."""
        scenarios = self.plan.scenarios
        expected_kw = scenarios.probabilities @ self.plan.values("unserved_kw")
        return float(expected_kw[scenarios.times >= since].sum() * scenarios.step_h)

    def to_record(self) -> dict[str, Any]:
        """As plain data, for JSON."""
        plan = self.plan
        return {
            "issued_at": self.issued_at.isoformat(),
            "measured_at": None if self.measured_at is None else self.measured_at.isoformat(),
            "facts": self.facts,
            "setpoints": _columns(self.setpoints),
            "valid_until": self.valid_until.isoformat(),
            "reason": self.reason,
            "notes": self.notes,
            "meter_troubles": [trouble._asdict() for trouble in self.meter_troubles],
            "site": plan.site.model_dump(mode="json", exclude_none=True),
            "state": plan.state.model_dump(mode="json", exclude_none=True),
            "forecast": _columns(plan.scenarios.to_frame().drop(columns=["scenario", "probability"])),
            "dispatch": _columns(plan.dispatch),
            "summary": plan.summary,
        }

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> Self:
        """From what `to_record` gave, and the log's `number`."""
        site = Site(**record["site"])
        plan = Plan(
            site=site,
            scenarios=Scenarios.certain(_table(record["forecast"]).set_index("time"), site.step_minutes),
            state=State(**record["state"]),
            dispatch=_table(record["dispatch"]),
            summary=record["summary"],
        )
        return cls(
            **{key: record[key] for key in ("number", "facts", "reason", "notes")},
            issued_at=pd.Timestamp(record["issued_at"]),
            measured_at=record["measured_at"] and pd.Timestamp(record["measured_at"]),
            setpoints=_table(record["setpoints"]),
            valid_until=pd.Timestamp(record["valid_until"]),
            plan=plan,
            meter_troubles=[Trouble(**trouble) for trouble in record.get("meter_troubles", [])],
        )


def logged_replan(journal: Journal, number: int | None = None) -> Issued | None:
    """A replan of the log, by default the newest. None too if it is of other assets or steps than the site now has."""
    issued: Issued | None = journal.replan(number, Issued.of_record) if journal.exists() else None
    if not issued or issued.number == journal.fact(UNDONE_REPLAN):
        return None
    then, today = (
        (site.step_minutes, [asset.name for asset in site.assets]) for site in (issued.plan.site, journal.site)
    )
    return issued if then == today else None


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return plain_columns(table) | {"time": [time.isoformat() for time in table["time"]]}


def _table(columns: dict[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(columns).assign(time=pd.to_datetime(columns["time"], utc=True).as_unit("us"))
