"""How good the forecasts and their scenarios are, out of sample, on real data.

    python benchmarks/forecast_skill.py power      learned output against the simple methods, for five plants
    python benchmarks/forecast_skill.py coverage   a year's coverage of the 80 % intervals, by series and lead time

Each forecast is made by the code of the daily run, from what was known at its moment. With --tuning, the periods on
which the settings were chosen are scored instead.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import environment  # noqa: F401
import numpy as np
import pandas as pd
from skill_cases import HOUR, history_cases, power_cases

from mgmodel.errors import InputError
from mgmodel.scenarios.draw import draw, learned_columns
from mgmodel.scenarios.scores import coverage, crps
from tasks.inputs.forecast.issued_forecasts import Archive
from tasks.runtime.workspace import Workspace


def forecasts_of(case, folder):
    """Each of the case's moments, with the forecast that was made then."""
    archive = Archive(Workspace(folder), case.files, case.moments[0], case.moments[-1] + 48 * HOUR)
    for moment in case.moments:
        times = pd.date_range(moment + case.leads_h[0] * HOUR, periods=len(case.leads_h), freq="h", unit="us")
        try:
            yield moment, archive.inputs(replace(archive.horizon_from(moment), times=times)).forecast
        except InputError as error:
            print(f"{case.name}: {moment} is left out: {' '.join(str(error).split())[:200]}", file=sys.stderr)


def scored(case, folder):
    """A row for each moment, series and hour whose outcome is known."""
    site, tables = case.files.site, []
    for moment, forecast in forecasts_of(case, folder):
        draws, learned = draw(site, forecast).series, learned_columns(site, forecast)
        for column in case.actual:
            actual = case.actual[column].reindex(forecast.times).to_numpy()
            table = {
                "series": column,
                "moment": moment,
                "time": forecast.times,
                "lead_h": case.leads_h,
                "actual": actual,
                "error": np.abs(forecast.series[column].values - actual),
                "covered": coverage(draws[column], actual),
                "crps": crps(draws[column], actual),
                "learned": column in learned,
            }
            tables.append(pd.DataFrame(table).dropna())
    return pd.concat(tables, ignore_index=True)


def with_intervals(case, rows):
    """The rows that test an interval: those with learned errors, and for the sun those of daylight."""
    is_night = rows["series"].isin(case.solar) & (rows["actual"] <= 0)
    return rows[rows["learned"] & ~is_night]


def coverage_by_lead(rows):
    """Over all the rows, and for each block of six hours ahead that has enough of them."""
    blocks = rows.groupby(rows["lead_h"] // 6 * 6)["covered"].agg(["mean", "size"])
    blocks = blocks[blocks["size"] >= len(rows) / 20]
    by_lead = {f"{lead + 1}-{lead + 6} h": f"{share:.1%}" for lead, share in blocks["mean"].items()}
    return f"{rows['covered'].mean():.1%} ({', '.join(f'{lead} {share}' for lead, share in by_lead.items())})"


def report_power(case, folder):
    """Errors as shares of the rating, on the hours that the simple method is scored on."""
    everything, rating_kw = scored(case, folder), case.files.site.renewables[0].rated_kw
    rows = everything[everything["lead_h"].isin(case.compared_leads_h)]
    rows = rows.assign(simple=np.abs(case.simple(rows["moment"], rows["time"]) - rows["actual"])).dropna()
    ours, simple, score = (rows[name].mean() / rating_kw for name in ("error", "simple", "crps"))
    print(
        f"{case.name}, {len(rows):,} hours: MAE {ours:.4f} against {simple:.4f} ({ours / simple - 1:+.1%}), "
        f"CRPS {score:.4f}, coverage {coverage_by_lead(with_intervals(case, everything))}",
        flush=True,
    )


def report_coverage(case, folder):
    for column, rows in with_intervals(case, scored(case, folder)).groupby("series", sort=False):
        days = rows["moment"].nunique()
        print(f"{case.name}, {column}, {days} days: CRPS {rows['crps'].mean():,.4g}, coverage {coverage_by_lead(rows)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("task", choices=["power", "coverage"])
    parser.add_argument("--tuning", action="store_true")
    arguments = parser.parse_args()
    cases, report = (power_cases, report_power) if arguments.task == "power" else (history_cases, report_coverage)
    with tempfile.TemporaryDirectory() as workspace:
        for one in cases(Path(workspace), arguments.tuning):
            report(one, Path(workspace))
