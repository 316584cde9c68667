"""The plant's state at a moment for which it may not have been measured."""

import pandas as pd

from mgmodel.plant.step_start import step_start
from mgmodel.site import Site
from mgmodel.site.state import State
from tasks.inputs.initial_state import expected_in, laid_over
from tasks.live.issued import Issued


def best_known_state(
    site: Site, moment: pd.Timestamp, measured: State | None, replan: Issued | None, daily_plan: Issued | None
) -> State:
    """A state measured in this step; else what the replan from it expects; else that state; else the daily plan's."""
    step, measured_at = step_start(site, moment), pd.Timestamp(measured.time) if measured else None
    if measured and measured_at >= step:
        return measured
    expected = expected_in(replan.plan, step) if replan and replan.measured_at == measured_at else None
    if not expected and measured:
        expected = measured
        if pd.Timestamp(measured.time).tz_convert(site.timezone).date() != step.tz_convert(site.timezone).date():
            expected = measured.model_copy(update={"sheddable": {}, "energy_consumers": {}, "day_start_shares": {}})
    if not expected and daily_plan:
        expected = expected_in(daily_plan.plan, step)
    return laid_over(site, State(time=step), expected)
