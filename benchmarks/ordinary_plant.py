"""A minigrid of PV, a battery and engines that moves every ten minutes. It shares no code with mgmodel.

It is the backtest's yardstick: `recorded` must price its log rightly, and it must get the saving that is promised.
Its battery forms the grid, and its engines share their load by rating. It obeys only starts, stops and the engines' kW.
"""

from dataclasses import dataclass, field

STEP_H = 1 / 6


@dataclass
class OrdinaryPlant:
    """Powers are in kW, and levels in kWh."""

    ratings_kw: list[float]
    capacity_kwh: float
    battery_kw: float
    level_kwh: float
    floor_share: float = 0.2
    efficiency: float = 0.95
    least_load: float = 0.3
    shortest_steps: int = 3
    run_steps: list[int] = field(default_factory=list)  # how long each engine has run; 0 while it is off
    litres: float = 0.0
    starts: int = 0
    unserved_kwh: float = 0.0

    def __post_init__(self):
        self.run_steps = [0] * len(self.ratings_kw)

    def by_thresholds(self, demand_kw, pv_kw, start_share, stop_share):
        """A step under its own controller, which runs the first engine flat out between two levels."""
        limit = stop_share if any(self.run_steps) else start_share
        wanted = [number == 0 and self.level_kwh < limit * self.capacity_kwh for number in range(len(self.ratings_kw))]
        return self.step(demand_kw, pv_kw, wanted, sum(self.ratings_kw))

    def step(self, demand_kw, pv_kw, wanted, set_kw):
        """A step with these engines wanted, at this output together. Returns each engine's output."""
        can_give_kw = (self.level_kwh - self.floor_share * self.capacity_kwh) * self.efficiency / STEP_H
        can_give_kw = min(max(can_give_kw, 0), self.battery_kw)
        can_take_kw = min((self.capacity_kwh - self.level_kwh) / self.efficiency / STEP_H, self.battery_kw)
        on = [wish or 0 < steps < self.shortest_steps for wish, steps in zip(wanted, self.run_steps, strict=True)]

        def rating_kw():
            return sum(kw for kw, runs in zip(self.ratings_kw, on, strict=True) if runs)

        net_kw = demand_kw - pv_kw
        for number in sorted(range(len(on)), key=lambda number: not self.run_steps[number]):
            on[number] = on[number] or rating_kw() + can_give_kw < net_kw - 1e-9
        output_kw = max(min(set_kw, net_kw + can_take_kw), net_kw - can_give_kw, self.least_load * rating_kw())
        output_kw = min(output_kw, rating_kw())
        given_kw = min(max(net_kw - output_kw, -can_take_kw), can_give_kw)
        self.level_kwh -= STEP_H * (given_kw / self.efficiency if given_kw > 0 else given_kw * self.efficiency)
        self.unserved_kwh += STEP_H * max(net_kw - output_kw - given_kw, 0)
        self.litres += STEP_H * (0.04 * rating_kw() + 0.25 * output_kw)
        self.starts += sum(runs and not steps for runs, steps in zip(on, self.run_steps, strict=True))
        self.run_steps = [steps + 1 if runs else 0 for runs, steps in zip(on, self.run_steps, strict=True)]
        return [output_kw * kw / rating_kw() if runs else 0.0 for kw, runs in zip(self.ratings_kw, on, strict=True)]
