"""The devices' last readings, put together as one plant."""

from mgmodel.site import Site
from mgmodel.site.state import BatteryState, DieselState, State
from mgmodel.site.storage import Battery
from tasks.devices.assignment import DEMAND
from tasks.devices.reader import Reader, Reading, Values

_NEARLY = 0.95  # of a limit: a battery this full, or charging this hard, may turn PV away


class PlantValues:
    """`assets` has the values of each asset that a device reads. They are all None while that device is silent."""

    def __init__(self, site: Site, readings: list[tuple[Reader, Reading]]) -> None:
        self.site = site
        parts: dict[str, list[Values]] = {}
        for reader, reading in readings:
            for name in reader.assets.values():
                parts.setdefault(name, []).append(reading.assets.get(name, Values()))
        self.assets = {name: _added_up(values) for name, values in parts.items()}

    def of(self, asset: str) -> Values:
        """An asset's values, which are all None if no device reads it."""
        return self.assets.get(asset, Values())

    def state(self) -> State:
        """The engines and batteries that have a reading."""
        engines, batteries = {}, {}
        for unit in self.site.diesel:
            if (running := self.of(unit.name).running) is not None:
                power_kw = self.of(unit.name).power_kw
                output_kw = min(max(power_kw, 0.0), unit.max_kw) if running and power_kw is not None else None
                engines[unit.name] = DieselState(running=running, output_kw=output_kw)
        for battery in self.site.batteries:
            if (percent := self.of(battery.name).charge_percent) is not None:
                batteries[battery.name] = BatteryState(level_kwh=min(percent / 100, 1) * battery.capacity_kwh)
        return State(diesel=engines, batteries=batteries)

    def series_kw(self) -> dict[str, float]:
        """The demand, and the available power of each plant that is not being limited."""
        series = {} if (demand_kw := self.demand_kw()) is None else {"demand_kw": max(demand_kw, 0.0)}
        for plant in self.site.renewables:
            if (power_kw := self.of(plant.name).power_kw) is not None and not self.is_limited(plant.name):
                series[plant.available_column] = max(power_kw, 0.0)
        return series

    def demand_kw(self) -> float | None:
        """From the load meters. Without any, it is the sum of all sources, if every asset's power is read."""
        if DEMAND in self.assets:
            return self.assets[DEMAND].power_kw
        values = [self.of(asset.name) for asset in self.site.assets]
        powers_kw = [0.0 if one.power_kw is None and one.running is False else one.power_kw for one in values]
        return None if None in powers_kw else sum(filter(None, powers_kw))

    def is_limited(self, plant: str) -> bool:
        """As its device says. Many do not say, and then it is taken as limited unless the grid has room for more."""
        if (values := self.of(plant)).limited is not None:
            return values.limited
        is_idle = (values.power_kw or 0) <= 0  # as at night
        return not is_idle and not self._has_room()

    def _has_room(self) -> bool:
        if self.site.batteries:
            return any(map(self._takes_more, self.site.batteries))
        return any(_NEARLY * (self.of(unit.name).power_kw or 0) > unit.min_kw for unit in self.site.diesel)

    def _takes_more(self, battery: Battery) -> bool:
        values = self.of(battery.name)
        if values.charge_percent is None:
            return False
        is_full = values.charge_percent / 100 >= _NEARLY * battery.max_share
        is_tapering = battery.taper_from_share is not None and values.charge_percent / 100 > battery.taper_from_share
        return not (is_full or is_tapering) and -(values.power_kw or 0) < _NEARLY * battery.max_charge_kw


def _added_up(parts: list[Values]) -> Values:
    """Several inverters or meters as one. A sum with a part missing would be a false reading."""
    if len(parts) == 1:
        return parts[0]
    powers_kw, flags = [part.power_kw for part in parts], {part.limited for part in parts}
    power_kw = None if None in powers_kw else sum(filter(None, powers_kw))
    return Values(power_kw=power_kw, limited=True if True in flags else None if None in flags else False)
