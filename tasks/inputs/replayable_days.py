"""The days of a range that a backtest can replay, with their measurements, their log and their forecasts."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from mgmodel.errors import InputError
from mgmodel.forecasting.record import Forecasts
from mgmodel.plant.plausible_ranges import check_demand_size
from mgmodel.simulation.daily import Day
from mgmodel.simulation.names import DAILY_PLANS
from mgmodel.simulation.period import Past
from mgmodel.simulation.plant.operation import plant_minutes
from mgmodel.simulation.real_plant.log import PlantLog
from mgmodel.simulation.real_plant.recorded import gaps_in_log, usable_log
from mgmodel.site.state import State
from mgmodel.timeseries.clock import day_start, day_steps
from tasks.inputs.forecast.forecast_choice import FeedsDownError
from tasks.inputs.forecast.issued_forecasts import Archive
from tasks.inputs.horizon import Horizon
from tasks.inputs.past_range import detail_over, measured_over, outside_forecasts, why_incomplete
from tasks.inputs.plant_log import logged_over
from tasks.inputs.site_files import SiteFiles
from tasks.outputs.backtest_caveats import Caveats
from tasks.runtime.progress import show_bar
from tasks.runtime.workspace import Workspace


def load_past(
    home: Workspace, files: SiteFiles, days: list[date], policies: list[str], needs_log: bool = False
) -> tuple[Past, list[Day], Caveats]:
    """The days that can be replayed, their day-ahead forecasts if a policy needs them, and what the inputs lack."""
    site = files.site
    measured, failures = measured_over(home, files, days[0], days[-1])
    caveats = Caveats(degraded=failures)
    caveats.skipped |= {str(day): reason for day in days if (reason := why_incomplete(site, measured, day))}

    def usable() -> list[date]:
        if not (left := [day for day in days if str(day) not in caveats.skipped]):
            reasons = "; ".join([*failures, caveats.skipped[str(days[0])]])
            raise InputError(f"site {site.name}: no day can be replayed. The first: {reasons}")
        return left

    detail = detail_over(home, files, days[0], days[-1])
    log = _log(home, files, days, usable(), detail, caveats, is_required=needs_log) if "recorded" in policies else None
    end = day_start(usable()[-1] + timedelta(days=1), site.timezone)
    check_demand_size(site, measured["demand_kw"].dropna().to_numpy(), f"site {site.name}")
    planned = _forecast_days(home, files, usable(), measured, caveats) if set(policies) & set(DAILY_PLANS) else []
    if detail is not None:
        step = pd.Timedelta(minutes=site.step_minutes)
        planned = [replace(day, detail=detail[day.actual.index[0] : day.actual.index[-1] + step]) for day in planned]
    forecasts: Forecasts = []
    if "rolling" in policies:
        start = day_start(days[0] - timedelta(days=site.inputs.history_days), site.timezone)
        try:
            forecasts = outside_forecasts(home, files, measured[start:].dropna().index[0], end)
        except (InputError, FeedsDownError) as error:
            caveats.degraded.append(f"The policy rolling had no outside forecast: {' '.join(str(error).split())}")
    state = log.state_on(site, usable()[0]) if log else State()
    return Past(usable(), measured, forecasts, state, detail, log), planned, caveats


def _log(
    home: Workspace,
    files: SiteFiles,
    days: list[date],
    usable: list[date],
    detail: pd.DataFrame | None,
    caveats: Caveats,
    *,
    is_required: bool,
) -> PlantLog | None:
    """What the plant did, on the simulated plant's steps. A day with a gap in it is noted as skipped."""
    site = files.site
    minutes = site.step_minutes if detail is None else plant_minutes(site, detail.index)
    finer = replace(files, site=site.model_copy(update={"step_minutes": minutes}))
    try:
        log = logged_over(home, finer, days[0], days[-1]) if files.log_sources else None
        caveats.degraded += log.notes if log else []
        gaps = gaps_in_log(site, log := usable_log(site, log), usable)
        if not is_required and len(gaps) > len(usable) / 2:
            raise InputError(
                f"the policy recorded is left out, because the log has gaps on {len(gaps)} of {len(usable)} days. "
                "To compare only the other days, name it with --policy"
            )
    except InputError as error:
        if is_required:
            raise
        caveats.degraded.append(f"There is no comparison with the log: {error}.")
        return None
    caveats.skipped |= {str(day): reason for day, reason in gaps.items()}
    return log


def _forecast_days(
    home: Workspace, files: SiteFiles, days: list[date], measured: pd.DataFrame, caveats: Caveats
) -> list[Day]:
    """Each day with the forecast of its planning time. A day that has none is noted as skipped."""
    site, found = files.site, []
    horizons = [Horizon.of(site, day, hindsight=False) for day in days]
    archive = Archive(home, files, horizons[0].known_at, horizons[-1].times[0])
    for number, horizon in enumerate(horizons, start=1):
        show_bar(f"{site.name}, forecasts", f"day {number} of {len(days)}", number, len(days))
        try:
            planned = archive.inputs(horizon)
        except (InputError, FeedsDownError) as error:
            caveats.skipped[str(horizon.day)] = " ".join(str(error).split())
            continue
        times = day_steps(horizon.day, site.timezone, site.step_minutes)
        before = measured[measured.index < times[0]].ffill().tail(1)
        found.append(Day(horizon.day, planned.forecast, measured.loc[times], before))
        caveats.add(horizon.day, planned)
    return found
