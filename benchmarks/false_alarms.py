"""How often the judge of meters speaks up on real records.

    python benchmarks/false_alarms.py [--list]

Each record is judged as the loop would judge it, with no later reading. The records hold real blackouts and dead
meters too, so the counts are an upper bound on false alarms. --list prints each alarm, to be held against the record.
"""

import argparse

import environment
import numpy as np
import pandas as pd

from mgmodel.forecasting.meter_faults import Fault, Judge, is_left_out
from mgmodel.forecasting.meters import ALARM_AFTER_H, LONGEST_FALL_H
from mgmodel.timeseries.clock import holidays_of
from mgmodel.timeseries.clock_grid import ClockGrid
from mgmodel.timeseries.resampling import run_lengths, run_starts


def table(path):
    frame = pd.read_csv(path, index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index, utc=True))


def records():
    """Each record's name, series, clock, holidays and, for a plant, its rating. Local times are read as UTC."""
    data = environment.reference_data()
    espino, chevak = table(data / "plants/el_espino/hourly_2017H1.csv"), table(data / "plants/chevak/ten_minute.csv")
    chevak = chevak[chevak["plausible"] == 1].asfreq("10min")
    hierro = table(data / "data/derived/el_hierro_2016-2017_hourly.csv").asfreq("h")
    ouessant = table(data / "data/derived/ouessant_2016_hourly.csv")
    yield "El Espino, demand", espino["demand_kw"], "UTC", "BO", None
    yield "El Espino, PV", espino["pv_available_kw"], "UTC", None, 60
    for step in ("10min", "h"):
        yield f"Chevak, demand, {step}", chevak["demand_kw"].resample(step).mean(), "UTC", "US-AK", None
    yield "Chevak, wind", chevak["wind_kw"].clip(lower=0), "UTC", None, 400
    yield "El Hierro, demand", hierro["demand_mw"], "Atlantic/Canary", "ES-CN", None
    yield "El Hierro, wind", hierro["wind_mw"], "Atlantic/Canary", None, 11.5
    yield "Ouessant, demand", ouessant["demand_kw"], "UTC", "FR", None
    yield "Ouessant, PV", ouessant["pv_available_kw"], "UTC", None, 3000
    yield "Ouessant, wind", ouessant["wind_available_kw"], "UTC", None, 900


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--list", action="store_true")
    arguments = parser.parse_args()
    for name, series, timezone, region, rating in records():
        grid = ClockGrid(series.index, timezone, series.index[1] - series.index[0], holidays_of(region))
        judge, values = Judge(grid, hindsight=False), series.to_numpy()
        if rating:
            faults = judge.output(values, rating, is_solar="PV" in name)
        else:
            faults = judge.demand(values, longest_fall_h=LONGEST_FALL_H)
        hours, starts = run_lengths(faults) * grid.step_h, np.unique(run_starts(faults)[faults != Fault.NONE])
        alarms = [start for start in starts if hours[start] >= ALARM_AFTER_H.get(faults[start], 0)]
        kinds = pd.Series([Fault(faults[start]).name.lower() for start in starts]).value_counts().to_dict()
        print(
            f"{name}: {series.count() * grid.step_h / 24:.0f} days, {len(alarms)} alarms, "
            f"{is_left_out(faults).sum() / series.count():.2%} of steps left out, findings {kinds}"
        )
        for start in alarms if arguments.list else ():
            around = values[max(start - 2, 0) : start + 6].round(1).tolist()
            print(
                f"  {series.index[start]:%Y-%m-%d %H:%M} {Fault(faults[start]).name} for {hours[start]:.3g} h: {around}"
            )


if __name__ == "__main__":
    main()
