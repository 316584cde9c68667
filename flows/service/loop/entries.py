"""An operator's entries: what one would lead to, and what is needed to take one back."""

from dataclasses import dataclass, field, replace
from uuid import uuid4

import pandas as pd

from flows.service.loop.engines import OrderedRuns
from flows.service.loop.known import Known
from mgmodel.control.replan import Replan
from mgmodel.site.state import State
from tasks.live.issued import Issued


@dataclass(frozen=True, eq=False)
class Trial:
    """An entry that was tried and not kept."""

    expected: State  # what the loop took the plant to be, without the entry
    before: Issued | None  # the set-points that stand
    after: Issued | None  # those that the entry would lead to, or None if that replan failed

    @property
    def added_unserved_kwh(self) -> float:
        """How much more demand would go unserved, from now to the end of the set-points."""
        if not self.after:
            return 0.0
        start = self.after.setpoints["time"].iloc[0]
        return max(self.after.unserved_kwh(start) - (self.before.unserved_kwh(start) if self.before else 0.0), 0.0)


@dataclass(frozen=True, eq=False)
class Orders:
    """The last replan, and what earlier ones ordered. `result` is None after a restart."""

    issued: Issued | None
    result: Replan | None
    runs: OrderedRuns
    were_only_shown: bool = False  # they were made while nobody followed the orders

    def as_previous(self, *, are_binding: bool) -> Replan | pd.DataFrame | None:
        """What the next replan builds on. Orders that nobody follows only hand on what was learned."""
        if self.were_only_shown or not are_binding:
            return self.result and replace(self.result, setpoints=self.result.setpoints[["time"]])
        return self.result or (self.issued.setpoints if self.issued else None)


@dataclass(frozen=True, eq=False)
class Entry:
    """An entry that can still be undone. `id` lets a page name the one that it shows."""

    description: str
    made_at: pd.Timestamp
    before: Known
    after: Known
    orders_before: Orders
    id: str = field(default_factory=lambda: uuid4().hex)

    def undone_from(self, known: Known, now: pd.Timestamp) -> Known | None:
        """What would be known without it. None once it is stale, or a later report has changed the same thing."""
        if now - self.made_at > known.stale_after:
            return None
        if known is self.after:
            return self.before
        is_outage_alone = self.after.state is self.before.state
        if is_outage_alone and known.outages == self.after.outages:
            return replace(known, outages=self.before.outages)
        return None
