"""The plant's state at a moment for which it may not have been measured."""

import pandas as pd

from flows.service.loop.engines import HOUR, TIME_TO_START
from flows.service.loop.known import Known
from mgmodel.site.state import State
from tasks.inputs.initial_state import expected_in, laid_over
from tasks.live.issued import Issued


def best_known_state(known: Known, moment: pd.Timestamp, replan: Issued | None, daily_plan: Issued | None) -> State:
    """What the replan from the newest state expects; else that state; else what the daily plan expects."""
    site, measured_at = known.site, known.measured_at
    if known.state and measured_at and measured_at >= moment:
        return known.state
    expected = expected_in(replan.plan, moment) if replan and replan.measured_at == measured_at else None
    aged = _aged(known, moment)
    if expected and aged:
        as_last_seen = _as_last_seen(known, moment, expected)
        engines = {name: unit for name, unit in aged.diesel.items() if name in as_last_seen}
        expected = expected.model_copy(update={"diesel": expected.diesel | engines})
    if not (expected or aged) and daily_plan:
        expected = expected_in(daily_plan.plan, moment)
    return laid_over(site, State(time=moment), expected or aged)


def _as_last_seen(known: Known, moment: pd.Timestamp, expected: State) -> set[str]:
    """The engines that are not taken to have obeyed: those seen a moment ago, or all while one has missed its start."""
    engines = known.heard.engines
    if any(unit.running and name in engines and engines[name].missed_reports for name, unit in expected.diesel.items()):
        return set(engines)
    return {name for name, time in known.heard.last_at.items() if moment - time < TIME_TO_START}


def _aged(known: Known, moment: pd.Timestamp) -> State | None:
    """The newest state as if nothing had changed since."""
    if not (known.state and known.measured_at):
        return None
    gone_h, zone = (moment - known.measured_at) / HOUR, known.site.timezone
    changes: dict = {
        "diesel": {
            name: unit if unit.for_h is None else unit.model_copy(update={"for_h": unit.for_h + gone_h})
            for name, unit in known.state.diesel.items()
        }
    }
    if known.measured_at.tz_convert(zone).date() != moment.tz_convert(zone).date():
        changes |= {"sheddable": {}, "energy_consumers": {}, "day_start_shares": {}}
    return known.state.model_copy(update=changes)
