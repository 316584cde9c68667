"""What a reader must know before trusting a backtest."""

from dataclasses import dataclass, field
from datetime import date

from mgmodel.site import Site
from tasks.inputs.forecast_choice import DayInputs


@dataclass
class Caveats:
    skipped: dict[str, str] = field(default_factory=dict)  # why each of these days is left out
    degraded: list[str] = field(default_factory=list)
    stored_forecast_days: int = 0

    def add(self, day: date, planned: DayInputs, actual: DayInputs) -> None:
        self.degraded += [f"Degraded on {day}: {reason}." for reason in planned.degradation + actual.degradation]
        self.stored_forecast_days += planned.basis == "stored forecast"

    def sentences(self, site: Site) -> list[str]:
        found = [f"{day} is left out for every policy: {reason}" for day, reason in self.skipped.items()]
        if self.stored_forecast_days:
            found.append(
                f"{self.stored_forecast_days} of the days were planned on stored forecasts, which were issued after "
                "the planning time. That flatters the plans."
            )
        if (price := site.backtest.two_stage_unserved_per_kwh) not in (None, site.last_resort.unserved_per_kwh):
            found.append(
                f"The two-stage plans priced unmet demand at {price:g} per kWh, counting on emergency starts. "
                "A daily run gives the same orders only with that as last_resort.unserved_per_kwh."
            )
        return found + self.degraded
