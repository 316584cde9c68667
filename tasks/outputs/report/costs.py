"""A plan's expected cost, with the money that is paid kept apart from what only steers the plan."""

from dataclasses import dataclass
from typing import Any, Self

_MONEY = {
    "diesel": "Diesel",
    "diesel_starts": "Diesel starts and stops",
    "renewables": "PV and wind",
    "battery_wear": "Battery wear",
    "storage_running": "Storage machines",
    "storage_starts": "Storage starts and stops",
    "curtailment": "Curtailment",
    "shedding": "Shedding",
    "energy_shortfall": "Energy not delivered",
}
_PENALTIES = {
    "reserve_shortfall": "Missing reserve",
    "frequency_shortfall": "Missed frequency limit",
    "departures": "Changes to standing orders",
    "outside_band": "Stores outside their bands",
    "missed_targets": "Missed end targets",
    "unserved": "Unserved demand",
    "dumped": "Dumped generation",
}
_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Costs:
    """The parts of an expected cost by their names, the largest first. Parts that round to nothing are left out."""

    money: dict[str, float]
    penalties: dict[str, float]
    stored_value: float  # the worth of the stored energy that the plan uses up; negative if it adds some

    @classmethod
    def of(cls, summary: dict[str, Any]) -> Self:
        """The costs in a plan's summary."""
        parts = {part: cost for part, cost in summary["cost_parts"].items() if abs(cost) >= _HALF_A_CENT}
        stored_value, money, penalties = parts.pop("stored_value", 0.0), {}, {}
        for part, cost in sorted(parts.items(), key=lambda item: -item[1]):
            if part in _PENALTIES:
                penalties[_PENALTIES[part]] = cost
            elif part == "energy_shortfall" and not summary["demand_response"]:  # no contract prices it then
                penalties[_MONEY[part]] = cost
            else:
                money[_MONEY[part]] = cost
        return cls(money, penalties, stored_value)

    @property
    def money_total(self) -> float:
        """What is paid for fuel, wear and contracts."""
        return sum(self.money.values())

    @property
    def penalty_total(self) -> float:
        """What the plan charges itself for missed limits. Nobody is paid it."""
        return sum(self.penalties.values())
