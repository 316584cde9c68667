"""What a reader must know before trusting a backtest."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from mgmodel.simulation.names import DAILY_PLANS, THRESHOLDS
from mgmodel.site import Site
from tasks.inputs.forecast.forecast_choice import DayInputs

_SHOWN = 4  # days that are left out or degraded
_SHORT_DAYS = 56


@dataclass
class Caveats:
    """What the inputs of a range lacked."""

    skipped: dict[str, str] = field(default_factory=dict)  # why each of these days is left out
    degraded: list[str] = field(default_factory=list)
    stored_forecast_days: int = 0

    def add(self, day: date, planned: DayInputs) -> None:
        """Note how a day's forecast came about."""
        self.degraded += [f"Degraded on {day}: {reason}." for reason in planned.degradation]
        self.stored_forecast_days += planned.basis == "stored forecast"

    def sentences(self, site: Site, policies: Collection[str], days: int) -> list[str]:
        """The caveats of a backtest of these policies over so many days."""
        left_out = [
            f"{day} is left out for every policy: {why.rstrip('.')}." for day, why in sorted(self.skipped.items())
        ]
        found = _first(left_out, "days are left out; see backtest.json")
        if self.stored_forecast_days:
            found.append(
                f"{self.stored_forecast_days} of the days were planned on stored forecasts, which were issued after "
                "the planning time. That flatters the plans."
            )
        price = site.backtest.two_stage_unserved_per_kwh
        if "two-stage" in policies and price not in (None, site.last_resort.unserved_per_kwh):
            found.append(
                f"The two-stage plans priced unmet demand at {price:g} per kWh, counting on emergency starts. "
                "A daily run gives the same orders only with that as last_resort.unserved_per_kwh."
            )
        unset = [unit.name for unit in site.diesel if unit.notice_h is None]
        unset += [consumer.name for consumer in site.sheddable if consumer.notice_h is None]
        if unset and set(policies) - {*DAILY_PLANS, *THRESHOLDS, "perfect-foresight", "recorded"}:
            found.append(
                f"No notice_h is set for {', '.join(unset)}. The rules and rolling were given one step's notice. "
                f"In daily operation the day-ahead plan fixes those orders, until you set notice_h: {site.step_h:.3g}."
            )
        if site.storage and days < _SHORT_DAYS:
            found.append(
                "This range is short, so a few days' weather and the stores' last levels can decide the ranking."
            )
        return found + _first(self.degraded, "notes of this kind are not shown")


def _first(sentences: list[str], rest: str) -> list[str]:
    more = [f"{len(sentences) - _SHOWN} more {rest}."] if len(sentences) > _SHOWN else []
    return sentences[:_SHOWN] + more
