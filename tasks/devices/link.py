"""What every protocol offers."""

from typing import Protocol

from mgmodel.errors import MgmodelError
from mgmodel.phrases import phrase
from tasks.devices.device_map import Point, Write

TIMEOUT_S = 3.0


class DeviceError(MgmodelError):
    """A device cannot be read or written. The message says which setting to look at."""


class Link(Protocol):
    """A connection to one device. Only one thread uses it."""

    def begin_poll(self) -> None:
        """Connect if need be, and see that what `read` gives next is current."""

    def read(self, point: Point) -> list[float] | None:
        """The numbers at a point's places, without those that mean "no reading". None if it has no such place."""

    def explain_absence(self, point: Point) -> str:
        """A sentence for a point that the device does not have."""

    def write(self, write: Write) -> None:
        """Write once."""

    def close(self) -> None:
        """Drop the connection, and all that was learned through it."""


def connection_error(error: OSError) -> DeviceError:
    """Why no connection could be made."""
    if isinstance(error, ConnectionRefusedError):
        return DeviceError(
            phrase("Nothing listens at this address. Check the host and the port, and that the service is switched on.")
        )
    reason = error.strerror or error
    return DeviceError(phrase(f"This address cannot be reached ({reason}). Check the host, and the network cable."))


def as_device_error(error: Exception) -> DeviceError:
    """Any error of a link, in words for the operator."""
    if isinstance(error, DeviceError):
        return error
    return DeviceError(phrase(f"Its reply cannot be understood ({error!r}). Check the map and the port."))
