"""What the operator must be told about the devices, with what to do."""

from collections.abc import Iterator

import pandas as pd

from flows.service.devices.polled_device import PolledDevice
from mgmodel.phrases import phrase
from tasks.live.alarms import Trouble

KINDS = (
    *("device", "reading_refused", "write_failed", "engine_fault", "not_automatic", "no_remote_start", "no_run"),
    *("long_run", "left_request", "own_control", "control_file"),
)


def reading_troubles(device: PolledDevice) -> Iterator[Trouble]:
    """A device that does not answer, or whose values cannot be used."""
    if not (problem := device.lasting_problem):
        return
    advice = phrase("Check the device and its cable. It is tried again every few seconds.")
    if device.request and device.request.since and not device.request.life:
        advice += " " + phrase(f"Our request for {device.engine} cannot be released meanwhile, so watch that engine.")
    message = phrase(f"The device {device.name} cannot be read in full.")
    yield Trouble("device", device.name, f"{message} {problem}", advice)


def control_troubles(device: PolledDevice, *, is_in_control: bool) -> Iterator[Trouble]:
    """An engine that cannot be asked for a run, or released."""
    engine, values = device.engine, device.engine_values
    if device.write_failure:
        message = phrase(f"A write to the controller of {engine} failed.")
        advice = phrase("Start or stop the engine by hand until the controller takes requests again.")
        yield Trouble("write_failed", engine, f"{message} {device.write_failure[0]}", advice)
    if not (is_in_control and device.request and values.running is not None):
        return
    if values.fault:
        message = phrase(f"The controller of {engine} reports a fault.")
        yield Trouble("engine_fault", engine, message, phrase("Find the cause at the controller, and reset it."))
    elif not values.automatic:
        message = phrase(f"{engine} is not in automatic mode, so it is left alone.")
        advice = phrase("Switch it to automatic mode when it may run again, or take it out of service.")
        yield Trouble("not_automatic", engine, message, advice)
    elif values.takes_requests is False:
        message = phrase(f"The controller of {engine} does not offer a remote start.")
        yield Trouble("no_remote_start", engine, message, phrase("Start and stop this engine by hand."))
    elif device.has_failed_to_run:
        message = phrase(f"{engine} was asked to run, but stands still. The plan does without it.")
        advice = phrase("Look at its controller, and its fuel. It is asked again after an hour, or after a reset.")
        yield Trouble("no_run", engine, message, advice)


def long_run_troubles(device: PolledDevice, longest: pd.Timedelta, now: pd.Timestamp) -> Iterator[Trouble]:
    """A long run on a controller that never drops a request by itself. The request may be one that we have lost."""
    if not device.request or device.request.life:
        return
    running_since = device.running_since if device.engine_values.automatic else None
    if any(since and now - since > longest for since in (device.request.since, running_since)):
        hours = longest / pd.Timedelta(hours=1)
        message = phrase(f"{device.engine} has been on for more than {hours:g} hours.")
        advice = phrase("See that the run is needed. If not, stop the engine at its controller, then select Auto.")
        yield Trouble("long_run", device.engine, message, advice)


def left_request(engine: str) -> Trouble:
    """A request from before `control` was set to `watch`, or before the engine was renamed."""
    message = phrase(f"{engine} may still run on an earlier request, which the present site file cannot release.")
    return Trouble("left_request", engine, message, phrase("Stop the engine at its controller, then select Auto."))


def refusal(subject: str, reason: str) -> Trouble:
    """A reading that the loop did not take."""
    message = phrase(f"A reading from the devices was refused: {reason}.")
    return Trouble("reading_refused", subject, message, phrase("Run `mgmodel check`, and compare its values."))


def no_orders() -> Trouble:
    """The set-points are too old to follow."""
    message = phrase("No set-points rest on recent readings, so the plant's own controller starts the engines.")
    return Trouble("own_control", None, message, phrase("Mend the other alarms. Control then resumes by itself."))


def damaged_memory() -> Trouble:
    """The control file could not be read."""
    message = phrase("The file control.json was damaged, so the plant is handed back to its own controller.")
    return Trouble("control_file", None, message, phrase("Take control again with the switch on the page."))
