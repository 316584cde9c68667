"""Which files are refused outright: those of a newer format, and those that would fill the memory."""

from pathlib import Path

from mgmodel.errors import InputError

# These lie well above real use.
MAX_STEPS = 2_016  # a week of five-minute steps
MAX_SCENARIOS = 1_000
MAX_DRAWS = 100_000
MAX_ASSETS = 500
MAX_FILE_BYTES = 200 * 2**20  # packed or unpacked; ten years of five-minute rows are about 60 MB
MAX_ROWS = 6_000_000  # of a time axis: ten years of minutes
MAX_COLUMNS = 2_000
MAX_YAML_BYTES = 2**20
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 200_000  # after aliases are expanded
YEARS = range(1900, 2200)


class NewerFormatError(InputError):
    """Such a file is sound, so it must not be repaired or replaced."""


def require_known_version(found: object, newest: int, path: Path) -> None:
    """Refuse a file whose format is newer than this release knows."""
    if isinstance(found, int) and found > newest:
        raise NewerFormatError(
            f"{path}: it has format_version {found}, from a newer mgmodel. This one reads up to {newest}; upgrade it."
        )
