"""The simulated plant's consumers under contract."""

from mgmodel.plant.availability import INSTANT_H
from mgmodel.site.consumers import EnergyConsumer, Sheddable
from mgmodel.site.state import EnergyConsumerState, SheddableState


class SheddableLoad:
    """A consumer who may be disconnected. `is_connected` holds for the step that is being settled."""

    def __init__(self, contract: Sheddable, measured: SheddableState | None, step_h: float) -> None:
        self.contract, self.name, self.step_h = contract, contract.name, step_h
        used = measured or SheddableState()
        self.disconnected_for_h, self.shed_h, self.events = used.disconnected_for_h, used.shed_h, used.events
        self.is_ordered_off, self.is_connected, self.may_shed, self.demand_kw = False, True, False, 0.0

    def allows_a_cut(self, hours: float) -> bool:
        """Whether the contract has so many more hours left, from now."""
        terms, hours = self.contract, hours - INSTANT_H
        return (
            (terms.max_shed_h is None or self.shed_h + hours <= terms.max_shed_h)
            and (terms.max_event_h is None or self.disconnected_for_h + hours <= terms.max_event_h)
            and (terms.max_events is None or self.disconnected_for_h > 0 or self.events < terms.max_events)
        )

    def begin(self, demand_kw: float, is_in_window: bool) -> None:
        """Obey the order as far as the contract allows."""
        self.demand_kw, self.may_shed = demand_kw, is_in_window and self.allows_a_cut(self.step_h)
        self.is_connected = not (self.is_ordered_off and self.may_shed)

    def finish(self, log: list[float], ends_day: bool) -> None:
        """End the step, and log it."""
        if self.is_connected:
            self.disconnected_for_h = 0.0
        else:
            if not self.disconnected_for_h:
                self.events += 1
            self.disconnected_for_h += self.step_h
            self.shed_h += self.step_h
        if ends_day:
            self.shed_h, self.events = 0.0, 0
        log += (self.is_connected, self.demand_kw if self.is_connected else 0.0)

    def state(self) -> SheddableState:
        """Its entry in a state."""
        return SheddableState(disconnected_for_h=self.disconnected_for_h, shed_h=self.shed_h, events=self.events)


class FlexibleLoad:
    """An energy consumer. `kw` is what it takes in the step that is being settled."""

    def __init__(self, contract: EnergyConsumer, measured: EnergyConsumerState | None, step_h: float) -> None:
        self.contract, self.name, self.step_h = contract, contract.name, step_h
        self.received_kwh = measured.received_kwh if measured else 0.0
        self.kw = self.set_kw = self.least_kw = self.most_kw = 0.0

    def begin(self, least_kw: float, most_kw: float) -> None:
        """Work out its range in the coming step."""
        self.least_kw = least_kw
        self.most_kw = min(most_kw, max(self.contract.energy_kwh - self.received_kwh, 0.0) / self.step_h)

    def run_at(self, wanted_kw: float) -> float:
        """Take as much of this power as it can. Returns how much more it takes than before."""
        before_kw, power_kw = self.kw, min(wanted_kw, self.most_kw)
        self.kw = max(power_kw, 0.0) if power_kw >= self.least_kw - 1e-6 else 0.0
        return self.kw - before_kw

    def finish(self, log: list[float], ends_day: bool) -> None:
        """End the step, and log it."""
        self.received_kwh = 0.0 if ends_day else self.received_kwh + self.step_h * self.kw
        log.append(self.kw)
