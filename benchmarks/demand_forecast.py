"""The demand forecast's error over a year, against the same hour a week earlier.

    python benchmarks/demand_forecast.py FILE YEAR

FILE is an island's hourly ESIOS series, `datetime,value`. Each day is forecast at the default planning time on the
day before, from the default length of history. The last line is the ratio of the two MAPEs.
"""

import argparse
from datetime import date
from pathlib import Path

import environment  # noqa: F401
import numpy as np
import pandas as pd

from mgmodel.errors import InputError
from mgmodel.files.text import read_bytes
from mgmodel.forecasting.from_history import forecast_from_history
from mgmodel.site.inputs import Inputs
from mgmodel.site.operation import Operation
from mgmodel.timeseries.clock import day_steps, days_between, holidays_of, planning_moment
from tasks.inputs.sources import on_complete_axis, read_document
from tasks.inputs.sources.base import Document

TIMEZONE = "Atlantic/Canary"
HOLIDAYS = holidays_of("ES-CN")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("year", type=int)
    arguments = parser.parse_args()
    readings = read_document(Document(str(arguments.file), read_bytes(arguments.file)), "esios-island-table")
    demand_kw = on_complete_axis(readings, str(arguments.file))["demand_kw"]

    forecasts = []
    for day in days_between(date(arguments.year, 1, 1), date(arguments.year, 12, 31)):
        now, times = planning_moment(day, TIMEZONE, Operation().planning_time), day_steps(day, TIMEZONE, 60)
        history = demand_kw[now - pd.Timedelta(days=Inputs().history_days) : now - pd.Timedelta(hours=1)]
        try:
            series_forecast = forecast_from_history(history, times, TIMEZONE, 60, HOLIDAYS)
        except InputError as error:
            print(f"{day} is left out: {error}")
        else:
            forecasts.append(pd.Series(series_forecast.values, index=times))

    hours = pd.DataFrame({"ours": pd.concat(forecasts)})
    hours["actual"], hours["week_earlier"] = demand_kw, demand_kw.shift(freq="7D")
    hours = hours[hours["actual"] > 0].dropna()  # both are scored on the same hours
    ours, naive = (np.mean(np.abs(hours[name] / hours["actual"] - 1)) for name in ("ours", "week_earlier"))
    print(f"{len(hours)} hours of {arguments.year}: MAPE {ours:.2%}, against {naive:.2%} for a week earlier")
    print(f"{ours / naive:.4f}")


if __name__ == "__main__":
    main()
