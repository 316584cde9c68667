"""A generator's own controller: it starts at one level of charge, and runs flat out up to another."""

from collections.abc import Sequence

from mgmodel.plan.setpoints import start_level_column, stop_level_column
from mgmodel.simulation.period import Period, Row
from mgmodel.simulation.plant import Plant
from mgmodel.simulation.rules.base import Rule
from mgmodel.site.backtest import Thresholds


class ThresholdRule(Rule):
    """It orders no engine. The plant acts on the two levels by itself, in each of its own steps."""

    def __init__(self, period: Period, settings: Thresholds) -> None:
        super().__init__(period)
        for battery in period.site.batteries:
            self.idle_row[start_level_column(battery)] = settings.start_share * battery.capacity_kwh
            self.idle_row[stop_level_column(battery)] = settings.stop_share * battery.capacity_kwh

    def setpoints(self, step: int, plant: Plant, present_kw: Sequence[float] | None) -> Row:
        """The same row in every step, but for the energy consumers."""
        return self.idle_row | self.overdue_kw(step, plant)
