"""Which device reads which asset of the site."""

from dataclasses import dataclass
from pathlib import Path

from mgmodel.errors import InputError
from mgmodel.site import Site
from mgmodel.site.operation import Device
from tasks.devices.device_map import DeviceMap, load_map

DEMAND = "demand"  # stands for the local demand, in place of an asset's name
_ADDED_UP = ("pv", "demand")  # several inverters may make one plant, and several meters the demand


@dataclass(frozen=True)
class Assignment:
    """A device of the site file, with its map and the asset that it reads of each kind."""

    device: Device
    map: DeviceMap
    assets: dict[str, str]

    @property
    def can_request(self) -> bool:
        """Whether it has an engine, and its map a way to ask for a run."""
        return "engine" in self.assets and self.map.run_request is not None


def assignments(site: Site, site_folder: Path) -> list[Assignment]:
    """Each device reads the assets that it names. It also reads the site's only asset of a kind, if no other does."""
    names = {
        "engine": [unit.name for unit in site.diesel],
        "battery": [battery.name for battery in site.batteries],
        "pv": [plant.name for plant in site.renewables],
        "demand": [DEMAND],
    }
    taken = {name for device in site.operation.devices for name in device.assets}
    if site.sheddable or site.energy_consumers:  # a plant's total load would include these consumers
        taken.add(DEMAND)
    found: list[Assignment] = []
    for number, device in enumerate(site.operation.devices):
        try:
            device_map = load_map(device.map, site_folder)
            assets = _named_assets(device, device_map, names)
            if not device_map.one_asset:
                only = {kind: names[kind][0] for kind in device_map.kinds if len(names[kind]) == 1}
                assets = {kind: name for kind, name in only.items() if name not in taken} | assets
            assignment = Assignment(device, device_map, assets)
            _check(assignment, found, names)
        except InputError as error:
            raise InputError(f"operation.devices[{number}]: {error}") from None
        taken.update(assets.values())
        found.append(assignment)
    if site.operation.control == "engines" and not any(assignment.can_request for assignment in found):
        raise InputError("operation.control is `engines`, but no device has an engine and a map that can start it")
    return found


def _named_assets(device: Device, device_map: DeviceMap, names: dict[str, list[str]]) -> dict[str, str]:
    assets: dict[str, str] = {}
    for name in device.assets:
        kind = next((kind for kind in device_map.kinds if name in names[kind]), None)
        if kind is None:
            raise InputError(f"map {device.map} cannot read {name!r}; {_choices(device_map, names)}")
        if kind in assets or (assets and device_map.one_asset):
            raise InputError(f"one entry of map {device.map} cannot read all of {', '.join(device.assets)}")
        assets[kind] = name
    return assets


def _check(new: Assignment, earlier: list[Assignment], names: dict[str, list[str]]) -> None:
    if not new.assets:
        raise InputError(f"say under `asset` what it measures; {_choices(new.map, names)}")
    for other in earlier:
        is_same_device = _identity(other) == _identity(new)
        for kind in new.assets.keys() & other.assets.keys():
            if is_same_device:
                raise InputError(f"an earlier entry has the same host, port and unit, for {other.assets[kind]!r}")
            if kind not in _ADDED_UP and other.assets[kind] == new.assets[kind]:
                raise InputError(f"an earlier entry reads {new.assets[kind]!r} already")


def _identity(assignment: Assignment) -> tuple[object, ...]:
    device = assignment.device
    unit = assignment.map.unit if device.unit is None else device.unit
    return device.map, device.host, device.port, unit, device.portal


def _choices(device_map: DeviceMap, names: dict[str, list[str]]) -> str:
    choices = [name for kind in device_map.kinds for name in names[kind]]
    return f"of this site, it can read {', '.join(choices) or 'nothing'}"
