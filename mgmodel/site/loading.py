"""Finding and loading site files."""

from pathlib import Path

from mgmodel.errors import InputError
from mgmodel.files.yaml_file import read_model
from mgmodel.site.schema import Site

_MAX_BASES = 5
_PACKAGE = Path(__file__).parents[1]
# A wheel carries data/ inside the package; a checkout has it beside the package.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "data"


def bundled_sites() -> dict[str, Path]:
    """The site files that come with mgmodel, by name."""
    return {path.stem: path for path in sorted((BUNDLED / "sites").glob("*.yaml"))}


def site_path(site: str | Path) -> Path:
    """The file that a bundled name or a path stands for. The site's input files are relative to its folder."""
    bundled = bundled_sites()
    if isinstance(site, str) and site in bundled:
        return bundled[site]
    if not Path(site).is_file():
        raise InputError(f"{site}: no such site file, and not one of the bundled sites ({', '.join(bundled)})")
    return Path(site).absolute()


def load_site(site: str | Path) -> Site:
    """Load a bundled site by its name, or a site file by its path.

    Raises:
        InputError: There is no such site, or its file is wrong. The message gives the line and the key.

    Example:
        >>> load_site("benchmark").diesel[0].max_kw
        500.0
    """
    return _load(site_path(site), _MAX_BASES)


def _load(path: Path, bases_left: int) -> Site:
    def with_base(keys: dict) -> dict:
        if (name := keys.pop("based_on", None)) is None:
            return keys
        if not bases_left:
            raise InputError(f"{path}: based_on leads through more than {_MAX_BASES} files, or in a circle")
        base_path = site_path(name if str(name) in bundled_sites() else path.parent / str(name))
        base = _load(base_path, bases_left - 1).model_dump(exclude={"name", "description"}, exclude_unset=True)
        for source in base.get("inputs", {}).get("sources", []):
            if "file" in source:
                source["file"] = str(base_path.parent / Path(source["file"]).expanduser())
        if "inputs" in keys:  # the example day belongs to the base's own data
            base.pop("example_date", None)
        return base | keys

    return read_model(path, Site, with_base)
