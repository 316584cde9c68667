"""The series of the surveyed files together, and what they show of the plant."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from mgmodel.site.inputs import FUEL_COLUMN
from tasks.inputs.acquire.recording import rows_to_store
from tasks.inputs.draft.column_roles import BATTERY, role_of
from tasks.inputs.draft.file_survey import Survey
from tasks.inputs.plant_log import fuel_by_day
from tasks.inputs.sources.base import DAY, HOUR

_IDLE_SHARE = 0.03  # of an engine's peak: what its meter may show while it stands
_FEWEST_ROWS = 24
_FEWEST_RUNS = 5
_SHORTEST_DAY_H = 23
_CLOSE_FIT = 0.7  # the correlation of a battery's power with the change of its level
_SMALLEST_BAND = 0.05  # between the start and the stop level
_LARGEST_SCATTER = 0.15  # of the levels at starts: with more, it is not the level that starts the engine


class SurveyedLog:
    """Each series at its own step. Where files overlap, the first one counts."""

    def __init__(self, surveys: Sequence[Survey], timezone: str) -> None:
        self.timezone, self._surveys = timezone, surveys
        self.series: dict[str, pd.Series] = {}
        for found in surveys:
            for name, values in found.readings.frame.items():
                if values.notna().any():
                    values = (values * found.provides[name].scale).dropna()
                    self.series[name] = self.series[name].combine_first(values) if name in self.series else values

    @property
    def engine_columns(self) -> list[str]:
        """The series of the engines' output."""
        return [
            name
            for name in self.series
            if name.endswith("_kw") and role_of(name[:-3]) == "engine" and "_available" not in name
        ]

    def available_columns(self, role: str) -> list[str]:
        """The series of the PV plants' or of the wind farms' output."""
        columns = [name for name in self.series if name.endswith("_available_kw")]
        return [name for name in columns if (role_of(name) == "wind") == (role == "wind")]

    @property
    def battery_name(self) -> str | None:
        """What the series call the battery."""
        levels = [
            name.rpartition("_level_")[0] for name in self.series if name.endswith(("_level_kwh", "_level_percent"))
        ]
        powers = [name[:-3] for name in self.series if name.endswith("_kw") and role_of(name) == BATTERY]
        return next(iter([*levels, *powers]), None)

    @property
    def has_battery(self) -> bool:
        """Whether any series is a battery's."""
        return self.battery_name is not None

    def peak(self, name: str) -> float | None:
        """A series' highest value, but for a meter's spikes. None if it is never above zero."""
        above_zero = self.series[name][self.series[name] > 0] if name in self.series else ()
        if not len(above_zero):
            return None
        values = pd.Series(above_zero)
        return float(values[values <= 1.5 * values.quantile(0.99)].max())

    def running(self, name: str) -> pd.Series:
        """1 where an engine gives power, and otherwise 0."""
        return (self.series[name] > _IDLE_SHARE * (self.peak(name) or 0)).astype(float)

    def any_engine_running(self) -> pd.Series | None:
        """1 where at least one does."""
        columns = [self.running(name) for name in self.engine_columns]
        return pd.concat(columns, axis=1).dropna().max(axis=1) if columns else None

    def lowest_steady_kw(self, name: str) -> float | None:
        """An engine's low output in the middle of its runs. The first and last row of a run hold only a part of it."""
        if name not in self.series:
            return None
        is_steady = self.running(name).rolling(3, center=True).min() == 1
        return float(self.series[name][is_steady].quantile(0.02)) if is_steady.sum() >= _FEWEST_ROWS else None

    def daily_means(self, values: pd.Series) -> pd.Series:
        """The mean of each day on the site's clock."""
        return values.groupby(values.index.tz_convert(self.timezone).date).mean()

    @cached_property
    def daily_fuel_l(self) -> pd.Series | None:
        """The litres burned on each day."""
        for found in self._surveys:
            if FUEL_COLUMN in found.provides:
                rows = rows_to_store(found.readings, 0, pd.Timestamp.now("UTC"))
                return fuel_by_day(rows[rows["variable"] == FUEL_COLUMN], self.timezone, f"{found.path}: {FUEL_COLUMN}")
        return None

    def level_shares(self, capacity_kwh: float) -> pd.Series | None:
        """The battery's level as a share of its capacity."""
        for unit, full in (("percent", 100), ("kwh", capacity_kwh)):
            if (name := f"{self.battery_name}_level_{unit}") in self.series:
                shares = self.series[name] / full
                shares = shares[shares.between(0.001, 1.05)]  # a lost connection reads 0
                return shares if len(shares) >= _FEWEST_ROWS else None
        return None

    def battery_kw(self) -> pd.Series | None:
        """The battery's metered power."""
        return self.series.get(f"{self.battery_name}_kw")

    @cached_property
    def _unexplained_kw(self) -> pd.Series | None:
        """The demand less what engines, PV and wind gave, which a battery must have given."""
        sources = [*self.engine_columns, *self.available_columns("pv"), *self.available_columns("wind")]
        if "demand_kw" not in self.series or not sources:
            return None
        return (self.series["demand_kw"] - sum(self.series[name] for name in sources)).dropna()

    def battery_counts_charging_as_positive(self) -> bool | None:
        """Whether the battery's meter has the opposite sign to ours. None if nothing shows its sign."""
        power_kw, shares = self.battery_kw(), self.level_shares(self.peak(f"{self.battery_name}_level_kwh") or 1)
        given = self._unexplained_kw if shares is None else -_rise_per_h(shares)
        fit = np.nan if power_kw is None or given is None else _correlation(power_kw, given)
        return bool(fit < 0) if abs(fit) > _CLOSE_FIT / 2 else None

    def fitted_capacity_kwh(self) -> float | None:
        """The energy that moves the level from empty to full, by the power that the battery gave and took."""
        shares = self.level_shares(1) if f"{self.battery_name}_level_percent" in self.series else None
        power_kw = self._unexplained_kw if self.battery_kw() is None else self.battery_kw()
        if shares is None or power_kw is None:
            return None
        both = pd.DataFrame({"kw": power_kw, "fall": -_rise_per_h(shares)}).dropna()
        both = both[both["fall"].abs() > both["fall"].abs().median()]
        return (
            float((both["kw"] / both["fall"]).median()) if _correlation(both["kw"], both["fall"]) > _CLOSE_FIT else None
        )

    def battery_efficiency(self, capacity_kwh: float) -> float | None:
        """Each way, where so much went through the battery that its first and last level do not matter."""
        if (power_kw := self.battery_kw()) is None:
            return None
        step_h = power_kw.index.to_series().diff().median() / HOUR
        given_kwh, taken_kwh = step_h * power_kw.clip(lower=0).sum(), -step_h * power_kw.clip(upper=0).sum()
        if not taken_kwh > 10 * capacity_kwh:
            return None
        efficiency = float(np.sqrt(given_kwh / taken_kwh))
        return efficiency if 0.7 < efficiency < 0.99 else None

    def levels_at_starts_and_stops(self, capacity_kwh: float) -> tuple[float, float] | None:
        """The battery's usual level when the first engine starts, and when the last one stops."""
        running, shares = self.any_engine_running(), self.level_shares(capacity_kwh)
        if running is None or shares is None:
            return None
        switches = running.diff().reindex(shares.index)
        # The level turns at a switch, which lies somewhere within a row.
        at_starts = shares.rolling(3, center=True).min()[switches > 0].dropna()
        at_stops = shares.combine(shares.shift(), max)[switches < 0].dropna()
        if min(len(at_starts), len(at_stops)) < _FEWEST_RUNS:
            return None
        start, stop = round(float(at_starts.median()), 2), min(round(float(at_stops.median()), 2), 1.0)
        is_by_level = at_starts.quantile(0.75) - at_starts.quantile(0.25) <= _LARGEST_SCATTER
        return (start, stop) if is_by_level and stop - start >= _SMALLEST_BAND else None

    def whole_days(self, names: Sequence[str]) -> list[pd.Timestamp]:
        """The days on which all these series have a value in every hour, or in every row if their rows are longer."""
        days = None
        for values in (self.series.get(name, pd.Series(index=pd.DatetimeIndex([], tz="UTC"))) for name in names):
            step = max(values.index.to_series().diff().median(), HOUR) if len(values) > 1 else HOUR
            hours = values.index.floor("h").unique().tz_convert(self.timezone).tz_localize(None)
            counts = hours.normalize().value_counts()
            whole = counts.index[counts >= min(DAY // step, _SHORTEST_DAY_H)]
            days = whole if days is None else days.intersection(whole)
        return [] if days is None else sorted(days)


def _rise_per_h(levels: pd.Series) -> pd.Series:
    """From each reading to the next."""
    return levels.diff().shift(-1) / (levels.index.to_series().diff().shift(-1) / HOUR)


def _correlation(one: pd.Series, other: pd.Series) -> float:
    both = pd.concat([one, other], axis=1, join="inner").dropna()
    is_telling = len(both) >= _FEWEST_ROWS and (both.nunique() > 1).all()
    return float(both.iloc[:, 0].corr(both.iloc[:, 1])) if is_telling else np.nan
