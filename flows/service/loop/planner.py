"""From what is known to new set-points. Nothing is kept here, so it serves for a trial too."""

import pandas as pd

from flows.service.loop import troubles
from flows.service.loop.daily_plans import DailyPlans
from flows.service.loop.entries import Orders
from flows.service.loop.freshness import with_caution
from flows.service.loop.known import Known
from flows.service.loop.known_state import best_known_state
from flows.service.loop.sources import Sources
from mgmodel.control.replan import Replan, replan
from mgmodel.forecasting.meters import judge_readings
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.state import State
from tasks.live.issued import Issued
from tasks.live.outages import EngineOutage, with_outages
from tasks.runtime.fingerprint import fingerprint

_LONG_AGO = pd.Timestamp("2000-01-01", tz="UTC")


class Planner:
    """`unavailable` names the engines whose controllers say that they would not start."""

    def __init__(self, site: Site, sources: Sources, daily: DailyPlans) -> None:
        self.site, self.sources, self.daily = site, sources, daily
        self.unavailable = frozenset[str]()
        self._site_digest = fingerprint(site)

    def expected(self, known: Known, moment: pd.Timestamp, last: Issued | None) -> State:
        """The best that is known of the plant at a moment."""
        today = moment.tz_convert(self.site.timezone).date()
        return best_known_state(known, moment, last, self.daily.of(today))

    def site_in_service(self, known: Known) -> Site:
        """The site with all its outages."""
        unavailable = [EngineOutage(engine=name, start=_LONG_AGO) for name in sorted(self.unavailable)]
        return with_outages(self.site, [*known.outages, *unavailable])

    def digest(self, known: Known) -> str:
        """Changes with the state, the outages and the site file. Empty until something has been reported."""
        if not (known.state or known.outages or self.unavailable):
            return ""
        return fingerprint(self._site_digest, known.state, known.outages, sorted(self.unavailable))[:32]

    def replanned(self, known: Known, now: pd.Timestamp, orders: Orders, *, is_obeyed: bool) -> tuple[Issued, Replan]:
        """New set-points. A state that was measured earlier in the step is planned from at its own time."""
        facts, site = self.digest(known), self.site_in_service(known)
        state, caution = with_caution(known, self.expected(known, step_start(self.site, now), orders.issued), now)
        measurements, forecasts, notes = self.sources.as_of(now)
        result = replan(
            site,
            state,
            measurements,
            forecasts=[(min(at, pd.Timestamp(state.time)), table) for at, table in forecasts],  # all are at hand now
            day_plan=[plan for plan in self.daily.around(now) if plan.summary["mode"] == "two-stage"],
            previous=orders.as_previous(are_binding=is_obeyed),
        )
        warnings = [entry["message"] for entry in result.plan.summary.get("warnings", [])]
        starts = troubles.notes_on_unordered_starts(known) if is_obeyed else []
        issued = Issued(
            issued_at=now,
            measured_at=known.measured_at,
            facts=facts,
            setpoints=result.setpoints,
            valid_until=result.valid_until,
            reason=result.reason,
            notes=list(dict.fromkeys([*warnings, *caution, *starts, *notes, *result.notes])),
            plan=result.plan,
            meter_troubles=troubles.meter_faults(judge_readings(site, state, measurements)),
        )
        return issued, result
