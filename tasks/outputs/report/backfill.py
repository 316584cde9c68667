"""A backfill's table of days, and its overview page."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from mgmodel.files.atomic import write_file
from mgmodel.site import Site
from tasks.outputs.report.charts import Chart
from tasks.outputs.report.costs import Costs
from tasks.outputs.report.page import render
from tasks.outputs.report.stack import UNSERVED
from tasks.runtime.workspace import Workspace

DAY_HEADERS = ("Day", "Outcome", "Planned on", "Expected cost", "Gap", "Note")


@dataclass(frozen=True)
class DayRow:
    """How one day of a backfill went."""

    day: str
    outcome: str  # planned, skipped or failed
    basis: str = ""
    cost: float = np.nan
    gap: float = np.nan
    diesel_kwh: float = np.nan
    renewable_kwh: float = np.nan
    unserved_kwh: float = np.nan
    note: str = ""
    penalties: float = 0.0  # the part of the cost that nobody is paid

    @classmethod
    def of(cls, summary: dict[str, Any], outcome: str) -> Self:
        """The row of a day that has a plan."""
        kinds = dict.fromkeys(warning["kind"].replace("_", " ") for warning in summary["warnings"])
        note = "; ".join([*(f"DEGRADED: {reason}" for reason in summary["degradation"]), *kinds])
        amounts = {name: summary["totals"][name] for name in ("diesel_kwh", "renewable_kwh", "unserved_kwh")}
        amounts["penalties"] = Costs.of(summary).penalty_total
        basis = ", ".join(dict.fromkeys(origin["basis"] for origin in summary["series"].values()))
        return cls(summary["day"], outcome, basis, summary["expected_cost"], summary["gap"], note=note, **amounts)


def day_cells(row: DayRow) -> tuple[str, ...]:
    """A row as text, under DAY_HEADERS."""
    figures = ("", "") if row.outcome == "failed" else (f"{row.cost:,.2f}", f"{row.gap:.2%}")
    return row.day, row.outcome, row.basis, *figures, row.note


def overview_path(workspace: Workspace, site: Site, rows: list[DayRow]) -> Path:
    """Where the overview of these days lies."""
    return workspace.plans(site.name) / f"backfill-{rows[0].day}-to-{rows[-1].day}.html"


def write_overview(workspace: Workspace, site: Site, rows: list[DayRow]) -> None:
    """Write the page with the days' trends and links to their reports."""
    days = [row.day for row in rows]
    charts = [
        Chart("Expected cost", site.currency, days).bars("Expected cost", [row.cost for row in rows], "#7d8fa3"),
        Chart("Expected energy", "kWh", days)
        .bars("Diesel", [row.diesel_kwh for row in rows], "#595959")
        .bars("PV and wind", [row.renewable_kwh for row in rows], "#56b4e9")
        .bars("Unserved", [row.unserved_kwh for row in rows], UNSERVED),
    ]
    planned = [row for row in rows if row.outcome != "failed"]
    page = render(
        "backfill.html",
        title=f"{site.name}, backfill of {days[0]} to {days[-1]}",
        site=site,
        headers=DAY_HEADERS,
        rows=[day_cells(row) for row in rows],
        charts=charts,
        planned=len(planned),
        degraded=sum("DEGRADED" in row.note for row in planned),
        cost=sum(row.cost for row in planned),
        penalties=sum(row.penalties for row in planned),
    )
    write_file(overview_path(workspace, site, rows), page.encode())
