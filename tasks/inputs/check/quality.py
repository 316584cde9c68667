"""The Great Expectations suite that every series passes through, at its own step."""

import threading
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.plant.plausible_ranges import PHYSICAL_RANGES, Range
from mgmodel.plant.sky import clear_sky_w_m2
from mgmodel.site.inputs import Source
from mgmodel.timeseries.resampling import run_lengths

_HOUR = pd.Timedelta(hours=1)
_SPIKES = {"temperature_c": 12.0, "wind_speed_m_s": 20.0}  # one reading this far from both neighbours
_DEMAND_SPIKE_SHARE = 0.6  # of the higher neighbour
# Cloud edges can add half to the clear sky. The margin covers twilight, and rounding at dawn.
_CLEAR_SKY_FACTOR, _CLEAR_SKY_MARGIN_W_M2 = 1.5, 100.0
_CALM_FACTOR = 3  # an anemometer at rest reads zero, so a calm may last this much longer than a stuck value
_NIGHT_H = 18
_context_lock = threading.Lock()


# What a failing row of the measures says, with the limit that it breaks.
_REASONS = {
    "completeness": "the gap lasts {gap_h:g} h, and `max_gap_h` is {source.max_gap_h:g}",
    "duplicates": "one row says {value:,.6g}, and another differs; only one value is allowed",
    "range": "it reads {value:,.6g}, and the limit is {range_limit:,.6g}",
    "stuck sensor": "it stays at {value:,.6g} for {same_h:g} h, and the limit is {stuck_limit_h:g} h (`stuck_h`)",
    "spike": "it reads {value:,.6g} between {before:,.6g} and {after:,.6g}, and the limit is a jump of {jump:,.6g}",
    "clear sky": "it reads {value:,.6g}, and the limit for that height of the sun is {sky_limit_w_m2:,.0f} "
    "(see that the longitude, the time zone and the unit are right)",
}


@dataclass(frozen=True, eq=False)
class Finding:
    """The outcome of one check."""

    check: str
    failing: pd.DataFrame  # the rows of the measures where it fails
    source: Source

    @property
    def times(self) -> pd.DatetimeIndex:
        """Where it fails."""
        return pd.DatetimeIndex(self.failing["time"])

    def reason(self, time: pd.Timestamp) -> str:
        """The value at one of those times, and the limit that it breaks."""
        row = self.failing[self.failing["time"] == time].iloc[0]
        return _REASONS[self.check].format(**row, source=self.source)


def _measures(
    values: pd.Series, step: pd.Timedelta, column: str, source: Source, place: tuple[float, float] | None
) -> pd.DataFrame:
    """The series beside the quantities that the expectations put limits on."""
    step_h, readings = step / _HOUR, values.to_numpy()
    table = pd.DataFrame({"time": values.index, "value": readings})
    table["gap_h"] = np.isnan(readings) * run_lengths(np.isnan(readings)) * step_h

    patience = np.ones(len(readings))
    if column == "wind_speed_m_s":
        patience[readings == 0] = _CALM_FACTOR
    if column == "irradiance_w_m2":
        is_polar = place is not None and abs(place[0]) > 55
        patience[readings == 0] = np.inf if is_polar else max((_NIGHT_H + 6) / source.stuck_h, 1)
    table["same_h"], table["stuck_limit_h"] = (run_lengths(readings) - 1) * step_h, source.stuck_h * patience
    table["unchanged_h"] = table["same_h"] / patience

    before, after = table["value"].shift(1), table["value"].shift(-1)
    rise, fall = table["value"] - np.maximum(before, after), np.minimum(before, after) - table["value"]
    allowed = _DEMAND_SPIKE_SHARE * np.maximum(before, after) if column == "demand_kw" else _SPIKES.get(column, np.inf)
    table["spike"] = (np.maximum(rise, fall) / allowed).fillna(0)
    table["before"], table["after"], table["jump"] = before, after, allowed

    table["above_clear_sky_w_m2"] = 0.0
    if column == "irradiance_w_m2" and place:
        edges_w_m2 = [clear_sky_w_m2(values.index + share * step, pd.Timedelta(0), place) for share in (0, 1)]
        table["sky_limit_w_m2"] = _CLEAR_SKY_FACTOR * np.maximum(*edges_w_m2) + _CLEAR_SKY_MARGIN_W_M2
        table["above_clear_sky_w_m2"] = (table["value"] - table["sky_limit_w_m2"]).fillna(0)
    return table


@cache
def _whole_table() -> Any:
    """Great Expectations' handle on a table in memory. Call it, and use it, only under the lock."""
    import great_expectations as gx  # slow to import
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("series")
    return asset.add_batch_definition_whole_dataframe("window")


def run_suite(
    values: pd.Series,
    step: pd.Timedelta,
    column: str,
    allowed: Range,
    source: Source,
    place: tuple[float, float] | None,
    *,
    is_measured: bool,
) -> list[Finding]:
    """A finding for every check that applies, passed or not. `values` has a row for each step, and may repeat times."""
    table = _measures(values, step, column, source, place)
    low, high = allowed[0], allowed[1] if np.isfinite(allowed[1]) else None
    with _context_lock:  # a context that two threads share gives wrong answers silently, and new ones share state
        from great_expectations import ExpectationSuite  # slow to import
        from great_expectations.expectations import ExpectColumnValuesToBeBetween as Between
        from great_expectations.expectations import ExpectColumnValuesToBeUnique as Unique

        expectations = {
            "completeness": Between(column="gap_h", max_value=source.max_gap_h + 1e-9),
            "duplicates": Unique(column="time"),
            "range": Between(column="value", min_value=low, max_value=high),
        }
        # Forecasts hold a value for hours, and a plant or a single consumer may well sit still or jump.
        if is_measured and (column in PHYSICAL_RANGES or column == "demand_kw"):
            expectations["stuck sensor"] = Between(column="unchanged_h", max_value=source.stuck_h, strict_max=True)
        if column in _SPIKES or column == "demand_kw":
            expectations["spike"] = Between(column="spike", max_value=1)
        if column == "irradiance_w_m2" and place:
            expectations["clear sky"] = Between(column="above_clear_sky_w_m2", max_value=0)
        for check, expectation in expectations.items():
            expectation.meta = {"check": check}

        batch = _whole_table().get_batch({"dataframe": table})
        suite = ExpectationSuite("series", expectations=list(expectations.values()))
        outcome = batch.validate(
            suite, result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False}
        )

    rows = {}
    for result in outcome.results:
        assert result.expectation_config
        failing = result.result.get("unexpected_index_list", [])
        # An expectation that could not be evaluated fails without naming rows.
        rows[result.expectation_config.meta["check"]] = failing if failing or result.success else list(table.index)
    table["range_limit"] = np.where(table["value"] < low, *allowed)
    return [Finding(check, table.loc[rows[check]], source) for check in expectations]
