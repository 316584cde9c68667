"""A site with the folder that its input files are relative to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from mgmodel.errors import InputError
from mgmodel.files.text import digest, read_bytes
from mgmodel.site import Site, load_site
from mgmodel.site.inputs import Source
from mgmodel.site.loading import site_path


@dataclass(frozen=True)
class SiteFiles:
    site: Site
    path: Path

    @classmethod
    def load(cls, site: str) -> Self:
        path = site_path(site)
        return cls(load_site(path), path)

    @property
    def columns(self) -> list[str]:
        return needed_series(self.site)

    @property
    def sources(self) -> list[Source]:
        """Those that give something which the site needs."""
        return [source for source in self.site.inputs.sources if source.provides.keys() & set(self.columns)]

    def file_of(self, source: Source) -> tuple[Path, str] | None:
        """A file source's path and digest."""
        if source.file is None:
            return None
        path = (self.path.parent / Path(source.file).expanduser()).resolve()
        return path, digest(read_bytes(path))

    def place_of(self, source: Source) -> tuple[float, float] | None:
        holder = source if source.latitude is not None else self.site
        return None if holder.latitude is None or holder.longitude is None else (holder.latitude, holder.longitude)


def needed_series(site: Site) -> list[str]:
    columns = site.needed_columns(site.inputs.columns)
    if missing := [column for column in columns if column not in site.inputs.columns]:
        raise InputError(f"site {site.name}: no entry under `inputs` provides {', '.join(missing)}")
    return columns
