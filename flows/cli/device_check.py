"""The part of `mgmodel check` that reads each device once. It never writes."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from flows.service.devices.plant_values import PlantValues
from mgmodel.errors import MgmodelError
from mgmodel.site import Site
from tasks.devices.assignment import DEMAND, assignments
from tasks.devices.reader import Reader, Reading, Values
from tasks.inputs.site_files import SiteFiles

Line = tuple[str, str]  # a verdict and its text
_NUMBERS = {
    "charge_percent": "charge {:.1f} %",
    "power_kw": "{:,.1f} kW",
    "frequency_hz": "{:.1f} Hz",
    "run_time_h": "{:,.0f} h run",
    "fuel_percent": "fuel {:.0f} %",
}
_FLAGS = {  # the words for no, and for yes
    "running": ("stopped", "running"),
    "automatic": ("NOT in automatic mode", "in automatic mode"),
    "fault": ("", "FAULT"),
    "requested": ("", "a run is requested"),
    "takes_requests": ("NO remote start", ""),
    "limited": ("not limited", "being limited"),
}


def device_lines(files: SiteFiles) -> Iterator[Line]:
    """Each device's values or its trouble, and then what the site file lacks for running on them."""
    site = files.site
    readers = [Reader(site, assignment) for assignment in assignments(site, files.path.parent)]
    with ThreadPoolExecutor(len(readers)) as pool:
        readings = list(zip(readers, pool.map(_read_once, readers), strict=True))
    for reader, reading in readings:
        label = f"{reader.device.map} at {reader.address}"
        yield from (("FAILED", f"{label}: {problem}") for problem in reading.problems)
        for asset, values in reading.assets.items():
            yield "" if reading.problems else "ok", f"{label}: {asset}: {_in_words(values)}"
    if not any(reading.problems for _, reading in readings):
        yield from _gaps(site, PlantValues(site, readings))
    if site.operation.control == "engines":
        yield from _control_gaps(site, readers)


def _read_once(reader: Reader) -> Reading:
    try:
        return reader.read()
    except MgmodelError as error:
        return Reading(problems=[str(error)])
    finally:
        reader.link.close()


def _in_words(values: Values) -> str:
    flags = [words[flag] for name, words in _FLAGS.items() if (flag := getattr(values, name)) is not None]
    numbers = [
        form.format(value or 0) for name, form in _NUMBERS.items() if (value := getattr(values, name)) is not None
    ]
    if values.charge_percent is not None and values.power_kw:
        numbers.append("discharging" if values.power_kw > 0 else "charging")
    return ", ".join(filter(None, [*flags, *numbers])) or "no reading"


def _gaps(site: Site, plant: PlantValues) -> Iterator[Line]:
    if (demand_kw := plant.demand_kw()) is None:
        yield "WARNING", "No device gives the demand. Add a load meter with `asset: demand`, or post it."
    elif DEMAND not in plant.assets:
        yield "ok", f"The demand is {demand_kw:,.1f} kW, as the sum of all sources. Compare it with a meter."
    if unread := [asset.name for asset in [*site.diesel, *site.storage] if asset.name not in plant.assets]:
        yield "WARNING", f"No device reads {', '.join(unread)}. Post that state, or enter it on the page."


def _control_gaps(site: Site, readers: list[Reader]) -> Iterator[Line]:
    controlled = [reader.assets.get("engine") for reader in readers if reader.map.run_request]
    for unit in site.diesel:
        if unit.name not in controlled:
            yield "WARNING", f"No device can start {unit.name}. Somebody must carry out its orders by hand."
        elif unit.notice_h is None:
            yield "WARNING", f"{unit.name} has no `notice_h`, so it keeps the daily plan's orders. Give it 0."
