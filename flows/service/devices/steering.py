"""Which engines should be asked to run, given the set-points and how far they can be trusted."""

import pandas as pd

from flows.service.devices.plant_values import PlantValues
from flows.service.loop.standing import Standing
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site

Wishes = dict[str, bool | None]  # by engine: ask for a run, release it, or keep things as they are
_WAIT_FOR_REPLAN = pd.Timedelta(minutes=3)


class Steering:
    """Follows set-points that rest on recent readings. Without such, the plant's own controller is left to decide."""

    def __init__(self, site: Site, engines: list[str], stale_after: pd.Timedelta) -> None:
        self.site, self.engines, self.stale_after = site, engines, stale_after
        self.is_blind = False
        self._waiting_since: pd.Timestamp | None = None
        self._level_read_at: dict[str, pd.Timestamp] = {}

    def wishes(self, standing: Standing, orders: dict[str, float], plant: PlantValues, now: pd.Timestamp) -> Wishes:
        """`orders` is the present row of the set-points."""
        is_trusted, issued = self._is_trusted(standing, plant, now), standing.issued
        is_of_this_step = issued is not None and issued.issued_at >= step_start(self.site, now)
        if is_trusted and is_of_this_step and standing.status != "updating":
            self._waiting_since = None
        else:  # a replan is probably on its way, and acting before it would start and stop engines for nothing
            self._waiting_since = min(self._waiting_since or now, now)
            if now - self._waiting_since < _WAIT_FOR_REPLAN:
                return dict.fromkeys(self.engines)
        self.is_blind = not is_trusted
        if self.is_blind:
            return self.on_leaving()
        ordered = [unit.name for unit in self.site.diesel if orders[f"{unit.name}_on"]]
        is_relief_missing = any(name in plant.assets and not self._carries_load(name, plant) for name in ordered)
        return {name: True if name in ordered else None if is_relief_missing else False for name in self.engines}

    def on_leaving(self) -> Wishes:
        """Release every request, unless no battery could carry the load until the plant's own controller acts."""
        return dict.fromkeys(self.engines, False if self.site.batteries else None)

    def _is_trusted(self, standing: Standing, plant: PlantValues, now: pd.Timestamp) -> bool:
        for battery in self.site.batteries:
            if plant.of(battery.name).charge_percent is not None:
                self._level_read_at[battery.name] = now
        read = [battery.name for battery in self.site.batteries if battery.name in plant.assets]
        times = [standing.issued and standing.issued.measured_at, *map(self._level_read_at.get, read)]
        return all(time and now - time <= self.stale_after for time in times)

    def _carries_load(self, engine: str, plant: PlantValues) -> bool:
        """An engine that is still warming up gives no power, and relieves no other."""
        values = plant.of(engine)
        return bool(values.running) and (values.power_kw is None or values.power_kw > 0)
