"""Charts of today and tomorrow: the daily plans, what was measured, and the set-points. They are plain SVG."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from flows.service.web.instructions import amount, capacity_of, runs_of, unit_of
from mgmodel.phrases import phrase
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.site import Site
from mgmodel.timeseries.clock import day_start

_WIDTH, _HEIGHT = 1000, 100


@dataclass(frozen=True)
class Chart:
    """Positions are in per cent of the chart's width and height."""

    title: str
    paths: dict[str, str]  # SVG paths for `planned`, `measured` and `ordered`
    levels: list[tuple[float, str]]
    times: list[tuple[float, date | str]]  # a day at midnight, and the hour at noon
    now: float
    dark: list[tuple[float, float]]  # the left edge and the width of each period with unserved demand


def two_day_charts(
    site: Site,
    now: pd.Timestamp,
    daily_plans: list[Plan],
    replan: Plan | None,
    measured: pd.DataFrame,
    unserved_kw: pd.Series,
) -> list[Chart]:
    """Demand, the engines' output, and each store's level."""
    today = now.tz_convert(site.timezone).date()
    start, end = (day_start(today + timedelta(days=days), site.timezone) for days in (0, 2))
    edges = pd.date_range(start, end, freq=f"{site.step_minutes}min")
    quantities: list[tuple[str, list[str], float | None]] = [(phrase("Demand, kW"), ["demand_kw"], None)]
    if site.diesel:
        quantities.append((phrase("Engines, kW"), [f"{unit.name}_kw" for unit in site.diesel], None))
    for store in site.storage:
        capacity = f"{amount(capacity_of(store))} {unit_of(store)}"
        title = phrase(f"{store.name}, in % of {capacity}")
        quantities.append((title, [store.level_column], capacity_of(store)))
    local_edges = edges[:-1].tz_convert(site.timezone)
    times: list[tuple[float, date | str]] = [
        (100 * place / len(local_edges), f"{time:%H:%M}" if time.hour else time.date())
        for place, time in enumerate(local_edges)
        if time.hour % 12 == 0 and time.minute == 0
    ]
    dark_runs = 100 * runs_of(unserved_kw.reindex(edges[:-1]).to_numpy() > 0) / len(local_edges)
    dark, charts = [(left, right - left) for left, right in dark_runs], []
    for title, columns, full in quantities:
        series = {
            "planned": _expected(daily_plans, columns),
            "ordered": _expected([replan] if replan else [], columns),
            "measured": measured.reindex(columns=columns).sum(axis=1, skipna=False),
        }
        values = {name: line.reindex(edges[:-1]).to_numpy(dtype=float) for name, line in series.items()}
        top = full or _round_up(np.nan_to_num(list(values.values())).max())
        paths = {name: _path(line / top, is_level=bool(full)) for name, line in values.items()}
        levels = [(100 * share, amount(share * (100 if full else top))) for share in (0, 0.5, 1)]
        charts.append(Chart(title, paths, levels, times, 100 * (now - start) / (end - start), dark))
    return charts


def _expected(plans: list[Plan], columns: list[str]) -> pd.Series:
    expected: dict[pd.Timestamp, float] = {}
    for plan in plans:
        total = sum(plan.scenarios.probabilities @ plan.values(column) for column in columns)
        steps = problem_of(plan).day_steps
        expected |= dict(zip(plan.scenarios.times[:steps], np.asarray(total)[:steps], strict=True))
    return pd.Series(expected, dtype=float)


def _round_up(value: float) -> float:
    decade = 10 ** np.floor(np.log10(max(value, 1)))
    return float(next(decade * size for size in (1, 2, 3, 4, 5, 6, 8, 10) if decade * size >= value))


def _path(shares: np.ndarray, *, is_level: bool) -> str:
    """A power holds from its step's start to its end, and a level is that at the end. A gap breaks the line."""
    parts, step_width = [], _WIDTH / len(shares)
    for place in np.flatnonzero(~np.isnan(shares)):
        pen = "L" if place and not np.isnan(shares[place - 1]) else "M"
        left, right, y = place * step_width, (place + 1) * step_width, _HEIGHT * (1 - shares[place])
        parts.append(f"{pen}{right if is_level else left:.1f} {y:.1f}H{right:.1f}")
    return "".join(parts)
