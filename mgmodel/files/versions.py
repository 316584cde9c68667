"""Format versions of what users store."""

from pathlib import Path

from mgmodel.errors import InputError


class NewerFormatError(InputError):
    """Such a file is sound, so it must not be repaired or replaced."""


def require_known_version(found: object, newest: int, path: Path) -> None:
    """Refuse a file whose format is newer than this release knows."""
    if isinstance(found, int) and found > newest:
        raise NewerFormatError(
            f"{path}: it has format_version {found}, from a newer mgmodel. This one reads up to {newest}; upgrade it."
        )
