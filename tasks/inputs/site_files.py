"""A site with the folder that its input files are relative to."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from mgmodel.errors import InputError
from mgmodel.files.text import digest, read_bytes
from mgmodel.plant.plausible_ranges import Range, believable_range
from mgmodel.site import Site, load_site
from mgmodel.site.inputs import Source
from mgmodel.site.loading import site_path
from tasks.inputs.sources import feeds


@dataclass(frozen=True)
class SiteFiles:
    site: Site
    path: Path

    @classmethod
    def load(cls, site: str) -> Self:
        path = site_path(site)
        return cls(load_site(path), path)

    @staticmethod
    def name_of(site: str) -> str:
        """A name for a run, even if the site file is wrong; the run itself will say what is."""
        try:
            return load_site(site).name
        except InputError:
            return Path(site).stem

    @property
    def columns(self) -> list[str]:
        return needed_series(self.site)

    @property
    def ranges(self) -> dict[str, Range]:
        return {column: believable_range(self.site, column) for column in self.columns}

    @property
    def sources(self) -> list[Source]:
        """Those that give something which the site needs."""
        return [source for source in self.site.inputs.sources if source.provides.keys() & set(self.columns)]

    def only_observations(self) -> Self:
        """The site as a record of what happened: no forecasts, no guesses, and no look-ahead."""
        sources = [
            source
            for source in self.site.inputs.sources
            if (feeds()[source.feed].basis == "observations" if source.feed else source.kind != "forecast")
        ]
        inputs = self.site.inputs.model_copy(update={"sources": sources, "persistence": "never", "history_days": 1})
        return replace(self, site=self.site.model_copy(update={"inputs": inputs, "lookahead_h": 0}))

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
